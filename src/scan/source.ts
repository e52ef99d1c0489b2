// One file's bytes, tokens and directives.
import { DirectiveIn } from "./directive";
import { chooseReading, decodeBytes, type Encoding } from "./encoding";
import { endOfWord, isWordByte, Kind, Lexer, padded } from "./lexer";
import { Lines } from "./lines";
import { type Outline, outline } from "./outline";
import { firstAfter, TextSearch } from "./search";
import { lexRange, makeToken, type Token } from "./token";

/** An identifier in the code, as opposed to a comment, a literal or a directive. */
export interface Occurrence {
  word: string;
  start: number;
  end: number;
}

/** A range of offsets. */
export interface Region {
  start: number;
  end: number;
}

export type Directive = DirectiveIn<SourceFile>;

const BOM = "\xef\xbb\xbf";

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
  readonly lines: Lines;
  private readonly search: TextSearch;
  private lastCount = 0;
  private readonly mentioned = new Map<string, boolean>();
  private readonly found = new Map<string, Occurrence[]>();

  constructor(
    readonly name: string,
    readonly content: Buffer,
    encoding?: "bytes" | "shift-jis",
  ) {
    this.text = content.toString("latin1");
    const reading = chooseReading(this.text, content, encoding);
    this.bytes = padded(reading.bytes);
    this.encoding = reading.encoding;
    this.ambiguousAt = reading.ambiguousAt;
    this.begin = this.text.startsWith(BOM) ? BOM.length : 0;
    this.search = new TextSearch(this.text);
    this.lines = new Lines(this.text, this.begin);
    this.outline = outline(this.text, this.bytes, this.begin);
    const { directiveStarts, directiveEnds } = this.outline;
    for (let index = 0; index < directiveStarts.length; index++)
      this.directives.push(new DirectiveIn(this, index, directiveStarts[index], directiveEnds[index]));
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
    const count = firstAfter(braces, 2 * offset + 1);
    const directives = this.directiveCountBefore(offset);
    return Math.max(
      count > 0 ? braces[count - 1] >> 1 : 0,
      directives > 0 ? this.directives[directives - 1].end : this.begin,
    );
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
    const { comments } = this.outline;
    let comment = 0;
    for (const at of this.search.startsOf(words)) {
      comment = firstAfter(comments, at, comment);
      if (comment % 2 === 1) continue;
      const end = endOfWord(bytes, at);
      const word = text.slice(at, end);
      if ((at > this.begin && isWordByte(bytes[at - 1])) || !words.includes(word)) continue;
      const anchor = Math.max(this.anchorBefore(at), comment > 0 ? comments[comment - 1] : 0);
      if (anchor > at) continue;
      if (anchor > lexer.end) lexer.seek(anchor, false);
      while (lexer.end <= at) lexer.next();
      if (lexer.start === at && lexer.end === end) found.push({ word, start: at, end });
    }
    return found;
  }

  /** Whether the text has a string anywhere, comments included. */
  mentions(needle: string): boolean {
    let answer = this.mentioned.get(needle);
    if (answer === undefined) this.mentioned.set(needle, (answer = this.search.has(needle)));
    return answer;
  }

  directiveCountBefore(offset: number): number {
    return (this.lastCount = firstAfter(this.outline.directiveStarts, offset - 1, this.lastCount));
  }

  /** The directives that start in a range of offsets. */
  directivesIn(start: number, end: number): Directive[] {
    return this.directives.slice(this.directiveCountBefore(start), this.directiveCountBefore(end));
  }

  /** Turns the file's bytes into Unicode text. */
  decode(text: string): string {
    return decodeBytes(text, this.encoding);
  }
}
