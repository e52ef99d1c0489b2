// Indentation and line breaks for generated code, taken from the code around it.
import type { Stream } from "../macros/stream";
import { type Block, flatItems } from "../parse/tree";
import { type MacroCall, writtenAt } from "../scan/token";
import type { Fragment } from "./edits";

export class Layout {
  /** One level of indentation. */
  readonly unit: string;
  private readonly depths = new Map<MacroCall, { first: number; depths: number[] }>();

  constructor(private readonly stream: Stream) {
    const { tokens, file } = stream;
    const brace = tokens.findIndex((token) => token.text === "{");
    let indent = "";
    for (let at = brace + 1; !indent && at < Math.min(brace + 40, tokens.length); at++)
      if (file.lines.startsLine(tokens[at].start)) indent = file.lines.indentAt(tokens[at].start);
    this.unit = indent.startsWith("\t") ? "\t" : indent.length > 0 && indent.length <= 8 ? indent : "    ";
  }

  /** Where a token stands in the source. For one in an expansion, that is the call. */
  offset(at: number): number {
    return writtenAt(this.stream.tokens[at]).start;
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

  /** The indentation of a block's statements. */
  insideOf(block: Block): string {
    const outside = this.indentOf(block.first);
    const item = flatItems(block.items).find(
      ({ kind, first }) => kind !== "label" && kind !== "case" && kind !== "seam" && this.startsLine(first),
    );
    const indent = item && block.form === "braced" ? this.indentOf(item.first) : "";
    return indent.length > outside.length ? indent : outside + this.unit;
  }

  outdent(indent: string): string {
    return indent.slice(0, Math.max(0, indent.length - this.unit.length));
  }
}

/** Writes generated statements at one place: each on a line of its own, or all on the line that is there. */
export class Statements {
  readonly fragments: Fragment[] = [];

  /** `at` is the offset whose line the statements count as being on. */
  constructor(
    private readonly layout: Layout,
    public indent: string,
    private readonly style: "lines" | "soft" | "inline",
    private readonly at: number,
  ) {}

  private lineBreak(indent: string, at: number | undefined): Fragment {
    return this.style === "inline" ? " " : { kind: "break", indent, isSoft: this.style === "soft", at };
  }

  break(indent = this.indent): this {
    this.fragments.push(this.lineBreak(indent, this.at));
    return this;
  }

  add(...statements: string[]): this {
    for (const statement of statements) this.break().fragments.push(statement);
    return this;
  }

  /** Starts a line for moved code, which brings its own line number. */
  moved(...fragments: Fragment[]): this {
    this.fragments.push(this.lineBreak(this.indent, undefined), ...fragments);
    return this;
  }

  label(text: string): this {
    this.fragments.push(this.lineBreak(this.layout.outdent(this.indent), undefined), text);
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
