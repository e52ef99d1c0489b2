// Decides which macro calls stay as they were typed. A call can stay if it is idle, which means that it cannot change
// what the analysis sees, and if the compiler would expand it in the output as it would have here.
import { DIALECT_WORDS, isKeyword, JUMPS } from "../../../grammar/keywords";
import { Kind } from "../../scan/lexer";
import { closerOf, Flag, type Token } from "../../scan/token";
import { isBlockItem, isLabelName, isOperand, isStatementHead, mayOpenMembers, toleratesNothing } from "./position";
import type { Reader } from "./reader";
import type { Mode, Session } from "./session";
import { LIBRARY_MACROS } from "../directives/standard-library";
import { copyToken } from "./substitution";
import { isWrappedStatement, type MacroTraits, Shape, shapeOf, SIGNIFICANT, type Traits } from "./traits";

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
  // Any name can be a macro of the compiler's command line. These are those that the system's own headers can define.
  const isReserved = /^_[_A-Z]|^[A-Z][A-Z\d_]+$/.test(text) && !isKeyword(text);
  return state === "choice" || (state === "external" && (isReserved || LIBRARY_MACROS.has(text)));
}

/**
 * Where the call that starts at `at` ends, if its traits show that it is idle, as they usually do. Otherwise -1.
 * `previous` is the token before it, where that is known.
 */
export function endOfPlainCall(
  traits: MacroTraits,
  own: Traits,
  tokens: Token[],
  at: number,
  previous: Token | undefined,
): number {
  const { shape, startsWithArgument, mayVanish } = own;
  if (shape === Shape.Unknown || isLabelName(tokens, at, previous) || isStatementHead(previous)) return -1;
  const end = traits.endOfPlainArguments(tokens, at + 1);
  if (end < 0 || mayOpenMembers(tokens, end, own) || (startsWithArgument && !isOperand(tokens, end, previous)))
    return -1;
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
  if (end > tokens.length || hasControl || mayOpenMembers(tokens, end, own)) return -1;
  const isIdle = (result: Token[] | undefined): boolean => {
    if (!result) return false;
    const last = result.at(-1);
    if (!last) return toleratesNothing(tokens, end, previous, traits);
    // The name of a function-like macro at the end could still become a call.
    if (!(last.flags & Flag.Kept) && table.definitions(last.text)?.some(({ definition }) => definition.parameters))
      return false;
    const found = shapeOf(result);
    if (found !== Shape.Quiet) return found === Shape.Plain;
    return isBlockItem(tokens, end, previous) || (tokens[end]?.text === ";" && isWrappedStatement(result));
  };
  return expander.trials(call).every(isIdle) ? end : -1;
}

/**
 * Some statements are put together from macros that are no whole pieces, each with a definition for every machine. If
 * the braces around the call at `at` hold nothing that the analysis must see, and these macros close what they open,
 * this gives the position of the `}`. Otherwise -1.
 */
export function endOfIdleBlock({ traits, table }: Session, tokens: Token[], at: number): number {
  let open = at;
  for (let depth = 0; open >= 0 && depth >= 0;)
    depth += tokens[--open]?.text === "}" ? 1 : tokens[open]?.text === "{" ? -1 : 0;
  const close = open < 0 ? tokens.length : closerOf(tokens, open);
  const steps = (name: string, path: string[]): number[] =>
    (table.definitions(name) ?? []).map(({ definition: { body } }) =>
      body.reduce(
        (sum, { text }) => sum + (path.includes(text) || path.length > 20 ? 0 : stepOf(text, [...path, text])),
        0,
      ),
    );
  /** The blocks that a word opens, or if negative closes, in the definition where those are most. */
  const stepOf = (text: string, path: string[]): number =>
    text === "{"
      ? 1
      : text === "}"
        ? -1
        : traits.of(text)?.isUnbalanced
          ? steps(text, path).reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a))
          : 0;
  let depth = 0;
  for (let index = open + 1; index < close && close < tokens.length; index++) {
    const { kind, text } = tokens[index];
    if (kind === Kind.Directive || text === ":" || SIGNIFICANT.has(text) || traits.of(text)?.hasControl) return -1;
    const isCalled = index < at && traits.of(text)?.isUnbalanced;
    if (isCalled || (depth += stepOf(text, [text])) < 0) return -1;
  }
  return depth === 0 && close < tokens.length ? close : -1;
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
    const isDirect = traits.of(call[0].text)?.quotesAsTyped || closerOf(call, 1) < call.length - 1;
    const differs = (token: Token): boolean =>
      (token.flags & Flag.Inexact) !== 0 || (isDirect && mayStillExpand(token, session, time));
    if (call.slice(1).some(differs)) return false;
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

/** A call that ends its replacement list is a statement if the `;` comes after that list. */
function withSemicolon(tokens: Token[], at: number, following: () => Token[]): Token[] {
  const last = tokens[at + 1]?.text === "(" ? closerOf(tokens, at + 1) : at;
  const rest = last === tokens.length - 1 ? following() : [];
  return rest[0]?.text === ";" ? [...tokens, ...rest] : tokens;
}

/** Moves the call that `name` starts to `out` unexpanded, if it can stay. `before` is the token before all of `out`. */
export function keepCall(
  expander: Expander,
  name: Token,
  reader: Reader,
  out: Token[],
  before: Token | undefined,
): boolean {
  if (expander.mode === "certain" || expander.mode === "full") return false;
  const previous = out.at(-1);
  // In `F EMPTY() (x)` and `F PARENS`, the call decides whether F becomes one on a later scan.
  if (previous && !(previous.flags & Flag.Kept) && expander.session.table.definitions(previous.text)) return false;
  const context = reader.upcoming;
  const read = context.tokens[context.at - 1];
  const isInContext = read?.start === name.start && read.text === name.text;
  if (!isInContext && reader.peek()?.text === "(") return false;
  const [own, at] = isInContext ? [context.tokens, context.at - 1] : [[name], 0];
  const tokens = withSemicolon(own, at, () => reader.after(isInContext ? context : undefined));
  const end = endOfIdleCall(expander, tokens, at, previous ?? before);
  if (end < 0 || !isFaithful(expander, tokens.slice(at, end), tokens[end])) return false;
  for (let index = at; index < end; index++) {
    const token = index === at ? name : (reader.next() as Token);
    out.push(copyToken(token, token.flags | Flag.Kept));
  }
  return true;
}
