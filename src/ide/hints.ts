// At the end of each exit's line, the cleanups that it runs.
import type { ExplainedDefer, ExplainedExit, ExplainedFunction } from "../explain/report";
import { remarksOn } from "../explain/text";
import type { Draft } from "./draft";
import { functionsIn } from "./functions";
import { offsetAt, positionAt, type TextPosition, type TextRange } from "./positions";

export interface CleanupHint {
  position: TextPosition;
  label: string;
}

const CLEANUP_WIDTH = 40;
const LIST_WIDTH = 64;

function shorten(text: string): string {
  const characters = [...text.replace(/\p{Cc}/gu, " ")];
  return characters.length > CLEANUP_WIDTH
    ? `${characters.slice(0, CLEANUP_WIDTH - 1).join("")}…`
    : characters.join("");
}

function describe(defer: ExplainedDefer, exit: ExplainedExit): string {
  const conditions = defer.conditions.filter((each) => !exit.conditions.includes(each));
  const remarks = remarksOn({ ...defer, macro: null, conditions }).join(", ");
  return shorten(defer.text) + (remarks && ` (${shorten(remarks)})`);
}

function listOf(exit: ExplainedExit, { defers }: ExplainedFunction): string {
  const all = exit.cleanups.map((id) => describe(defers[id - 1], exit));
  let count = 1;
  while (count < all.length && all.slice(0, count + 1).join(" ").length <= LIST_WIDTH) count++;
  return all.slice(0, count).join(" ") + (count < all.length ? ` and ${all.length - count} more` : "");
}

/** An exit of several lines has its hint on the last. */
export function cleanupHints(draft: Draft, visible: TextRange): CleanupHint[] {
  const { file } = draft;
  const { lines } = file;
  const start = lines.lineStart(offsetAt(file, visible.start));
  const end = lines.lineEnd(offsetAt(file, visible.end));
  const byLine = new Map<number, { exit: ExplainedExit; owner: ExplainedFunction }[]>();
  for (const owner of functionsIn(draft, { start, end })) {
    // The panic that any call may raise has no text of its own.
    for (const exit of owner.exits.filter(({ range }) => range.start < range.end)) {
      const offset = lines.lineEnd(exit.range.end);
      if (start <= offset && offset <= end) byLine.set(offset, [...(byLine.get(offset) ?? []), { exit, owner }]);
    }
  }
  return [...byLine]
    .sort(([a], [b]) => a - b)
    .flatMap(([offset, exits]) => {
      // Where the exits of a line differ, each hint says which it is for.
      const areAlike = new Set(exits.map(({ exit, owner }) => listOf(exit, owner))).size === 1;
      const labels = exits.flatMap(({ exit, owner }) => {
        if (exit.cleanups.length === 0) return [];
        const under = owner.conditions.length > 0 ? `${shorten(`if ${owner.conditions.join(" and ")}`)}: ` : "";
        return `${under}${areAlike ? "" : `${shorten(exit.text.replace(/;$/, ""))} `}runs ${listOf(exit, owner)}`;
      });
      return [...new Set(labels)].map((label) => ({ position: positionAt(file, offset), label }));
    });
}
