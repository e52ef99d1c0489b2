// A directive's name, found without lexing the rest of its line.
import { Kind } from "./lexer";
import type { Token } from "./token";

const STEPS = new Map([
  ["if", 1],
  ["ifdef", 1],
  ["ifndef", 1],
  ["endif", -1],
]);
const ALTERNATIVES = new Set(["else", "elif", "elifdef", "elifndef"]);

/** A name and a first operand, or a line marker, plainly spelled as nearly all are. The lexer reads any other. */
const PLAIN_START = /(#[ \t]*([a-z]+))(?:[ \t]+([A-Za-z_]\w*))?(?=[ \t\r\n(])|#[ \t]*\d/y;

/** What a directive needs of the file that holds it. */
interface Text {
  text: string;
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
    PLAIN_START.lastIndex = start;
    const plain = PLAIN_START.exec(file.text);
    if (plain) {
      this.isLineMarker = plain[2] === undefined;
      this.name = plain[2] ?? "line";
      this.rest = start + (plain[1] ?? "#").length;
      this.first = plain[3];
    } else {
      const hashLength = file.text[start] === "#" ? 1 : file.text[start] === "%" ? 2 : 3;
      const name = file.firstToken(start + hashLength, end);
      this.isLineMarker = name?.kind === Kind.Number;
      this.name = this.isLineMarker ? "line" : (name?.text ?? "");
      this.rest = name ? (this.isLineMarker ? name.start : name.end) : end;
    }
    this.step = STEPS.get(this.name) ?? 0;
    this.isAlternative = ALTERNATIVES.has(this.name);
    this.isConditional = this.step !== 0 || this.isAlternative;
  }

  get operands(): Token[] {
    return (this.lexed ??= this.file.tokensIn(this.rest, this.end));
  }

  /** The first operand, which is all that most directives need. */
  get subject(): string {
    return (this.first ??= this.file.firstToken(this.rest, this.end)?.text ?? "");
  }
}
