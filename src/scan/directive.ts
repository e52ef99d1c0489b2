// A directive's name, found without lexing the rest of its line.
import { Kind } from "./lexer";
import type { SourceFile } from "./source";
import type { Token } from "./token";

const OPENERS = new Set(["if", "ifdef", "ifndef"]);
const ALTERNATIVES = new Set(["else", "elif", "elifdef", "elifndef"]);

export class Directive {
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
  private first: string | undefined;
  private lexed: Token[] | undefined;

  /** `index` is its position among the file's directives. */
  constructor(
    readonly file: SourceFile,
    readonly index: number,
    readonly start: number,
    readonly end: number,
  ) {
    const hashLength = file.text[this.start] === "#" ? 1 : file.text[this.start] === "%" ? 2 : 3;
    const name = file.firstToken(this.start + hashLength, this.end);
    this.isLineMarker = name?.kind === Kind.Number;
    this.name = this.isLineMarker ? "line" : (name?.text ?? "");
    this.rest = name ? (this.isLineMarker ? name.start : name.end) : this.end;
    this.step = this.name === "endif" ? -1 : OPENERS.has(this.name) ? 1 : 0;
    this.isAlternative = ALTERNATIVES.has(this.name);
  }

  get operands(): Token[] {
    return (this.lexed ??= this.file.tokensIn(this.rest, this.end));
  }

  /** The first operand, which is all that most directives need. */
  get subject(): string {
    return (this.first ??= this.file.firstToken(this.rest, this.end)?.text ?? "");
  }

  get isConditional(): boolean {
    return this.step !== 0 || this.isAlternative;
  }
}
