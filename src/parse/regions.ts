// Finds the parts of a file that need a closer look: each top-level declaration in which a defer can appear,
// widened until it holds whole conditionals only. Everything else is copied unread.
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import type { Triggers } from "../preprocess/table/triggers";
import { skim } from "./skimmer";
import type { Region } from "../scan/source";

export function findRegions(preprocessor: Preprocessor, triggers: Triggers): Region[] {
  const { file, reached, problems } = preprocessor;
  const isLive = (offset: number): boolean => {
    const count = file.directiveCountBefore(offset);
    return count === 0 || (reached[count - 1] !== undefined && !reached[count - 1]?.branch?.isDead);
  };
  const found = file.occurrences(...triggers.words, ...triggers.braces.keys());
  const hits = found.filter(({ word, start }) => triggers.words.has(word) && isLive(start));
  // With faulty directives there is nothing to go by, and all that matters is whether the faults are reported.
  if (hits.length === 0 || problems.length > 0) return hits.slice(0, 1);
  const macros = found
    .map(({ word, start, end }) => ({ start, end, count: triggers.braces.get(word) ?? 0 }))
    .filter(({ count }) => count !== 0);
  const { boundaries } = skim(preprocessor, macros, hits[0].start);

  const regions: Region[] = [];
  let cursor = 0;
  for (const { start: hit } of hits) {
    if (hit < (regions.at(-1)?.end ?? 0)) continue;
    while (boundaries[cursor + 1] <= hit) cursor++;
    let low = cursor;
    let high = cursor + 1;
    for (let size = 0; size !== high - low;) {
      size = high - low;
      for (const directive of file.directivesIn(boundaries[low], boundaries[high])) {
        const section = reached[directive.index]?.section;
        while (section && boundaries[low] > section.branches[0].directive.start) low--;
        while (section?.end && boundaries[high] < section.end.end) high++;
      }
    }
    const end = boundaries[high];
    let start = file.firstToken(boundaries[low], end)?.start ?? hit;
    while (start < (regions.at(-1)?.end ?? 0)) start = Math.min(start, (regions.pop() as Region).start);
    regions.push({ start, end });
  }
  return regions;
}
