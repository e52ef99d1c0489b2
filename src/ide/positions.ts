// Places as editors count them: lines from 0, whatever `#line` says, and columns in UTF-16 code units.
import type { Region, SourceFile } from "../scan/source";

export interface TextPosition {
  line: number;
  character: number;
}

export interface TextRange {
  start: TextPosition;
  end: TextPosition;
}

export interface RangeEdit {
  range: TextRange;
  newText: string;
}

/** To an editor, a byte-order mark in the text is a character of the first line. */
function startOfLine({ lines }: SourceFile, line: number): number | undefined {
  return line === 0 ? 0 : lines.offsetOfLine(line + 1);
}

/** For a file in UTF-8, as an editor's text is. */
export function positionAt(file: SourceFile, offset: number): TextPosition {
  const line = file.lines.lineIndex(offset);
  return { line, character: file.content.toString("utf8", startOfLine(file, line), offset).length };
}

export function rangeAt(file: SourceFile, { start, end }: Region): TextRange {
  return { start: positionAt(file, start), end: positionAt(file, end) };
}

/** A position beyond the end of its line, or of the file, stands for that end. */
export function offsetAt(file: SourceFile, { line, character }: TextPosition): number {
  const start = startOfLine(file, line);
  if (start === undefined) return file.text.length;
  return start + Buffer.byteLength(file.content.toString("utf8", start, file.lines.lineEnd(start)).slice(0, character));
}
