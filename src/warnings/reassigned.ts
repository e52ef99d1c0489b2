// A variable that is overwritten while it is the only way to a resource, so that its defer sees only the last value.
import { words } from "../../grammar/word-set";
import { effectsOf, type Lending } from "../analyze/effects/effects";
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { isLibraryValue } from "../preprocess/directives/standard-library";
import type { Expression } from "../parse/expressions";
import { type Action, calleeOf, isEmpty, withoutCasts } from "./actions";
import { ECHOES, isRelease, LIBRARY_RELEASES } from "./callees";
import type { Paths } from "./paths";
import { followsDefer, isPending, isPrivate, type Release } from "./releases";

/** Library functions that take over what they are given. */
const KEEPERS = words("realloc freopen fdopen setbuf setvbuf dup2");

const lending: Lending = (call) => {
  const callee = calleeOf(call);
  if (!isLibraryValue(callee) || isRelease(callee) || KEEPERS.has(callee)) return "keeps";
  return ECHOES.test(callee) ? "echoes" : "borrows";
};

/** Whether the subject's value can end up elsewhere. `isKept` says that the value of `root` does. */
function escapes(action: Action, root: Expression, subject: string, isKept: boolean): boolean {
  return effectsOf(root, isKept, lending).accesses.some(({ place, use, isKept, outer }) => {
    if (use === "assign" || action.placeOf(place) !== subject) return false;
    // An element is a copy. A member can be an array, or the rest of a list.
    const isElement = outer?.use === "read" && outer.place.kind !== "member";
    return use !== "read" || outer?.use === "address" || (isKept && !isElement);
  });
}

export function reassignments(paths: Paths, release: Release, reporter: Reporter): Problem[] {
  const {
    defer,
    callee,
    copies,
    variable,
    places: [subject],
  } = release;
  if (!variable || copies.length > 0 || !isPrivate(paths, subject)) return [];
  const uses = paths.mentioning(variable);
  const valuesAt = (node: FlowNode): (Expression | undefined)[] =>
    paths.actionOf(node).stores.flatMap(({ place, value }) => (place === subject ? [value] : []));
  const handsOn = (node: FlowNode): boolean => {
    const action = paths.actionOf(node);
    const isKept = node.kind === "return" || action.stores.some(({ isInitializer }) => isInitializer);
    return action.hides(subject) || action.roots.some((root) => escapes(action, root, subject, isKept));
  };
  // In `saved = p = malloc(1)` the variable is not alone with the value.
  const isShared = (node: FlowNode): boolean => paths.actionOf(node).stores.some(({ place }) => place !== subject);
  const origins = uses.filter(
    (node) => !isShared(node) && valuesAt(node).some((value) => value && withoutCasts(value).kind === "call"),
  );
  if (LIBRARY_RELEASES.has(callee) && paths.bindingOf(subject)?.local?.isParameter) origins.push(paths.start);

  return uses.flatMap((node) => {
    const { isDefinite, stores } = paths.actionOf(node);
    // Emptying the variable is the way to call a defer off.
    const overwrites = valuesAt(node).some((value) => value && !isEmpty(value));
    if (!overwrites || !isDefinite || stores.some(({ isInitializer }) => isInitializer) || handsOn(node)) return [];
    const isHeld = (from: FlowNode): boolean =>
      paths.leads({
        from,
        subject,
        isGoal: (each) => each === node,
        mends: (each) =>
          (each.kind === "reach" && paths.actionOf(each).captures.includes(subject)) ||
          (uses.includes(each) && (valuesAt(each).length > 0 || handsOn(each))),
      });
    if (!isPending(paths, node, defer) || paths.actionOf(node).isCopy(subject) || !origins.some(isHeld)) return [];
    if (defer.form === "defer_function" && !followsDefer(paths, node, defer, () => false)) return [];
    const advice = "this defer sees only the last value; release the first one here, or use another variable";
    const message = `'${variable}' is overwritten, so its first value is never released`;
    return warning(
      "reassigned",
      reporter.place(paths.tokenOf(node, variable)),
      message,
      reporter.note(defer.statement.first, advice),
    );
  });
}
