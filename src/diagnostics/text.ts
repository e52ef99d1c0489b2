// Diagnostics as clang prints them.
import type { Diagnostic, Location } from "./diagnostic";

const COLOURS = { error: "1;31", warning: "1;35", note: "1;36", caret: "1;32", bold: "1" };
const WIDTH = 160;
const WIDE =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{1f300}-\u{1faff}\u{20000}-\u{3fffd}]/u;

/** Control characters in a file must not reach the terminal. */
function printable(text: string): string {
  return text.replace(/[^\t\P{Cc}]/gu, " ");
}

/** The source line and the blanks before its caret. A very long line is cut down to the part around the caret. */
function excerpt({ sourceLine, column }: Location): [string, string] {
  const characters = [...printable(sourceLine)];
  const start = characters.length > WIDTH ? Math.max(0, column - 1 - WIDTH / 2) : 0;
  const lead = start > 0 ? "..." : "";
  const blank = (character: string): string =>
    character === "\t" ? "\t" : /\p{M}/u.test(character) ? "" : WIDE.test(character) ? "  " : " ";
  const line =
    lead + characters.slice(start, start + WIDTH).join("") + (characters.length > start + WIDTH ? "..." : "");
  return [line, [...lead, ...characters.slice(start, column - 1)].map(blank).join("")];
}

export function formatText(diagnostics: Diagnostic[], coloured: boolean): string {
  const paint = (colour: keyof typeof COLOURS, text: string): string =>
    coloured ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
  const entry = (kind: "error" | "warning" | "note", location: Location, message: string): string => {
    const position = paint("bold", `${printable(location.file)}:${location.line}:${location.column}:`);
    const heading = `${position} ${paint(kind, `${kind}:`)} ${kind === "note" ? printable(message) : paint("bold", printable(message))}\n`;
    if (!location.sourceLine) return heading;
    const [line, blanks] = excerpt(location);
    return `${heading}${line}\n${blanks}${paint("caret", "^")}\n`;
  };
  return diagnostics
    .map(
      (each) =>
        entry(each.severity, each, each.message) + each.notes.map((note) => entry("note", note, note.message)).join(""),
    )
    .join("");
}
