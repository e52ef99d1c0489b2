// The indentation of a block, and which comments belong to a statement.
import type { Span } from "../../parse/tree";
import type { Region } from "../../scan/source";
import { writtenAt } from "../../scan/token";
import type { BracePolicy } from "../style";
import type { FunctionCode } from "./code";
import { commentsAmong, commentsIn } from "./editor";
import type { GotoLadder } from "./ladder";

export class SourceLayout {
  readonly newline: string;
  /** That of the block's own statements, and one level of it. */
  readonly indent: string;
  readonly step: string;

  constructor(
    private readonly code: FunctionCode,
    { block, body, tail, ending }: GotoLadder,
    readonly style: BracePolicy,
  ) {
    const { lines } = code.file;
    const outer = lines.indentAt(code.tokens[block.last].start);
    const starts = [...body, ...tail, ...ending].flatMap((item) =>
      item.kind === "label" || item.kind === "choice" ? [] : code.offset(item),
    );
    const start = starts.find((offset) => lines.startsLine(offset));
    this.newline = lines.newlineAt(code.offset(block));
    this.indent = start === undefined ? `${outer}    ` : lines.indentAt(start);
    this.step =
      (this.indent.startsWith(outer) && this.indent.slice(outer.length)) || (outer.includes("\t") ? "\t" : "    ");
  }

  /** The text between a token and the one before it. */
  gapBefore(at: number): Region {
    const { tokens } = this.code;
    const { start, end } = writtenAt(tokens[at - 1]);
    // The token of a directive has its line's end in it.
    return { start: start + this.code.file.text.slice(start, end).trimEnd().length, end: writtenAt(tokens[at]).start };
  }

  breaksLine(start: number, end: number): boolean {
    return /[\r\n]/.test(this.code.file.text.slice(start, end));
  }

  hasBlankLine(start: number, end: number): boolean {
    return /(\n|\r(?!\n))[ \t]*[\r\n]/.test(this.code.file.text.slice(start, end));
  }

  /** Whether a blank line stands before a statement, or before the comments above it. */
  isApart({ first }: Span): boolean {
    const { start, end } = this.gapBefore(first);
    return this.hasBlankLine(start, end);
  }

  /** The comments in a range that may hold tokens. */
  commentsIn(start: number, end: number): Region[] {
    return commentsAmong(this.code.file, start, end);
  }

  commentsBefore(at: number): Region[] {
    const { start, end } = this.gapBefore(at);
    return commentsIn(this.code.file, start, end);
  }

  /** The comments that follow a statement on its last line. */
  trailing({ last }: Span): Region[] {
    const found: Region[] = [];
    let end = this.gapBefore(last + 1).start;
    for (const comment of this.commentsBefore(last + 1)) {
      if (this.breaksLine(end, comment.start)) break;
      found.push(comment);
      end = comment.end;
    }
    return found;
  }

  /** The comments above a statement, also those around its labels unless a blank line sets them apart. */
  leading({ first }: Span): Region[] {
    const { code } = this;
    const isLabel = code.word(first - 1) === ":";
    const own = this.commentsBefore(first).slice(isLabel ? 0 : this.trailing({ first, last: first - 1 }).length);
    if (!isLabel) return own;
    const label = { first: first - 2, last: first - 1 };
    const above = this.leading(label);
    return [
      ...(this.hasBlankLine(above.at(-1)?.end ?? 0, above.length > 0 ? code.offset(label) : 0) ? [] : above),
      ...own,
    ];
  }

  /** Some text of the file, for a line with another indentation. A line after a splice can be inside a string. */
  moved({ start, end }: Region, indent: string, text = this.code.file.text.slice(start, end)): string {
    const { lines } = this.code.file;
    const own = lines.indentAt(start);
    const from =
      (lines.startsLine(start) && !text.startsWith("#")) || own.length > this.indent.length ? own : this.indent;
    const shift = (line: string, index: number, all: string[]): string => {
      const stays = index === 0 || /^\s*(#|$)/.test(line) || /\\\s*$/.test(all[index - 1]) || !line.startsWith(from);
      return stays ? line : indent + line.slice(from.length);
    };
    return text
      .split(/(?<=\n|\r(?!\n))/)
      .map(shift)
      .join("");
  }
}
