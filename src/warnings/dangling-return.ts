// A pointer that is returned while a pending defer frees what it points to.
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { FunctionModel } from "../analyze/flow/model";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { isLibraryValue } from "../preprocess/directives/standard-library";
import type { Expression } from "../parse/expressions";
import { type Action, calleeOf, isEmpty, withoutCasts } from "./actions";
import type { Paths } from "./paths";
import { inLowerCase, LIBRARY_RELEASES, type Release, runsAfter } from "./releases";

export function returnsPointer({ symbols }: FunctionModel): boolean {
  return symbols.headReadings.every(({ head }) => head?.declarator.derivations[1]?.kind === "pointer");
}

/** `p`, `p + 1` or `&p[1]`. */
function pointsInto(action: Action, expression: Expression, place: string): boolean {
  const part = withoutCasts(expression);
  if (part.kind === "binary" && part.operator === "+") return pointsInto(action, part.left, place);
  const address = action.addressOf(part);
  return address?.startsWith(place)
    ? /^(\[[^\]]*\]|->\w+)$/.test(address.slice(place.length))
    : action.placeOf(part) === place;
}

/** `node_free` and `free_node` free a node. `free_children` and `close_scope` leave their argument alive. */
function freesArgument({ model: { symbols } }: Paths, { callee, variable, defer }: Release): boolean {
  const words = inLowerCase(callee).split("_");
  const verb = words.findLastIndex((word) => /^[a-z]?(free|close|destroy|delete)$/.test(word));
  const [binding] = symbols.lookupLocal(variable as string, defer.statement.first);
  const type = binding && "declaration" in binding ? binding.declaration.specifiers.flatMap((part) => part.words) : [];
  return verb >= 0 && words.slice(verb + 1).every((word) => type.some(({ text }) => text.toLowerCase().includes(word)));
}

export function danglingReturns(paths: Paths, release: Release, reporter: Reporter): Problem[] {
  const { model } = paths;
  const {
    defer,
    callee,
    variable,
    text,
    places: [subject],
  } = release;
  const isLibrary = LIBRARY_RELEASES.has(callee);
  if (!variable || !(isLibrary || freesArgument(paths, release))) return [];
  const uses = paths.mentioning(variable);
  const changes = (node: FlowNode): boolean => {
    const action = paths.actionOf(node);
    const mayAssign = action.calls.some(
      (call) =>
        !isLibraryValue(calleeOf(call)) &&
        action.mayBeMacro(call, model) &&
        call.arguments.some((each) => action.placeOf(each) === subject),
    );
    return (
      mayAssign ||
      action.stores.some(({ place }) => place === subject) ||
      action.takesAddressOf(subject) ||
      action.hides(subject)
    );
  };
  // The project's own function may free only what an object holds, unless that object was made here.
  const acquires = (node: FlowNode): boolean => {
    const action = paths.actionOf(node);
    const isResource = (value: Expression): boolean =>
      isLibrary ? !isEmpty(value) : withoutCasts(value).kind === "call";
    const isFilled = action.calls.some((call) => call.arguments.some((each) => action.addressOf(each) === subject));
    return isFilled || action.stores.some(({ place, value }) => place === subject && value && isResource(value));
  };
  const isParameter = model.symbols.lookupLocal(variable, defer.statement.first)[0]?.local?.isParameter;
  const origins = [...(isParameter && isLibrary ? [paths.start] : []), ...uses.filter(acquires)];

  return uses.flatMap((node) => {
    const action = paths.actionOf(node);
    if (node.kind !== "return" || !action.isDefinite || !action.roots.some((root) => pointsInto(action, root, subject)))
      return [];
    const isLive = (from: FlowNode): boolean =>
      paths.leads({
        from,
        subject,
        isGoal: (each) => each === node,
        mends: (each) => uses.includes(each) && changes(each),
      });
    if (!runsAfter(paths, node, release, false) || !origins.some(isLive)) return [];
    const advice =
      "this defer runs before the caller gets it; return a copy of the pointer, and set the variable to NULL";
    const message = `'${variable}' is returned after '${text}' has run`;
    return warning(
      "dangling-return",
      reporter.place(node.jump.first + 1),
      message,
      reporter.note(defer.statement.first, advice),
    );
  });
}
