// A release by hand that a pending defer repeats.
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { calleeOf, withoutCasts } from "./actions";
import { isCounted, isRelease, LIBRARY_RELEASES } from "./callees";
import { removeStatement } from "./fixes";
import type { Paths, Search } from "./paths";
import { followsDefer, isPending, isPrivate, isRunOf, keyOf, type Release, runsAfter } from "./releases";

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
  return !followsDefer(paths, node, defer, acquires);
}

/** The test before a release goes the same way again, until something may change what it reads. */
function sameGuard(paths: Paths, node: FlowNode): Pick<Search, "mends" | "isTaken"> | undefined {
  const guard = paths.isThorough ? paths.guardOf(node) : undefined;
  if (!guard) return undefined;
  const { calls, stores, opaque, isDefinite } = paths.actionOf(guard);
  const inputs = paths.inputs(guard);
  const isCopied = (each: FlowNode): boolean => inputs.some((input) => paths.actionOf(each).isCopy(input));
  if (!isDefinite || calls.length + stores.length + opaque.length > 0 || isCopied(guard)) return undefined;
  const textOf = (test: FlowNode): string =>
    [...paths.actionOf(test).roots.map(({ words }) => words.map(({ text }) => text)), ...paths.inputs(test)].join(" ");
  const isShared = inputs.some((input) => !isPrivate(paths, input));
  return {
    isTaken: (each) => each.kind === "test" && textOf(each) === textOf(guard) && !isCopied(each),
    mends: (each) => {
      const action = paths.actionOf(each);
      const isOpen = action.ownCalls.length + action.stores.length + action.opaque.length > 0;
      return (isShared && isOpen) || inputs.some((input) => action.changes(input));
    },
  };
}

/** Whether a node releases a capture whose variable has got another value since one of the two defers. */
function releasesOtherCopy(paths: Paths, node: FlowNode, { defer, places }: Release): boolean {
  const first = Math.min(defer.statement.first, node.within?.statement.first ?? Infinity);
  const isLater = (each: FlowNode): boolean => (paths.actionOf(each).span?.first ?? 0) > first;
  const isChanged = (place: string): boolean =>
    paths.graph.nodes.some((each) => isLater(each) && paths.actionOf(each).changes(place));
  const reaches = node.within ? paths.reachesOf(node.within) : [];
  return reaches.some((reach) => paths.actionOf(reach).captures.length > 0) && places.some(isChanged);
}

/** Whether the defer makes the same call on every path from a node, and nothing could tell that it comes later. */
function isLeftToDefer(paths: Paths, node: FlowNode, release: Release): boolean {
  const { defer, callee, places } = release;
  const isRun = (each: FlowNode): boolean => isRunOf(paths, each, release);
  const isHarmless = (each: FlowNode): boolean => {
    const action = paths.actionOf(each);
    const isQuiet = callee === "free" ? action.ownCalls.length === 0 : action.calls.length === 0;
    return (
      each.kind !== "exit" && isQuiet && action.opaque.length === 0 && !places.some((place) => action.changes(place))
    );
  };
  return (
    !node.within &&
    isPending(paths, node, defer) &&
    paths.after(node, isRun).every((each) => isRun(each) || isHarmless(each))
  );
}

function removal(paths: Paths, node: FlowNode, callee: string): Problem["fix"] {
  const { stream } = paths.model;
  const { span } = paths.actionOf(node);
  const isTyped = span && stream.tokens[span.first].text === callee;
  return isTyped ? removeStatement(stream, span, "Remove this release, and leave it to the defer") : undefined;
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
    const guard = sameGuard(paths, node);
    const isRepeated = runsAfter(paths, node, release, true) || (guard && runsAfter(paths, node, release, true, guard));
    if (!isRepeated || releasesOtherCopy(paths, node, release)) return [];
    if (isCounted(callee) && mayBeHeldTwice(paths, node, release)) return [];
    const advice = "this defer makes the same call afterwards; remove one, or reset the variable";
    const place = reporter.place(paths.tokenOf(node, callee));
    const note = reporter.note(defer.statement.first, advice);
    const fix = isStatement && isLeftToDefer(paths, node, release) ? removal(paths, node, callee) : undefined;
    return { ...warning("double-release", place, `'${text}' runs twice`, note), fix };
  });
}
