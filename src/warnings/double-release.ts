// A release by hand that a pending defer repeats.
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { calleeOf, withoutCasts } from "./actions";
import type { Paths } from "./paths";
import { isCounted, isRelease, keyOf, LIBRARY_RELEASES, type Release, runsAfter } from "./releases";

/** Whether a lock or a reference may be held more than once at a node, so that two releases are due. */
function mayBeHeldTwice(paths: Paths, node: FlowNode, { defer, callee, places, variable }: Release): boolean {
  const acquires = (each: FlowNode): boolean => {
    const action = paths.actionOf(each);
    return (
      action.hides(places[0]) ||
      action.stores.some(({ place, value }) => place === places[0] && value && withoutCasts(value).kind === "call") ||
      action.calls.some(
        (call) => !isRelease(calleeOf(call)) && call.arguments[0] && action.givenBy(call.arguments[0]) === places[0],
      )
    );
  };
  const { nodes } = paths.graph;
  const isBefore = (each: FlowNode): boolean => (paths.actionOf(each).span?.last ?? Infinity) < defer.statement.first;
  const earlier = nodes.filter((each) => !each.within && isBefore(each) && acquires(each));
  const [binding] = variable ? paths.model.symbols.lookupLocal(variable, defer.statement.first) : [];
  // A reference can also come from the caller or from a container. A lock is only made or fetched before it is taken.
  const isLock = /unlock/i.test(callee);
  const isLent = /unref/i.test(callee) && (binding?.local?.isParameter ?? true);
  const callees = earlier.map((each) => paths.actionOf(each).calls.map(calleeOf).join());
  if (isLock ? new Set(callees).size < callees.length : earlier.length + (isLent ? 1 : 0) > 1) return true;
  const reaches = nodes.filter((each) => each.kind === "reach" && each.defer === defer);
  return !reaches.some((from) => paths.leads({ from, isGoal: (each) => each === node, mends: acquires }));
}

export function doubleReleases(paths: Paths, release: Release, reporter: Reporter): Problem[] {
  const { defer, callee, key, text, isByAddress } = release;
  // With the address, the project's own function can empty the variable, as `buffer_free(&b)` does.
  if (isByAddress && !/unlock|^(pthread|mtx|cnd|sem)_/i.test(callee)) return [];
  return paths.mentioning(callee).flatMap((node) => {
    const action = paths.actionOf(node);
    const call = action.calls.find((each) => keyOf(action, each) === key);
    if (!call || node.within === defer || !action.isDefinite) return [];
    // Where the result is looked at, the project's own release may have failed.
    const isStatement = node.kind === "code" && action.stores.length === 0 && withoutCasts(action.roots[0]) === call;
    if (!isStatement && !LIBRARY_RELEASES.has(callee)) return [];
    if (!runsAfter(paths, node, release, true) || (isCounted(callee) && mayBeHeldTwice(paths, node, release)))
      return [];
    const advice = "this defer makes the same call afterwards; remove one, or reset the variable";
    const place = reporter.place(paths.tokenOf(node, callee));
    return warning("double-release", place, `'${text}' runs twice`, reporter.note(defer.statement.first, advice));
  });
}
