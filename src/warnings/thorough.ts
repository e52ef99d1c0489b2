// What a thorough reading of a function adds: the heads of the extensions, and macros named as a release or a lock.
import type { CallExpression } from "../analyze/effects/effects";
import { capturedAt, lentNamesOf } from "../analyze/extensions/syntax";
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Defer, FunctionModel } from "../analyze/flow/model";
import { Reporter } from "../analyze/flow/reporter";
import type { Content } from "../analyze/names/symbols";
import { endOfCall } from "../preprocess/expand/substitution";
import { isName } from "../parse/declaration-fragments";
import { type Expression, parseExpression } from "../parse/expressions";
import type { Span } from "../parse/tree";
import { spell } from "../scan/token";
import { isLock, isRelease, LIBRARY_RELEASES } from "./callees";

// A function with a malformed head is refused before it gets here, so these reporters stay empty.
export function capturesOf(model: FunctionModel, defer: Defer): string[] {
  return capturedAt(model, defer, new Reporter(model.stream)).map((at) => model.stream.tokens[at].text);
}

/** The name that a head gives to the function's result, if it gives one. */
export function lentBy(model: FunctionModel, defer: Defer): string[] {
  const { result } = lentNamesOf(model, defer, new Reporter(model.stream));
  return result ? [result] : [];
}

/** The cleanup of a `using` ends with the `)` of its head, which is no part of the expression. */
export function withoutUsing({ stream: { tokens } }: FunctionModel, span: Span, within: Defer | undefined): Span {
  const isCleanup = within && tokens[within.statement.first].text === ";" && span.last === within.statement.last;
  return isCleanup ? { first: span.first, last: span.last - 1 } : span;
}

/**
 * `OPENSSL_free(p)` expands to `CRYPTO_free(p, __FILE__, __LINE__)`, and `git__free(p)` to a call through a pointer.
 * If a statement is one macro that expands to a call, this gives the call as it was typed.
 */
function asTypedCall(
  { stream: { tokens, session } }: FunctionModel,
  { first, last }: Span,
  expansion: Expression,
): (CallExpression & { isExpanded: true }) | undefined {
  const macro = tokens[first];
  if (expansion.kind !== "call" || !session.judge.isMacro(macro)) return undefined;
  if (expansion.callee.kind === "name" && LIBRARY_RELEASES.has(expansion.callee.name)) return undefined;
  if (tokens[first + 1].text !== "(" || endOfCall(tokens, first) < last) return undefined;
  const typed = new Set(tokens.slice(first + 2, last).map(({ text }) => text));
  const isTyped = ({ words }: Expression): boolean => words.some((word) => isName(word) && typed.has(word.text));
  const callee: Expression = { kind: "name", name: macro.text, words: [macro] };
  return { ...expansion, callee, arguments: expansion.arguments.filter(isTyped), isExpanded: true };
}

/** What a node holds, once for each way to expand its macros. A call that they all agree on is given once. */
export function thoroughContents(model: FunctionModel, node: FlowNode, span: Span): Content[] {
  const { symbols } = model;
  const contents = symbols.contentOf(span);
  const { text } = model.stream.tokens[span.first];
  // A lock with one expansion stays expanded, as it is where a condition takes it.
  const isNamed = isRelease(text) || (isLock(text) && contents.length > 1);
  const calls = contents.map((each) =>
    isNamed && each.kind === "expression" ? asTypedCall(model, span, each.expression) : undefined,
  );
  const spellings = new Set(calls.map((call) => call?.arguments.map(({ words }) => spell(words)).join()));
  if (calls[0] && spellings.size === 1) return [{ kind: "expression", expression: calls[0], words: calls[0].words }];
  // As a statement, `(T){ p }` could be a head and a block. After `return` it cannot.
  return contents.map((content) => {
    if (node.kind !== "return" || content.kind !== "unknown") return content;
    const { words } = content;
    return { kind: "expression", expression: parseExpression(words, symbols.viewAt(span.first).isType), words };
  });
}
