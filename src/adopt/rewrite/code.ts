// Questions about a function's statements as they were typed.
import type { FunctionModel } from "../../analyze/flow/model";
import type { Expression } from "../../parse/expressions";
import { isName } from "../../parse/declaration-fragments";
import { childrenOf, clausesOf, flatItems, headsOf, type Span, type Statement, tokensOf } from "../../parse/tree";
import { Effect } from "../../preprocess/judge/summary";
import type { Region, SourceFile } from "../../scan/source";
import { closerOf, Flag, splitAt, type Token, writtenAt } from "../../scan/token";
import { type Write, writesIn } from "./writes";

/** The list that a statement stands in. */
export interface Position {
  list: Statement[];
  index: number;
  parent: Statement;
}

export interface WrittenCall {
  callee: string;
  arguments: Token[][];
}

const RELEASES =
  /(free|close|closedir|destroy|release|unlock|unref|decref|delete|dispose|finalize|unmap|cleanup|deinit)(_|\d|$)|(^|_)(clear|leave|fini|drop|unpin)(_|$)|^va_end$/;

const UNDOINGS =
  /(^|_)([a-z]?put\w*|end|exit|done|finish|stop|pop|up|reset|restore|revert|rollback|abort|cancel|undo|shutdown|term|terminate|teardown|disconnect|detach|dec(rease|rement)?|del|remove|rm\w*|unlink|un(reg|bind|load|init|mount|hold|use|set|wind|block|freeze)\w*|dealloc\w*|discard|flush|brelse|cleanse|wipe|[a-z]*zero\w*|memset|enable|disable|join|leave)(_|\d|$)/;

/** `xmlFreeDoc` gives `xml_free_doc`. */
export function wordsOfName(name: string): string {
  return name.replace(/([a-z\d])([A-Z])/g, "$1_$2").toLowerCase();
}

/** This only chooses what is worth an attempt or a remark. No proof rests on it. */
export function soundsLikeRelease(callee: string): boolean {
  return RELEASES.test(wordsOfName(callee)) && !/error/i.test(callee);
}

/** A wider net, for a call that stands in a ladder already. */
export function soundsLikeUndoing(callee: string): boolean {
  return soundsLikeRelease(callee) || (UNDOINGS.test(wordsOfName(callee)) && !/puts|putc|put_user/.test(callee));
}

export function contains(outer: Span, inner: Span): boolean {
  return outer.first <= inner.first && inner.last <= outer.last;
}

export class FunctionCode {
  readonly tokens: Token[];
  readonly file: SourceFile;
  readonly positions = new Map<Statement, Position>();
  /** The declarations and the full expressions. */
  private readonly leaves: Span[];
  private readonly mentions = new Map<Span, ReadonlySet<string>>();
  private readonly writes = new Map<Span, Write[]>();

  constructor(readonly model: FunctionModel) {
    this.tokens = model.stream.tokens;
    this.file = model.stream.file;
    const statements: Statement[] = [model.definition.body];
    for (const parent of statements) {
      const lists = parent.kind === "choice" ? parent.branches.map(({ items }) => items) : [childrenOf(parent)];
      for (const list of lists) {
        list.forEach((statement, index) => this.positions.set(statement, { list, index, parent }));
        for (const statement of list) statements.push(statement);
      }
    }
    this.leaves = statements.flatMap((each) => this.leavesOf(each)).filter(({ first, last }) => first <= last);
  }

  private leavesOf(statement: Statement): Span[] {
    const { kind, first, last } = statement;
    if (kind === "jump") return this.word(first) === "return" ? [{ first: first + 1, last: last - 1 }] : [];
    return kind === "simple" ? [statement] : headsOf(statement).flatMap((head) => clausesOf(this.tokens, head));
  }

  word(at: number): string {
    return this.tokens[at].text;
  }

  offset({ first }: Span): number {
    return writtenAt(this.tokens[first]).start;
  }

  rangeOf({ first, last }: Span): Region {
    return { start: writtenAt(this.tokens[first]).start, end: writtenAt(this.tokens[last]).end };
  }

  textOf(span: Span): string {
    const { start, end } = this.rangeOf(span);
    return this.file.text.slice(start, end);
  }

  /** Equal for code that differs only in layout. */
  keyOf(span: Span): string {
    return tokensOf(this.tokens, span)
      .map(({ text }) => text)
      .join(" ");
  }

  /** Whether the text can be cut before a token, which is not so inside a macro's expansion. */
  isBoundary(at: number): boolean {
    return writtenAt(this.tokens[at - 1]).end <= writtenAt(this.tokens[at]).start;
  }

  isFromMacro(span: Span): boolean {
    return tokensOf(this.tokens, span).some(({ call, flags }) => call && flags & Flag.FromMacro);
  }

  /** The last token before the `,`, `;` or closing bracket that ends an operand. */
  endOfOperand(first: number): number {
    const { tokens } = this;
    let at = first;
    while (at < tokens.length && !",;)]}".includes(tokens[at].text)) at = closerOf(tokens, at) + 1;
    return at - 1;
  }

  isEmpty({ kind, first, last }: Statement): boolean {
    return kind === "simple" && first === last && this.word(first) === ";";
  }

  /** Through macros too, as far as they can be followed. */
  namesIn(span: Span): ReadonlySet<string> {
    if (!this.mentions.has(span)) {
      const summary = this.model.symbols.mentionsIn(span);
      const typed = (): Set<string> => new Set(tokensOf(this.tokens, span).map(({ text }) => text));
      this.mentions.set(span, summary.may(Effect.Unknown) ? typed() : summary.knownWords);
    }
    return this.mentions.get(span) as ReadonlySet<string>;
  }

  /** Undefined unless the code is an expression. Where its macros have several definitions, the first stand for all. */
  expressionOf(span: Span): Expression | undefined {
    const trees = this.model.symbols
      .contentOf(span)
      .map((each) => (each.kind === "expression" ? each.expression : undefined));
    return trees.every(Boolean) ? trees[0] : undefined;
  }

  isDeclaration(statement: Statement): boolean {
    return flatItems([statement]).some(
      (each) =>
        each.kind === "simple" &&
        this.word(each.first) !== "{" &&
        this.model.symbols.contentOf(each).some(({ kind }) => kind === "declaration"),
    );
  }

  callsIn({ first, last }: Span): WrittenCall[] {
    const { tokens } = this;
    const calls: WrittenCall[] = [];
    for (let at = first; at < last; at++) {
      if (!isName(tokens[at]) || tokens[at + 1].text !== "(") continue;
      calls.push({ callee: tokens[at].text, arguments: splitAt(tokens.slice(at + 2, closerOf(tokens, at + 1)), ",") });
    }
    return calls;
  }

  /** Whether code assigns to a variable or initializes it, or with `orAddress` takes its address. */
  changes(span: Span, name: string, orAddress = true): boolean {
    if (!this.namesIn(span).has(name)) return false;
    const { start, end } = this.rangeOf(span);
    const isInside = ({ offset }: Write): boolean => start <= offset && offset < end;
    return this.leaves
      .filter((leaf) => leaf.first <= span.last && span.first <= leaf.last && this.namesIn(leaf).has(name))
      .some((leaf) =>
        this.writesOf(leaf).some(
          (each) => each.name === name && (orAddress || !each.isAddress) && (contains(span, leaf) || isInside(each)),
        ),
      );
  }

  private writesOf(leaf: Span): Write[] {
    if (!this.writes.has(leaf)) this.writes.set(leaf, this.model.symbols.contentOf(leaf).flatMap(writesIn));
    return this.writes.get(leaf) as Write[];
  }
}
