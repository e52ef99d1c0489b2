// Whether a macro call can stay as it was typed where it stands: the parser, which reads it as a name or the call of a
// function, must then find the statements that it would find in any of its expansions.
import { DIALECT_WORDS, JUMPS, STATEMENT_KEYWORDS } from "../../../grammar/keywords";
import { Kind } from "../../scan/lexer";
import { bracketStep, type Token } from "../../scan/token";
import type { Judge } from "../judge/judge";
import { Sign, endsInTag, isExpression, isStatements } from "../judge/skeleton";
import { Effect, type Summary } from "../judge/summary";

/** The tokens around a call, as far as they are known. */
export interface Neighbours {
  /** 1 is the token just before it. */
  before(count: number): Token | undefined;
  /** 0 is the token just after it. */
  after(count: number): Token | undefined;
}

const HEADS = new Set(["if", "for", "while", "switch", "using", "defer_return", "defer_recover"]);

function isBoundary(token: Token | undefined, punctuators: string): boolean {
  return token !== undefined && (token.kind === Kind.Directive || punctuators.includes(token.text));
}

/** Whether the call spells the name of a label. */
export function isLabelName({ before, after }: Neighbours): boolean {
  return before(1)?.text === "goto" || (after(0)?.text === ":" && isBoundary(before(1), ";{}:"));
}

/** Whether an item of a block starts after a token, apart from labels. */
function startsItem({ before }: Neighbours): boolean {
  let count = 1;
  while (before(count)?.text === ":") {
    let start = count + 1;
    while (before(start) && !isBoundary(before(start), ";{}:?") && before(start)?.text !== "case") start++;
    if (before(start)?.text !== "case" && start !== count + 2) return false;
    count = before(start)?.text === "case" ? start + 1 : start;
  }
  return isBoundary(before(count), ";{}");
}

/** The first token after the call that is no `;` or marker, counted from 0. */
function skipEnds({ after }: Neighbours): number {
  let count = 0;
  while (isBoundary(after(count), ";")) count++;
  return count;
}

/** Whether the call ends the statement that gives a statement expression its value. */
function givesValue(neighbours: Neighbours): boolean {
  const end = skipEnds(neighbours);
  return neighbours.after(end)?.text === "}" && neighbours.after(end + 1)?.text === ")";
}

/** Whether the call and a `;` are a whole item of a block, so that any number of statements may take their place. */
function isBlockItem(neighbours: Neighbours): boolean {
  const { after } = neighbours;
  return after(0)?.text === ";" && startsItem(neighbours) && after(skipEnds(neighbours))?.text !== "else";
}

/** Whether the call stands before the `;` of a statement that has no room for a name there. */
function followsStatement({ before }: Neighbours): boolean {
  let count = 1;
  for (let depth = 0; before(count) && (depth -= bracketStep(before(count)?.text ?? "")) > 0;) count++;
  const keyword = before(count + 1)?.text;
  return before(1)?.text === ")" ? keyword === "while" && before(count + 2) !== undefined : keyword === "goto";
}

function isKeyword(token: Token | undefined): boolean {
  return (
    token !== undefined && (STATEMENT_KEYWORDS.has(token.text) || DIALECT_WORDS.has(token.text) || token.text === "use")
  );
}

/** Whether the statement reads the same with a name in the call's place as with nothing there. */
function toleratesNothing(neighbours: Neighbours, judge: Judge): boolean {
  const [previous, next] = [neighbours.before(1), neighbours.after(0)];
  if (!next || isBoundary(next, "{}") || isKeyword(next)) return false;
  if (next.text === ";")
    return (
      (!isKeyword(previous) || previous?.text === "else") && !followsStatement(neighbours) && !givesValue(neighbours)
    );
  const following = judge.isMacro(next) ? judge.ofName(next.text) : undefined;
  const isOperand = (each: Summary): boolean =>
    !each.may(Effect.Control) && each.skeletons.every((skeleton) => skeleton !== "" && isExpression(skeleton));
  return (!following || isOperand(following)) && !isKeyword(previous) && neighbours.after(1)?.text !== ":";
}

export function canStay(call: Token[], summary: Summary, neighbours: Neighbours, judge: Judge): boolean {
  const { before, after } = neighbours;
  if (summary.may(Effect.Control) || isLabelName(neighbours) || HEADS.has(before(1)?.text ?? "")) return false;
  // The parser would take these for the function's own.
  if (call.some(({ text }, at) => at > 0 && (JUMPS.has(text) || DIALECT_WORDS.has(text)))) return false;
  return summary.skeletons.every((skeleton) => {
    if (skeleton === "") return toleratesNothing(neighbours, judge);
    if (isExpression(skeleton)) {
      // Only its expansion tells the members that follow it from a block.
      const opensBraces = after(0)?.text === "{" || (after(0)?.kind === Kind.Identifier && after(1)?.text === "{");
      return !(opensBraces && endsInTag(skeleton));
    }
    if (!isStatements(skeleton) || givesValue(neighbours)) return false;
    return skeleton === Sign.DoWhile ? after(0)?.text === ";" : isBlockItem(neighbours);
  });
}
