// The calls by which deferred blocks release something, and whether a path gets to one with nothing that could change
// what it releases. A release is told by its name.
import { words } from "../../grammar/word-set";
import type { CallExpression } from "../analyze/effects/effects";
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Defer, FunctionModel } from "../analyze/flow/model";
import { isLibraryValue } from "../preprocess/directives/standard-library";
import { nodesOf } from "../parse/expressions";
import { spell } from "../scan/token";
import { type Action, calleeOf, overlaps, withoutCasts } from "./actions";
import type { Paths } from "./paths";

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
}

const RELEASES =
  /(^|_)(f|p|dl|gz|k|x)?(free|close|closedir|destroy|release|unlock|unref|delete|dispose|finalize|munmap)(?![a-z])|va_end$|^freeaddrinfo$/;

/** After these, the value that they were given is of no use. */
export const LIBRARY_RELEASES = words("free fclose pclose close closedir dlclose gzclose munmap freeaddrinfo");

/** `xmlFreeDoc` gives `xml_free_doc`. */
export function inLowerCase(name: string): string {
  return name.replace(/([a-z])([A-Z])/g, "$1_$2").toLowerCase();
}

export function isRelease(callee: string): boolean {
  return RELEASES.test(/[A-Z]/.test(callee) ? inLowerCase(callee) : callee);
}

/** It undoes one of perhaps several acquisitions, and the object lives on. */
export function isCounted(callee: string): boolean {
  return /unlock|unref|release/i.test(callee);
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
export function releasingDefers({ defers, symbols, bodyIncludes }: FunctionModel): Map<Defer, string[]> {
  const found = new Map<Defer, string[]>();
  for (const defer of bodyIncludes.length > 0 ? [] : defers) {
    const { head, body } = defer.statement;
    const callees = defer.form === "defer" && head.first === head.last ? [...symbols.mentionsIn(body).knownWords] : [];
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
      if (!key || places.length === 0 || (!isLibraryValue(callee) && action.mayBeMacro(call, paths.model))) continue;
      const only = call.arguments.length === 1 ? withoutCasts(call.arguments[0]) : undefined;
      releases.set(`${defer.number} ${key}`, {
        defer,
        callee,
        text: `${callee}(${call.arguments.map((each) => spell(each.words).trim()).join(", ")})`,
        key,
        places,
        variable: only?.kind === "name" && action.local(only.name) ? only.name : undefined,
        isByAddress: call.arguments.some((argument) => action.addressOf(argument)),
      });
    }
  }
  return [...releases.values()];
}

/** Whether only code that names the released variable can change it. */
export function isPrivate(paths: Paths, { variable, places, defer }: Release): boolean {
  const [binding] = variable ? paths.model.symbols.lookupLocal(variable, defer.statement.first) : [];
  if (!variable || binding?.kind !== "object") return false;
  if (binding.declaration.specifiers.some(({ words: [{ text }] }) => /^(static|extern|volatile)$/.test(text)))
    return false;
  return !paths.mentioning(variable).some((node) => paths.actionOf(node).takesAddressOf(places[0]));
}

/** Whether nothing that does not name the variable can make what it refers to fit for another release. */
function isSealed(paths: Paths, release: Release): boolean {
  const { callee, variable, places } = release;
  if (isCounted(callee) || !isPrivate(paths, release)) return false;
  const isCopy = (node: FlowNode): boolean =>
    paths
      .actionOf(node)
      .stores.some(({ place, value }) => place === places[0] && value && withoutCasts(value).kind !== "call");
  return LIBRARY_RELEASES.has(callee) || !paths.mentioning(variable as string).some(isCopy);
}

/** Old code does not mark its `die`. One that is last in its block, or before a `break`, may be such a function. */
function mayNotReturn(action: Action, { stream: { tokens } }: FunctionModel): boolean {
  const { roots, span } = action;
  const isOwnCall = roots.some(
    (root) => root.kind === "call" && !isLibraryValue(calleeOf(root)) && !isRelease(calleeOf(root)),
  );
  return isOwnCall && span !== undefined && ["}", "break"].includes(tokens[span.last + 1].text);
}

/** Whether code can change what a release is given, or make that fit for it again. */
function canMend(action: Action, { places }: Release, isAlone: boolean): boolean {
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
    action.stores.some(({ place }) => touches(place) || (!isAlone && mayBeAlias(place))) ||
    action.calls.some(restores) ||
    places.some((place) => action.hides(place) || (isAlone && action.takesAddressOf(place))) ||
    (!isAlone && action.opaque.length > 0)
  );
}

/** Whether the release follows a node on some path. With `includesStart`, what that node does counts too. */
export function runsAfter(paths: Paths, from: FlowNode, release: Release, includesStart: boolean): boolean {
  const { defer, key, places } = release;
  if (paths.isExhausted) return false;
  const isAlone = isSealed(paths, release);
  if (includesStart && canMend(paths.actionOf(from), release, isAlone)) return false;
  return paths.leads({
    from,
    subject: places[0],
    isGoal: (node) => {
      const action = node.within === defer ? paths.actionOf(node) : undefined;
      return action?.calls.some((call) => keyOf(action, call) === key) === true;
    },
    mends: (node) =>
      (node.kind === "reach" && node.defer === defer) ||
      canMend(paths.actionOf(node), release, isAlone) ||
      (!node.within && mayNotReturn(paths.actionOf(node), paths.model)),
  });
}
