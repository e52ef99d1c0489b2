// Decides which macro calls stay as they were typed. A call can stay if it is idle, which means that it cannot change
// what the analysis sees, and if the compiler would expand it in the output as it would have here.
import { DIALECT_WORDS, isUpperCase, JUMPS } from "../../grammar/keywords";
import { Kind } from "../scan/lexer";
import { closerOf, Flag, type Token } from "../scan/token";
import { isBlockItem, isLabelName, isOperand, isStatementHead, toleratesNothing } from "./position";
import type { Reader } from "./reader";
import type { Mode, Session } from "./session";
import { LIBRARY_MACROS } from "./standard-library";
import { copyToken } from "./substitution";
import { isWrappedStatement, type MacroTraits, Shape, shapeOf, type Traits } from "./traits";

/** What these decisions need of the expansion in progress. */
interface Expander {
  session: Session;
  time: number;
  mode: Mode;
  active: Map<string, number>;
  depth: number;
  trials(call: Token[]): (Token[] | undefined)[];
}

/** Whether the preprocessor may have replaced this token by now, where cdefer has not. */
export function mayStillExpand({ kind, text, flags }: Token, { table }: Session, time: number): boolean {
  if (kind !== Kind.Identifier || !(flags & Flag.Settled) || flags & Flag.Painted) return false;
  if (flags & Flag.Kept && table.definitions(text)) return true;
  const state = table.at(text, time).kind;
  return state === "choice" || (state === "external" && (isUpperCase(text) || LIBRARY_MACROS.has(text)));
}

/**
 * Where the call that starts at `at` ends, if its traits show that it is idle, as they usually do. Otherwise -1.
 * `previous` is the token before it, where that is known.
 */
export function endOfPlainCall(
  traits: MacroTraits,
  { shape, startsWithArgument, mayVanish }: Traits,
  tokens: Token[],
  at: number,
  previous: Token | undefined,
): number {
  if (shape === Shape.Unknown || isLabelName(tokens, at, previous) || isStatementHead(previous)) return -1;
  const end = traits.endOfPlainArguments(tokens, at + 1);
  if (end < 0 || (startsWithArgument && !isOperand(tokens, end, previous))) return -1;
  const isExpression = shape === Shape.Plain && (!mayVanish || toleratesNothing(tokens, end, previous, traits));
  return isExpression || isBlockItem(tokens, end, previous) ? end : -1;
}

/** The same for any idle call. Where its traits do not tell, a trial expansion does. */
export function endOfIdleCall(expander: Expander, tokens: Token[], at: number, previous: Token | undefined): number {
  const { traits, table } = expander.session;
  const own = traits.of(tokens[at].text) as Traits;
  let end = endOfPlainCall(traits, own, tokens, at, previous);
  if (end >= 0 || expander.mode !== "lazy" || own.jumps) return end;
  if (isLabelName(tokens, at, previous) || isStatementHead(previous)) return -1;

  end = at + 1;
  while (tokens[end]?.text === "(") end = closerOf(tokens, end) + 1;
  const call = tokens.slice(at, end);
  // The analysis reads the call as it was typed, and would take these for the function's own.
  const hasControl = call.some(({ text }, index) => index > 0 && (JUMPS.has(text) || DIALECT_WORDS.has(text)));
  if (end > tokens.length || hasControl) return -1;
  const isIdle = (result: Token[] | undefined): boolean => {
    if (!result) return false;
    const last = result.at(-1);
    if (!last) return toleratesNothing(tokens, end, previous, traits);
    // The name of a function-like macro at the end could still become a call.
    if (!(last.flags & Flag.Kept) && table.definitions(last.text)) return false;
    const found = shapeOf(result);
    if (found !== Shape.Quiet) return found === Shape.Plain;
    return isBlockItem(tokens, end, previous) || (tokens[end]?.text === ";" && isWrappedStatement(result));
  };
  return expander.trials(call).every(isIdle) ? end : -1;
}

/** Whether a call from inside an expansion means the same when it is written out. */
function isFaithful({ session, time, active, depth }: Expander, call: Token[], next: Token | undefined): boolean {
  const { table, traits } = session;
  const macros = table.definitions(call[0].text) ?? [];
  const isMacro = (token: Token | undefined): boolean =>
    token !== undefined && table.definitions(token.text) !== undefined;
  const reaches = (token: Token, word: string): boolean =>
    token.text === word || (isMacro(token) && table.reach(token.text).has(word));
  const mentions = (word: string): boolean => call.some((token) => reaches(token, word));
  const isFresh = (token: Token | undefined): boolean => isMacro(token) && !((token as Token).flags & Flag.Kept);

  // It is no call here, or ends in the name of a macro whose `(` could come from what follows.
  if (call.length === 1 && macros.every(({ definition }) => definition.parameters)) return false;
  if (isMacro(next) && macros.some(({ definition }) => isMacro(definition.body.at(-1)))) return false;
  // Its arguments count as expanded already, which `#`, `##` and a function-like name before them can tell.
  if (call.some((token, at) => at > 1 && isMacro(token) && !isFresh(token) && isFresh(call[at - 1]))) return false;
  if (traits.of(call[0].text)?.quotes) {
    if (call.some((token, at) => at > 0 && (token.flags & Flag.Inexact || mayStillExpand(token, session, time))))
      return false;
    // It could land on another line.
    if (mentions("##") && mentions("__LINE__")) return false;
  }
  // As an argument it could be counted twice.
  if (depth > 0 && mentions("__COUNTER__")) return false;
  // Here it cannot expand a macro that is in progress, but written out it would.
  for (const [macro, count] of active)
    if (count > 0 && call.some((token) => isFresh(token) && reaches(token, macro))) return false;
  return true;
}

/** Moves the call that `name` starts to `out` unexpanded, if it can stay. */
export function keepCall(expander: Expander, name: Token, reader: Reader, out: Token[]): boolean {
  if (expander.mode === "certain" || expander.mode === "full") return false;
  const previous = out.at(-1);
  // In `F EMPTY() (x)` and `F PARENS`, the call decides whether F becomes one on a later scan.
  if (previous && !(previous.flags & Flag.Kept) && expander.session.table.definitions(previous.text)) return false;
  const context = reader.upcoming;
  const own = context.tokens[context.at - 1];
  const isInContext = own?.start === name.start && own.text === name.text;
  if (!isInContext && reader.peek()?.text === "(") return false;
  const [tokens, at] = isInContext ? [context.tokens, context.at - 1] : [[name], 0];
  const end = endOfIdleCall(expander, tokens, at, previous);
  if (end < 0 || !isFaithful(expander, tokens.slice(at, end), tokens[end])) return false;
  for (let index = at; index < end; index++) {
    const token = index === at ? name : (reader.next() as Token);
    out.push(copyToken(token, token.flags | Flag.Kept));
  }
  return true;
}
