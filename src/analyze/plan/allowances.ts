// Compilers forgive some conditions only in macros: that an address is null, or that `x == x`. This finds them in a
// macro call, so that they can stay inside a macro when the call is written out.
import { isMarker } from "../../preprocess/conditions/conditional";
import { LIBRARY_CONSTANTS } from "../../preprocess/directives/standard-library";
import { isName } from "../../parse/declaration-fragments";
import type { Span } from "../../parse/tree";
import { closerOf, Flag, type Token } from "../../scan/token";
import type { FunctionModel } from "../flow/model";
import { categoriesOf, typeOf } from "../types/types";

const COMPARISONS = new Set(["==", "!=", "<", ">", "<=", ">="]);
const BEFORE_OPERAND = new Set(["(", "!", "&&", "||", "==", "!="]);
const AFTER_OPERAND = new Set([")", "&&", "||", "?", "==", "!="]);

function comparesWithItself(tokens: Token[], at: number, { first, last }: Span): boolean {
  for (let length = 1; at - length >= first && at + length <= last; length++) {
    if (!BEFORE_OPERAND.has(tokens[at - length - 1].text) || !AFTER_OPERAND.has(tokens[at + length + 1].text)) continue;
    if (tokens.slice(at - length, at).every(({ text }, index) => text === tokens[at + 1 + index].text)) return true;
  }
  return false;
}

/**
 * How many tokens back an assignment is looked for. Without a limit, a function would take the square of its length.
 */
const FARTHEST = 1000;

/** The name of an array or a function. */
function isAddress({ stream, symbols }: FunctionModel, at: number): boolean {
  const { tokens, session } = stream;
  const { text } = tokens[at];
  if (session.table.definitions(text) || LIBRARY_CONSTANTS.has(text)) return false;
  // Neither can be assigned, which spares most lookups.
  for (let before = at - 2; before > Math.max(0, at - FARTHEST); before--) {
    if (tokens[before].text === text && tokens[before + 1].text === "=" && !".->".includes(tokens[before - 1].text))
      return false;
  }
  return symbols.lookup(text, at).some((binding) => {
    const type = binding.kind === "object" ? typeOf(binding) : undefined;
    return binding.kind === "function" || (type !== undefined && categoriesOf(type, stream.presence).has("array"));
  });
}

function isSuspect(model: FunctionModel, condition: Span): boolean {
  const { tokens } = model.stream;
  for (let at = condition.first; at <= condition.last; at++) {
    const [before, { text }, after] = [tokens[at - 1].text, tokens[at], tokens[at + 1].text];
    const startsOperand = BEFORE_OPERAND.has(before) || (before === ")" && tokens[at - 2].text === "*");
    if ((isName(tokens[at]) || text === "sizeof") && after === "(") at = closerOf(tokens, at + 1);
    else if (text === "&" && startsOperand) return true;
    else if (COMPARISONS.has(text) && comparesWithItself(tokens, at, condition)) return true;
    else if (startsOperand && AFTER_OPERAND.has(after) && isName(tokens[at]) && isAddress(model, at)) return true;
  }
  return false;
}

/** Whether tokens mean the same as the one argument of a macro. */
function canBeArgument(tokens: Token[], { first, last }: Span): boolean {
  for (let at = first; at <= last; at = closerOf(tokens, at) + 1) if (tokens[at].text === ",") return false;
  return tokens
    .slice(first, last + 1)
    .every((token) => !isMarker(token) && token.text !== "{" && !(token.flags & Flag.Painted));
}

/** The conditions in the macro call that holds a token. */
export function forgivenConditions(model: FunctionModel, inside: number): Span[] {
  const { tokens } = model.stream;
  const { call } = tokens[inside];
  const conditions: Span[] = [];
  let at = inside;
  while (tokens[at - 1]?.call === call) at--;
  for (; tokens[at]?.call === call; at++) {
    if ((tokens[at].text !== "if" && tokens[at].text !== "while") || tokens[at + 1].text !== "(") continue;
    const condition = { first: at + 2, last: closerOf(tokens, at + 1) - 1 };
    if (tokens[condition.last + 1]?.call === call && canBeArgument(tokens, condition) && isSuspect(model, condition))
      conditions.push(condition);
  }
  return conditions;
}
