// A unified diff that `git apply` takes. Only the lines around each change are compared, which keeps large files fast.
import { structuredPatch } from "diff";
import { encodeText } from "../scan/encoding";
import { applyChanges, type TextChange } from "./changes";

const CONTEXT = 3;

/** As git writes a name: in quotes if it has a character that could be misread, and with a tab after a blank. */
function quote(path: string): string {
  const bytes = encodeText(path);
  const escape = (char: string): string => `\\${char.charCodeAt(0).toString(8).padStart(3, "0")}`;
  const escaped = bytes.replace(/[^ -~\x80-\xff]|["\\]/g, escape);
  return escaped !== bytes ? `"${escaped}"` : bytes.includes(" ") ? `${bytes}\t` : bytes;
}

/** `before` and the result have one character for each byte. */
export function unifiedDiff(path: string, before: string, changes: TextChange[]): string {
  const windows: { start: number; end: number; changes: TextChange[] }[] = [];
  for (const change of changes) {
    let { start, end } = change;
    for (let count = 0; count <= CONTEXT; count++) {
      const from = start - (count === 0 ? 1 : 2);
      start = from < 0 ? 0 : before.lastIndexOf("\n", from) + 1;
      end = before.indexOf("\n", end) + 1 || before.length;
    }
    const last = windows.at(-1);
    if (last && start <= last.end) Object.assign(last, { end, changes: [...last.changes, change] });
    else windows.push({ start, end, changes: [change] });
  }

  const lines = changes.length > 0 ? [`--- ${quote(`a/${path}`)}`, `+++ ${quote(`b/${path}`)}`] : [];
  let [offset, line, added] = [0, 0, 0];
  for (const { start, end, changes: own } of windows) {
    for (; offset < start; line++) offset = before.indexOf("\n", offset) + 1;
    const old = before.slice(start, end);
    const changed = applyChanges(
      old,
      own.map((each) => ({ ...each, start: each.start - start, end: each.end - start })),
    );
    for (const hunk of structuredPatch("", "", old, changed, "", "", { context: CONTEXT }).hunks) {
      const first = hunk.oldStart + line;
      lines.push(`@@ -${first},${hunk.oldLines} +${first + added},${hunk.newLines} @@`);
      for (const each of hunk.lines) lines.push(each);
      added += hunk.newLines - hunk.oldLines;
    }
  }
  return lines.map((each) => `${each}\n`).join("");
}
