// Tokens as objects. They exist only for directives and for the functions that use defer.
import { Kind, Lexer, padded, plainSpelling } from "./lexer";

export const enum Flag {
  /** White space comes before it. */
  Spaced = 1,
  /** Names a macro, but was met inside that macro's own expansion and must stay as it is. */
  Painted = 2,
  /** Was part of an argument that the preprocessor expands before it substitutes it. */
  Prescanned = 4,
  /** Was written in a macro's definition, not at the call. */
  FromMacro = 8,
  /** Stands in for what only the compiler knows, such as a value of `__COUNTER__`, and cannot be written out. */
  Inexact = 16,
  /** Part of a macro call that the preprocessor expands, but that cdefer leaves as it was typed. */
  Unexpanded = 32,
  /** A word of the dialect in its role as a keyword. */
  Keyword = 64,
}

/** An outermost macro call: the source text that is replaced when an edit falls inside its expansion. */
export interface MacroCall {
  name: string;
  start: number;
  end: number;
}

export interface Token {
  kind: Kind;
  /** Spelled plainly: without line splices, and with `{` for `<%`. */
  text: string;
  /** Its place in the file. A token from a macro's definition has the place of the call. */
  start: number;
  end: number;
  flags: number;
  call: MacroCall | undefined;
  /** What is printed for it when its call is written out, if not its text. */
  printed?: string;
}

export function makeToken(kind: Kind, text: string, start: number, end: number, flags: number): Token {
  return { kind, text, start, end, flags, call: undefined };
}

/** Where a token is written in the file. For one in an expansion, that is the whole call. */
export function writtenAt(token: Token): { start: number; end: number } {
  return token.call ?? token;
}

/** Lexes a range of a file, adding to `tokens`. */
export function lexRange(
  text: string,
  bytes: Uint8Array,
  start: number,
  end: number,
  startsLine: boolean,
  tokens: Token[] = [],
): Token[] {
  const lexer = new Lexer(text, bytes, start, end, startsLine);
  let previous = start;
  for (let kind = lexer.next(); kind !== Kind.End; kind = lexer.next()) {
    const { start: from, end: to } = lexer;
    // A line splice is no white space.
    const isSpaced = from > previous && (bytes[previous] !== 92 || plainSpelling(text.slice(previous, from)) !== "");
    // This runs for every token, so it makes no call that it can do without.
    const spelling = lexer.respelled ? lexer.spelling : to === from + 1 ? text[from] : text.slice(from, to);
    tokens.push({ kind, text: spelling, start: from, end: to, flags: isSpaced ? Flag.Spaced : 0, call: undefined });
    previous = to;
  }
  return tokens;
}

export function lexText(text: string): Token[] {
  return lexRange(text, padded(Buffer.from(text, "latin1")), 0, text.length, false);
}

/** Whether two tokens would lex as something else with nothing between them. */
export function wouldMerge(left: string, right: string): boolean {
  if ("()[]{};,".includes(left) || "()[]{};,".includes(right)) return false;
  return lexText(left + right)[0]?.text !== left || (left === "." && right[0] === ".");
}

/** The tokens as one line of source. */
export function spell(tokens: readonly Token[]): string {
  let text = "";
  tokens.forEach((token, index) => {
    if (index > 0 && (token.flags & Flag.Spaced || wouldMerge(tokens[index - 1].text, token.text))) text += " ";
    text += token.text;
  });
  return text;
}

export const BRACKET_STEPS = new Int8Array(256);
for (const bracket of "([{)]}") BRACKET_STEPS[bracket.charCodeAt(0)] = "([{".includes(bracket) ? 1 : -1;

/** +1 for an opening bracket of any kind, -1 for a closing one. */
export function bracketStep(text: string): number {
  return text.length === 1 ? BRACKET_STEPS[text.charCodeAt(0)] : 0;
}

/** The index of the bracket that closes the one at `open`, or `tokens.length` when none does. */
export function closerOf(tokens: readonly Token[], open: number): number {
  let depth = 0;
  for (let at = open; at < tokens.length; at++) {
    const { text } = tokens[at];
    if (text.length === 1) depth += BRACKET_STEPS[text.charCodeAt(0)];
    if (depth <= 0) return at;
  }
  return tokens.length;
}

/** Splits at commas, or semicolons, outside brackets. */
export function splitAt<T extends Token>(tokens: T[], separator: string): T[][] {
  const parts: T[][] = [];
  for (let start = 0, end = 0; start < tokens.length; start = ++end) {
    while (end < tokens.length && tokens[end].text !== separator) end = closerOf(tokens, end) + 1;
    parts.push(tokens.slice(start, end));
  }
  return parts;
}
