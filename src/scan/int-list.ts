// A list of 32-bit numbers. A plain array takes twice the room, and the collector copies it.

export class IntList {
  items: Int32Array;
  length = 0;

  /** Room for up to 16 lies in V8's own heap, and a large one costs next to nothing until it is written. */
  constructor(room: number) {
    this.items = new Int32Array(Math.max(room, 16));
  }

  push(number: number): void {
    if (this.length === this.items.length) this.grow();
    this.items[this.length++] = number;
  }

  /** Adds a few places at the end, and returns the first. */
  extend(count: number): number {
    if (this.length + count > this.items.length) this.grow();
    return (this.length += count) - count;
  }

  private grow(): void {
    const full = this.items;
    (this.items = new Int32Array(4 * full.length)).set(full);
  }

  /** A view of a small array would move it out of that heap. */
  finish(): Int32Array {
    return this.length <= 16 ? this.items.slice(0, this.length) : this.items.subarray(0, this.length);
  }
}
