// What the tokens around a macro call say about whether it can stay unexpanded. `previous` is the token before the
// call, where that is known, and `end` the position after it.
import { DIALECT_WORDS, STATEMENT_KEYWORDS } from "../../../grammar/keywords";
import { Kind } from "../../scan/lexer";
import { closerOf, type Token } from "../../scan/token";
import type { MacroTraits, Traits } from "./traits";

const HEADS = new Set(["if", "for", "while", "switch", "using", "defer_return", "defer_recover"]);

/** Whether the call spells the name of a label. */
export function isLabelName(tokens: Token[], at: number, previous: Token | undefined): boolean {
  if (previous?.text === "goto") return true;
  if (!previous || !(previous.kind === Kind.Directive || ";{}:".includes(previous.text))) return false;
  return tokens[tokens[at + 1]?.text === "(" ? closerOf(tokens, at + 1) + 1 : at + 1]?.text === ":";
}

/** Whether the call has to supply the parentheses of a statement, as in `while FOREVER`. */
export function isStatementHead(previous: Token | undefined): boolean {
  return previous?.kind === Kind.Identifier && HEADS.has(previous.text);
}

/** Whether braces after the call can hold members, which only its expansion tells from a block. */
export function mayOpenMembers(tokens: Token[], end: number, { hasTag }: Traits): boolean {
  return (
    hasTag && (tokens[end]?.text === "{" || (tokens[end]?.kind === Kind.Identifier && tokens[end + 1]?.text === "{"))
  );
}

/** Whether the call and a `;` are a whole item of a block, so that any number of statements may take their place. */
export function isBlockItem(tokens: Token[], end: number, previous: Token | undefined): boolean {
  if (tokens[end]?.text !== ";" || !previous || !(previous.kind === Kind.Directive || ";{}:".includes(previous.text)))
    return false;
  let next = end + 1;
  while (tokens[next]?.kind === Kind.Directive) next++;
  return tokens[next]?.text !== "else";
}

/** Whether the call is certainly a part of an expression. */
export function isOperand(tokens: Token[], end: number, previous: Token | undefined): boolean {
  const next = tokens[end];
  if (next?.kind !== Kind.Punctuator || next.text === "{") return false;
  return (
    next.text === "." || next.text === "->" || (previous?.kind === Kind.Punctuator && !";{}:)(".includes(previous.text))
  );
}

/** Whether the statement reads the same with a name in the call's place as with nothing there. */
export function toleratesNothing(
  tokens: Token[],
  end: number,
  previous: Token | undefined,
  traits: MacroTraits,
): boolean {
  const isKeyword = (text = ""): boolean => STATEMENT_KEYWORDS.has(text) || DIALECT_WORDS.has(text) || text === "use";
  const next = tokens[end];
  if (!next || next.kind === Kind.Directive || "{}".includes(next.text) || isKeyword(next.text)) return false;
  if (next.text === ";") return !isKeyword(previous?.text) || previous?.text === "else";
  const following = traits.of(next.text);
  const isPlain = !following || (!following.hasStatement && !following.mayVanish);
  return isPlain && !isKeyword(previous?.text) && tokens[end + 1]?.text !== ":";
}
