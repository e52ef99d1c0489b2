// The lines of a file, as they are and as its `#line` directives number them.
import type { Directive } from "./directive";
import { Kind } from "./lexer";
import { firstAfter } from "./search";
import type { Token } from "./token";

/** How the compiler numbers a stretch of lines. */
export interface Renumbering {
  /** What to add to a line's index. */
  shift: number;
  /** The file's name as a C string literal, or undefined for its own. */
  literal: string | undefined;
  /** A line marker's system-header flags, such as ` 3 4`. */
  flags: string;
}

export const PLAIN: Renumbering = { shift: 1, literal: undefined, flags: "" };

function findLineStarts(text: string, begin: number): Int32Array {
  if (text.includes("\r") && /\r(?!\n)/.test(text))
    return Int32Array.from([begin, ...Array.from(text.matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length)]);
  let starts = new Int32Array(16 + (text.length >> 5));
  let count = 1;
  starts[0] = begin;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) {
    if (count === starts.length) {
      const full = starts;
      (starts = new Int32Array(2 * count)).set(full);
    }
    starts[count++] = at + 1;
  }
  return starts.subarray(0, count);
}

export class Lines {
  private starts: Int32Array | undefined = undefined;
  private lastCount = 0;
  private readonly changes: { directive: Directive; operands: Token[] | undefined; result: Renumbering | undefined }[] =
    [];
  private readonly changeEnds: number[] = [];

  /** `begin` is the offset after any byte-order mark. */
  constructor(
    private readonly text: string,
    private readonly begin: number,
  ) {}

  private get lineStarts(): Int32Array {
    return (this.starts ??= findLineStarts(this.text, this.begin));
  }

  /** Counts from 0, and ignores `#line`. */
  lineIndex(offset: number): number {
    this.lastCount = firstAfter(this.starts ?? this.lineStarts, offset, this.lastCount);
    return this.lastCount > 0 ? this.lastCount - 1 : 0;
  }

  /** Counts from 1, and ignores `#line`. */
  offsetOfLine(line: number): number | undefined {
    return this.lineStarts[line - 1];
  }

  lineStart(offset: number): number {
    return this.lineStarts[this.lineIndex(offset)];
  }

  /** The start of the next line, or the end of the file. */
  nextLineStart(offset: number): number {
    return this.lineStarts[this.lineIndex(offset) + 1] ?? this.text.length;
  }

  /** Where the line's text ends, before its line end. */
  lineEnd(offset: number): number {
    const start = this.lineStart(offset);
    let end = this.nextLineStart(offset);
    while (end > start && (this.text[end - 1] === "\n" || this.text[end - 1] === "\r")) end--;
    return end;
  }

  /** The line end in use at an offset. */
  newlineAt(offset: number): string {
    const own = this.text.slice(this.lineEnd(offset), this.nextLineStart(offset));
    const start = this.lineStart(offset);
    return own || (start > this.begin ? this.newlineAt(start - 1) : "\n");
  }

  /** The blanks that start the line of an offset. */
  indentAt(offset: number): string {
    const start = this.lineStart(offset);
    let end = start;
    while (this.text[end] === " " || this.text[end] === "\t") end++;
    return this.text.slice(start, end);
  }

  startsLine(offset: number): boolean {
    return this.lineStart(offset) + this.indentAt(offset).length === offset;
  }

  /** Records a `#line` that is reached, with its operands expanded, or a line marker. */
  renumber(directive: Directive, operands: Token[] | undefined): void {
    this.changes.push({ directive, operands, result: undefined });
    this.changeEnds.push(directive.end);
  }

  get isRenumbered(): boolean {
    return this.changes.length > 0;
  }

  renumberingAt(offset: number): Renumbering {
    const count = this.changeEnds.length > 0 ? firstAfter(this.changeEnds, offset - 1) : 0;
    return count === 0 ? PLAIN : (this.changes[count - 1].result ?? this.renumbering(count - 1));
  }

  private renumbering(index: number): Renumbering {
    const change = this.changes[index];
    const operandsAt = (at: number): Token[] => this.changes[at].operands ?? this.changes[at].directive.operands;
    let named = index;
    while (named > 0 && operandsAt(named)[1]?.kind !== Kind.Literal) named--;
    const [number, , ...flags] = operandsAt(index);
    return (change.result = {
      shift: (parseInt(number.text.replaceAll("'", ""), 10) || 0) - this.lineIndex(change.directive.end) - 1,
      literal: operandsAt(named)[1]?.kind === Kind.Literal ? operandsAt(named)[1].text : undefined,
      flags: flags.map(({ text }) => (text === "3" || text === "4" ? ` ${text}` : "")).join(""),
    });
  }

  /** The value of `__LINE__` at an offset. */
  presumedLine(offset: number): number {
    return this.renumberingAt(offset).shift + this.lineIndex(offset);
  }
}
