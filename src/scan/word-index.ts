// Where words stand in files. Adding one makes no string, since a large file has a hundred thousand and few are asked for.
import type { SourceFile } from "./source";

function hashOf(text: string, start: number, end: number): number {
  const length = end - start;
  const ends =
    text.charCodeAt(start) * 131 + text.charCodeAt(end - 1) * 8191 + text.charCodeAt(end - (length > 2 ? 3 : 1)) * 523;
  return (
    ends + text.charCodeAt(start + (length >> 1)) * 31 + text.charCodeAt(end - 1 - (length >> 2)) * 1543 + length * 4099
  );
}

export class WordIndex<Place extends { file: SourceFile }> {
  /** For each bucket its latest entry, counted from 1. */
  private latest: Int32Array | undefined = undefined;
  /** For each entry, the start and end of its word, and the entry before it in its bucket. */
  private readonly numbers: number[] = [];
  private readonly places: Place[] = [];

  /** `buckets` is a power of two. */
  constructor(private readonly buckets: number) {}

  add(place: Place, start: number, end: number): void {
    const latest = (this.latest ??= new Int32Array(this.buckets));
    const bucket = hashOf(place.file.text, start, end) & (this.buckets - 1);
    this.numbers.push(start, end, latest[bucket]);
    latest[bucket] = this.places.push(place);
  }

  /** In the order in which they were added, each once. */
  get(word: string): Place[] {
    const { numbers, places } = this;
    const found: Place[] = [];
    const bucket = hashOf(word, 0, word.length) & (this.buckets - 1);
    for (let entry = this.latest?.[bucket] ?? 0; entry > 0; entry = numbers[3 * entry - 1]) {
      const [start, place] = [numbers[3 * entry - 3], places[entry - 1]];
      const isSame = numbers[3 * entry - 2] - start === word.length && place.file.text.startsWith(word, start);
      if (isSame && found.at(-1) !== place) found.push(place);
    }
    return found.reverse();
  }
}
