// A growing buffer for text of one byte a character.

/** Short pieces are joined first, because each write to a buffer has a fixed cost. */
const BATCH = 16_384;

export class Output {
  private buffer: Buffer;
  private written = 0;
  private pending = "";

  constructor(capacity: number) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  get length(): number {
    return this.written + this.pending.length;
  }

  /** Whether the last line is empty, or ends in a `{`. */
  get endsInGap(): boolean {
    if (this.pending.length < 4) this.flush();
    const tail = this.pending.slice(-4) || this.buffer.toString("latin1", Math.max(0, this.written - 4), this.written);
    return /[\n{]\r?\n$/.test(tail);
  }

  push(text: string): void {
    if (text.length > BATCH) this.flush();
    this.pending += text;
    if (this.pending.length > BATCH) this.flush();
  }

  private flush(): void {
    if (this.length > this.buffer.length)
      this.buffer = Buffer.concat([this.buffer.subarray(0, this.written)], 2 * this.length);
    this.written += this.buffer.write(this.pending, this.written, "latin1");
    this.pending = "";
  }

  finish(): Buffer {
    this.flush();
    return this.buffer.subarray(0, this.written);
  }
}
