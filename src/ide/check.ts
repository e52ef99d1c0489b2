// What `cdefer check` says of a draft, placed for an editor, and the C that the draft becomes.
import type { Diagnostic, Fix, Location } from "../diagnostics/diagnostic";
import { locate } from "../diagnostics/problem";
import { type Outcome, runPipeline } from "../pipeline/pipeline";
import type { SourceFile } from "../scan/source";
import type { Draft } from "./draft";
import { rangeAt, type RangeEdit, type TextPosition, type TextRange } from "./positions";

export interface PlacedNote {
  file: string;
  range: TextRange;
  message: string;
}

export interface QuickFix {
  title: string;
  edits: RangeEdit[];
}

/** A diagnostic with a range in the draft. */
export interface PlacedDiagnostic extends Pick<Diagnostic, "severity" | "code" | "message"> {
  range: TextRange;
  notes: PlacedNote[];
  /** The fault is in a header, and the range is that of the `#include` which leads there. */
  isInHeader: boolean;
  fix?: QuickFix;
}

export interface CheckedDraft {
  diagnostics: PlacedDiagnostic[];
  /** Without `#line`. Undefined when there are errors. */
  generated: string | undefined;
}

function positionOf({ column, sourceLine }: Location, line: number): TextPosition {
  return { line, character: [...sourceLine].slice(0, column - 1).join("").length };
}

/** From a column to the end of the word there. */
function rangeInLine(location: Location, line: number): TextRange {
  const start = positionOf(location, line);
  const rest = location.sourceLine.slice(start.character);
  const [word] = /^(?:[\p{L}\p{N}_$]+|<[^\s>]+>|"[^"]*"|.?)/u.exec(rest) as RegExpExecArray;
  return { start, end: { line, character: start.character + word.length } };
}

function quickFixOf({ title, edits }: Fix): QuickFix {
  const at = (location: Location): TextPosition => positionOf(location, location.line - 1);
  return {
    title,
    edits: edits.map(({ start, end, text }) => ({ range: { start: at(start), end: at(end) }, newText: text })),
  };
}

/** The line of a file that a location stands for, which `#line` may have given another number and name. */
function lineIn(file: SourceFile, location: Location): number | undefined {
  if (!file.lines.isRenumbered) return location.file === file.name ? location.line - 1 : undefined;
  for (let line = 0, offset; (offset = file.lines.offsetOfLine(line + 1)) !== undefined; line++) {
    if (file.lines.presumedLine(offset) !== location.line) continue;
    const own = locate({ file, offset });
    if (own.file === location.file && own.sourceLine === location.sourceLine) return line;
  }
  return undefined;
}

function place(diagnostic: Diagnostic, draft: Draft, { reading }: Outcome): PlacedDiagnostic {
  const { severity, code, message, fix } = diagnostic;
  const { file = draft.file, inclusions = [], inclusionOffsets = [] } = reading?.preprocessor ?? {};
  const noteOf = (note: Location & { message: string }): PlacedNote => {
    const line = lineIn(file, note);
    const range = rangeInLine(note, line ?? Math.max(0, note.line - 1));
    return { file: line === undefined ? note.file : file.name, range, message: note.message };
  };
  const own = noteOf(diagnostic);
  const notes = diagnostic.notes.map(noteOf);
  if (own.file === file.name)
    return { severity, code, message, range: own.range, notes, isInHeader: false, fix: fix && quickFixOf(fix) };
  const start = inclusionOffsets[inclusions.findIndex((each) => each.file.name === own.file)] ?? 0;
  const range = rangeAt(file, { start, end: file.lines.lineEnd(start) });
  return {
    severity,
    code,
    message: `in an included file: ${message}`,
    range,
    notes: [own, ...notes],
    isInHeader: true,
  };
}

export function checkDraft(draft: Draft): CheckedDraft {
  const outcome = runPipeline(draft.file.content, { ...draft.readings[0], lineDirectives: false }, draft.host);
  return {
    diagnostics: outcome.diagnostics.map((each) => place(each, draft, outcome)),
    generated: outcome.output?.bytes.toString("utf8"),
  };
}
