// A release that is deferred too early: before its variable has a value, or before the acquisition is tested.
import { words } from "../../grammar/word-set";
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { baseOf, calleeOf, isEmpty, spellPlace, withoutCasts } from "./actions";
import { isLock, isUnlock } from "./callees";
import { replaceWord } from "./fixes";
import type { HeldPlaces, Paths } from "./paths";
import { isAutomatic, isPending, isRunOf, leadsToRelease, mayNotReturn, type Release } from "./releases";
import { isAliased } from "./resources";

/** Unlike `free`, these do not accept a null pointer. Of the project's own functions that is not known. */
const NEED_POINTER = words("fclose pclose closedir dlclose");

interface Finding {
  message: string;
  /** The other end of the problem. */
  node: FlowNode;
  advice: string;
  /** A condition under which the release is right. */
  guard?: string;
}

/** The release runs on, or captures, a variable that was declared without a value. */
function unset(paths: Paths, release: Release): Finding | undefined {
  const { defer, text, places, copies } = release;
  const variable = baseOf(places[0]);
  if (!isAutomatic(paths, variable)) return undefined;
  const uses = paths.naming(variable);
  const from = uses.find((node) =>
    paths
      .actionOf(node)
      .stores.some(({ place, value, isInitializer }) => place === variable && isInitializer && !value),
  );
  // A `switch` may have a case for every value that occurs.
  const mends = (node: FlowNode): boolean =>
    node.kind === "switch" || (uses.includes(node) && !(node.kind === "test" && node.within === defer));
  const reaches = paths.reachesOf(defer);
  if (!from || !paths.leads({ from, isGoal: (node) => reaches.includes(node), mends })) return undefined;
  const runs = (reach: FlowNode): boolean => leadsToRelease(paths, release, { from: reach, subject: places[0], mends });
  if (!copies.includes(variable) && !reaches.some(runs)) return undefined;
  const message = `'${text}' can run while '${spellPlace(variable)}' has no value`;
  return { message, node: from, advice: "it is declared here; initialize it, or defer after it is set" };
}

/** `char *p = NULL; defer [p] free(p); p = malloc(n);` */
function capturedEmpty(paths: Paths, { defer, places: [subject], copies }: Release): Finding | undefined {
  if (!copies.includes(subject)) return undefined;
  const changes = paths.naming(subject).filter((node) => paths.actionOf(node).changes(subject));
  const [earlier, later] = [false, true].map((side) =>
    changes.filter((node) => isPending(paths, node, defer) === side),
  );
  const empties = (node: FlowNode): boolean =>
    paths.actionOf(node).stores.some(({ place, value }) => place === subject && value && isEmpty(value));
  const node = later.find((each) => !empties(each));
  if (!node || earlier.length === 0 || !earlier.every(empties)) return undefined;
  const message = `'${spellPlace(subject)}' is captured before it holds a resource`;
  return { message, node, advice: "the copy does not get this value; defer after it" };
}

/** The places that must not be empty: the argument of some releases, and a pointer that the argument is read through. */
function neededBy({ callee, places: [place], isByAddress }: Release): string[] {
  const isThrough = place.startsWith(`${baseOf(place)}->`) && !isByAddress;
  return [...(isThrough ? [baseOf(place)] : []), ...(callee === "close" || NEED_POINTER.has(callee) ? [place] : [])];
}

/** The release needs a value that a place may not hold. */
function untested(paths: Paths, release: Release, subject: string): Finding | undefined {
  const { defer, callee, text, places } = release;
  const isDescriptor = callee === "close" && subject === places[0];
  if (!isAutomatic(paths, subject) || isAliased(paths, subject)) return undefined;
  const [empty, held] = [false, true].map((value): HeldPlaces => new Map([[subject, value]]));
  const uses = paths.naming(subject);
  const decides = (node: FlowNode): boolean =>
    ![undefined, paths.outcomeOf(node, held)].includes(paths.outcomeOf(node, empty));
  const mends = (node: FlowNode): boolean =>
    mayNotReturn(paths, node) || (uses.includes(node) && (!decides(node) || paths.actionOf(node).changes(subject)));
  const leads = (from: FlowNode, isGoal: (node: FlowNode) => boolean): boolean =>
    paths.leads({ from, assumed: empty, isGoal, mends });
  const runs = (from: FlowNode): boolean => leadsToRelease(paths, release, { from, assumed: empty, mends });
  const valueAt = (node: FlowNode): "call" | "empty" | undefined => {
    const value = paths.actionOf(node).stores.find(({ place }) => place === subject)?.value;
    return value && (isEmpty(value) ? "empty" : withoutCasts(value).kind === "call" ? "call" : undefined);
  };
  const name = spellPlace(subject);
  const message = `'${text}' can run while '${name}' is ${isDescriptor ? "negative" : "null"}`;
  const guard = isDescriptor ? `${name} >= 0` : name;

  const origins = uses.filter((node) => valueAt(node) === "call");
  if (paths.bindingOf(subject)?.local?.isParameter) origins.push(paths.start);
  const test = uses.find(
    (node) =>
      isPending(paths, node, defer) &&
      !node.within &&
      decides(node) &&
      origins.some((from) => from === node || leads(from, (each) => each === node)) &&
      runs(node),
  );
  if (test) return { message, node: test, advice: "it is tested only here; defer after this test", guard };
  // `close(-1)` does no harm, and some code relies on that.
  const reaches = isDescriptor ? [] : paths.reachesOf(defer);
  const node = uses.find(
    (from) =>
      valueAt(from) === "empty" && reaches.some((reach) => leads(from, (each) => each === reach) && runs(reach)),
  );
  return node && { message, node, advice: "it keeps this value on a way out; defer after it is set", guard };
}

/** The unlock runs where the lock was not taken yet, or could not be. */
function notLocked(paths: Paths, release: Release): Finding | undefined {
  const { defer, callee, text, places } = release;
  if (!isUnlock(callee)) return undefined;
  const givenIt = (node: FlowNode): string[] => {
    const action = paths.actionOf(node);
    return action.calls.flatMap((call) =>
      call.arguments.some((each) => action.givenBy(each) === places[0]) ? calleeOf(call) : [],
    );
  };
  const uses = paths.naming(places[0]).filter((node) => givenIt(node).length > 0 && !isRunOf(paths, node, release));
  const [lock, ...others] = uses.filter((node) => givenIt(node).some(isLock));
  // Code that unlocks by hand may have been given the lock by its caller.
  if (!lock || others.length > 0 || uses.some((node) => givenIt(node).some(isUnlock))) return undefined;
  const mends = (node: FlowNode): boolean => uses.includes(node) || paths.actionOf(node).hides(places[0]);
  const runs = (from: FlowNode): boolean => !mends(from) && leadsToRelease(paths, release, { from, mends });
  const message = `'${text}' can run while the lock is not held`;
  const reaches = paths.reachesOf(defer);
  if (isPending(paths, lock, defer) && reaches.some(runs))
    return { message, node: lock, advice: "it is taken only here; defer after this" };

  const [status] = paths.actionOf(lock).stores;
  const next = reaches.includes(lock.next[0]) ? lock.next[0].next[0] : lock.next[0];
  const test =
    lock.kind === "test" ? lock : status?.place && paths.inputs(next).includes(status.place) ? next : undefined;
  if (test?.kind !== "test" || !isPending(paths, test, defer)) return undefined;
  const unlocks = (way: FlowNode): boolean => !mayNotReturn(paths, way) && !paths.stops(way) && runs(way);
  const advice = "both ways from this test run it; defer after the test";
  return test.next.every(unlocks) ? { message, node: test, advice } : undefined;
}

export function prematureReleases(paths: Paths, release: Release, reporter: Reporter): Problem[] {
  const found =
    unset(paths, release) ??
    capturedEmpty(paths, release) ??
    neededBy(release)
      .map((place) => untested(paths, release, place))
      .find(Boolean) ??
    notLocked(paths, release);
  if (!found) return [];
  const { defer, callee, node, copies } = release;
  const { stream } = paths.model;
  const { first, head, last } = defer.statement;
  const note = reporter.note(paths.tokenOf(found.node, spellPlace(baseOf(release.places[0]))), found.advice);
  const problem = warning("premature", reporter.place(first), found.message, note);
  const { span, roots } = paths.actionOf(node);
  const isWhole = span?.first === head.last + 1 && span.last === last && stream.tokens[last].text === ";";
  if (!found.guard || !isWhole || roots[0].kind !== "call" || copies.length > 0) return [problem];
  const guarded = `if (${found.guard}) ${callee}`;
  return [{ ...problem, fix: replaceWord(stream, span.first, callee, guarded, `Release only if '${found.guard}'`) }];
}
