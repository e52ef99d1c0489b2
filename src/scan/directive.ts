// A directive's name, found without lexing the rest of its line.
import { Kind } from "./lexer";
import type { SourceFile } from "./source";
import { lexRange, type Token } from "./token";

export class Directive {
  /** `define`, `if`, and so on. `line` for a line marker, and empty for a lone `#`. */
  readonly name: string;
  readonly start: number;
  readonly end: number;
  /** `# 12 "file.c" 3`, which preprocessors write in place of `#line`. */
  readonly isLineMarker: boolean;
  /** Where the operands start. */
  readonly rest: number;
  private lexed: Token[] | undefined;

  /** `index` is its position among the file's tokens. */
  constructor(
    readonly file: SourceFile,
    readonly index: number,
  ) {
    this.start = file.tokens.starts[index];
    this.end = file.tokens.ends[index];
    const hashLength = file.text[this.start] === "#" ? 1 : file.text[this.start] === "%" ? 2 : 3;
    const word = file.firstToken(this.start + hashLength, this.end);
    this.isLineMarker = word?.kind === Kind.Number;
    this.name = this.isLineMarker ? "line" : (word?.text ?? "");
    this.rest = word ? (this.isLineMarker ? word.start : word.end) : this.end;
  }

  get operands(): Token[] {
    return (this.lexed ??= lexRange(this.file.text, this.file.bytes, this.rest, this.end));
  }

  /** The first operand, which is all that most directives need. */
  get subject(): string {
    return this.file.firstToken(this.rest, this.end)?.text ?? "";
  }

  /** +1 for `#if`, `#ifdef` and `#ifndef`, -1 for `#endif`. */
  get step(): number {
    if (this.name === "endif") return -1;
    return this.name === "if" || this.name === "ifdef" || this.name === "ifndef" ? 1 : 0;
  }

  /** `#else` or one of the forms of `#elif`. */
  get isAlternative(): boolean {
    return this.name === "else" || this.name === "elif" || this.name === "elifdef" || this.name === "elifndef";
  }

  get isConditional(): boolean {
    return this.step !== 0 || this.isAlternative;
  }
}
