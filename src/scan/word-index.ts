// Where words stand in files. Adding one makes no string, since a large file has a hundred thousand and few are asked for.
import { IntList } from "./int-list";

function hashOf(text: string, start: number, end: number): number {
  const length = end - start;
  const ends =
    text.charCodeAt(start) * 131 + text.charCodeAt(end - 1) * 8191 + text.charCodeAt(end - (length > 2 ? 3 : 1)) * 523;
  return (
    ends + text.charCodeAt(start + (length >> 1)) * 31 + text.charCodeAt(end - 1 - (length >> 2)) * 1543 + length * 4099
  );
}

/** An entry is the start and end of its word, the number of its place, and the entry before it in its bucket. */
const ENTRY = 4;

/** The most words for a bucket, on average. */
const FULLEST = 8;

export class WordIndex<Place extends { file: { text: string } }> {
  /** For each bucket, where its latest entry ends. */
  private latest: Int32Array;
  private readonly entries: IntList;
  private readonly places: Place[] = [];
  private lastPlace: Place | undefined = undefined;

  /** `expected` is a guess at the number of words. */
  constructor(expected: number) {
    this.latest = new Int32Array(1 << (32 - Math.clz32((expected >> 2) | 31)));
    this.entries = new IntList(ENTRY * expected);
  }

  /** Hashes the words again, into many more buckets. */
  private spread(): void {
    const { items, length } = this.entries;
    const latest = (this.latest = new Int32Array(32 * this.latest.length));
    for (let at = 0; at < length; at += ENTRY) {
      const bucket = hashOf(this.places[items[at + 2]].file.text, items[at], items[at + 1]) & (latest.length - 1);
      items[at + 3] = latest[bucket];
      latest[bucket] = at + ENTRY;
    }
  }

  add(place: Place, start: number, end: number): void {
    if (this.entries.length > ENTRY * FULLEST * this.latest.length) this.spread();
    const { latest, entries, places } = this;
    const bucket = hashOf(place.file.text, start, end) & (latest.length - 1);
    if (place !== this.lastPlace) places.push((this.lastPlace = place));
    const at = entries.extend(ENTRY);
    const { items } = entries;
    items[at] = start;
    items[at + 1] = end;
    items[at + 2] = places.length - 1;
    items[at + 3] = latest[bucket];
    latest[bucket] = at + ENTRY;
  }

  /** In the order in which they were added, each once. */
  get(word: string): Place[] {
    const { latest, places } = this;
    const { items } = this.entries;
    const found: Place[] = [];
    for (let next = latest[hashOf(word, 0, word.length) & (latest.length - 1)]; next > 0; next = items[next - 1]) {
      const start = items[next - ENTRY];
      if (items[next - ENTRY + 1] - start !== word.length) continue;
      const place = places[items[next - ENTRY + 2]];
      if (found.at(-1) !== place && place.file.text.startsWith(word, start)) found.push(place);
    }
    return found.length > 1 ? found.reverse() : found;
  }
}
