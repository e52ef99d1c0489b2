// What a release ends, where that comes from, and which expressions have it as their value.
import { TAGS } from "../../grammar/keywords";
import type { FlowNode } from "../analyze/flow/flow-graph";
import { type Binding, itemsOf } from "../analyze/names/bindings";
import { parseDeclaration, tagsDefinedIn } from "../parse/declarations";
import type { Expression } from "../parse/expressions";
import { type Action, baseOf, calleeOf, isEmpty, isUnder, withoutCasts } from "./actions";
import { ECHOES, inLowerCase, LIBRARY_RELEASES } from "./callees";
import { lentBy } from "./thorough";
import { type Paths, type Search, truthOf } from "./paths";
import type { Release } from "./releases";

/** The words of a variable's type, without its declarator. */
export function typeWordsOf(binding: Binding | undefined): string[] {
  const specifiers = binding && "declaration" in binding ? binding.declaration.specifiers : [];
  return specifiers.flatMap(({ words }) => words.map(({ text }) => text));
}

/** `node_free` and `free_node` free a node. `free_children` and `close_scope` leave their argument alive. */
export function endsResource(paths: Paths, { callee, variable, places }: Release): boolean {
  if (LIBRARY_RELEASES.has(callee)) return true;
  const words = inLowerCase(callee).split("_");
  const verb = words.findLastIndex((word) => /^[a-z]?(free|close|destroy|delete)$/.test(word));
  const type = typeWordsOf(paths.bindingOf(places[0]));
  const isOfType = (word: string): boolean => type.some((text) => text.toLowerCase().includes(word));
  return variable !== undefined && verb >= 0 && words.slice(verb + 1).every(isOfType);
}

/** The project's own function may free only what an object holds, unless that object was made here. */
export function acquires(action: Action, { callee, places: [subject] }: Release): boolean {
  const isResource = (value: Expression): boolean =>
    LIBRARY_RELEASES.has(callee) ? !isEmpty(value) : withoutCasts(value).kind === "call";
  const isFilled = action.calls.some((call) => call.arguments.some((each) => action.addressOf(each) === subject));
  return isFilled || action.stores.some(({ place, value }) => place === subject && value && isResource(value));
}

/** Whether the released place holds a resource on some path to a node. */
export function isHeldAt(
  paths: Paths,
  node: FlowNode,
  release: Release,
  { isLoose, mends: loses }: Partial<Pick<Search, "isLoose" | "mends">> = {},
): boolean {
  const { callee, variable, places } = release;
  const [subject] = places;
  const uses = paths.naming(subject);
  const isGiven = variable && LIBRARY_RELEASES.has(callee) && paths.bindingOf(subject)?.local?.isParameter;
  const origins = [
    ...(isGiven ? [paths.start] : []),
    ...uses.filter((each) => acquires(paths.actionOf(each), release)),
  ];
  const mends = (each: FlowNode): boolean =>
    uses.includes(each) && (paths.actionOf(each).changes(subject) || loses?.(each) === true);
  const isGoal = (each: FlowNode): boolean => each === node;
  return origins.some((from) => !loses?.(from) && paths.leads({ from, subject, isGoal, mends, isLoose }));
}

/** Whether the address of a place is kept, so that code can change it without naming it. */
export function isAliased(paths: Paths, place: string): boolean {
  return paths.naming(place).some((node) => {
    const action = paths.actionOf(node);
    const isLent = action.calls.some((call) => call.arguments.some((each) => action.addressOf(each) === place));
    return action.takesAddressOf(place) && !isLent;
  });
}

/** Whether a `defer_return` may replace what a `return` gives. */
export function mayChangeResult(paths: Paths): boolean {
  const { model, graph, isThorough } = paths;
  return graph.nodes.some((node) => {
    const [name] = isThorough && node.within ? lentBy(model, node.within) : [];
    if (!name) return false;
    const action = paths.actionOf(node);
    const result = action.variable(name);
    return action.changes(result) || action.stores.some(({ place }) => place && isUnder(place, result));
  });
}

/** Whether the structure that a variable or a typedef refers to has an array of that name. */
function hasArray(binding: Binding | undefined, member: string, seen: Binding[] = []): boolean {
  if (!binding || seen.includes(binding)) return false;
  const { lookup, isType } = binding.view;
  const specifiers = "declaration" in binding ? binding.declaration.specifiers.flatMap(({ words }) => words) : [];
  const members = binding.kind === "tag" ? binding.members : tagsDefinedIn(specifiers)[0]?.body;
  if (members)
    return itemsOf(members).some((item) => {
      const declaration = parseDeclaration(item, isType);
      const declarators = typeof declaration === "object" ? declaration.declarators : [];
      return declarators.some(({ name, derivations }) => name.text === member && derivations[0]?.kind === "array");
    });
  return specifiers
    .flatMap(({ text }, at) => lookup(TAGS.has(specifiers[at - 1]?.text) ? `tag ${text}` : text))
    .some((each) => hasArray(each, member, [...seen, binding]));
}

/** Whether the value of an expression certainly has the pointer that a place holds, or one into the same object. */
export function carries(paths: Paths, action: Action, expression: Expression, holder: string): boolean {
  const of = (operand: Expression | undefined): boolean =>
    operand !== undefined && carries(paths, action, operand, holder);
  const restOf = (place: string | undefined): string =>
    place !== undefined && isUnder(place, holder) ? place.slice(holder.length) : "";
  switch (expression.kind) {
    case "cast":
      return expression.type.some(({ text }) => text === "*") && of(expression.operand);
    case "conditional": {
      const { condition, then = condition, otherwise } = expression;
      const truth = truthOf(action, condition, new Map([[holder, true]]));
      return (truth !== false && of(then)) || (truth !== true && of(otherwise));
    }
    case "binary": {
      const { operator, left, right } = expression;
      if (operator === "+") return of(left) || of(right);
      return operator === "," ? of(right) : operator === "-" && right.kind === "literal" && of(left);
    }
    case "assignment":
      return of(expression.left) || (expression.operator === "=" && of(expression.right));
    case "list":
      return expression.items.some(of);
    case "call":
      return ECHOES.test(calleeOf(expression)) && of(expression.arguments[calleeOf(expression) === "bsearch" ? 1 : 0]);
    case "unary":
      if (expression.operator === "++" || expression.operator === "--") return of(expression.operand);
      if (expression.operator !== "&") break;
      return /^(\[[^\]]*\]|->\w+)(\.\w+)*$/.test(restOf(action.addressOf(expression)));
  }
  const place = action.placeOf(expression);
  if (place === undefined) return false;
  const member = /^->(\w+)$/.exec(restOf(place))?.[1];
  if (member) return holder === baseOf(holder) && hasArray(paths.bindingOf(holder), member);
  return isUnder(holder, place);
}
