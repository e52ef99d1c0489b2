// Collects text of one byte a character. What is copied at length stays where it is, in the input's own buffer.
import type { SourceFile } from "../scan/source";

/** Short pieces are joined first, because each buffer has a fixed cost. */
const BATCH = 16_384;

/** A file's bytes, in pieces that are joined only for those who need them whole. */
export class Rope {
  constructor(public pieces: Buffer[]) {}

  /** Whether it is this very buffer, as the output of a file that needs no change is. */
  is(content: Buffer): boolean {
    return this.pieces.length === 1 && this.pieces[0] === content;
  }

  /** The piece itself if there is just one. */
  get bytes(): Buffer {
    if (this.pieces.length !== 1) this.pieces = [Buffer.concat(this.pieces)];
    return this.pieces[0];
  }
}

export class Output {
  private readonly pieces: Buffer[] = [];
  private written = 0;
  private pending = "";
  /** The last few characters of the pieces. */
  private tail = "";

  constructor(private readonly file: SourceFile) {}

  get length(): number {
    return this.written + this.pending.length;
  }

  /** Whether the last line is empty, or ends in a `{`. */
  get endsInGap(): boolean {
    return /[\n{]\r?\n$/.test(this.tail + this.pending.slice(-3));
  }

  push(text: string): void {
    this.pending += text;
    if (this.pending.length > BATCH) this.flush();
  }

  /** Adds a range of the input. */
  copy(start: number, end: number): void {
    if (end - start < BATCH / 4) return this.push(this.file.text.slice(start, end));
    this.flush();
    this.add(this.file.content.subarray(start, end));
  }

  private add(piece: Buffer): void {
    this.pieces.push(piece);
    this.written += piece.length;
    this.tail = (this.tail + piece.toString("latin1", Math.max(0, piece.length - 3))).slice(-3);
  }

  private flush(): void {
    if (this.pending) this.add(Buffer.from(this.pending, "latin1"));
    this.pending = "";
  }

  finish(): Rope {
    this.flush();
    return new Rope(this.pieces);
  }
}
