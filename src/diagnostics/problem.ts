// A problem is a diagnostic that knows its offset but not yet its line. Stages report problems;
// `SourceFile.locate` is only paid for those that reach the user.
import type { SourceFile } from "../scan/source";
import type { Diagnostic } from "./diagnostic";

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

export function toDiagnostic({ severity, code, place, message, notes }: Problem): Diagnostic {
  const { file } = place;
  return {
    severity,
    code,
    message: file.decode(message),
    ...file.locate(place.offset),
    notes: notes.map((note) => ({ message: file.decode(note.message), ...note.place.file.locate(note.place.offset) })),
  };
}
