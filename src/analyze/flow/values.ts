// The values of conditions and of statement expressions.
import { type Expression, operandsOf } from "../../parse/expressions";
import { type Block, clausesOf, type Loop, type Simple, type Span } from "../../parse/tree";
import type { Token } from "../../scan/token";
import type { Symbols } from "../names/symbols";

/** The value of a loop's condition, if it is a literal or is left out. */
export function constantCondition(tokens: Token[], { kind, head }: Loop): boolean | undefined {
  const clauses = clausesOf(tokens, head);
  if (clauses.length !== (kind === "for" ? 3 : 1)) return undefined;
  const { first, last } = clauses[kind === "for" ? 1 : 0];
  if (first !== last) return first > last ? true : undefined;
  const { text } = tokens[first];
  return text === "0" || text === "false" ? false : text === "true" || /^[1-9]\d*$/.test(text) ? true : undefined;
}

function isVoidCast(expression: Expression): boolean {
  return expression.kind === "cast" && expression.type.length === 1 && expression.type[0].text === "void";
}

function discards(expression: Expression, isUnused: boolean, brace: Token): boolean {
  if (expression.kind === "statements") return isUnused && expression.words[1] === brace;
  const isComma = expression.kind === "binary" && expression.operator === ",";
  const passesOn = (index: number): boolean =>
    isComma ? index === 0 || isUnused : expression.kind === "conditional" && index > 0 && isUnused;
  return operandsOf(expression).some((operand, index) =>
    discards(operand, isVoidCast(expression) || passesOn(index), brace),
  );
}

/**
 * Whether certainly nothing uses the value of a statement expression in `code`, given whether that of `code` is used.
 * If it is wrongly taken as used and is void, the variable for it does not compile.
 */
export function isDiscarded(symbols: Symbols, tokens: Token[], block: Block, code: Span, isUnused: boolean): boolean {
  return symbols.contentOf(code).every((content) => {
    const roots =
      content.kind === "expression" ? [content.expression] : content.kind === "declaration" ? content.initializers : [];
    return roots.some((root) => root && discards(root, isUnused && content.kind === "expression", tokens[block.first]));
  });
}

/** The statement that gives a statement expression its value. Undefined when it is certainly void. */
export function valueStatement(symbols: Symbols, tokens: Token[], { items }: Block): Simple | undefined {
  // Compilers pass over null statements at the end.
  const last = items.findLast(
    (item) => item.kind !== "simple" || !symbols.contentOf(item).every(({ words }) => words.length === 0),
  );
  if (last?.kind !== "simple" || tokens[last.first].text === "{") return undefined;
  const hasValue = symbols
    .contentOf(last)
    .some(
      (content) => content.kind === "unknown" || (content.kind === "expression" && !isVoidCast(content.expression)),
    );
  return hasValue ? last : undefined;
}
