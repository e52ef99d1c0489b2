// Remembers what was worked out from a file or a folder, for as long as the file system shows no change to it.
import type { Stats } from "node:fs";

/** A second change within one tick of a file system's clock would not show, and the coarsest tick is two seconds. */
const SETTLING_MS = 2500;

export function stampOf({ dev, ino, size, mtimeMs, ctimeMs }: Stats): string {
  return `${dev} ${ino} ${size} ${mtimeMs} ${ctimeMs}`;
}

export function hasSettled({ mtimeMs, ctimeMs }: Stats): boolean {
  return Date.now() - Math.max(mtimeMs, ctimeMs) > SETTLING_MS;
}

export class StampedCache<Value> {
  private readonly entries = new Map<string, { status: Stats; value: Value }>();

  constructor(private readonly capacity: number) {}

  /** `status` must have been taken before `compute` reads anything. */
  get(path: string, status: Stats, compute: () => Value): Value {
    const known = this.entries.get(path);
    if (known && isSame(known.status, status)) return known.value;
    const isSettled = hasSettled(status);
    const value = compute();
    if (this.entries.size >= this.capacity) this.entries.clear();
    if (isSettled) this.entries.set(path, { status, value });
    return value;
  }
}

function isSame(a: Stats, b: Stats): boolean {
  return a.ino === b.ino && a.ctimeMs === b.ctimeMs && a.mtimeMs === b.mtimeMs && a.size === b.size && a.dev === b.dev;
}
