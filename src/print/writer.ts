// Produces the output, and keeps the compiler's line count true to the source with `#line`.
import type { Tag } from "../lower/edits";
import { encodeText } from "../scan/encoding";
import { isIndent, isLineEnd, PLAIN, type Renumbering, skipIndent } from "../scan/lines";
import { firstAfter } from "../scan/search";
import type { SourceFile } from "../scan/source";
import { Output, type Rope } from "./output";
import { type PatchPart, type Patch, patched } from "./patch";

/** How to tell the compiler a line number: `#line 12`, `# 12 "file.c"` as in preprocessed files, or not at all. */
export type LineStyle = "directive" | "marker" | "none";

export interface Mark {
  tag: Tag;
  start: number;
  end: number;
}

/** Octal escapes also keep `??` from being a trigraph and a name from ending the line. */
export function fileLiteral(name: string): string {
  const escape = (character: string): string =>
    '"\\'.includes(character) ? `\\${character}` : `\\${character.charCodeAt(0).toString(8).padStart(3, "0")}`;
  return `"${encodeText(name).replace(/[^ -~]|["\\]|(?<=\?)\?/g, escape)}"`;
}

export class Writer {
  private readonly output: Output;
  /** Blanks that are written only if something follows them on the line. */
  private blanks = "";
  private isLineEmpty = true;
  /** Generated code has removed something from this line. If nothing is left, the line goes. */
  private isLineGutted = false;
  /** The line that the compiler takes the current one for. NaN where that depends on the configuration. */
  private line = 1;
  private numbering: Renumbering | undefined = undefined;
  /** Counts the times that the output's lines went out of step with the source's. */
  private shifts = 0;
  /** For each open conditional, that count at its start. */
  private readonly conditionals: number[] = [];
  /** Where the last copy ended, for the line end in use there. */
  private position: number;
  private indent = "";
  private outdent = "";
  /** The next copy starts with the white space before an `else`, which is to stay on this line. */
  private isJoining = false;
  /** The offset that the patch in hand replaces, until something has settled its line number. */
  private origin: number | undefined = undefined;
  private everywhere: Patch[] = [];
  private everywhereStarts: number[] = [];
  private readonly markStarts: number[] = [];

  /** `marks` gets where the marked code ends up. A function written for several configurations repeats its tags. */
  constructor(
    private readonly file: SourceFile,
    private readonly style: LineStyle,
    private readonly marks: Mark[] | undefined,
  ) {
    this.position = file.begin;
    this.output = new Output(file);
    this.output.push(file.text.slice(0, file.begin));
    if (style === "marker") this.numbering = PLAIN;
  }

  /** Adds patches that apply wherever their text is copied to. They must not lie in text that is already written. */
  addEverywhere(patches: Patch[]): void {
    if (patches.length === 0) return;
    this.everywhere = [...this.everywhere, ...patches].sort((a, b) => a.start - b.start);
    this.everywhereStarts = this.everywhere.map(({ start }) => start);
  }

  finish(): Rope {
    this.output.push(this.blanks);
    return this.output.finish();
  }

  private mark(tag: Tag, isEnd: boolean): void {
    if (!this.marks) return;
    if (isEnd) this.marks.push({ tag, start: this.markStarts.pop() as number, end: this.output.length });
    else this.markStarts.push(this.output.length);
  }

  write(parts: PatchPart[]): void {
    for (const part of parts) {
      if (typeof part === "string") this.generated(part);
      else if (part.kind === "copy") this.copyPatched(part.start, part.end);
      else if (part.kind === "directive") this.directive(part.text);
      else if (part.kind === "mark") this.mark(part.tag, part.isEnd);
      else if (part.kind === "break") this.break(part.indent, part.isSoft, part.at);
      else if (part.kind === "join") this.isJoining = this.style === "none";
      else {
        const { indent, outdent } = this;
        if (this.style === "none") [this.indent, this.outdent] = [indent + part.indent, outdent + (part.outdent ?? "")];
        this.isLineGutted = true;
        this.origin = part.start;
        this.write(part.parts);
        this.origin = undefined;
        [this.indent, this.outdent] = [indent, outdent];
      }
    }
  }

  /** One space is as good as two, and none is needed at the start of a line. */
  private generated(text: string): void {
    if (this.origin !== undefined && text.trim()) this.synchronize(this.origin);
    this.text(this.isLineEmpty || this.blanks ? text.trimStart() : text);
  }

  /** Text without a line end. */
  private text(text: string): void {
    let end = text.length;
    while (end > 0 && isIndent(text.charCodeAt(end - 1))) end--;
    if (end === 0) {
      this.blanks += text;
      return;
    }
    const isTrimmed = end === text.length;
    this.output.push(this.blanks + (isTrimmed ? text : text.slice(0, end)));
    this.blanks = isTrimmed ? "" : text.slice(end);
    this.isLineEmpty = this.isJoining = false;
  }

  private endLine(): void {
    if (!this.isLineEmpty) {
      this.output.push(this.file.lines.newlineAt(this.position));
      this.line++;
      this.shifts++;
    }
    this.blanks = "";
    this.isLineEmpty = true;
  }

  private directive(text: string): void {
    this.endLine();
    this.text(text);
    this.endLine();
    this.trackConditional(text.startsWith("#if") ? 1 : text === "#endif" ? -1 : 0, text === "#else");
  }

  /** A `#line` in a branch that is not taken has no effect, so the count is unknown after such a branch. */
  private trackConditional(step: number, isAlternative: boolean): void {
    if (step > 0) this.conditionals.push(this.shifts);
    else if (
      (step < 0 || isAlternative) &&
      (step < 0 ? this.conditionals.pop() : this.conditionals.at(-1)) !== this.shifts
    )
      this.line = NaN;
  }

  private break(indent: string, isSoft: boolean, at: number | undefined): void {
    this.origin = undefined;
    this.isJoining = false;
    const isInStep = at === undefined || this.isInStep(at);
    if (isSoft && this.style !== "none" && isInStep && !this.isLineEmpty) this.blanks = " ";
    else {
      this.endLine();
      this.blanks = this.indent + (indent.startsWith(this.outdent) ? indent.slice(this.outdent.length) : indent);
      if (at !== undefined) this.synchronize(at);
    }
  }

  private isInStep(offset: number): boolean {
    if (this.style === "none") return true;
    const { literal, flags, shift } = this.file.lines.renumberingAt(offset);
    return (
      this.line === shift + this.file.lines.lineIndex(offset) &&
      this.numbering?.literal === literal &&
      this.numbering?.flags === flags
    );
  }

  private synchronize(offset: number): void {
    this.origin = undefined;
    if (this.isInStep(offset)) return;
    const { file } = this;
    const numbering = file.lines.renumberingAt(offset);
    const blanks = this.isLineEmpty ? this.blanks : file.lines.indentAt(offset);
    this.endLine();
    this.line = file.lines.presumedLine(offset);
    const name = this.numbering && !file.lines.isRenumbered ? "" : ` ${numbering.literal ?? fileLiteral(file.name)}`;
    this.output.push(this.style === "marker" ? `# ${this.line}${name}${numbering.flags}` : `#line ${this.line}${name}`);
    this.output.push(file.lines.newlineAt(offset));
    this.numbering = numbering;
    this.blanks = blanks;
    this.shifts++;
  }

  private copyPatched(start: number, end: number): void {
    const patches = this.everywhere.length > 0 ? this.patchesIn(start, end) : [];
    if (patches.length === 0) return this.copyConditionals(start, end);
    for (const part of patched(start, end, patches)) {
      if (typeof part !== "string" && part.kind === "copy") this.copyConditionals(part.start, part.end);
      else this.write([part]);
    }
  }

  private patchesIn(start: number, end: number): Patch[] {
    const { everywhere, everywhereStarts: starts } = this;
    return everywhere.slice(firstAfter(starts, start - 1), firstAfter(starts, end - 1));
  }

  private copyConditionals(start: number, end: number): void {
    const { directives } = this.file;
    let cursor = start;
    for (let at = this.file.directiveCountBefore(start); at < directives.length && directives[at].start < end; at++) {
      const directive = directives[at];
      if (directive.start === start) this.endLineIfUsed();
      const { step, isAlternative } = directive;
      if (step === 0 && !isAlternative) continue;
      // Most directives change nothing, and can be copied in one piece with what follows.
      if (cursor === start || Number.isNaN(this.line) || (step <= 0 && this.conditionals.at(-1) !== this.shifts)) {
        const next = Math.min(directive.end, end);
        this.copy(cursor, next);
        cursor = next;
      }
      this.trackConditional(step, isAlternative);
    }
    this.copy(cursor, end);
  }

  private endLineIfUsed(): void {
    if (!this.isLineEmpty) this.endLine();
  }

  private unindented(at: number, end: number): number {
    return this.outdent && this.file.text.startsWith(this.outdent, at) ? Math.min(at + this.outdent.length, end) : at;
  }

  private copy(from: number, end: number): void {
    const { file } = this;
    const { text } = file;
    let start = from;
    if (this.isJoining) {
      while (start < end && (isIndent(text.charCodeAt(start)) || isLineEnd(text.charCodeAt(start)))) start++;
      this.blanks = " ";
    }
    let first = skipIndent(text, start, end);
    if (first < end && isLineEnd(text.charCodeAt(first))) {
      // The rest of this line is blank, so it needs no line number.
      let next = Math.min(file.lines.nextLineStart(first), end);
      if (!this.isLineGutted) this.output.push(this.blanks + text.slice(start, first));
      if (!this.isLineGutted || !this.isLineEmpty || this.style !== "none") this.output.push(text.slice(first, next));
      // A line that goes leaves one blank line at most, and none at the start of a block.
      else if (next < end && isLineEnd(text.charCodeAt(next)) && this.output.endsInGap)
        next = Math.min(file.lines.nextLineStart(next), end);
      this.line++;
      this.blanks = this.indent;
      this.isLineEmpty = true;
      this.isLineGutted = false;
      start = this.unindented(next, end);
      first = skipIndent(text, start, end);
    } else if (this.isLineGutted && (this.blanks || this.isLineEmpty) && start > file.lines.lineStart(start))
      start = first;
    this.position = end;
    if (first === end) return this.text(text.slice(start, end));

    this.synchronize(first);
    let lastLine = Math.max(file.lines.lineStart(end), start);
    if (lastLine > start) {
      const lines = text.slice(start, lastLine);
      // Indenting a spliced line or a raw string would change the program.
      const canIndent =
        (this.indent || this.outdent) &&
        !lines.includes("\\\n") &&
        !lines.includes("\\\r") &&
        !text.slice(start, end).includes('R"');
      this.output.push(this.blanks);
      if (canIndent) {
        this.output.push(lines.replaceAll(`\n${this.outdent}`, "\n").replace(/\n(?=[^\r\n#])/g, `\n${this.indent}`));
        lastLine = this.unindented(lastLine, end);
      } else this.output.copy(start, lastLine);
      this.blanks = canIndent ? this.indent : "";
      this.isLineEmpty = true;
      this.isLineGutted = false;
      this.line = file.lines.presumedLine(end);
      this.numbering = file.lines.renumberingAt(end);
    }
    this.text(text.slice(lastLine, end));
  }
}
