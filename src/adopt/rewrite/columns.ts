// Keeps the continuation lines of a statement in line with its first, when that grows or shrinks.
import { bracketStep, lexText } from "../../scan/token";

const TAB_WIDTHS = [8, 4, 2];

function widthOf(text: string, tab: number): number {
  return [...text].reduce((column, char) => (char === "\t" ? column + tab - (column % tab) : column + 1), 0);
}

const blanksOf = (line: string): string => /^[ \t]*/.exec(line)?.[0] ?? "";

/** The columns with which a later line can be aligned: after each bracket that stays open, or else at the start. */
function anchorsOf(prefix: string, line: string, tab: number): number[] {
  const open: number[] = [];
  for (const { text, start } of lexText(line)) {
    if (bracketStep(text) > 0) open.push(start + 1 + blanksOf(line.slice(start + 1)).length);
    else if (bracketStep(text) < 0) open.pop();
  }
  const starts = open.length > 0 ? open.filter((at) => line.slice(at).trim() !== "") : [0];
  return starts.map((at) => widthOf(prefix + line.slice(0, at), tab));
}

/**
 * `text` stood after `before` on its line, and is to stand after `after`. Lines that are aligned with the first move
 * with it. Those with a hanging indent stay.
 */
export function realigned(text: string, before: string, after: string): string {
  const [first, ...rest] = text.split(/(?<=\n|\r(?!\n))/);
  if (rest.length === 0 || /\\[\r\n]|R"/.test(text)) return text;
  const indent = blanksOf(before);
  const second = blanksOf(rest[0]);
  const tab = TAB_WIDTHS.find((each) => anchorsOf(before, first, each).includes(widthOf(second, each)));
  // One more tab is an indent, which meets an anchor by chance. More can be an alignment, if they have the usual width.
  const isIndent = second.endsWith("\t") && (tab !== TAB_WIDTHS[0] || second.length <= indent.length + 1);
  if (tab === undefined || isIndent) return text;
  const shift = widthOf(after, tab) - widthOf(before, tab);
  const moved = rest.map((line) => {
    const blanks = blanksOf(line);
    const column = widthOf(blanks, tab);
    if (column < widthOf(before, tab) || /^\s*(#|$)/.test(line)) return line;
    const fillsWithTabs = blanks.lastIndexOf("\t") >= indent.length;
    const start = fillsWithTabs ? "\t".repeat((column + shift) / tab) : blanks.startsWith(indent) ? indent : "";
    return start + " ".repeat(column + shift - widthOf(start, tab)) + line.slice(blanks.length);
  });
  return first + moved.join("");
}
