// Indentation and line breaks for generated code, taken from the code around it.
import { isBranch } from "../analyze/plan/edges";
import { isMarker } from "../preprocess/conditions/conditional";
import type { Stream } from "../preprocess/expand/stream";
import { type Block, type Statement } from "../parse/tree";
import { bracketStep, type MacroCall, writtenAt } from "../scan/token";
import type { Fragment } from "./edits";

type BraceStyle = "spaced" | "tight" | "alone";

export class Layout {
  /** One level of indentation. */
  readonly unit: string;
  private readonly firstBrace: number;
  private braces: BraceStyle | undefined = undefined;
  private readonly depths = new Map<MacroCall, { first: number; depths: number[] }>();

  constructor(private readonly stream: Stream) {
    const { tokens, file } = stream;
    let brace = 0;
    while (brace < tokens.length && tokens[brace].text !== "{") brace++;
    this.firstBrace = brace;
    let indent = "";
    for (let at = brace + 1; !indent && at < Math.min(brace + 40, tokens.length); at++) {
      const isStatement = !isMarker(tokens[at]) && tokens[at + 1]?.text !== ":";
      if (isStatement && file.lines.startsLine(tokens[at].start)) indent = file.lines.indentAt(tokens[at].start);
    }
    this.unit = indent.startsWith("\t") ? "\t" : indent.length > 0 && indent.length <= 8 ? indent : "    ";
  }

  /** Where a token stands in the source. For one in an expansion, that is the call. */
  offset(at: number): number {
    const token = this.stream.tokens[at];
    return (token.call ?? token).start;
  }

  /** The indentation of a token's line, as it is printed. */
  indentOf(at: number): string {
    const { tokens, file } = this.stream;
    const { call } = tokens[at];
    const indent = file.lines.indentAt(this.offset(at));
    if (!call) return indent;
    let known = this.depths.get(call);
    if (!known) {
      let first = at;
      while (tokens[first - 1]?.call === call) first--;
      known = { first, depths: [] };
      for (let index = first, depth = 0; tokens[index]?.call === call; index++) {
        if (tokens[index].text === "}") depth--;
        known.depths.push(Math.max(0, depth));
        if (tokens[index].text === "{") depth++;
      }
      this.depths.set(call, known);
    }
    return indent + this.unit.repeat(known.depths[at - known.first]);
  }

  startsLine(at: number): boolean {
    return this.stream.tokens[at].call !== undefined || this.stream.file.lines.startsLine(this.offset(at));
  }

  isOneLine(first: number, last: number): boolean {
    const { tokens, file } = this.stream;
    return (
      !tokens[first].call &&
      !tokens[last].call &&
      file.lines.lineIndex(this.offset(first)) === file.lines.lineIndex(this.offset(last))
    );
  }

  /** Whether a token is the first of its line, or will be when its macro is written out. */
  standsAlone(at: number): boolean {
    const { tokens, file } = this.stream;
    const { call } = tokens[at];
    return (call !== undefined && tokens[at - 1].call === call) || file.lines.startsLine(this.offset(at));
  }

  /** Whether more code follows a token on its line. */
  sharesLine(at: number): boolean {
    return at + 1 < this.stream.tokens.length && this.isOneLine(at, at + 1);
  }

  /** Whether there is no directive and no empty macro between a token and the one before. */
  follows(at: number, allowsComments: boolean): boolean {
    const { tokens, file } = this.stream;
    if (isMarker(tokens[at - 1])) return false;
    const [start, end] = [writtenAt(tokens[at - 1]).end, this.offset(at)];
    if (start > end || file.text.slice(start, end).trim() === "") return true;
    return allowsComments && file.directivesIn(start, end).length === 0 && file.tokensIn(start, end).length === 0;
  }

  /** How the code around puts the `{` of an `if` or a loop: on a line of its own, or after the head. */
  get braceStyle(): BraceStyle {
    if (this.braces) return this.braces;
    const { tokens, file } = this.stream;
    const votes = { spaced: 0, tight: 0, alone: 0 };
    for (let at = this.firstBrace + 1; at < tokens.length; at++) {
      const { text, call, start } = tokens[at];
      if (text !== "{" || call || tokens[at - 1].text !== ")") continue;
      votes[file.lines.startsLine(start) ? "alone" : tokens[at - 1].end === start ? "tight" : "spaced"]++;
    }
    const { spaced, tight, alone } = votes;
    return (this.braces = alone > spaced + tight ? "alone" : tight > spaced ? "tight" : "spaced");
  }

  /** The indentation of the `if`, `else` or loop whose body starts at a token. Its head may be wrapped. */
  indentOfHead(body: number): string {
    const { tokens } = this.stream;
    let at = body - 1;
    if (tokens[at]?.text !== ")") return this.indentOf(Math.max(at, 0));
    for (let depth = 0; at > 0 && (depth += bracketStep(tokens[at].text)) < 0;) at--;
    return this.indentOf(Math.max(at - 1, 0));
  }

  /** The indentation of a block's braces. */
  outsideOf(block: Block): string {
    const { first, last, form } = block;
    if (form !== "braced") return this.indentOf(first);
    if (this.startsLine(last)) return this.indentOf(last);
    return this.startsLine(first) ? this.indentOf(first) : this.indentOfHead(first);
  }

  private firstOnOwnLine(items: Statement[]): Statement | undefined {
    for (const item of items) {
      const { kind } = item;
      for (const branch of kind === "choice" ? item.branches : []) {
        const found = this.firstOnOwnLine(branch.items);
        if (found) return found;
      }
      const isCode = kind !== "choice" && kind !== "label" && kind !== "case" && kind !== "unbalanced";
      if (isCode && this.startsLine(item.first)) return item;
    }
    return undefined;
  }

  /** The indentation of a block's statements. */
  insideOf(block: Block): string {
    const outside = isBranch(block) ? "" : this.outsideOf(block);
    const item = this.firstOnOwnLine(block.items);
    const indent = item && block.form === "braced" ? this.indentOf(item.first) : "";
    const isDeeper = indent.length > outside.length || (indent.includes("\t") && !outside.includes("\t"));
    return isDeeper ? indent : outside + this.unit;
  }

  outdent(indent: string): string {
    return indent.slice(0, Math.max(0, indent.length - this.unit.length));
  }
}

/** Writes generated statements at one place: each on a line of its own, or all on the line that is there. */
export class Statements {
  readonly fragments: Fragment[] = [];
  /** How many fragments there were after the last label. */
  private labelled = -1;

  /** `at` is the offset whose line the statements count as being on. */
  constructor(
    private readonly layout: Layout,
    public indent: string,
    private readonly style: "lines" | "soft" | "inline",
    private readonly at: number,
  ) {}

  private lineBreak(indent: string, at: number | undefined, isSoft = this.style === "soft"): Fragment {
    return this.style === "inline" ? " " : { kind: "break", indent, isSoft, at };
  }

  break(indent = this.indent): this {
    this.fragments.push(this.lineBreak(indent, this.at));
    return this;
  }

  add(...statements: string[]): this {
    for (const statement of statements) this.break().fragments.push(statement);
    return this;
  }

  /** Starts a line for code from the source, which brings its own line number. */
  moved(...fragments: Fragment[]): this {
    const isSoft = this.style === "soft" || this.labelled === this.fragments.length;
    this.fragments.push(this.lineBreak(this.indent, undefined, isSoft), ...fragments);
    return this;
  }

  /** gcov counts a label as a statement, so it needs the number of a line that runs whenever it is passed. */
  label(text: string, at = this.at): this {
    this.labelled = this.fragments.push(this.lineBreak(this.layout.outdent(this.indent), at), text);
    return this;
  }

  directive(text: string): this {
    this.fragments.push({ kind: "directive", text });
    return this;
  }

  open(text: string): this {
    this.add(text).indent += this.layout.unit;
    return this;
  }

  close(): this {
    this.indent = this.layout.outdent(this.indent);
    return this.add("}");
  }
}
