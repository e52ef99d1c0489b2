// Decides where a word of the dialect is a keyword. Only `_Defer` always is. The others are keywords at the start of
// a statement, unless the program declares the name and the statement can be read as a use of it.
import { isMarker, split } from "../preprocess/conditions/conditional";
import type { Stream } from "../preprocess/expand/stream";
import { Kind } from "../scan/lexer";
import { opensTagBody } from "../../grammar/braces";
import { bracketStep, closerOf, Flag, type Token } from "../scan/token";
import { DIALECT_WORDS, STATEMENT_KEYWORDS, TAGS, TYPE_KEYWORDS, UNWIND_CALLS } from "../../grammar/keywords";

export interface Surroundings {
  /** Whether the name is declared at file scope before an offset. */
  isDeclared(name: string, offset: number): boolean;
  isType(name: string): boolean;
  /** Asked about `defer(...);`. True leaves it a call, because a header that was not found may declare it. */
  mayBeUnseenFunction(token: Token): boolean;
}

/** Tokens that can start a statement, but can also follow a name in an expression. */
const AMBIGUOUS = new Set(["(", "*", "&", "+", "-", "++", "--", "[", ";", "#if"]);

/** Tokens that can start a statement and cannot follow the name of an object or function. */
function isUnambiguous(token: Token | undefined): boolean {
  return token !== undefined && (token.kind === Kind.Punctuator ? "{!~".includes(token.text) : !isMarker(token));
}

function isDialectWord(word: string): boolean {
  return DIALECT_WORDS.has(word) || word === "use";
}

function startsStatement(tokens: Token[], at: number): boolean {
  const previous = tokens[at - 1];
  if (!previous || isMarker(previous) || previous.flags & Flag.Keyword) return true;
  return previous.text === "else" || previous.text === "do" || ";{}:)]".includes(previous.text);
}

/** The position of the first token at the statement's own level for which `test` holds. -1 if `;` comes first. */
function findInStatement(tokens: Token[], from: number, test: (at: number) => boolean): number {
  for (let at = from; at < tokens.length; at++) {
    if (test(at)) return at;
    const step = bracketStep(tokens[at].text);
    if (step < 0 || tokens[at].text === ";") break;
    if (step > 0) at = closerOf(tokens, at);
  }
  return -1;
}

/** For `use T x = init defer S`, the position of the `defer`. Otherwise -1. */
export function deferOfUse(tokens: Token[], at: number): number {
  if (tokens[at + 1]?.kind !== Kind.Identifier) return -1;
  const equals = findInStatement(tokens, at + 1, (index) => tokens[index].text === "=");
  const endsOperand = ({ kind, text }: Token): boolean =>
    kind !== Kind.Punctuator || bracketStep(text) < 0 || text === "++" || text === "--";
  const isKeyword = (index: number): boolean =>
    (tokens[index].text === "defer" || tokens[index].text === "_Defer") && endsOperand(tokens[index - 1]);
  return equals < 0 ? -1 : findInStatement(tokens, equals + 1, isKeyword);
}

/** For `using (T x = init; cleanup)`, the position of the `;`. Otherwise -1. */
export function semicolonOfUsing(tokens: Token[], at: number): number {
  return tokens[at + 1]?.text === "(" ? findInStatement(tokens, at + 2, (index) => tokens[index].text === ";") : -1;
}

/**
 * Sets `Flag.Keyword`, and returns whether there is any keyword. `calls` gets the positions of the `UNWIND_CALLS` that
 * are none of the program's own. They are expressions, and need no parsing.
 */
export function markKeywords({ tokens, rare }: Stream, surroundings: Surroundings, calls: number[] = []): boolean {
  /** For each name that a local or a parameter has, the depth of its block. */
  const locals = new Map<string, number>();
  const braces: number[] = [];
  /** The last `}` of a struct, union or enum. What follows it is a declarator. */
  let endOfMembers = -2;
  const textAt = (index: number): string => tokens[index]?.text ?? "";

  const isKeyword = (at: number): boolean => {
    const token = tokens[at];
    const { text } = token;
    if (text === "_Defer" || token.flags & Flag.Keyword) return true;
    if (token.flags & (Flag.Painted | Flag.Unexpanded) || !startsStatement(tokens, at)) return false;
    if (at - 1 === endOfMembers) return false;
    if (text === "using") return semicolonOfUsing(tokens, at) >= 0;
    const isDeclared = (): boolean => locals.has(text) || surroundings.isDeclared(text, token.start);
    const isTypeHere = (): boolean => surroundings.isType(text) && isDeclared();
    if (text === "use") {
      const defer = deferOfUse(tokens, at);
      if (
        defer < 0 ||
        (tokens[defer].text === "defer" && !isUnambiguous(tokens[defer + 1]) && surroundings.isType(text))
      )
        return false;
      tokens[defer].flags |= Flag.Keyword;
      return true;
    }
    let next = at + 1;
    if (text === "defer_return" || text === "defer_recover") {
      if (textAt(next) !== "(") return false;
      next = closerOf(tokens, next) + 1;
      if (textAt(next) === ";" || braces.length === 0) return false;
    }
    // Its statement comes after the conditional.
    const edge = tokens[next];
    if (edge && isMarker(edge) && edge.text !== "#if" && braces.length > 0 && !isDeclared()) throw split(edge.branch);
    if (isUnambiguous(tokens[next])) return !isTypeHere();
    if (!AMBIGUOUS.has(textAt(next)) || braces.length === 0 || isDeclared()) return false;
    const mayBeCall = textAt(next) === "(" && textAt(closerOf(tokens, next) + 1) === ";";
    return !(mayBeCall && surroundings.mayBeUnseenFunction(token));
  };

  const isCall = (at: number): boolean => {
    const { text, flags, start } = tokens[at];
    const previous = textAt(at - 1);
    if (flags & (Flag.Painted | Flag.Unexpanded) || braces.length === 0 || textAt(at + 1) !== "(") return false;
    if (previous === "." || previous === "->") return false;
    const isPrototype = TYPE_KEYWORDS.has(previous) || TYPE_KEYWORDS.has(textAt(at + 2));
    return !isPrototype && !locals.has(text) && !surroundings.isDeclared(text, start);
  };

  const isOrdinaryName = (at: number): boolean => {
    const previous = textAt(at - 1);
    if (previous === "." || previous === "->" || previous === "&&" || TAGS.has(previous)) return false;
    if (
      STATEMENT_KEYWORDS.has(previous) ||
      (";})".includes(previous) && at - 1 !== endOfMembers) ||
      textAt(at + 1) === ":"
    )
      return false;
    const brace = braces.at(-1);
    if (brace === undefined || !opensTagBody(textAt, brace)) return true;
    return (
      previous === "{" ||
      (previous === "," && ![1, 2].some((back) => ["struct", "union"].includes(textAt(brace - back))))
    );
  };

  let found = false;
  let last = -1;
  rare.forEach((at, word) => (last = isDialectWord(word) ? Math.max(last, at) : last));
  for (let at = 0; at <= last; at++) {
    const { kind, text } = tokens[at];
    if (kind === Kind.Punctuator) {
      if (text === "{") braces.push(at);
      else if (text === "}") {
        const brace = braces.pop();
        const mayBeNamed = brace !== undefined && isDialectWord(textAt(at + 1));
        if (mayBeNamed && opensTagBody(textAt, brace)) endOfMembers = at;
        if (locals.size === 0 || brace === undefined) continue;
        // Enumerators outlive their braces, and parameters end with the body.
        if (opensTagBody(textAt, brace))
          locals.forEach((depth, name) => locals.set(name, Math.min(depth, braces.length)));
        else locals.forEach((depth, name) => (depth > braces.length || braces.length === 0) && locals.delete(name));
      }
    } else if (kind === Kind.Identifier && isDialectWord(text)) {
      if (UNWIND_CALLS.has(text) && isCall(at)) calls.push(at);
      else if (!UNWIND_CALLS.has(text) && isKeyword(at)) {
        tokens[at].flags |= Flag.Keyword;
        found = true;
      } else if (!locals.has(text) && isOrdinaryName(at)) locals.set(text, braces.length);
    }
  }
  return found;
}
