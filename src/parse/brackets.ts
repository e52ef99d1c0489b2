// Pairs brackets across open conditionals.
//
// A pair normally lies within one branch. The braces of an `if` or `else` that a conditional cuts through are
// dissolved instead, provided that no defer is directly in them: such braces bound nothing that lowering cares about.
//
//     if (a) { x();  #if B  } else if (b) { y();  #endif  }
//
// For any other cut, the function is analysed once for each side of the conditional.
import { error, placeOf, Refusal } from "../diagnostics/problem";
import { endOfAssembly } from "./assembly";
import { LIMITS } from "../config/limits";
import { type Branch, isMarker, type Marker, split } from "../preprocess/conditions/conditional";
import type { Stream } from "../preprocess/expand/stream";
import { Kind } from "../scan/lexer";
import { BRACKET_STEPS, Flag, type Token } from "../scan/token";
import { JUMPS, NO_RETURN } from "../../grammar/keywords";
import { WordSet } from "../../grammar/word-set";

export interface Brackets {
  /**
   * For an opening bracket its closer, for `#if` and `#else` the next marker of the conditional, and for
   * assembly without quotes its last token.
   */
  partner: number[];
  /** 1 for an opening bracket that holds a jump, a label or a defer. The others need no parsing. */
  holdsControl: number[];
  /** Each dissolved brace, and the branch that cuts through it. */
  dissolved: Map<number, Branch>;
}

interface Opener {
  index: number;
  branch: Branch | undefined;
  holdsDefer: boolean;
}

const CONTROL = new WordSet([...JUMPS, ...NO_RETURN, "case"]);

const enum BracketCode {
  Colon = 58,
  Semicolon = 59,
  Question = 63,
}

/** Captures and `defer_function` ask which block declares a name, so they need every brace. */
function looksUpNames({ text, flags }: Token, at: number, tokens: Token[]): boolean {
  return (
    (flags & Flag.Keyword) !== 0 &&
    (text === "defer_function" || text === "defer_return" || tokens[at + 1]?.text === "[")
  );
}

export function pairBrackets(stream: Stream): Brackets {
  const { tokens, file, rare } = stream;
  const hasAssembly = rare.has("__asm") || rare.has("_asm");
  const partner = new Array<number>(tokens.length).fill(0);
  const holdsControl = new Array<number>(tokens.length).fill(0);
  const dissolved = new Map<number, Branch>();
  const conditionals: { entry: Opener[]; depth: number | undefined; marker: number }[] = [];
  let stack: Opener[] = [];
  let branch: Branch | undefined;
  let questions = 0;
  let needsScopes: boolean | undefined;

  const refuse = (code: string, at: number, message: string): unknown =>
    branch && code === "syntax" ? split(branch) : new Refusal(error(code, placeOf(file, tokens[at]), message));

  const dissolve = ({ index, holdsDefer }: Opener, cause: Branch): void => {
    const head = tokens[index - 1]?.text === ")" ? partner[index - 1] - 1 : index - 1;
    const isBody = tokens[index].text === "{" && ["if", "else"].includes(tokens[head]?.text);
    if (!isBody || holdsDefer || (needsScopes ??= tokens.some(looksUpNames))) throw split(cause);
    dissolved.set(index, cause);
  };

  const noteControl = (): void => {
    for (let level = stack.length - 1; level >= 0 && !holdsControl[stack[level].index]; level--)
      holdsControl[stack[level].index] = 1;
  };

  const marker = ({ text, branch: own }: Marker, at: number): void => {
    if (text === "#if")
      conditionals.push({ entry: stack, depth: own.conditional.isExhaustive ? undefined : stack.length, marker: at });
    const top = conditionals[conditionals.length - 1];
    if (text !== "#if") {
      if (stack.length !== (top.depth ??= stack.length)) throw split(own);
      for (const opener of stack) if (opener.branch === branch) dissolve(opener, own);
      partner[top.marker] = at;
      top.marker = at;
    }
    if (text === "#endif") conditionals.pop();
    else stack = top.entry.slice();
    branch = text === "#endif" ? own.conditional.parent : own;
  };

  const close = (text: string, at: number): void => {
    const opener = stack.pop();
    if (!opener) throw refuse("syntax", at, `'${text}' closes nothing`);
    const opening = tokens[opener.index].text;
    const expected = opening === "(" ? ")" : opening === "{" ? "}" : "]";
    if (expected !== text) throw refuse("syntax", at, `expected '${expected}' before '${text}'`);
    partner[opener.index] = at;
    partner[at] = opener.index;
    if (opener.branch !== branch) dissolve(opener, branch ?? (opener.branch as Branch));
    if (dissolved.size > 0 && dissolved.has(opener.index)) dissolved.set(at, dissolved.get(opener.index) as Branch);
  };

  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    const { kind, text } = token;
    if (kind === Kind.Identifier) {
      if (token.flags & Flag.Keyword && stack.length > 0) {
        const opener = stack[stack.length - 1];
        if (dissolved.has(opener.index)) throw split(dissolved.get(opener.index) as Branch);
        opener.holdsDefer = true;
        noteControl();
      } else if (CONTROL.has(text)) noteControl();
      else if (hasAssembly && endOfAssembly(stream, at) > 0) {
        noteControl();
        at = partner[at] = endOfAssembly(stream, at);
      }
    } else if (kind === Kind.Punctuator) {
      // Codes compare faster than strings, and this runs for every token.
      const code = text.length === 1 ? text.charCodeAt(0) : 0;
      const step = BRACKET_STEPS[code];
      if (step > 0) {
        if (stack.push({ index: at, branch, holdsDefer: false }) > LIMITS.nesting) {
          throw refuse("limit", at, `brackets nest deeper than ${LIMITS.nesting}, which is cdefer's limit`);
        }
      } else if (step < 0) close(text, at);
      else if (code === BracketCode.Question) questions++;
      else if (code === BracketCode.Semicolon) questions = 0;
      else if (code === BracketCode.Colon && questions-- <= 0) noteControl();
    } else if (isMarker(token)) marker(token, at);
    else if (kind === Kind.Unclosed) throw refuse("syntax", at, "this literal is not closed");
  }
  const unclosed = stack.pop();
  if (unclosed) throw refuse("syntax", unclosed.index, `'${tokens[unclosed.index].text}' is not closed`);
  return { partner, holdsControl, dissolved };
}
