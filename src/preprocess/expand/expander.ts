// Macro expansion (C23 6.10.5). An expansion may end up in the output, which has to stay portable, so the expander is
// lazy: a call that cannot matter to the analysis stays as it was typed, and is expanded after all only if `#` or `##`
// needs its result.
import { error, placeOf, Refusal } from "../../diagnostics/problem";
import { LIMITS } from "../../config/limits";
import { Kind } from "../../scan/lexer";
import { Flag, makeToken, type Token } from "../../scan/token";
import { explore, type Facts, leaves } from "../conditions/configuration";
import type { Macro } from "../table/macro";
import { Reader } from "./reader";
import { eachPick, type Picker } from "../conditions/picks";
import { meaningsOf, resolve } from "../table/resolution";
import { keepCall, mayStillExpand } from "./retention";
import { type Assumptions, exceeded, type Mode, type Session, spend } from "./session";
import { stringify } from "./stringify";
import { type ArgumentExpander, copyToken, splitArguments, substitute, withSpacing } from "./substitution";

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
  assumptions: Assumptions = { defaults: [], pasted: [], counters: 0 };
  /** Set where definitions are picked, and conditions do not choose them. */
  private pick: Picker | undefined = undefined;
  /** A function-like macro was met without its `(`. */
  private passedOver = false;
  private isInArgument = false;

  constructor(
    readonly session: Session,
    readonly time: number,
    private readonly facts: Facts,
    readonly mode: Mode,
    readonly active: Map<string, number> = new Map(),
    /** How many arguments are being expanded around the tokens in hand. */
    public depth: number = 0,
  ) {}

  /**
   * Expands from `start` until `end` is passed. A call may take tokens from beyond `end`.
   * With `isNeeded`, the call at `start` is already known to matter. `before` is the token that it follows.
   */
  expand(
    tokens: Token[],
    start = 0,
    end = tokens.length,
    isNeeded = false,
    before?: Token,
  ): { tokens: Token[]; end: number } {
    const reader = new Reader({ tokens, at: start, macro: undefined }, this.active);
    const out: Token[] = [];
    let space = 0;
    while (reader.hasMore(end)) {
      let token = reader.next() as Token;
      if (space) token = withSpacing(token, space);
      const count = out.length;
      if (token.kind !== Kind.Identifier || token.flags & Flag.Painted) out.push(token);
      else this.identifier(token, reader, out, isNeeded && token === tokens[start], before);
      space = out.length === count ? token.flags & Flag.Spaced : 0;
    }
    // In `F EMPTY (x)`, F was no call. Written out without EMPTY, it must not become one.
    for (let at = 0; this.depth === 0 && this.passedOver && at < out.length - 1; at++) {
      const token = out[at];
      const isMacro = !(token.flags & Flag.Kept) && this.session.table.definitions(token.text);
      if (isMacro && out[at + 1].text === "(") out[at] = copyToken(token, token.flags | Flag.Painted);
    }
    return { tokens: out, end: reader.input.at };
  }

  expandArgument(tokens: Token[], isNeeded = false): Token[] {
    if (++this.depth > LIMITS.macroDepth)
      throw exceeded(this.session, tokens[0], `nests deeper than ${LIMITS.macroDepth} calls`);
    spend(this.session, tokens, tokens[0]);
    const { isInArgument } = this;
    this.isInArgument = !isNeeded;
    const expanded = this.expand(tokens).tokens;
    this.isInArgument = isInArgument;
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
      out.push(...(isKept ? this.fork(this.facts, mode, new Map()).expandArgument(run, true) : run));
    }
    return out;
  }

  stringify(argument: Token[], site: Token): Token[] {
    const { session, time, mode } = this;
    return stringify(
      this.force(argument, mode === "full" ? "full" : "certain"),
      site,
      session,
      (token) => mode === "lazy" && mayStillExpand(token, session, time),
    );
  }

  notePaste(...operands: Token[]): void {
    const { session, time } = this;
    for (const token of operands) {
      const isUnseen = session.table.at(token.text, time).kind === "external";
      if (isUnseen && mayStillExpand(token, session, time)) this.assumptions.pasted.push(token.text);
    }
  }

  /** The expansion of one call in each configuration. Undefined where it needs tokens from further on. */
  trials(call: Token[]): (Token[] | undefined)[] {
    const attempt = (facts: Facts, pick?: Picker): Token[] | undefined => {
      try {
        const trial = new Expander(this.session, this.time, facts, "trial", new Map(this.active), this.depth);
        trial.pick = pick;
        return trial.expand(call, 0, call.length, true).tokens;
      } catch (thrown) {
        if (isMalformedCall(thrown)) return undefined;
        throw thrown;
      }
    };
    try {
      return leaves(explore(this.facts, attempt));
    } catch (thrown) {
      // Headers for microcontrollers define a name for hundreds of chips, in a few ways.
      const isTooMany = thrown instanceof Refusal && thrown.problems[0].code === "configuration";
      const picked = isTooMany ? eachPick((pick) => attempt(this.facts, pick)) : undefined;
      if (!picked) throw thrown;
      return picked;
    }
  }

  private fork(facts: Facts, mode: Mode, active: Map<string, number>): Expander {
    const fork = new Expander(this.session, this.time, facts, mode, active, this.depth);
    fork.assumptions = this.assumptions;
    fork.pick = this.pick;
    return fork;
  }

  private identifier(token: Token, reader: Reader, out: Token[], isNeeded: boolean, before: Token | undefined): void {
    const { table } = this.session;
    if (!table.definitions(token.text)) {
      out.push(this.builtIn(token));
      return;
    }
    if (!isNeeded && keepCall(this, token, reader, out, before)) return;
    // Even where all is expanded, a number that depends on the configuration can wait: the macro may not use it.
    if (this.mode === "full" && this.isInArgument && this.isNumber(token))
      return void out.push(copyToken(token, token.flags | Flag.Kept));
    const macro = this.definitionOf(token);
    if (!macro) return void out.push(token);
    if (macro.definition.parameters && !this.isFollowedByParenthesis(reader)) {
      this.passedOver = true;
      return void out.push(token);
    }
    if (macro.origin === "dialect" && macro.name === "defer")
      return void out.push(makeToken(token.kind, "_Defer", token.start, token.end, token.flags));
    let call = macro.definition.parameters ? this.collect(token, reader) : [];
    // A call that was left on an earlier scan still has its arguments as they were typed.
    if (token.flags & Flag.Kept) call = call.map((each) => copyToken(each, each.flags & ~(Flag.Kept | Flag.Settled)));
    const args = splitArguments(macro.definition, call);
    if (!args) {
      // Often no real configuration pairs this call with this definition. Where one does, the compiler reports it.
      for (const each of [token, ...call]) out.push(copyToken(each, each.flags | Flag.Kept));
      return;
    }
    const replacement = substitute(macro.definition, args, token, this);
    spend(this.session, replacement, token);
    if (replacement.length > 0) replacement[0] = withSpacing(replacement[0], 0);
    reader.push(macro.name, replacement);
  }

  /** Calls that were left in an argument count as already replaced, so they are expanded first. */
  private isFollowedByParenthesis(reader: Reader): boolean {
    for (let next; (next = reader.peek()) && next.flags & Flag.Kept && this.session.table.definitions(next.text);) {
      const call = [reader.next() as Token];
      while (reader.peek()?.text === "(" && (reader.peek() as Token).flags & Flag.Kept)
        call.push(...this.collect(next, reader));
      reader.push(
        "",
        this.force(call).map((token) => copyToken(token, token.flags & ~Flag.Kept)),
      );
    }
    return reader.peek()?.text === "(";
  }

  private isNumber({ text }: Token): boolean {
    const { table } = this.session;
    const isOneNumber = ({ definition: { parameters, body } }: Macro): boolean =>
      !parameters && body.length === 1 && body[0].kind === Kind.Number;
    return table.at(text, this.time).kind === "choice" && table.definitions(text)?.every(isOneNumber) === true;
  }

  private builtIn(token: Token): Token {
    const { text, start, end, flags } = token;
    if (text === "__COUNTER__" && this.depth > 0) {
      const value = COUNTER_BASE + start * 1000 + (this.assumptions.counters++ % 1000);
      return makeToken(Kind.Number, String(value), start, end, flags | Flag.Inexact);
    }
    if (text !== "__LINE__") return token;
    if (this.mode === "lazy" || this.mode === "trial") return copyToken(token, flags | Flag.Kept);
    return makeToken(Kind.Number, String(this.session.file.lines.presumedLine(start)), start, end, flags);
  }

  private definitionOf(name: Token): Macro | undefined {
    const { table, file } = this.session;
    if (this.mode === "certain") {
      const state = table.at(name.text, this.time);
      return state.kind === "defined" ? state.macro : undefined;
    }
    const meanings = this.pick && meaningsOf(table, name.text, this.time, this.facts);
    const meaning =
      meanings?.[(this.pick as Picker)(name.text, meanings.length)] ??
      resolve(table, name.text, this.time, this.facts, placeOf(file, name));
    if (meaning.override) this.assumptions.defaults.push(meaning);
    return meaning.macro;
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
}
