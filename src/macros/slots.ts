// The files of a tree define the same thousands of macro names, so each name gets a number once.

export const FINGERPRINTS = 1 << 14;

/** The first letter has bits of its own, because it alone sets most variables apart from the macros. */
export function fingerprintOf(name: string): number {
  const { length } = name;
  const sample = name.charCodeAt(length >> 1) * 31 + name.charCodeAt(length - 1) * 7 + length * 59;
  return ((name.charCodeAt(0) << 8) | (sample & 255)) & (FINGERPRINTS - 1);
}

export interface Slot {
  name: string;
  number: number;
  fingerprint: number;
  owner: Slots;
}

/** The numbers that some tables share. */
export class Slots {
  readonly byName = new Map<string, Slot>();

  of(name: string): Slot {
    let slot = this.byName.get(name);
    if (!slot)
      this.byName.set(name, (slot = { name, number: this.byName.size, fingerprint: fingerprintOf(name), owner: this }));
    return slot;
  }
}
