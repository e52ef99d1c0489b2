// A problem is a diagnostic that knows its offset but not yet its line. Stages report problems;
// `locate` is only paid for those that reach the user.
import { parseFileLiteral, type SourceFile } from "../scan/source";
import type { Token } from "../scan/token";
import type { Diagnostic, Location } from "./diagnostic";

export interface Place {
  file: SourceFile;
  offset: number;
}

export interface Remark {
  place: Place;
  message: string;
}

export interface Problem extends Remark {
  severity: "error" | "warning";
  code: string;
  notes: Remark[];
  /** The offsets are in the file of `place`. */
  fix?: { title: string; edits: { start: number; end: number; text: string }[] };
}

export function placeOf(file: SourceFile, token: Token): Place {
  return { file, offset: token.start };
}

export function locate({ file, offset }: Place): Location {
  const { lines, text } = file;
  const { literal } = lines.renumberingAt(offset);
  const start = lines.lineStart(offset);
  const before = file.decode(text.slice(start, Math.max(start, offset)));
  return {
    file: literal ? parseFileLiteral(literal) : file.name,
    line: lines.presumedLine(offset),
    column: before.replace(/[\udc00-\udfff]/g, "").length + 1,
    sourceLine: file.decode(text.slice(start, lines.lineEnd(offset))),
  };
}

export function error(code: string, place: Place, message: string, ...notes: Remark[]): Problem {
  return { severity: "error", code, place, message, notes };
}

export function warning(code: string, place: Place, message: string, ...notes: Remark[]): Problem {
  return { severity: "warning", code, place, message, notes };
}

/** Thrown when the work on a function or a file cannot go on. */
export class Refusal {
  readonly problems: Problem[];

  constructor(...problems: Problem[]) {
    this.problems = problems;
  }
}

export function toDiagnostic({ severity, code, place, message, notes, fix }: Problem): Diagnostic {
  const { file } = place;
  const diagnostic: Diagnostic = {
    severity,
    code,
    message: file.decode(message),
    ...locate(place),
    notes: notes.map((note) => ({ message: file.decode(note.message), ...locate(note.place) })),
  };
  if (!fix || file.lines.isRenumbered) return diagnostic;
  const edits = fix.edits.map(({ start, end, text }) => ({
    start: locate({ file, offset: start }),
    end: locate({ file, offset: end }),
    text: file.decode(text),
  }));
  return { ...diagnostic, fix: { title: file.decode(fix.title), edits } };
}
