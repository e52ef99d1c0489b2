// The calls by which deferred blocks release something, and whether a path gets to one with nothing that could change
// what it releases. A release is told by its name.
import type { CallExpression } from "../analyze/effects/effects";
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Defer, FunctionModel } from "../analyze/flow/model";
import { encloses } from "../preprocess/conditions/conditional";
import { isLibraryValue } from "../preprocess/directives/standard-library";
import { nodesOf } from "../parse/expressions";
import { spell } from "../scan/token";
import { type Action, baseOf, calleeOf, dependsOn, overlaps, withoutCasts } from "./actions";
import { isCounted, isRelease, LIBRARY_RELEASES } from "./callees";
import type { Paths, Search } from "./paths";

export interface Release {
  defer: Defer;
  callee: string;
  /** The call as a message shows it. */
  text: string;
  /** The same for calls that release the same thing. */
  key: string;
  /** What its arguments hand over. The first is what it releases. */
  places: string[];
  /** The name of a local variable that is its only argument. */
  variable: string | undefined;
  isByAddress: boolean;
  /** The variables in its places that the defer has captured. Later stores to them do not reach the release. */
  copies: string[];
  /** Where the call is, on one of the ways out. */
  node: FlowNode;
}

/** Undefined when an argument has effects, or is computed. */
export function keyOf(action: Action, call: CallExpression): string | undefined {
  const operands = call.arguments.map((argument) => {
    const address = action.addressOf(argument);
    return argument.kind === "literal" ? spell(argument.words) : address ? `&${address}` : action.placeOf(argument);
  });
  return operands.includes(undefined) ? undefined : `${calleeOf(call)}(${operands.join()})`;
}

/** The defers whose blocks name a release, each with those names. Nothing is parsed for that. */
export function releasingDefers(
  { defers, symbols, bodyIncludes }: FunctionModel,
  isThorough: boolean,
): Map<Defer, string[]> {
  const found = new Map<Defer, string[]>();
  for (const defer of bodyIncludes.length > 0 ? [] : defers) {
    const { head, body } = defer.statement;
    const isRead = isThorough || (defer.form === "defer" && head.first === head.last);
    const callees = isRead ? [...symbols.mentionsIn(body).knownWords] : [];
    if (callees.some(isRelease)) found.set(defer, callees.filter(isRelease));
  }
  return found;
}

export function releasesOf(paths: Paths, defers: Map<Defer, string[]>): Release[] {
  const releases = new Map<string, Release>();
  for (const node of paths.graph.nodes) {
    const { within: defer } = node;
    if (!defer || !defers.has(defer)) continue;
    const action = paths.actionOf(node);
    for (const call of action.isDefinite ? action.calls : []) {
      const callee = calleeOf(call);
      const key = isRelease(callee) ? keyOf(action, call) : undefined;
      const places = call.arguments.flatMap((argument) => action.givenBy(argument) ?? []);
      if (!key || places.length === 0 || (!isLibraryValue(callee) && action.mayBeMacro(call))) continue;
      const only = call.arguments.length === 1 ? withoutCasts(call.arguments[0]) : undefined;
      const captures = paths.reachesOf(defer).flatMap((reach) => paths.actionOf(reach).captures);
      releases.set(`${defer.number} ${key}`, {
        defer,
        callee,
        text: `${callee}(${call.arguments.map((each) => spell(each.words).trim()).join(", ")})`,
        key,
        places,
        variable: only?.kind === "name" && paths.bindingOf(places[0]) ? only.name : undefined,
        isByAddress: call.arguments.some((argument) => action.addressOf(argument)),
        copies: captures.filter((each) => places.some((place) => dependsOn(place, each))),
        node,
      });
    }
  }
  return [...releases.values()];
}

/** Whether a place starts with a variable that ends with the call, and that only the function's own code can see. */
export function isAutomatic(paths: Paths, place: string): boolean {
  const binding = paths.bindingOf(place);
  return (
    binding?.kind === "object" &&
    !binding.declaration.specifiers.some(({ words: [{ text }] }) => /^(static|extern|volatile)$/.test(text))
  );
}

/** Whether a place is a variable that only code which names it can change. */
export function isPrivate(paths: Paths, place: string): boolean {
  const isTaken = (node: FlowNode): boolean => paths.actionOf(node).takesAddressOf(place);
  return place === baseOf(place) && isAutomatic(paths, place) && !paths.naming(place).some(isTaken);
}

/** Whether nothing that does not name the variable can make what it refers to fit for another release. */
function isSealed(paths: Paths, release: Release): boolean {
  const { callee, variable, places } = release;
  if (isCounted(callee) || !variable || !isPrivate(paths, places[0])) return false;
  const isCopy = (node: FlowNode): boolean =>
    paths
      .actionOf(node)
      .stores.some(({ place, value }) => place === places[0] && value && withoutCasts(value).kind !== "call");
  return LIBRARY_RELEASES.has(callee) || !paths.mentioning(variable).some(isCopy);
}

/** Old code does not mark its `die`. One that is last in its block, or before a `break`, may be such a function. */
function isLastCall(paths: Paths, node: FlowNode): boolean {
  const { roots, span } = paths.actionOf(node);
  const { tokens } = paths.model.stream;
  const isOwnCall = roots.some(
    (root) => root.kind === "call" && !isLibraryValue(calleeOf(root)) && !isRelease(calleeOf(root)),
  );
  return !node.within && isOwnCall && span !== undefined && ["}", "break"].includes(tokens[span.last + 1].text);
}

/** The same, but for the call that ends the function: most functions end with one. */
export function mayNotReturn(paths: Paths, node: FlowNode): boolean {
  return isLastCall(paths, node) && paths.actionOf(node).span?.last !== paths.model.root.block.last - 1;
}

/** Whether code can change what a release is given, or make that fit for it again. */
function canMend(action: Action, { places, copies }: Release, isAlone: boolean): boolean {
  const isOriginal = (place = ""): boolean => copies.includes(place) && !action.isCopy(place);
  const touches = (place: string | undefined): boolean =>
    place !== undefined && places.some((own) => overlaps(own, place) || own.includes(`[${place}]`));
  const memberOf = (place: string): string | undefined => /[.>](\w+)$/.exec(place)?.[1];
  const mayBeAlias = (place: string | undefined): boolean =>
    !place || place.endsWith("]") || (memberOf(place) !== undefined && memberOf(place) === memberOf(places[0]));
  const restores = (call: CallExpression): boolean =>
    !isRelease(calleeOf(call)) &&
    ((!isAlone && !isLibraryValue(calleeOf(call))) ||
      call.arguments.flatMap(nodesOf).some((part) => touches(action.placeOf(part))));
  return (
    action.stores.some(({ place }) => !isOriginal(place) && (touches(place) || (!isAlone && mayBeAlias(place)))) ||
    action.calls.some(restores) ||
    places.some((place) => action.hides(place) || (isAlone && action.takesAddressOf(place))) ||
    (!isAlone && action.opaque.length > 0)
  );
}

/** Whether a node is the release, on any of the ways out. */
export function isRunOf(paths: Paths, node: FlowNode, { defer, key }: Release): boolean {
  const action = node.within === defer ? paths.actionOf(node) : undefined;
  return action?.calls.some((call) => keyOf(action, call) === key) === true;
}

/** Whether code stands in the scope of a defer, in each configuration that has it. */
export function isPending({ model }: Paths, node: FlowNode, defer: Defer): boolean {
  const at = "span" in node && node.span ? node.span.first : -1;
  return defer.statement.last < at && at < defer.scope.block.last && encloses(defer.branch, model.symbols.branchAt(at));
}

/** Whether a path gets from a defer to a node. */
export function followsDefer(paths: Paths, node: FlowNode, defer: Defer, mends: Search["mends"]): boolean {
  return paths.reachesOf(defer).some((from) => paths.leads({ from, isGoal: (each) => each === node, mends }));
}

/** The graph leaves it open whether a `defer_function` was reached, and knows nothing of what a capture holds. */
function isArmedAt(paths: Paths, node: FlowNode, { defer, copies }: Release): boolean {
  const parts = (each: FlowNode): boolean => copies.some((place) => paths.actionOf(each).changes(place));
  return (defer.form !== "defer_function" && copies.length === 0) || followsDefer(paths, node, defer, parts);
}

/** The node at which a `defer_function` runs, by its first way, or is passed over. */
export function isOwnFork({ kind, next: [first] }: FlowNode, defer: Defer): boolean {
  return defer.form === "defer_function" && kind === "join" && first?.kind === "cleanup" && first.defer === defer;
}

/** Whether a path gets from a node to the release. `armedAt` is where the released places have to hold its values. */
export function leadsToRelease(
  paths: Paths,
  release: Release,
  search: Omit<Search, "isGoal">,
  armedAt: FlowNode = search.from,
): boolean {
  const { defer } = release;
  const isReach = armedAt.kind === "reach" && armedAt.defer === defer;
  return (
    (isReach || isArmedAt(paths, armedAt, release)) &&
    paths.leads({
      ...search,
      isGoal: (node) => isRunOf(paths, node, release),
      mends: (node) => search.mends(node) || mayNotReturn(paths, node),
      isTaken: (node) => isOwnFork(node, defer) || search.isTaken?.(node) === true,
    })
  );
}

/** Whether the release follows a node on some path. With `includesStart`, what that node does counts too. */
export function runsAfter(
  paths: Paths,
  from: FlowNode,
  release: Release,
  includesStart: boolean,
  guard?: Pick<Search, "mends" | "isTaken">,
): boolean {
  const { defer, places } = release;
  if (paths.isExhausted) return false;
  const isAlone = isSealed(paths, release);
  const mends = (node: FlowNode): boolean =>
    (node.kind === "reach" && node.defer === defer) ||
    canMend(paths.actionOf(node), release, isAlone) ||
    isLastCall(paths, node) ||
    guard?.mends(node) === true;
  if (includesStart && (canMend(paths.actionOf(from), release, isAlone) || guard?.mends(from))) return false;
  return leadsToRelease(paths, release, { from, subject: places[0], mends, isTaken: guard?.isTaken });
}
