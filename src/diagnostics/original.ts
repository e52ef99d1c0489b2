// A diagnostic for preprocessed input has the user's file and line, but the preprocessor's text and column.
// This puts the user's own line back.
import type { SourceFile } from "../scan/source";
import type { Diagnostic, Location } from "./diagnostic";
import { locate } from "./problem";

interface SourceReader {
  readHeader(path: string): SourceFile | undefined;
}

function restore<T extends Location>(location: T, host: SourceReader): T {
  const file = host.readHeader(location.file);
  const offset = file?.lines.offsetOfLine(location.line);
  if (!file || offset === undefined) return location;
  const { sourceLine } = locate({ file, offset });
  if (sourceLine === location.sourceLine) return location;

  // The same occurrence of the same word, or the start of the line if a macro wrote it.
  const characters = [...location.sourceLine];
  const unify = (text: string): string => text.replace(/\b_Defer\b/g, "defer");
  const word = /^(\w+|.)/u.exec(unify(characters.slice(location.column - 1).join("")))?.[0] ?? " ";
  const count = unify(characters.slice(0, location.column - 1).join("")).split(word).length;
  const pieces = sourceLine.split(word);
  const before = count < pieces.length ? pieces.slice(0, count).join(word) : (/^\s*/.exec(sourceLine)?.[0] ?? "");
  return { ...location, sourceLine, column: [...before].length + 1 };
}

export function restoreSourceLines(diagnostic: Diagnostic, host: SourceReader): Diagnostic {
  return { ...restore(diagnostic, host), notes: diagnostic.notes.map((note) => restore(note, host)) };
}
