// For a defer, the exits that run it. For an exit, its cleanups in full.
import type { ExplainedDefer, ExplainedExit, ExplainedFunction } from "../explain/report";
import { remarksOn } from "../explain/text";
import type { Region } from "../scan/source";
import type { Draft } from "./draft";
import { functionsIn } from "./functions";
import { offsetAt, rangeAt, type TextPosition, type TextRange } from "./positions";

export interface HoverEntry {
  code: string;
  /** Its line, its macro and its conditions. */
  remarks: string[];
}

export interface HoverSection {
  kind: "defer" | "exit";
  subject: HoverEntry;
  /** The exits of a defer, or the cleanups of an exit in the order that they run. */
  entries: HoverEntry[];
}

export interface HoverReport {
  range: TextRange;
  /** A macro call can hold several defers and exits, and a function can have several configurations. */
  sections: HoverSection[];
}

type Hoverable = ExplainedDefer | ExplainedExit;

export function hoverAt(draft: Draft, position: TextPosition): HoverReport | undefined {
  const { file } = draft;
  const offset = offsetAt(file, position);
  const touched = functionsIn(draft, { start: offset, end: offset }).flatMap((owner) =>
    [...owner.defers, ...owner.exits]
      .filter(({ range }) => range.start <= offset && offset < range.end)
      .map((item) => ({ item, owner })),
  );
  if (touched.length === 0) return undefined;

  const entryOf = (item: Hoverable): HoverEntry => ({
    code: item.text,
    remarks: [`line ${file.lines.lineIndex(item.range.start) + 1}`, ...remarksOn(item)],
  });
  const sectionOf = (item: Hoverable, { defers, exits, conditions }: ExplainedFunction): HoverSection => {
    const subject = entryOf({ ...item, conditions: [...conditions, ...item.conditions] });
    return "id" in item
      ? { kind: "defer", subject, entries: exits.filter(({ cleanups }) => cleanups.includes(item.id)).map(entryOf) }
      : { kind: "exit", subject, entries: item.cleanups.map((id) => entryOf(defers[id - 1])) };
  };
  const sizeOf = ({ start, end }: Region): number => end - start;
  const [innermost] = touched.map(({ item }) => item.range).sort((a, b) => sizeOf(a) - sizeOf(b));
  const sections = touched
    .filter(({ item }) => sizeOf(item.range) === sizeOf(innermost))
    .map(({ item, owner }) => sectionOf(item, owner));
  return { range: rangeAt(file, innermost), sections };
}
