// A pointer that no longer points to its resource or lock when the deferred release reads it.
import type { CallExpression } from "../analyze/effects/effects";
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { type Expression, nodesOf } from "../parse/expressions";
import { type Action, baseOf, calleeOf, dependsOn, isEmpty, isUnder, spellPlace, withoutCasts } from "./actions";
import { isLock, isRelease, isUnlock } from "./callees";
import type { Paths } from "./paths";
import { followsDefer, isAutomatic, isPending, leadsToRelease, type Release } from "./releases";
import { carries, endsResource, isAliased, isHeldAt } from "./resources";

/** Library functions that advance a pointer, each with the argument that is its address. */
const ADVANCES = /^(strsep:0|strto(u?ll?|[iu]max|l?d|f):1|strtok_r:2|iconv:[13]|(mbs|wcs)r(towcs|tombs):1)$/;

const REALLOCATES = /(^|_)x?realloc(array)?$/;

/** "+" or "-" if a node steps a place with an operator. */
function directionOf(action: Action, place: string): string | undefined {
  for (const part of action.roots.flatMap(nodesOf)) {
    const target = part.kind === "unary" ? part.operand : part.kind === "assignment" ? part.left : undefined;
    if (target && "operator" in part && /^(\+\+|--|[+-]=)$/.test(part.operator) && action.placeOf(target) === place)
      return part.operator[0];
  }
  return undefined;
}

/** Whether a node leaves the released pointer inside its object, further along a list, or at something not allocated. */
function displaces(paths: Paths, action: Action, { callee, places: [subject] }: Release): boolean {
  const isElsewhere = (value: Expression): boolean => {
    const place = action.placeOf(value);
    if (place !== undefined && place !== subject && isUnder(place, subject)) return true;
    if (value.kind === "literal") return value.words[0].text.endsWith('"') && callee === "free";
    // `memcpy` and the like give back what they got.
    const isSame = place === subject || (value.kind === "call" && /cpy|cat|move|set|fgets/.test(calleeOf(value)));
    return !isSame && value.kind !== "conditional" && carries(paths, action, value, subject);
  };
  const advances = (call: CallExpression): boolean =>
    call.arguments.some((each, at) => action.addressOf(each) === subject && ADVANCES.test(`${calleeOf(call)}:${at}`));
  return (
    directionOf(action, subject) !== undefined ||
    action.calls.some(advances) ||
    action.stores.some(({ place, value }) => place === subject && value && isElsewhere(withoutCasts(value)))
  );
}

/** Whether a change of `target` at a node lasts until the release. */
function lasts(paths: Paths, node: FlowNode, release: Release, target: string): boolean {
  const direction = directionOf(paths.actionOf(node), target);
  const goesOn = (each: FlowNode): boolean =>
    each === node || (direction !== undefined && directionOf(paths.actionOf(each), target) === direction);
  const undoes = (each: FlowNode): boolean => {
    const { calls } = paths.actionOf(each);
    const isOther = each.within !== release.defer && calls.some((call) => isUnlock(calleeOf(call)));
    return !goesOn(each) && (paths.actionOf(each).changes(target) || (isOther && isUnlock(release.callee)));
  };
  return leadsToRelease(paths, release, { from: node, mends: undoes });
}

/** Before a pointer goes to the next element, the one that it leaves may have been released or put elsewhere. */
function isHandedOn(paths: Paths, action: Action, place: string): boolean {
  const isGiven = (call: CallExpression): boolean => call.arguments.some((each) => action.placeOf(each) === place);
  return (
    action.calls.some((call) => isGiven(call) && (isRelease(calleeOf(call)) || action.ownCalls.includes(call))) ||
    action.stores.some(({ value }) => value && carries(paths, action, value, place))
  );
}

function isStepped(paths: Paths, node: FlowNode, release: Release): boolean {
  const [subject] = release.places;
  const action = paths.actionOf(node);
  if (release.copies.length > 0 || !displaces(paths, action, release)) return false;
  const isWalk = action.stores.some(({ value }) => value && /->|\[/.test(action.placeOf(value) ?? ""));
  const mends = (each: FlowNode): boolean =>
    displaces(paths, paths.actionOf(each), release) || (isWalk && isHandedOn(paths, paths.actionOf(each), subject));
  // In `old = p, p = p->next` the node itself keeps the first element.
  if (isWalk && isHandedOn(paths, action, subject)) return false;
  return isHeldAt(paths, node, release, { isLoose: true, mends }) && lasts(paths, node, release, subject);
}

/** `q = realloc(p, n)` has freed `p` if it succeeds. */
function isReallocated(paths: Paths, node: FlowNode, release: Release): boolean {
  const { copies, places } = release;
  const [subject] = places;
  const action = paths.actionOf(node);
  const reallocates = (value: Expression): boolean =>
    value.kind === "call" &&
    REALLOCATES.test(calleeOf(value)) &&
    value.arguments.slice(0, 1).some((each) => action.placeOf(each) === subject);
  const result = action.stores.find(({ value }) => value && reallocates(withoutCasts(value)))?.place;
  const mends = (each: FlowNode): boolean => copies.length === 0 && paths.actionOf(each).changes(subject);
  if (!result || mends(node) || !isHeldAt(paths, node, release, { isLoose: true })) return false;
  return leadsToRelease(paths, release, { from: node, subject, assumed: new Map([[result, true]]), mends });
}

/** The variable or member that a node changes, so that the deferred unlock is given another lock. */
function movedLock(paths: Paths, node: FlowNode, release: Release): string | undefined {
  const { defer, copies, places } = release;
  const [subject] = places;
  const action = paths.actionOf(node);
  const target = action.stores.find(({ place, value, isInitializer }) => {
    if (!place || isInitializer || copies.includes(place) || !dependsOn(subject, place)) return false;
    // Two objects can share a lock that they point to, and a function can pass a lock on.
    const isShared = isUnder(subject, place) && subject.slice(place.length).split("->").length > 2;
    const part = value && withoutCasts(value);
    return !isShared && !(part && (isEmpty(part) || (part.kind === "call" && action.involves(part, place))));
  })?.place;
  const locks = (each: FlowNode): boolean => {
    const other = paths.actionOf(each);
    const isTaken = other.calls.some(
      (call) =>
        isLock(calleeOf(call)) &&
        (call.arguments.some((argument) => other.givenBy(argument) === subject) || other.changes(subject)),
    );
    return isTaken && (other.span?.last ?? Infinity) <= defer.statement.first;
  };
  if (!target || !paths.naming(subject).some(locks)) return undefined;
  const mends = (each: FlowNode): boolean =>
    paths.actionOf(each).changes(target) || paths.actionOf(each).calls.some((call) => isUnlock(calleeOf(call)));
  const isMoved = followsDefer(paths, node, defer, mends) && lasts(paths, node, release, target);
  return isMoved ? target : undefined;
}

export function moves(paths: Paths, release: Release, reporter: Reporter): Problem[] {
  const { defer, callee, text, places, isByAddress } = release;
  const [subject] = places;
  const isPointer = !isByAddress && callee !== "close" && isAutomatic(paths, subject) && endsResource(paths, release);
  if (!(isPointer || isUnlock(callee)) || isAliased(paths, baseOf(subject))) return [];
  return (isPointer ? paths.naming(subject) : paths.graph.nodes).flatMap((node) => {
    if (!isPending(paths, node, defer) || node.within !== defer.within || !paths.actionOf(node).isDefinite) return [];
    const report = (place: string, problem: string, advice: string): Problem =>
      warning(
        "moved",
        reporter.place(paths.tokenOf(node, spellPlace(baseOf(place)))),
        `'${spellPlace(place)}' ${problem}`,
        reporter.note(defer.statement.first, advice),
      );
    const advice = "this defer reads the variable when it runs; move a copy of it instead";
    if (!isPointer) {
      const target = movedLock(paths, node, release);
      return target ? report(target, `changes, so '${text}' is given another lock`, advice) : [];
    }
    if (isStepped(paths, node, release)) return report(subject, `moves, so '${text}' is given another pointer`, advice);
    if (!isReallocated(paths, node, release)) return [];
    const remedy = release.copies.length > 0 ? "do not capture the variable" : "store the new one in the variable";
    return report(subject, `is reallocated, but '${text}' still runs`, `this defer has the old pointer; ${remedy}`);
  });
}
