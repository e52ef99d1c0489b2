// The lines of a file, as they are and as its `#line` directives number them.
import { IntList } from "./int-list";
import { Kind } from "./lexer";
import { firstAfter } from "./search";
import type { Token } from "./token";

interface LineDirective {
  end: number;
  operands: Token[];
}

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

export function isIndent(code: number): boolean {
  return code === 32 || code === 9;
}

export function isLineEnd(code: number): boolean {
  return code === 10 || code === 13;
}

/** The end of the blanks at `from`. */
export function skipIndent(text: string, from: number, limit: number): number {
  let at = from;
  for (let code; at < limit && ((code = text.charCodeAt(at)) === 32 || code === 9);) at++;
  return at;
}

function findLineStarts(text: string, begin: number): Int32Array {
  if (text.includes("\r") && /\r(?!\n)/.test(text))
    return Int32Array.from([begin, ...Array.from(text.matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length)]);
  const starts = new IntList(text.length >> 4);
  starts.push(begin);
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) starts.push(at + 1);
  return starts.finish();
}

export class Lines {
  private starts: Int32Array | undefined = undefined;
  private lastLine = 0;
  private lastChange = 0;
  private readonly changes: {
    directive: LineDirective;
    operands: Token[] | undefined;
    result: Renumbering | undefined;
  }[] = [];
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
    const starts = this.starts ?? this.lineStarts;
    const line = this.lastLine;
    if (starts[line] <= offset && line + 1 < starts.length && offset < starts[line + 1]) return line;
    return (this.lastLine = Math.max(0, firstAfter(starts, offset, line + 1) - 1));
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
    while (end > start && isLineEnd(this.text.charCodeAt(end - 1))) end--;
    return end;
  }

  /** The line end in use at an offset. */
  newlineAt(offset: number): string {
    const starts = this.lineStarts;
    if (starts.length === 1) return "\n";
    // A last line without an end takes that of the line before.
    const next = starts[Math.min(this.lineIndex(offset) + 1, starts.length - 1)];
    return this.text[next - 1] === "\r" ? "\r" : this.text[next - 2] === "\r" ? "\r\n" : "\n";
  }

  /** The blanks that start the line of an offset. */
  indentAt(offset: number): string {
    const start = this.lineStart(offset);
    return this.text.slice(start, skipIndent(this.text, start, this.text.length));
  }

  startsLine(offset: number): boolean {
    const { text, begin } = this;
    for (let at = offset - 1; at >= begin; at--) {
      const code = text.charCodeAt(at);
      if (code !== 32 && code !== 9) return code === 10 || code === 13;
    }
    return true;
  }

  /** Records a `#line` that is reached, with its operands expanded, or a line marker. */
  renumber(directive: LineDirective, operands: Token[] | undefined): void {
    this.changes.push({ directive, operands, result: undefined });
    this.changeEnds.push(directive.end);
  }

  get isRenumbered(): boolean {
    return this.changes.length > 0;
  }

  renumberingAt(offset: number): Renumbering {
    if (this.changes.length === 0) return PLAIN;
    const count = (this.lastChange = firstAfter(this.changeEnds, offset - 1, this.lastChange));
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
