// A copy of a function for some configurations leaves out the branches that those never take.
import type { PresenceCondition } from "../preprocess/conditions/configuration";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import type { Directive, Region } from "../scan/source";
import type { PatchPart } from "./patch";

interface OffsetRange {
  start: number;
  end: number;
}

/** What `given` rules out and `base` does not, in order. A conditional that is left with one branch goes too. */
export function deadRanges(
  { file, reached }: Preprocessor,
  region: Region,
  base: PresenceCondition,
  given: PresenceCondition,
): OffsetRange[] {
  const { lines } = file;
  const startOf = ({ start }: Directive): number => (lines.startsLine(start) ? lines.lineStart(start) : start);
  const endOf = ({ end }: Directive): number => Math.min(lines.nextLineStart(end - 1), region.end);
  const ranges: OffsetRange[] = [];
  for (const directive of file.directivesIn(region.start, region.end)) {
    const group = directive.step > 0 ? reached[directive.index]?.section : undefined;
    if (!group?.end || group.end.start >= region.end) continue;
    const { branches } = group;
    const edges = [...branches.map((each) => each.directive), group.end];
    const values = branches.map(({ test }) => (test ? given.valueOf(test.formula) : true));
    const stop = values.includes(true) ? values.indexOf(true) : values.length;
    const tests = branches.slice(0, stop + 1).flatMap(({ test }) => test ?? []);
    // What a header or an option settles may be different when the output is compiled.
    if (tests.some(({ isOutside }) => isOutside) || tests.every(({ formula }) => base.valueOf(formula) !== undefined))
      continue;
    if (values.slice(0, stop).includes(undefined)) {
      values.forEach((value, at) => {
        if (value === false || at > stop) ranges.push({ start: endOf(edges[at]), end: startOf(edges[at + 1]) });
      });
      continue;
    }
    ranges.push({ start: startOf(directive), end: endOf(edges[stop]) });
    if (stop < branches.length) ranges.push({ start: startOf(edges[stop + 1]), end: endOf(group.end) });
  }
  return ranges.sort((a, b) => a.start - b.start);
}

/** Takes the ranges out of all that is copied from the source. */
export function without(ranges: OffsetRange[], parts: PatchPart[]): PatchPart[] {
  return parts.flatMap((part): PatchPart[] => {
    if (typeof part === "string") return [part];
    if (part.kind === "group") return [{ ...part, parts: without(ranges, part.parts) }];
    if (part.kind !== "copy") return [part];
    const pieces: PatchPart[] = [];
    let { start } = part;
    for (const range of ranges) {
      if (range.end <= start || range.start >= part.end) continue;
      if (range.start > start) pieces.push({ kind: "copy", start, end: range.start });
      start = range.end;
    }
    return start < part.end ? [...pieces, { kind: "copy", start, end: part.end }] : pieces;
  });
}
