// A deferred store to a local variable, after `return` has taken its value.
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { baseOf, calleeOf, isEmpty, overlaps, spellPlace } from "./actions";
import { isRelease } from "./callees";
import type { Paths } from "./paths";
import { isAutomatic } from "./releases";
import { isAliased } from "./resources";

/** Whether a node uses the value of a place, or may. */
function reads(paths: Paths, node: FlowNode, place: string): boolean {
  const action = paths.actionOf(node);
  const isRead = action.accesses.some(
    (access) =>
      access.use !== "assign" && access.use !== "modify" && overlaps(action.placeOf(access.place) ?? " ", place),
  );
  return isRead || action.hides(place) || action.captures.includes(baseOf(place));
}

/** Whether a place is a local or a member of one, which no pointer leads to. */
function isOwn(paths: Paths, place: string): boolean {
  const isUnseen = !isAliased(paths, place) && !isAliased(paths, baseOf(place));
  return !/->|\[/.test(place) && isAutomatic(paths, place) && isUnseen;
}

/** `free(p); p = NULL;` is a habit, and is not meant for the result. */
function isReleased(paths: Paths, place: string): boolean {
  return paths.naming(place).some((node) => {
    const action = paths.actionOf(node);
    return action.calls.some(
      (call) => isRelease(calleeOf(call)) && call.arguments.some((each) => action.placeOf(each) === place),
    );
  });
}

export function lateStores(paths: Paths, reporter: Reporter): Problem[] {
  const { nodes } = paths.graph;
  // A deferred block has a copy on each way out. Its store is wanted if something reads it on any of them.
  const copies = new Map<number, FlowNode[]>();
  for (const node of nodes) {
    const { span, stores } = node.within ? paths.actionOf(node) : { span: undefined, stores: [] };
    if (span && stores.length > 0 && !copies.get(span.first)?.push(node)) copies.set(span.first, [node]);
  }
  return [...copies.values()].flatMap((same) => {
    const action = paths.actionOf(same[0]);
    return action.stores.flatMap(({ place, value, isInitializer }) => {
      if (!place || isInitializer || !action.isDefinite || action.isCopy(place) || !isOwn(paths, place)) return [];
      if (paths.isExhausted || (value && isEmpty(value) && isReleased(paths, place))) return [];
      // In `if ((rc = close(fd))) ...` the node itself uses the value.
      if (same[0].kind !== "code" || action.stores.length > 1) return [];
      const uses = paths.naming(place).filter((node) => reads(paths, node, place));
      if (same.some((node) => paths.after(node).some((each) => uses.includes(each)))) return [];
      const exit = uses.find((node) => node.kind === "return" && paths.after(node).some((each) => same.includes(each)));
      if (exit?.kind !== "return") return [];
      const advice = "its value is taken here, before the defers run; end the defer's block first, or use defer_return";
      return warning(
        "late-store",
        reporter.place(paths.tokenOf(same[0], spellPlace(baseOf(place)))),
        `this store to '${spellPlace(place)}' does not change the result`,
        reporter.note(exit.jump.first, advice),
      );
    });
  });
}
