// A lowered file as an analyzer gets it, and the way back from a place in it to the source. Analyzers ignore `#line`
// or misread it, so the text has none, and what the directives said is kept here.
import { diffArrays } from "diff";
import { isKeyword } from "../../grammar/keywords";
import { Kind } from "../scan/lexer";
import { parseFileLiteral, SourceFile } from "../scan/source";
import type { Token } from "../scan/token";

/** Lines and columns count from 1, and a column counts bytes. */
export interface SourcePlace {
  line: number;
  column: number;
  /** The text of the line, with one character for each byte. */
  text: string;
  /** The lowering wrote what stands there. The place is then that of the nearest code of the source. */
  isGenerated: boolean;
}

interface NumberedLine {
  text: string;
  /** The presumed file and line. Undefined before the first `#line` of an output. */
  key: string | undefined;
  /** The index of the line that follows the last `#line`. */
  run: number;
}

const LINE_END = /\r\n?|\n/;

/** The lines of a file without its `#line` directives, each of which is left as `undefined`. */
function numberLines(file: SourceFile, firstName: string | undefined): (NumberedLine | undefined)[] {
  const directives = new Map(
    file.directives.filter(({ name }) => name === "line").map((each) => [file.lines.lineIndex(each.start), each]),
  );
  let [name, number, run] = [firstName, 1, 0];
  return file.text.split(LINE_END).map((text, index) => {
    const [given, literal] = directives.get(index)?.operands ?? [];
    if (given?.kind !== Kind.Number) return { text, key: name && `${number++} ${name}`, run };
    [number, run] = [parseInt(given.text, 10), index + 1];
    if (literal?.kind === Kind.Literal) name = parseFileLiteral(literal.text);
    return undefined;
  });
}

/** The `#` of a directive is left out, so that its words are tokens too. */
function tokensOf(line: string): Token[] {
  const text = line.replace(/^(\s*)#/, "$1 ");
  return new SourceFile("", Buffer.from(text, "latin1")).tokensIn(0, text.length);
}

/** For each token of a lowered line, the token of the source's line that it is a copy of. */
function align(lowered: Token[], source: Token[]): (Token | undefined)[] {
  const [before, after] = [source, lowered].map((tokens) => tokens.map(({ text }) => text));
  let at = 0;
  return diffArrays(before, after).flatMap(({ added, removed, value }) => {
    if (added) return value.map(() => undefined);
    at += value.length;
    return removed ? [] : source.slice(at - value.length, at);
  });
}

/** The comments that silence an analyzer for a line. They stay behind when the lowering moves its code. */
function suppressionsOf(line: string, previous = ""): string {
  const marks = [
    /\bNOLINT\b(\([^)]*\))?/.exec(line)?.[0],
    /\bNOLINTNEXTLINE\b(\([^)]*\))?/.exec(previous)?.[0].replace("NEXTLINE", ""),
    ...[line, /^\s*\/[/*]/.test(previous) ? previous : ""].map(
      (text) => /\bcppcheck-suppress\s*(\[[^\]]*\]|[\w.-]+)/.exec(text)?.[0],
    ),
  ];
  return marks.map((mark) => (mark ? `/* ${mark.replaceAll("*/", "* /")} */ ` : "")).join("");
}

export class MappedFile {
  readonly content: Buffer;
  private readonly sourceLines: string[];
  /** `origin` is the index of a line of the source. */
  private readonly lines: (NumberedLine & { origin: number | undefined })[] = [];

  /** `source` has the name that `output` gives it in `#line`. */
  constructor(
    private readonly source: SourceFile,
    output: Buffer,
  ) {
    this.sourceLines = source.text.split(LINE_END);
    const origins = new Map(numberLines(source, source.name).map((line, index) => [line?.key, index]));
    origins.delete(undefined);
    let furthest = -1;
    for (const line of numberLines(new SourceFile("", output), undefined)) {
      if (!line) continue;
      const origin = origins.get(line.key);
      const isMoved = origin !== undefined && origin < furthest && !/^\s*#/.test(line.text);
      const marks = isMoved ? suppressionsOf(this.sourceLines[origin], this.sourceLines[origin - 1]) : "";
      const isContinued = this.lines.at(-1)?.text.endsWith("\\") || /^\s*\*/.test(line.text);
      this.lines.push({ ...line, text: isContinued ? line.text : marks + line.text, origin });
      furthest = Math.max(furthest, origin ?? -1);
    }
    this.content = Buffer.from(this.lines.map(({ text }) => text).join("\n"), "latin1");
  }

  /** Without a column, a place is generated only if all of its line is. */
  locate(line: number, column?: number): SourcePlace {
    const index = Math.min(Math.max(line, 1), this.lines.length) - 1;
    const { origin } = this.lines[index];
    const text = this.sourceLines[origin ?? 0];
    const tokens = tokensOf(this.lines[index].text);
    const originals = origin === undefined ? [] : tokensOf(text);
    const copies = align(tokens, originals);
    const place = { line: (origin ?? 0) + 1, text };
    if (this.lines[index].text === text && origin !== undefined)
      return { ...place, column: column ?? 1, isGenerated: false };

    const isInserted = this.followsInsertion(index) && !copies.some((each) => each && this.isOwnName(each));
    const isGeneratedAt = (at: number): boolean => isInserted || this.isGenerated(tokens, copies, at);
    if (!column) return { ...place, column: 1, isGenerated: tokens.every((_, at) => isGeneratedAt(at)) };
    const at = tokens.findLastIndex(({ start }) => start < column);
    const copy = copies[at];
    // A token that is no copy stands for what the source has after the last one that is, such as a `return`.
    const passed = copies.slice(0, Math.max(at, 0)).findLast(Boolean);
    const offset = copy
      ? copy.start + Math.min(column - 1 - tokens[at].start, copy.end - copy.start)
      : ((originals.find(({ start }) => start > (passed?.start ?? -1)) ?? passed)?.start ?? 0);
    return { ...place, column: offset + 1, isGenerated: at >= 0 && isGeneratedAt(at) };
  }

  /** What the lowering inserts as whole lines, such as the unwinding runtime, starts with a directive. */
  private followsInsertion(index: number): boolean {
    const { run } = this.lines[index];
    for (let at = index; this.lines[at]?.run === run; at--) {
      const { text, origin } = this.lines[at];
      if (origin === undefined || (text.startsWith("#") && text !== this.sourceLines[origin])) return true;
    }
    return false;
  }

  private isGeneratedName(token: Token | undefined): boolean {
    return token !== undefined && /^cdefer\d*_/i.test(token.text) && !this.source.mentions(token.text);
  }

  private isOwnName(token: Token): boolean {
    return token.kind === Kind.Identifier && !isKeyword(token.text) && !this.isGeneratedName(token);
  }

  /** Not every token that is no copy is generated: a macro that hides an exit is written out. */
  private isGenerated(tokens: Token[], copies: (Token | undefined)[], at: number): boolean {
    if (this.isGeneratedName(tokens[at])) return true;
    if (tokens[at].text === "goto") return this.isGeneratedName(tokens[at + 1]);
    const isBoundary = ({ text }: Token, index: number): boolean =>
      /^[;{}]$/.test(text) || (text === ":" && this.isGeneratedName(tokens[index - 1]));
    const first = tokens.findLastIndex((token, index) => index < at && isBoundary(token, index)) + 1;
    const last = tokens.findIndex((token, index) => index >= at && isBoundary(token, index));
    const statement = tokens.slice(first, last < 0 ? undefined : last + 1);
    const hasGeneratedName = statement.some((token) => this.isGeneratedName(token));
    // The operand of a `return` is assigned to the result.
    const assignment = statement.findIndex(({ text }) => text === "=");
    const isValue = assignment >= 0 && first + assignment <= at;
    if (statement.some((token) => this.isOwnName(token)))
      return hasGeneratedName && !isValue && !copies.slice(first, first + statement.length).some(Boolean);
    return !copies[at] || (hasGeneratedName && !isValue);
  }
}
