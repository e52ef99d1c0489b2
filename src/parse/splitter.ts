// Cuts a function body into fragments. Expressions and declarations are passed over unparsed, which is what lets cdefer
// read macros, attributes and extensions that tree-sitter-c has no rule for.
import { error, placeOf, Refusal, type Remark } from "../diagnostics/problem";
import { type Branch, isMarker, type Marker, split } from "../preprocess/conditions/conditional";
import type { Stream } from "../preprocess/expand/stream";
import { Kind } from "../scan/lexer";
import { opensTagBody } from "../../grammar/braces";
import { Flag, type Token } from "../scan/token";
import type { Brackets } from "./brackets";
import { isName, skipAttributes, skipTagSpecifier } from "./declaration-fragments";
import { deferOfUse } from "./dialect";
import {
  ASM,
  ATTRIBUTES,
  JUMPS,
  PRAGMA_OPERATORS,
  QUALIFIERS,
  STATEMENT_KEYWORDS,
  STORAGE,
} from "../../grammar/keywords";
import { isPrefix, type StatementFragment } from "./statement-fragments";
import type { FragmentKind } from "../../grammar/statement-masks";

export const FIND_MACRO = "if it is a macro, name the folder of its header with -I, or use --preprocess";

export class StatementSplitter {
  private readonly tokens: Token[];
  private readonly partner: number[];
  /** The statement expressions of the fragment in hand. */
  private inner: StatementFragment[] | undefined = undefined;

  constructor(
    private readonly stream: Stream,
    private readonly brackets: Brackets,
    private branch: Branch | undefined,
  ) {
    this.tokens = stream.tokens;
    this.partner = brackets.partner;
  }

  block(open: number): StatementFragment {
    const { inner } = this;
    this.inner = undefined;
    const fragments = this.list(open + 1, this.partner[open]);
    const fragment = this.fragment("block", open, this.partner[open], [fragments]);
    this.inner = inner;
    return fragment;
  }

  private fragment(kind: FragmentKind, first: number, last: number, lists?: StatementFragment[][]): StatementFragment {
    const { branch, inner } = this;
    this.inner = undefined;
    return { kind, first, last, branch, lists, inner };
  }

  private refuse(code: string, at: number, message: string, ...notes: Remark[]): unknown {
    const token = this.tokens[at];
    const branch = isMarker(token) ? token.branch : this.branch;
    return branch ? split(branch) : new Refusal(error(code, placeOf(this.stream.file, token), message, ...notes));
  }

  private list(start: number, end: number): StatementFragment[] {
    const fragments: StatementFragment[] = [];
    for (let at = start; at < end;) {
      const after = this.skipNothing(at);
      if (after > at) at = after;
      else {
        const fragment = this.next(at, end);
        fragments.push(fragment);
        at = fragment.last + 1;
        if (fragment.kind === "unknown" && this.tokens[at].text === "else") fragments.push(this.ownBody(fragments));
      }
    }
    return fragments;
  }

  /**
   * In `CHECK(x) else S`, a macro that was not seen is a whole statement, or an `if` with its body. It is read as the
   * latter, which comes to the same unless a loop or a defer stands between it and another `if`.
   */
  private ownBody(fragments: StatementFragment[]): StatementFragment {
    const call = fragments[fragments.length - 1];
    const heads = fragments
      .slice(fragments.findLastIndex((fragment) => !isPrefix(fragment)) + 1, -1)
      .map(({ kind }) => kind);
    const outer = heads.findIndex((kind) => kind === "if" || kind === "else" || kind === "unknown");
    const between = outer < 0 ? [] : heads.slice(outer);
    const isInLoop = between.some((kind) => kind === "for" || kind === "while" || kind === "switch");
    const matters = (): boolean => {
      const { kind, inner } = this.next(call.last + 2, this.tokens.length - 1);
      return kind !== "simple" || inner !== undefined;
    };
    if (between.includes("defer") || between.includes("using") || (isInLoop && matters())) {
      const message = `the 'if' of this 'else' depends on '${this.tokens[call.first].text}', whose definition was not found`;
      const note = { place: placeOf(this.stream.file, this.tokens[call.first]), message: FIND_MACRO };
      throw this.refuse("unknown-macro", call.last + 1, message, note);
    }
    return this.fragment("simple", call.first, call.last);
  }

  /** Passes over what stands between statements without being one. */
  private skipNothing(at: number): number {
    const { tokens, partner } = this;
    const { text } = tokens[at];
    if (text === "#if") {
      const last = this.endif(at);
      let marker = at;
      while (marker < last && (isMarker(tokens[marker]) || PRAGMA_OPERATORS.has(tokens[marker].text)))
        marker = isMarker(tokens[marker]) ? marker + 1 : Math.max(this.skipNothing(marker), marker + 1);
      return marker === last ? last + 1 : at;
    }
    if (PRAGMA_OPERATORS.has(text) && tokens[at + 1].text === "(") return partner[at + 1] + 1;
    if (text !== "[" && !ATTRIBUTES.has(text)) return at;
    const after = skipAttributes(tokens, at);
    const { text: next, flags } = tokens[after];
    const isStatement = next === "{" || STATEMENT_KEYWORDS.has(next) || flags & Flag.Keyword;
    return isStatement || (isName(tokens[after]) && tokens[after + 1].text === ":") ? after : at;
  }

  private next(at: number, end: number): StatementFragment {
    const { tokens, brackets } = this;
    const token = tokens[at];
    const { kind, text } = token;
    if (kind === Kind.Identifier) {
      if (token.flags & Flag.Keyword) return this.dialect(at, end);
      if (STATEMENT_KEYWORDS.has(text)) return this.keyword(at, end);
      // Assembly can name a label of the function, as `asm goto` does.
      const last = this.partner[at];
      if (last > 0) return this.fragment("jump", at, tokens[last + 1].text === ";" ? last + 1 : last);
      if (tokens[at + 1].text === ":") return this.fragment("label", at, at + 1);
    } else if (text === "{" || text === "}") {
      const cause = brackets.dissolved.get(at);
      if (cause) return { kind: "unbalanced", first: at, last: at, branch: cause, lists: undefined, inner: undefined };
      return brackets.holdsControl[at] ? this.block(at) : this.fragment("simple", at, this.partner[at]);
    } else if (text === "#if" && !this.isWithinStatement(at, true)) return this.choice(at);
    return this.simple(at, end);
  }

  private keyword(at: number, end: number): StatementFragment {
    const { text } = this.tokens[at];
    if (text === "else" || text === "do") return this.fragment(text, at, at);
    if (text === "__try" || text === "__finally") return this.fragment(text === "__try" ? "if" : "else", at, at);
    if (text === "__except") return this.fragment("else", at, this.handler(at));
    if (JUMPS.has(text)) return this.fragment("jump", at, this.terminator(at + 1, end, ";"));
    if (text === "case" || text === "default") return this.fragment("case", at, this.terminator(at + 1, end, ":"));
    return this.fragment(text as FragmentKind, at, this.head(at));
  }

  /** Reads the parentheses after a keyword, and returns the position of the `)`. */
  private head(at: number): number {
    if (this.tokens[at + 1].text !== "(")
      throw this.refuse("syntax", at + 1, `expected '(' after '${this.tokens[at].text}'`);
    return this.group(at + 1, at);
  }

  private handler(at: number): number {
    const last = this.head(at);
    if (this.inner) throw this.refuse("unsupported", at, "the filter of '__except' cannot hold a jump or a defer");
    return last;
  }

  private dialect(at: number, end: number): StatementFragment {
    const { tokens, partner } = this;
    const { text } = tokens[at];
    if (text === "use") {
      const defer = deferOfUse(tokens, at);
      this.scan(at + 1, defer);
      return this.fragment("simple", at, defer - 1);
    }
    if (text === "using") {
      const keyword = tokens.slice(at + 1, partner[at + 1]).findIndex((token) => token.flags & Flag.Keyword);
      if (keyword >= 0) throw this.refuse("syntax", at + 1 + keyword, "the head of 'using' cannot hold a defer");
      return this.fragment("using", at, this.head(at));
    }
    let last = text === "defer_return" || text === "defer_recover" ? partner[at + 1] : at;
    if (last + 1 < end && tokens[last + 1].text === "[" && tokens[last + 2].text !== "[") last = partner[last + 1];
    return this.fragment("defer", at, last);
  }

  private choice(first: number): StatementFragment {
    const outer = this.branch;
    const lists: StatementFragment[][] = [];
    let marker = first;
    for (; this.tokens[marker].text !== "#endif"; marker = this.partner[marker]) {
      this.branch = (this.tokens[marker] as Marker).branch;
      lists.push(this.list(marker + 1, this.partner[marker]));
    }
    this.branch = outer;
    return this.fragment("choice", first, marker, lists);
  }

  private endif(first: number): number {
    let marker = first;
    while (this.tokens[marker].text !== "#endif") marker = this.partner[marker];
    return marker;
  }

  /** Whether a conditional holds only parts of an expression or a declaration. */
  private isWithinStatement(first: number, atStart: boolean): boolean {
    const { tokens, brackets } = this;
    let questions = 0;
    for (let at = first + 1, end = this.endif(first); at < end; at++) {
      const { text, flags } = tokens[at];
      if (text === ";" || STATEMENT_KEYWORDS.has(text) || flags & Flag.Keyword || brackets.dissolved.has(at))
        return false;
      if (text === "?") questions++;
      if (atStart && (text === "{" || (text === ":" && questions-- === 0))) return false;
      if (text === "(" || text === "[" || text === "{") {
        if (brackets.holdsControl[at] && tokens.slice(at, this.partner[at]).some((token) => token.text === ";"))
          return false;
        at = this.partner[at];
      }
    }
    return true;
  }

  /** Moves on to the first token at this level that ends an expression or cannot be part of one. */
  private scan(from: number, end: number, first = from): number {
    const { tokens, brackets } = this;
    let questions = 0;
    for (let at = from, within = -1; at < end; at++) {
      const token = tokens[at];
      const { kind, text } = token;
      if (kind === Kind.Identifier) {
        if (token.flags & Flag.Keyword || (STATEMENT_KEYWORDS.has(text) && !this.isAsmGoto(at))) return at;
        if (this.partner[at] > 0) return at;
        if (text === "enum") at = skipTagSpecifier(tokens, at) - 1;
      } else if (kind === Kind.Punctuator) {
        if (text === ";" || text === "}" || (text === ":" && questions-- === 0)) return at;
        if (text === "?") questions++;
        else if (text === "{" && (brackets.dissolved.has(at) || !this.continuesStatement(first, at))) return at;
        else if (text === "{" && this.isBlockLiteral(at)) at = this.nestedFunction(at);
        else if (text === "(" || text === "[" || text === "{") at = this.group(at, first);
      } else if (isMarker(token) && at > within) {
        if (text !== "#if" || !this.isWithinStatement(at, false)) return at;
        within = this.endif(at);
      }
    }
    return end;
  }

  private isAsmGoto(at: number): boolean {
    let before = at - 1;
    while (QUALIFIERS.has(this.tokens[before].text) || STORAGE.has(this.tokens[before].text)) before--;
    return this.tokens[at].text === "goto" && ASM.has(this.tokens[before].text);
  }

  /** Whether a `{` opens an initializer, a compound literal or a list of members, and not a block. */
  private continuesStatement(first: number, brace: number): boolean {
    const { tokens, partner } = this;
    const previous = tokens[brace - 1];
    if (previous.text === ")") {
      const before = partner[brace - 1] - 1;
      if (before < first || !(isName(tokens[before]) || tokens[before].text === ")")) return true;
    } else if (previous.kind === Kind.Punctuator) return true;
    const textAt = (index: number): string => (index < first ? "" : tokens[index].text);
    return opensTagBody(textAt, brace) || tokens.slice(first, brace).some((token) => token.text === "=");
  }

  /** Looks through a bracketed group for statement expressions, and returns the position of its closer. */
  private group(open: number, first: number): number {
    const { tokens, partner } = this;
    const { holdsControl } = this.brackets;
    const close = partner[open];
    if (!holdsControl[open]) return close;
    const isCall = isName(tokens[open - 1]) && !(tokens[open - 1].flags & Flag.Keyword);
    let brace = open + 1;
    while (tokens[brace].text === "_Pragma" && tokens[brace + 1].text === "(") brace = this.skipNothing(brace);
    if (tokens[open].text === "(" && tokens[brace].text === "{" && partner[brace] === close - 1 && !isCall) {
      const block = this.block(brace);
      (this.inner ??= []).push(block);
      return close;
    }
    for (let at = open + 1; at < close; at++) {
      const token = tokens[at];
      const { text } = token;
      if (isMarker(token)) {
        if (text === "#if" && !this.isWithinStatement(at, false)) throw split(token.branch);
      } else if (text === "{" && this.isBlockLiteral(at)) at = this.nestedFunction(at);
      else if (text === "(" || text === "[" || text === "{") at = this.group(at, isCall ? open - 1 : first);
      else if (JUMPS.has(text) || token.flags & Flag.Keyword) {
        const call = tokens[isCall ? open - 1 : first];
        if (!isName(call)) throw this.refuse("syntax", at, `'${text}' cannot stand inside an expression`);
        const note = { place: placeOf(this.stream.file, call), message: FIND_MACRO };
        throw this.refuse(
          "unknown-macro",
          at,
          `'${text}' is in the arguments of '${call.text}', whose definition was not found`,
          note,
        );
      }
    }
    return close;
  }

  /** clang's `^{ ... }` and `^int (int n) { ... }`. */
  private isBlockLiteral(brace: number): boolean {
    let at = this.tokens[brace - 1].text === ")" ? this.partner[brace - 1] - 1 : brace - 1;
    while (this.tokens[at].kind === Kind.Identifier) at--;
    return this.tokens[at].text === "^";
  }

  /** The jumps of a nested function are its own, and are left alone. Returns the position of its `}`. */
  private nestedFunction(open: number): number {
    const body = this.tokens.slice(open, this.partner[open]);
    const labels = new Set(body.filter((_, index) => body[index + 1]?.text === ":").map((token) => token.text));
    body.forEach(({ text, flags }, index) => {
      if (flags & Flag.Keyword)
        throw this.refuse(
          "unsupported",
          open + index,
          "defer is not supported in a nested function or a block literal; move the code to a function at file scope",
        );
      if (text === "goto" && !labels.has(body[index + 1].text)) {
        throw this.refuse(
          "unsupported",
          open + index,
          "a goto out of a nested function would skip defers; return a status instead",
        );
      }
    });
    return this.partner[open];
  }

  private terminator(from: number, end: number, expected: string): number {
    const at = this.scan(from, end);
    if (at < end && this.tokens[at].text === expected) return at;
    throw this.refuse("syntax", at, `expected '${expected}' before '${this.tokens[at].text}'`);
  }

  private simple(first: number, end: number): StatementFragment {
    const { tokens, partner } = this;
    const stop = this.scan(first, end);
    const { text } = tokens[stop];
    if (stop < end && text === ";") {
      const isAsmGoto = ASM.has(tokens[first].text) && tokens.slice(first, stop).some((token) => token.text === "goto");
      return this.fragment(isAsmGoto ? "jump" : "simple", first, stop);
    }
    if (text === "{" && this.isBlockLiteral(stop))
      return this.fragment("simple", first, this.terminator(this.nestedFunction(stop) + 1, end, ";"));

    // Without a `;`, this can only be a nested function, or macros whose definitions were not seen.
    let names = 0;
    let calls = 0;
    let at = first;
    while (at < stop) {
      const after = skipAttributes(tokens, at);
      if (after > at || isMarker(tokens[at])) at = Math.max(after, at + 1);
      else if (!isName(tokens[at])) break;
      else {
        names++;
        calls += tokens[at + 1].text === "(" ? 1 : 0;
        at = tokens[at + 1].text === "(" ? partner[at + 1] + 1 : at + 1;
      }
    }
    const isFunction =
      tokens[stop - 1].text === ")" && (at < stop || (names === 2 && calls === 1 && this.isPrototype(stop - 1)));
    if (text === "{" && isFunction) return this.fragment("simple", first, this.nestedFunction(stop));
    if (at < stop || stop === first || (isMarker(tokens[stop]) && stop === end)) {
      throw this.refuse("syntax", stop, `expected ';' before '${text}'`);
    }
    if (text === ":" && stop < end) {
      const isLabel = isName(tokens[stop - 1]);
      return isLabel ? this.fragment("simple", first, stop - 2) : this.fragment("case", first, stop);
    }
    return this.fragment(stop === end || text === "}" ? "simple" : "unknown", first, stop - 1);
  }

  /** Whether the parentheses that end at `close` start with a parameter's declaration. */
  private isPrototype(close: number): boolean {
    const [first, second] = this.tokens.slice(this.partner[close] + 1, close);
    return !first || !isName(first) || second?.kind === Kind.Identifier || second?.text === "*";
  }
}
