// One file's bytes, tokens and directives, and the way from an offset to a line and column.
import type { Location } from "../diagnostics/diagnostic";
import { Directive } from "./directive";
import { chooseReading, decodeBytes, type Encoding } from "./encoding";
import { isWordByte, Kind, Lexer, padded } from "./lexer";
import { type Outline, outline } from "./outline";
import { search } from "./search";
import { lexRange, makeToken, type Token } from "./token";

/** From `offset` on, lines count from `line` in the file that `literal` names. */
export interface Renumbering {
  offset: number;
  line: number;
  /** A C string literal, or undefined for the file's own name. */
  literal: string | undefined;
  /** A line marker's system-header flags, such as ` 3 4`. */
  flags: string;
}

/** An identifier in the code, as opposed to a comment, a literal or a directive. */
export interface Occurrence {
  word: string;
  start: number;
  end: number;
}

const BOM = "\xef\xbb\xbf";

/** A binary search over ascending offsets. Gives 0 when all of them are later. */
export function lastAtOrBefore(length: number, offsetOf: (index: number) => number, offset: number): number {
  let low = 0;
  for (let high = length - 1; low < high;) {
    const middle = (low + high + 1) >> 1;
    if (offsetOf(middle) <= offset) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The name in a `#line` directive. */
export function parseFileLiteral(literal: string): string {
  const escapes: Record<string, string> = { n: "\n", t: "\t", r: "\r" };
  const bytes = literal
    .slice(1, -1)
    .replace(/\\([0-7]{1,3}|.)/g, (_, code: string) =>
      code >= "0" && code < "8" ? String.fromCharCode(parseInt(code, 8)) : (escapes[code] ?? code),
    );
  return decodeBytes(bytes, "utf-8");
}

export class SourceFile {
  /** One character for each byte. */
  readonly text: string;
  readonly bytes: Uint8Array;
  readonly encoding: Encoding;
  readonly ambiguousAt: number | undefined;
  /** The offset after any byte-order mark. */
  readonly begin: number;
  readonly outline: Outline;
  readonly directives: Directive[] = [];
  /** Filled in by the preprocessor, which knows which `#line` directives are reached. */
  renumberings: Renumbering[] = [{ offset: 0, line: 1, literal: undefined, flags: "" }];
  private starts: number[] | undefined;
  private lastLine = 0;
  private lastCount = 0;
  private readonly found = new Map<string, Occurrence[]>();

  constructor(
    readonly name: string,
    content: Buffer,
    encoding?: "bytes" | "shift-jis",
  ) {
    this.text = content.toString("latin1");
    const reading = chooseReading(this.text, content, encoding);
    this.bytes = padded(reading.bytes);
    this.encoding = reading.encoding;
    this.ambiguousAt = reading.ambiguousAt;
    this.begin = this.text.startsWith(BOM) ? BOM.length : 0;
    this.outline = outline(this.text, this.bytes, this.begin);
    const edges = this.outline.directives;
    for (let at = 0; at < edges.length; at += 2)
      this.directives.push(new Directive(this, at / 2, edges[at], edges[at + 1]));
  }

  lexer(start: number, end = this.text.length): Lexer {
    return new Lexer(this.text, this.bytes, start, end, start === this.begin);
  }

  tokensIn(start: number, end: number, tokens?: Token[]): Token[] {
    return lexRange(this.text, this.bytes, start, end, start === this.begin, tokens);
  }

  firstToken(start: number, end: number): Token | undefined {
    const lexer = this.lexer(start, end);
    const kind = lexer.next();
    return kind === Kind.End ? undefined : makeToken(kind, lexer.spelling, lexer.start, lexer.end, 0);
  }

  /** A place from which lexing is in step, at or before an offset: the end of a brace or a directive. */
  anchorBefore(offset: number): number {
    const { braces } = this.outline;
    const brace = braces[lastAtOrBefore(braces.length, (index) => braces[index] >> 1, offset)] >> 1;
    const directive = this.directives[this.directiveCountBefore(offset) - 1]?.end ?? this.begin;
    return brace <= offset ? Math.max(brace, directive) : directive;
  }

  /** Whether an identifier occurs somewhere with a token before it that passes a test. */
  occursAfter(word: string, test: (previous: Token) => boolean): boolean {
    const passes = ({ start }: Occurrence): boolean =>
      this.tokensIn(this.anchorBefore(start), start).slice(-1).some(test);
    return this.occurrences(word).some(passes);
  }

  /** Finds identifiers by a search of the text, and lexes only around what that finds. */
  occurrences(...words: string[]): Occurrence[] {
    const key = words.join(" ");
    if (!this.found.has(key)) this.found.set(key, this.find(words));
    return this.found.get(key) as Occurrence[];
  }

  private find(words: string[]): Occurrence[] {
    const found: Occurrence[] = [];
    const { text, bytes } = this;
    const lexer = this.lexer(this.begin);
    if (this.outline.hasSplicedWord) {
      while (lexer.next() !== Kind.End)
        if (words.includes(lexer.spelling)) found.push({ word: lexer.spelling, start: lexer.start, end: lexer.end });
      return found;
    }
    for (const at of search(text, words)) {
      let end = at;
      while (isWordByte(bytes[end])) end++;
      const word = text.slice(at, end);
      if ((at > this.begin && isWordByte(bytes[at - 1])) || !words.includes(word)) continue;
      const anchor = this.anchorBefore(at);
      if (anchor > at) continue;
      if (anchor > lexer.end) lexer.seek(anchor, false);
      while (lexer.end <= at) lexer.next();
      if (lexer.start === at && lexer.end === end) found.push({ word, start: at, end });
    }
    return found;
  }

  /** Whether the text has a string anywhere, comments included. */
  mentions(needle: string): boolean {
    return search(this.text, [needle], 1).length > 0;
  }

  directiveCountBefore(offset: number): number {
    const edges = this.outline.directives;
    let count = this.lastCount;
    // Questions come in runs about the same stretch of the file.
    if ((count === 0 || edges[2 * count - 2] < offset) && (2 * count === edges.length || edges[2 * count] >= offset))
      return count;
    count = 0;
    for (let high = edges.length / 2; count < high;) {
      const middle = (count + high) >> 1;
      if (edges[2 * middle] < offset) count = middle + 1;
      else high = middle;
    }
    return (this.lastCount = count);
  }

  /** The directives that start in a range of offsets. */
  directivesIn(start: number, end: number): Directive[] {
    return this.directives.slice(this.directiveCountBefore(start), this.directiveCountBefore(end));
  }

  /** Turns the file's bytes into Unicode text. */
  decode(text: string): string {
    return decodeBytes(text, this.encoding);
  }

  private get lineStarts(): number[] {
    if (this.starts) return this.starts;
    const starts = [this.begin];
    if (this.text.includes("\r") && /\r(?!\n)/.test(this.text)) {
      for (const match of this.text.matchAll(/\r\n?|\n/g)) starts.push(match.index + match[0].length);
    } else {
      for (let at = this.text.indexOf("\n"); at >= 0; at = this.text.indexOf("\n", at + 1)) starts.push(at + 1);
    }
    return (this.starts = starts);
  }

  /** Counts from 0, and ignores `#line`. */
  lineIndex(offset: number): number {
    const starts = this.lineStarts;
    // Questions come in runs about the same few lines.
    let low = Math.max(0, this.lastLine - 32);
    let high = Math.min(starts.length - 1, this.lastLine + 32);
    if (starts[low] > offset) low = 0;
    if (starts[high] <= offset) high = starts.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (starts[middle] <= offset) low = middle;
      else high = middle - 1;
    }
    return (this.lastLine = low);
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

  renumberingAt(offset: number): Renumbering {
    const { renumberings } = this;
    if (renumberings.length === 1) return renumberings[0];
    return renumberings[lastAtOrBefore(renumberings.length, (index) => renumberings[index].offset, offset)];
  }

  /** The value of `__LINE__` at an offset. */
  presumedLine(offset: number): number {
    const renumbering = this.renumberingAt(offset);
    const line = renumbering.line + this.lineIndex(offset);
    return renumbering.offset === 0 ? line : line - this.lineIndex(renumbering.offset);
  }

  locate(offset: number): Location {
    const { literal } = this.renumberingAt(offset);
    const start = this.lineStart(offset);
    const before = this.decode(this.text.slice(start, Math.max(start, offset)));
    return {
      file: literal ? parseFileLiteral(literal) : this.name,
      line: this.presumedLine(offset),
      column: before.replace(/[\udc00-\udfff]/g, "").length + 1,
      sourceLine: this.decode(this.text.slice(start, this.lineEnd(offset))),
    };
  }
}
