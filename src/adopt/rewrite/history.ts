// What can have run before a statement, read backwards from the tree, and what that tells about a variable.
import { nodesOf } from "../../parse/expressions";
import { type Block, childrenOf, headsOf, type Span, type Statement } from "../../parse/tree";
import { type FunctionCode, contains, type Position } from "./code";

export interface Predecessor {
  /** A statement without parts, a label, or the head of a statement. */
  span: Span;
  statement: Statement;
  /** `certain` has run on every way there. `around` is the head of a statement that the way lies in. */
  role: "certain" | "possible" | "around";
}

/** Whether a block ends in a jump that does not come back into `outer`. */
function leaves(code: FunctionCode, { items }: Block, outer: Span): boolean {
  const last = items.at(-1);
  if (last?.kind === "block") return leaves(code, last, outer);
  const exit = last?.kind === "jump" && code.model.exits.find((each) => each.kind !== "end" && each.jump === last);
  return exit ? exit.kind === "return" || (exit.kind === "goto" && !contains(outer, exit.label.statement)) : false;
}

/** The parts of a statement after which control can still get to its end, the last first. */
function survivorsOf(code: FunctionCode, statement: Statement, outer: Span = statement): Predecessor[] {
  if (statement.kind === "defer" || (statement.kind === "block" && leaves(code, statement, outer))) return [];
  const spans = statement.kind === "simple" ? [statement] : headsOf(statement);
  return [
    ...spans.map((span): Predecessor => ({ span, statement, role: "possible" })),
    ...childrenOf(statement).flatMap((each) => survivorsOf(code, each, outer)),
  ].sort((a, b) => b.span.first - a.span.first);
}

/** The nearest first. What lies before a label is only one of the ways to it. */
export function* predecessorsOf(code: FunctionCode, start: Position): Iterable<Predecessor> {
  for (let position: Position | undefined = start; position; position = code.positions.get(position.parent)) {
    const { list, index, parent }: Position = position;
    if (parent.kind === "block" || parent.kind === "choice") {
      for (const statement of list.slice(0, index).reverse()) {
        // From a `case` on, the way leads through the `switch`.
        if (statement.kind === "case") break;
        if (statement.kind === "simple" || statement.kind === "label")
          yield { span: statement, statement, role: "certain" };
        else yield* survivorsOf(code, statement);
      }
    } else if (parent.kind === "if") {
      for (const span of headsOf(parent).reverse())
        if (span.first < list[index].first) yield { span, statement: parent, role: "around" };
    } else yield* survivorsOf(code, parent);
  }
}

/** `name = E;`, as it was typed. */
export function isStore(code: FunctionCode, statement: Statement | undefined, name: string): boolean {
  if (statement?.kind !== "simple" || code.word(statement.first) !== name || code.word(statement.first + 1) !== "=")
    return false;
  return (
    !code.tokens[statement.first].call &&
    code.isBoundary(statement.last + 1) &&
    code.model.symbols
      .contentOf(statement)
      .every((content) => content.kind === "expression" && content.expression.kind === "assignment")
  );
}

export function isConstant(code: FunctionCode, value: Span): boolean {
  const expression = code.expressionOf(value);
  const isFixed = (name: string): boolean =>
    name !== "errno" && code.model.symbols.lookup(name, value.first).every(({ kind }) => kind === "enumerator");
  return (
    expression !== undefined &&
    nodesOf(expression).every((node) =>
      node.kind === "name" ? isFixed(node.name) : ["literal", "unary", "binary", "cast"].includes(node.kind),
    )
  );
}

/** The initializer of a name, in a statement that may declare it. */
export function initializerIn(code: FunctionCode, statement: Statement, name: string): Span | undefined {
  const [content, ...others] = statement.kind === "simple" ? code.model.symbols.contentOf(statement) : [];
  if (content?.kind !== "declaration") return undefined;
  const declarator = content.declaration.declarators.find((each) => each.name.text === name);
  if (!declarator?.initializer || others.some(({ kind }) => kind !== "declaration")) return undefined;
  let first = statement.first;
  while (first < statement.last && (code.tokens[first].start < declarator.name.end || code.word(first) !== "="))
    first++;
  const last = code.endOfOperand(first + 1);
  return first < last && last < statement.last ? { first: first + 1, last } : undefined;
}

export interface Constant {
  value: Span;
  /** The store or the declaration. */
  source: Statement;
}

/** The constant that a variable has at a place, on every way there. */
export function constantAt(code: FunctionCode, position: Position, name: string): Constant | undefined {
  for (const { span, statement, role } of predecessorsOf(code, position)) {
    if (statement.kind === "label") return undefined;
    if (!code.changes(span, name)) continue;
    if (role !== "certain") return undefined;
    const value = isStore(code, statement, name)
      ? { first: statement.first + 2, last: statement.last - 1 }
      : initializerIn(code, statement, name);
    return value && isConstant(code, value) ? { value, source: statement } : undefined;
  }
  return undefined;
}
