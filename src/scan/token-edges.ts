// The tokens of a declaration so far, kept as offsets, since few are looked at again.
import { plainSpelling } from "./lexer";

export class TokenEdges {
  count = 0;
  private edges = new Int32Array(16);

  constructor(private readonly text: string) {}

  add(start: number, end: number): void {
    const at = 2 * this.count++;
    const { edges: full } = this;
    if (at === full.length) (this.edges = new Int32Array(8 * at)).set(full);
    this.edges[at] = start;
    this.edges[at + 1] = end;
  }

  startAt(index: number): number {
    return this.edges[2 * index];
  }

  /** Empty outside the range. */
  textAt(index: number): string {
    const { edges } = this;
    return index < 0 || index >= this.count
      ? ""
      : plainSpelling(this.text.slice(edges[2 * index], edges[2 * index + 1]));
  }
}
