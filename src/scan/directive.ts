// A directive's name, found without lexing the rest of its line.
import { endOfWord, Kind } from "./lexer";
import { isIndent, isLineEnd } from "./lines";
import type { Token } from "./token";

interface Form {
  name: string;
  step: number;
  isAlternative: boolean;
}

function formOf(name: string): Form {
  const step = name === "endif" ? -1 : ["if", "ifdef", "ifndef"].includes(name) ? 1 : 0;
  return { name, step, isAlternative: ["else", "elif", "elifdef", "elifndef"].includes(name) };
}

/** These names are constants, which compare faster than a piece of the text. */
const FORMS = new Map(
  ["define", "undef", "include", "pragma", "line", "if", "ifdef", "ifndef", "elif", "else", "endif"].map((name) => [
    name,
    formOf(name),
  ]),
);

/** Where a name ends if it is plainly spelled, as nearly all are. Otherwise -1, and the lexer has to read it. */
function endOfPlainName(bytes: Uint8Array, start: number): number {
  const end = endOfWord(bytes, start);
  const isEnded = isIndent(bytes[end]) || isLineEnd(bytes[end]) || bytes[end] === 40;
  return end > start && isEnded && !isDigit(bytes[start]) ? end : -1;
}

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}

/** What a directive needs of the file that holds it. */
interface Text {
  text: string;
  bytes: Uint8Array;
  tokensIn(start: number, end: number): Token[];
  firstToken(start: number, end: number): Token | undefined;
}

export class DirectiveIn<File extends Text> {
  /** `define`, `if`, and so on. `line` for a line marker, and empty for a lone `#`. */
  readonly name: string;
  /** `# 12 "file.c" 3`, which preprocessors write in place of `#line`. */
  readonly isLineMarker: boolean;
  /** Where the operands start. */
  readonly rest: number;
  /** +1 for `#if`, `#ifdef` and `#ifndef`, -1 for `#endif`. */
  readonly step: number;
  /** `#else` or one of the forms of `#elif`. */
  readonly isAlternative: boolean;
  readonly isConditional: boolean;
  private first: string | undefined = undefined;
  private lexed: Token[] | undefined = undefined;

  /** `index` is its position among the file's directives. */
  constructor(
    readonly file: File,
    readonly index: number,
    readonly start: number,
    readonly end: number,
  ) {
    const { text, bytes } = file;
    let at = start + 1;
    while (isIndent(bytes[at])) at++;
    const isHash = bytes[start] === 35;
    const after = isHash ? endOfPlainName(bytes, at) : -1;
    let name: string;
    if (after >= 0 || (isHash && isDigit(bytes[at]))) {
      this.isLineMarker = after < 0;
      name = after < 0 ? "line" : text.slice(at, after);
      this.rest = after < 0 ? start + 1 : after;
    } else {
      const token = file.firstToken(start + (isHash ? 1 : text[start] === "%" ? 2 : 3), end);
      this.isLineMarker = token?.kind === Kind.Number;
      name = this.isLineMarker ? "line" : (token?.text ?? "");
      this.rest = token ? (this.isLineMarker ? token.start : token.end) : end;
    }
    const form = FORMS.get(name) ?? formOf(name);
    this.name = form.name;
    this.step = form.step;
    this.isAlternative = form.isAlternative;
    this.isConditional = this.step !== 0 || this.isAlternative;
  }

  get operands(): Token[] {
    return (this.lexed ??= this.file.tokensIn(this.rest, this.end));
  }

  /** The first operand, which is all that most directives need. */
  get subject(): string {
    return (this.first ??= this.readSubject());
  }

  private readSubject(): string {
    const { file } = this;
    let start = this.rest;
    while (isIndent(file.bytes[start])) start++;
    const end = endOfPlainName(file.bytes, start);
    return end >= 0 ? file.text.slice(start, end) : (file.firstToken(start, this.end)?.text ?? "");
  }
}
