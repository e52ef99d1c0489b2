// Macro expansion (C23 6.10.5). A subclass says which definition a name has, and may leave calls as they were typed.
// Such a call is expanded after all if `#` or `##` needs its result.
import { LIMITS } from "../../config/limits";
import { error, placeOf, Refusal } from "../../diagnostics/problem";
import { Kind } from "../../scan/lexer";
import type { SourceFile } from "../../scan/source";
import { Flag, makeToken, type Token } from "../../scan/token";
import type { Macro } from "../table/macro";
import type { Definitions } from "../table/table";
import { RescanReader } from "./reader";
import { stringify } from "./stringify";
import { type ArgumentExpander, copyToken, splitArguments, substitute, withSpacing } from "./substitution";

/** What a run of expansions shares. */
export interface Budget {
  file: SourceFile;
  table: Definitions;
  produced: number;
}

/** Thrown when a directive stands among the arguments of a call that has to be expanded. */
export class DirectiveInArguments {
  constructor(readonly token: Token) {}
}

export function isMalformedCall(thrown: unknown): boolean {
  return thrown instanceof Refusal && thrown.problems[0].code === "macro";
}

/** A macro's name in the tokens around it. */
export interface CallSite {
  tokens: Token[];
  at: number;
  /** The result so far. */
  before: Token[];
  /** The first few tokens after `tokens`. */
  beyond(): Token[];
}

export abstract class Expander implements ArgumentExpander {
  /** How many contexts of each macro are open. */
  protected active = new Map<string, number>();
  /** How many arguments are being expanded around the tokens in hand. */
  protected depth = 0;
  /** A function-like macro was met without its `(`. */
  private passedOver = false;

  constructor(
    private readonly budget: Budget,
    /** Whether calls may stay as they were typed. */
    protected isLazy: boolean,
  ) {}

  protected abstract definitionOf(name: Token): Macro | undefined;

  /** For a call that is not expanded, the tokens that stand for it, and how many it has. */
  protected keep?(site: CallSite): { tokens: Token[]; length: number } | undefined;

  /** Whether an object-like macro stays although the expander is not lazy. */
  protected waits?(name: Token): boolean;

  /**
   * Expands from `start` until `end` is passed. A call may take tokens from beyond `end`.
   * With `isNeeded`, the call at `start` does not stay.
   */
  expand(tokens: Token[], start = 0, end = tokens.length, isNeeded = false): { tokens: Token[]; end: number } {
    const reader = new RescanReader({ tokens, at: start, macro: undefined }, this.active);
    const out: Token[] = [];
    let space = 0;
    while (reader.hasMore(end)) {
      let token = reader.next() as Token;
      if (space) token = withSpacing(token, space);
      const count = out.length;
      if (token.kind !== Kind.Identifier || token.flags & Flag.Painted) out.push(token);
      else if (!this.budget.table.definitions(token.text)) out.push(this.builtIn(token));
      else if ((isNeeded && token === tokens[start]) || !this.keeps(token, reader, out))
        this.replace(token, reader, out);
      space = out.length === count ? token.flags & Flag.Spaced : 0;
    }
    // In `F EMPTY (x)`, F was no call. Written out without EMPTY, it must not become one.
    for (let at = 0; this.depth === 0 && this.passedOver && at < out.length - 1; at++) {
      if (this.isPendingMacro(out[at]) && out[at + 1].text === "(")
        out[at] = copyToken(out[at], out[at].flags | Flag.Painted);
    }
    return { tokens: out, end: reader.input.at };
  }

  expandArgument(tokens: Token[]): Token[] {
    if (++this.depth > LIMITS.macroDepth)
      throw this.exceeded(tokens[0], `nests deeper than ${LIMITS.macroDepth} calls`);
    this.spend(tokens, tokens[0]);
    const expanded = this.expand(tokens).tokens;
    this.depth--;
    return expanded.map((token) => copyToken(token, token.flags | Flag.Prescanned));
  }

  force(tokens: Token[]): Token[] {
    if (!tokens.some((token) => token.flags & Flag.Unexpanded)) return tokens;
    const { active, isLazy } = this;
    [this.active, this.isLazy] = [new Map(), false];
    const out: Token[] = [];
    for (let start = 0, end = 0; start < tokens.length; start = end) {
      const isKept = tokens[start].flags & Flag.Unexpanded;
      while (end < tokens.length && (tokens[end].flags & Flag.Unexpanded) === isKept) end++;
      const run = tokens.slice(start, end);
      for (const token of isKept ? this.release(run) : run) out.push(token);
    }
    [this.active, this.isLazy] = [active, isLazy];
    return out;
  }

  /** Expands calls that were left. */
  protected release(calls: Token[]): Token[] {
    return this.expandArgument(calls.map((token) => copyToken(token, token.flags & ~Flag.Unexpanded)));
  }

  stringify(argument: Token[], site: Token): Token[] {
    return stringify(argument, site, "", () => false);
  }

  pasted?(result: Token, operands: Token[]): Token;

  /** For a name that has no definition. */
  protected builtIn(token: Token): Token {
    const { text, start, end, flags } = token;
    if (text !== "__LINE__") return token;
    if (this.isLazy) return copyToken(token, flags | Flag.Unexpanded);
    return makeToken(Kind.Number, String(this.budget.file.lines.presumedLine(start)), start, end, flags);
  }

  protected isPendingMacro(token: Token | undefined): boolean {
    return (
      token !== undefined && !(token.flags & Flag.Unexpanded) && this.budget.table.definitions(token.text) !== undefined
    );
  }

  /** Moves the call that `name` starts to `out` unexpanded, if it can stay. */
  private keeps(name: Token, reader: RescanReader, out: Token[]): boolean {
    if (!this.isLazy) return this.waits?.(name) === true && out.push(...asUnexpanded([name])) > 0;
    // In `F EMPTY() (x)` and `F PARENS`, the call decides whether F becomes one on a later scan.
    if (this.isPendingMacro(out.at(-1))) return false;
    const context = reader.upcoming;
    const read = context.tokens[context.at - 1];
    const isInContext = read?.start === name.start && read.text === name.text;
    if (!isInContext && reader.peek()?.text === "(") return false;
    const [tokens, at] = isInContext ? [context.tokens, context.at - 1] : [[name], 0];
    const kept = this.keep?.({
      tokens,
      at,
      before: out,
      beyond: () => reader.after(isInContext ? context : undefined),
    });
    if (!kept) return false;
    for (let count = 1; count < kept.length; count++) reader.next();
    kept.tokens[0].flags = (kept.tokens[0].flags & ~Flag.Spaced) | (name.flags & Flag.Spaced);
    for (const token of kept.tokens) out.push(token);
    return true;
  }

  private replace(token: Token, reader: RescanReader, out: Token[]): void {
    const macro = this.definitionOf(token);
    if (!macro) return void out.push(token);
    if (macro.definition.parameters && !this.isFollowedByParenthesis(reader)) {
      this.passedOver = true;
      return void out.push(token);
    }
    if (macro.origin === "dialect" && macro.name === "defer")
      return void out.push(makeToken(token.kind, "_Defer", token.start, token.end, token.flags));
    const call = macro.definition.parameters ? this.collect(token, reader) : [];
    const args = splitArguments(macro.definition, argumentsAsTyped(token, call));
    if (!args) {
      // Often no real configuration pairs this call with this definition. Where one does, the compiler reports it.
      for (const each of asUnexpanded([token, ...call])) out.push(each);
      return;
    }
    const replacement = substitute(macro.definition, args, token, this);
    this.spend(replacement, token);
    if (replacement.length > 0) replacement[0] = withSpacing(replacement[0], 0);
    reader.push(macro.name, replacement);
  }

  /** Calls that were left in an argument count as already replaced, so they are expanded first. */
  private isFollowedByParenthesis(reader: RescanReader): boolean {
    for (
      let next;
      (next = reader.peek()) && next.flags & Flag.Unexpanded && this.budget.table.definitions(next.text);
    ) {
      const call = [reader.next() as Token];
      while (reader.peek()?.text === "(" && (reader.peek() as Token).flags & Flag.Unexpanded)
        call.push(...this.collect(next, reader));
      reader.push(
        "",
        this.force(call).map((token) => copyToken(token, token.flags & ~Flag.Unexpanded)),
      );
    }
    return reader.peek()?.text === "(";
  }

  /** Reads a call from its `(` to its `)`. */
  private collect(name: Token, reader: RescanReader): Token[] {
    const tokens: Token[] = [];
    for (let depth = 0; depth > 0 || tokens.length === 0;) {
      const token = reader.next();
      if (!token)
        throw new Refusal(
          error("macro", placeOf(this.budget.file, name), `the arguments of macro '${name.text}' are not closed`),
        );
      if (token.kind === Kind.Directive) throw new DirectiveInArguments(token);
      depth += token.text === "(" ? 1 : token.text === ")" ? -1 : 0;
      tokens.push(token);
    }
    return tokens;
  }

  /** A long token counts as many, or `#` and `##` could double one without end. */
  spend(tokens: Token[], site: Token | undefined): void {
    const { budget } = this;
    budget.produced++;
    for (const { text } of tokens) budget.produced += 1 + (text.length >> 3);
    if (site && budget.produced > LIMITS.macroTokens)
      throw this.exceeded(site, `makes more than ${LIMITS.macroTokens} tokens`);
  }

  private exceeded(site: Token, what: string): Refusal {
    const message = `macro expansion ${what}, which is cdefer's limit`;
    return new Refusal(error("limit", placeOf(this.budget.file, site), message));
  }
}

export function asUnexpanded(call: Token[]): Token[] {
  return call.map((token) => copyToken(token, token.flags | Flag.Unexpanded));
}

/** A call that was left on an earlier scan still has its arguments as they were typed. */
export function argumentsAsTyped(name: Token, group: Token[]): Token[] {
  return name.flags & Flag.Unexpanded
    ? group.map((each) => copyToken(each, each.flags & ~(Flag.Unexpanded | Flag.Prescanned)))
    : group;
}
