// The edits that answer a diagnostic: its own fix, and the comment that silences a warning.
import type { SourceFile } from "../scan/source";
import { isWarningName } from "../warnings/selection";
import type { PlacedDiagnostic, QuickFix } from "./check";
import type { Draft } from "./draft";
import { offsetAt, rangeAt } from "./positions";

function silence(file: SourceFile, offset: number, code: string): QuickFix[] {
  const insert = (at: number, newText: string): QuickFix[] => [
    { title: `Silence -W${code} on this line`, edits: [{ range: rangeAt(file, { start: at, end: at }), newText }] },
  ];
  const [start, end] = [file.lines.lineStart(offset), file.lines.lineEnd(offset)];
  const line = file.text.slice(start, end);
  const list = /(?:\/\/|\/\*)\s*cdefer-ignore:/.exec(line);
  if (list) return insert(start + list.index + list[0].length, ` ${code},`);
  // After the last token, since the line may end in a comment that goes on. A backslash may be inside a token.
  const last = line.trimEnd().endsWith("\\") ? undefined : file.tokensIn(offset, end).at(-1);
  return last ? insert(last.end, ` /* cdefer-ignore: ${code} */`) : [];
}

export function quickFixes({ file }: Draft, { code, message, range, isInHeader, fix }: PlacedDiagnostic): QuickFix[] {
  // An error can have the code of a warning, and no comment silences it.
  const isWarning = !isInHeader && isWarningName(code) && message.endsWith(`[-W${code}]`);
  return [...(fix ? [fix] : []), ...(isWarning ? silence(file, offsetAt(file, range.start), code) : [])];
}
