// The files of a tree define the same thousands of macro names, so each name gets a number once.
import type { Directive } from "../../scan/source";
import { isMacroName } from "./macro";

const FINGERPRINTS = 1 << 17;

/** The first letter has bits of its own, because it alone sets most variables apart from the macros. */
function fingerprintOf(name: string): number {
  const { length } = name;
  const sample =
    name.charCodeAt(length >> 1) * 389 +
    name.charCodeAt(length - 1 - (length >> 2)) * 113 +
    name.charCodeAt(length - 1) * 7 +
    length * 59;
  return ((name.charCodeAt(0) << 11) | (sample & 2047)) & (FINGERPRINTS - 1);
}

/** A `#define` in a stretch, which leads to the others of its name. */
export interface Site {
  directive: Directive;
  stretch: Stretch;
  next: Site | undefined;
}

/** Directives of a header that are all `#define`. A table takes them in as one. */
export interface Stretch {
  number: number;
  first: Directive;
  length: number;
}

export interface Slot {
  name: string;
  number: number;
  sites: Site | undefined;
  owner: Slots;
}

/** The numbers that some tables share. */
export class Slots {
  private readonly byName = new Map<string, Slot>();
  /** Tells of most names that they are no macro, without hashing them. */
  private readonly fingerprints = new Uint8Array(FINGERPRINTS / 8);
  private readonly stretches = new Map<Directive, Stretch>();

  find(name: string): Slot | undefined {
    const bit = fingerprintOf(name);
    return this.fingerprints[bit >> 3] & (1 << (bit & 7)) ? this.byName.get(name) : undefined;
  }

  of(name: string): Slot {
    let slot = this.byName.get(name);
    if (!slot) {
      this.byName.set(name, (slot = { name, number: this.byName.size, sites: undefined, owner: this }));
      const bit = fingerprintOf(name);
      this.fingerprints[bit >> 3] |= 1 << (bit & 7);
    }
    return slot;
  }

  stretchFrom(first: Directive): Stretch {
    let stretch = this.stretches.get(first);
    if (stretch) return stretch;
    this.stretches.set(first, (stretch = { number: this.stretches.size, first, length: 0 }));
    const { directives } = first.file;
    for (let at = first.index; at < directives.length && directives[at].name === "define"; at++) {
      const directive = directives[at];
      stretch.length++;
      if (!isMacroName(directive.subject)) continue;
      const slot = this.of(directive.subject);
      slot.sites = { directive, stretch, next: slot.sites };
    }
    return stretch;
  }
}
