// A list of 32-bit numbers. A plain array takes twice the room, and the collector copies it.

export class IntList {
  items: Int32Array;
  length = 0;

  /** Room that is never written costs next to nothing. */
  constructor(room: number) {
    this.items = new Int32Array(16 + room);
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

  finish(): Int32Array {
    return this.items.subarray(0, this.length);
  }
}
