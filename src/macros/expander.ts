// Macro expansion (C23 6.10.5). An expansion may end up in the output, which has to stay portable, so the expander is
// lazy: a call that cannot matter to the analysis stays as it was typed, and is expanded after all only if `#` or `##`
// needs its result.
import { DIALECT_WORDS, isUpperCase, JUMPS } from "../../grammar/keywords";
import { error, Refusal } from "../diagnostics/problem";
import { LIMITS } from "../limits";
import { Kind } from "../scan/lexer";
import type { SourceFile } from "../scan/source";
import { closerOf, Flag, makeToken, placeOf, type Token } from "../scan/token";
import { explore, type Facts, leaves } from "./configuration";
import type { Macro } from "./macro";
import { isBlockItem, isLabelName, isOperand, isStatementHead, toleratesNothing } from "./position";
import { Reader } from "./reader";
import { resolve } from "./resolution";
import { LIBRARY_MACROS } from "./standard-library";
import { type ArgumentExpander, copyToken, quote, splitArguments, substitute, withSpacing } from "./substitution";
import type { MacroTable } from "./table";
import { isWrappedStatement, type MacroTraits, Shape, shapeOf, type Traits } from "./traits";

/**
 * - `lazy` leaves every call that does not matter.
 * - `trial` finds out whether a call matters. It leaves only those whose traits already say that they do not.
 * - `certain` expands the macros that have one definition in all configurations. It serves `#if`.
 * - `full` expands everything.
 */
export type Mode = "lazy" | "trial" | "certain" | "full";

/** What the expansions for one function, or one directive, have in common. */
export interface Session {
  file: SourceFile;
  table: MacroTable;
  traits: MacroTraits;
  /** The name of the macro that the output defines to stringify what only the compiler can expand. */
  stringifier: string;
  produced: number;
  /** Defaults that were expanded: see `Resolution`. */
  defaults: Set<Macro>;
}

/** Thrown when a directive stands among the arguments of a call that has to be expanded. */
export class DirectiveInArguments {
  constructor(readonly token: Token) {}
}

export function isMalformedCall(thrown: unknown): boolean {
  return thrown instanceof Refusal && thrown.problems[0].code === "macro";
}

/** Far from the compiler's own values, so that pasted names do not collide with those that it makes. */
const COUNTER_BASE = 1_000_000;

export class Expander implements ArgumentExpander {
  private counters = 0;

  constructor(
    private readonly session: Session,
    private readonly time: number,
    private readonly facts: Facts,
    private readonly mode: Mode,
    private readonly active: Map<string, number> = new Map(),
    private depth: number = 0,
  ) {}

  /**
   * Expands from `start` until `end` is passed. A call may take tokens from beyond `end`.
   * With `isNeeded`, the call at `start` is already known to matter.
   */
  expand(tokens: Token[], start = 0, end = tokens.length, isNeeded = false): { tokens: Token[]; end: number } {
    const reader = new Reader({ tokens, at: start, macro: undefined }, this.active);
    const out: Token[] = [];
    let space = 0;
    while (reader.hasMore(end)) {
      let token = reader.next() as Token;
      if (space) token = withSpacing(token, space);
      const count = out.length;
      if (token.kind !== Kind.Identifier || token.flags & Flag.Painted) out.push(token);
      else this.identifier(token, reader, out, isNeeded && token === tokens[start]);
      space = out.length === count ? token.flags & Flag.Spaced : 0;
    }
    return { tokens: out, end: reader.input.at };
  }

  expandArgument(tokens: Token[]): Token[] {
    if (++this.depth > LIMITS.macroDepth)
      throw this.exceeded(tokens[0], `nests deeper than ${LIMITS.macroDepth} calls`);
    this.spend(tokens.length, tokens[0]);
    const expanded = this.expand(tokens).tokens;
    this.depth--;
    return expanded.map((token) => copyToken(token, token.flags | Flag.Settled));
  }

  force(tokens: Token[], mode: Mode = "full"): Token[] {
    if (!tokens.some((token) => token.flags & Flag.Kept)) return tokens;
    const released = tokens.map((token) => copyToken(token, token.flags & ~Flag.Kept));
    const out: Token[] = [];
    for (let start = 0, end = 0; start < tokens.length; start = end) {
      const isKept = tokens[start].flags & Flag.Kept;
      while (end < tokens.length && (tokens[end].flags & Flag.Kept) === isKept) end++;
      const run = released.slice(start, end);
      out.push(...(isKept ? this.fork(this.facts, mode, new Map()).expandArgument(run) : run));
    }
    return out;
  }

  /** `#` applied to `n < LIMIT`, where only the compiler knows LIMIT, gives `"n < " cdefer_string(LIMIT)`. */
  stringify(argument: Token[], site: Token): Token[] {
    const make = (kind: Kind, text: string): Token =>
      makeToken(kind, text, site.start, site.end, Flag.FromMacro | Flag.Spaced);
    const tokens = this.force(argument, "certain");
    const out: Token[] = [];
    let literal = "";
    for (let at = 0; at < tokens.length; at++) {
      const token = tokens[at];
      if (at > 0 && token.flags & Flag.Spaced) literal += " ";
      if (this.mode !== "lazy" || !this.mayStillExpand(token)) {
        literal += quote([token]);
        continue;
      }
      const last = tokens[at + 1]?.text === "(" ? closerOf(tokens, at + 1) : at;
      if (literal) out.push(make(Kind.Literal, `"${literal}"`));
      const call = [make(Kind.Identifier, this.session.stringifier), withSpacing(make(Kind.Punctuator, "("), 0)];
      call.push(withSpacing(token, 0), ...tokens.slice(at + 1, last + 1), withSpacing(make(Kind.Punctuator, ")"), 0));
      out.push(...call.map((each) => copyToken(each, each.flags | Flag.Kept)));
      literal = "";
      at = last;
    }
    if (literal || out.length === 0) out.push(make(Kind.Literal, `"${literal}"`));
    return out;
  }

  /**
   * Where the call that starts at `at` ends, if it can stay as it was typed. Otherwise -1.
   * `previous` is the token before it, where that is known.
   */
  endOfIdleCall(tokens: Token[], at: number, previous: Token | undefined): number {
    const { traits, table } = this.session;
    const { shape, quotes, startsWithArgument, mayVanish } = traits.of(tokens[at].text) as Traits;
    const isFaithful = (end: number): boolean => {
      for (let index = at + 1; quotes && index < end; index++) {
        if (tokens[index].flags & Flag.Counter || this.mayStillExpand(tokens[index])) return false;
      }
      return true;
    };

    if (isLabelName(tokens, at, previous) || isStatementHead(previous)) return -1;
    let end = shape === Shape.Unknown ? -1 : traits.endOfPlainArguments(tokens, at + 1);
    const isExpression = shape === Shape.Plain && (!mayVanish || toleratesNothing(tokens, end, previous, traits));
    const isKnown = end >= 0 && (!startsWithArgument || isOperand(tokens, end, previous));
    if (isKnown && (isExpression || isBlockItem(tokens, end, previous))) return isFaithful(end) ? end : -1;
    if (this.mode !== "lazy") return -1;

    end = at + 1;
    while (tokens[end]?.text === "(") end = closerOf(tokens, end) + 1;
    if (end > tokens.length || !isFaithful(end)) return -1;
    const call = tokens.slice(at, end);
    // The analysis reads the call as it was typed, and would take these for the function's own.
    if (call.some(({ text }, index) => index > 0 && (JUMPS.has(text) || DIALECT_WORDS.has(text)))) return -1;
    const trials = explore(this.facts, (facts) => {
      try {
        return this.fork(facts, "trial", new Map(this.active)).expand(call, 0, call.length, true).tokens;
      } catch (thrown) {
        // The call may need tokens from further on. If not, the real expansion reports the error.
        if (isMalformedCall(thrown)) return undefined;
        throw thrown;
      }
    });
    const isIdle = (result: Token[] | undefined): boolean => {
      if (!result) return false;
      const last = result.at(-1);
      if (!last) return toleratesNothing(tokens, end, previous, traits);
      // The name of a function-like macro at the end could still become a call.
      if (!(last.flags & Flag.Kept) && table.definitions(last.text)) return false;
      if (result.some((token) => token.flags & Flag.Painted && this.active.get(token.text))) return false;
      const found = shapeOf(result);
      if (found !== Shape.Quiet) return found === Shape.Plain;
      return isBlockItem(tokens, end, previous) || (tokens[end]?.text === ";" && isWrappedStatement(result));
    };
    return leaves(trials).every(isIdle) ? end : -1;
  }

  private fork(facts: Facts, mode: Mode, active: Map<string, number>): Expander {
    return new Expander(this.session, this.time, facts, mode, active, this.depth);
  }

  /** Whether the preprocessor may have replaced this token by now, where cdefer has not. */
  private mayStillExpand({ kind, text, flags }: Token): boolean {
    if (kind !== Kind.Identifier || !(flags & Flag.Settled) || flags & Flag.Painted) return false;
    if (flags & Flag.Kept && this.session.table.definitions(text)) return true;
    const state = this.session.table.at(text, this.time).kind;
    return state === "choice" || (state === "external" && (isUpperCase(text) || LIBRARY_MACROS.has(text)));
  }

  private identifier(token: Token, reader: Reader, out: Token[], isNeeded: boolean): void {
    const { table } = this.session;
    if (!table.definitions(token.text)) {
      out.push(this.builtIn(token));
      return;
    }
    if (!isNeeded && this.keep(token, reader, out)) return;
    const macro = this.definitionOf(token);
    if (!macro || (macro.definition.parameters && reader.peek()?.text !== "(")) return void out.push(token);
    if (macro.origin === "dialect" && macro.name === "defer") return void out.push({ ...token, text: "_Defer" });
    const call = macro.definition.parameters ? this.collect(token, reader) : [];
    const args = splitArguments(macro.definition, call);
    if (!args) {
      // Often no real configuration pairs this call with this definition. Where one does, the compiler reports it.
      for (const each of [token, ...call]) out.push(copyToken(each, each.flags | Flag.Kept));
      return;
    }
    const replacement = substitute(macro.definition, args, token, this);
    this.spend(replacement.length + 1, token);
    if (replacement.length > 0) replacement[0] = withSpacing(replacement[0], 0);
    reader.push(macro.name, replacement);
  }

  private builtIn(token: Token): Token {
    const { text, start, end, flags } = token;
    if (text === "__COUNTER__" && this.depth > 0) {
      const value = COUNTER_BASE + start * 1000 + (this.counters++ % 1000);
      return makeToken(Kind.Number, String(value), start, end, flags | Flag.Counter);
    }
    if (text !== "__LINE__") return token;
    if (this.mode === "lazy" || this.mode === "trial") return copyToken(token, flags | Flag.Kept);
    return makeToken(Kind.Number, String(this.session.file.lines.presumedLine(start)), start, end, flags);
  }

  /** Moves the call that `name` starts to `out` unexpanded, if it can stay. */
  private keep(name: Token, reader: Reader, out: Token[]): boolean {
    if (this.mode === "certain" || this.mode === "full") return false;
    const previous = out.at(-1);
    // In `F EMPTY() (x)` and `F PARENS`, the call decides whether F becomes one on a later scan.
    if (previous && !(previous.flags & Flag.Kept) && this.session.table.definitions(previous.text)) return false;
    const context = reader.upcoming;
    const isOwn =
      context.at > 0 &&
      context.tokens[context.at - 1].start === name.start &&
      context.tokens[context.at - 1].text === name.text;
    if (!isOwn && reader.peek()?.text === "(") return false;
    const [tokens, at] = isOwn ? [context.tokens, context.at - 1] : [[name], 0];
    const end = this.endOfIdleCall(tokens, at, previous);
    if (end < 0) return false;
    // Written out, the call could land on another line, or be counted twice.
    const { table } = this.session;
    const reaches = (word: string): boolean =>
      tokens
        .slice(at, end)
        .some(({ text }) => text === word || (table.definitions(text) && table.reach(text).has(word)));
    if (this.session.traits.of(name.text)?.quotes && reaches("##") && reaches("__LINE__")) return false;
    if (this.depth > 0 && reaches("__COUNTER__")) return false;
    const takesArguments = this.session.table.definitions(name.text)?.every((macro) => macro.definition.parameters);
    if (takesArguments && end === at + 1) return false;
    if (tokens.slice(at + 1, end).some((token) => !(token.flags & Flag.Kept) && this.active.get(token.text)))
      return false;
    for (let index = at; index < end; index++) {
      const token = index === at ? name : (reader.next() as Token);
      out.push(copyToken(token, token.flags | Flag.Kept));
    }
    return true;
  }

  private definitionOf(name: Token): Macro | undefined {
    const { table, file, defaults } = this.session;
    if (this.mode === "certain") {
      const state = table.at(name.text, this.time);
      return state.kind === "defined" ? state.macro : undefined;
    }
    const { state, isDefault } = resolve(table, name.text, this.time, this.facts, placeOf(file, name));
    if (state.kind !== "defined") return undefined;
    if (isDefault && this.mode === "lazy") defaults.add(state.macro);
    return state.macro;
  }

  /** Reads a call from its `(` to its `)`. */
  private collect(name: Token, reader: Reader): Token[] {
    const tokens: Token[] = [];
    for (let depth = 0; depth > 0 || tokens.length === 0;) {
      const token = reader.next();
      if (!token)
        throw new Refusal(
          error("macro", placeOf(this.session.file, name), `the arguments of macro '${name.text}' are not closed`),
        );
      if (token.kind === Kind.Directive) throw new DirectiveInArguments(token);
      depth += token.text === "(" ? 1 : token.text === ")" ? -1 : 0;
      tokens.push(token);
    }
    return tokens;
  }

  private spend(count: number, token: Token): void {
    this.session.produced += count;
    if (this.session.produced > LIMITS.macroTokens)
      throw this.exceeded(token, `makes more than ${LIMITS.macroTokens} tokens`);
  }

  private exceeded(token: Token, what: string): Refusal {
    return new Refusal(
      error("limit", placeOf(this.session.file, token), `macro expansion ${what}, which is cdefer's limit`),
    );
  }
}
