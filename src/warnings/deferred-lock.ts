// A defer that takes a lock which is held already, where the unlock was meant.
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { type Action, calleeOf } from "./actions";
import { isCounted, isLock, isUnlock } from "./callees";
import { replaceWord } from "./fixes";
import type { Paths } from "./paths";
import { isOwnFork, keyOf } from "./releases";

/** The function that undoes a lock, if there certainly is one. */
function unlockOf({ view }: Action, callee: string): string | undefined {
  if (/^(pthread_(mutex|spin|rwlock)|mtx)_(rd|wr)?lock$/.test(callee)) return callee.replace(/[a-z]+$/, "unlock");
  const name = callee.replace(/lock(?!.*lock)/, "unlock").replace(/Lock(?!.*Lock)/, "Unlock");
  return name !== callee && view.lookup(name).some(({ kind }) => kind === "function") ? name : undefined;
}

export function deferredLocks(paths: Paths, reporter: Reporter): Problem[] {
  const { model, graph } = paths;
  return graph.nodes.flatMap((node) => {
    const { within: defer } = node;
    const action = defer && paths.actionOf(node);
    const call = action?.isDefinite ? action.calls.find((each) => isLock(calleeOf(each))) : undefined;
    const key = action && call && keyOf(action, call);
    if (!defer || !action || !call || !key) return [];
    const callee = calleeOf(call);
    const places = call.arguments.flatMap((each) => action.givenBy(each) ?? []);
    const callsAt = (each: FlowNode): string[] => paths.actionOf(each).calls.map(calleeOf);
    // A block that locks and unlocks again is a critical section of its own.
    const unlocks = (each: FlowNode): boolean => callsAt(each).some((name) => isUnlock(name) || isCounted(name));
    if (graph.nodes.some((each) => each.within === defer && unlocks(each))) return [];
    const mends = (each: FlowNode): boolean => {
      const other = paths.actionOf(each);
      const isStored = other.stores.length > 0 && places.some((place) => other.changes(place));
      return unlocks(each) || isStored || other.opaque.length > 0;
    };
    // A call between the two that can see the lock may be the unlock, under a name that does not say so.
    const isGlobal = places.length === 0 || places.some((place) => !paths.bindingOf(place));
    const mayUnlock = (each: FlowNode): boolean => {
      const other = paths.actionOf(each);
      return (
        mends(each) || other.ownCalls.some((own) => isGlobal || places.some((place) => other.involves(own, place)))
      );
    };
    const isHeld = (from: FlowNode): boolean => {
      const other = paths.actionOf(from);
      const isGoal = (each: FlowNode): boolean => each.kind === "reach" && each.defer === defer;

      const isSame = !from.within && other.calls.some((each) => keyOf(other, each) === key);
      return isSame && paths.leads({ from, isGoal, mends: mayUnlock });
    };
    const lock = paths.mentioning(callee).find(isHeld);
    const runs = (from: FlowNode): boolean =>
      paths.leads({ from, isGoal: (each) => each === node, mends, isTaken: (each) => isOwnFork(each, defer) });
    if (!lock || !paths.reachesOf(defer).some(runs)) return [];
    const at = paths.tokenOf(node, callee);
    const unlock = unlockOf(action, callee);
    const note = reporter.note(
      paths.tokenOf(lock, callee),
      `it is taken here; defer ${unlock ? `'${unlock}'` : "the unlock"} instead`,
    );
    const problem = warning("deferred-lock", reporter.place(at), `'${callee}' takes a lock that is still held`, note);
    return { ...problem, fix: unlock ? replaceWord(model.stream, at, callee, unlock, `Call '${unlock}'`) : undefined };
  });
}
