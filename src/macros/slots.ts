// The files of a tree define the same thousands of macro names, so each name gets a number once.
import type { Directive } from "../scan/source";
import { isMacroName } from "./macro";

const FINGERPRINTS = 1 << 14;

/** The first letter has bits of its own, because it alone sets most variables apart from the macros. */
function fingerprintOf(name: string): number {
  const { length } = name;
  const sample = name.charCodeAt(length >> 1) * 31 + name.charCodeAt(length - 1) * 7 + length * 59;
  return ((name.charCodeAt(0) << 8) | (sample & 255)) & (FINGERPRINTS - 1);
}

/** A `Map` calls into the runtime to hash a string that was just cut from a text, which takes several times as long. */
function hashOf(name: string): number {
  let hash = 0;
  for (let at = 0; at < name.length; at++) hash = ((hash * 61) ^ (hash >> 17) ^ name.charCodeAt(at)) & 0xffffff;
  return hash;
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
  hash: number;
  /** The one before it in its bucket. */
  next: Slot | undefined;
}

/** The numbers that some tables share. */
export class Slots {
  private buckets = new Array<Slot | undefined>(64).fill(undefined);
  private readonly all: Slot[] = [];
  /** Tells of most names that they are no macro, without hashing them. */
  private readonly fingerprints = new Uint8Array(FINGERPRINTS);
  private readonly stretches = new Map<Directive, Stretch>();

  find(name: string): Slot | undefined {
    return this.fingerprints[fingerprintOf(name)] === 0 ? undefined : this.search(name, hashOf(name));
  }

  private search(name: string, hash: number): Slot | undefined {
    let slot = this.buckets[hash & (this.buckets.length - 1)];
    while (slot && (slot.hash !== hash || slot.name !== name)) slot = slot.next;
    return slot;
  }

  of(name: string): Slot {
    const hash = hashOf(name);
    const known = this.search(name, hash);
    if (known) return known;
    const slot: Slot = { name, number: this.all.length, sites: undefined, owner: this, hash, next: undefined };
    this.fingerprints[fingerprintOf(name)] = 1;
    if (this.all.push(slot) <= this.buckets.length) this.link(slot);
    else {
      this.buckets = new Array<Slot | undefined>(8 * this.buckets.length).fill(undefined);
      for (const each of this.all) this.link(each);
    }
    return slot;
  }

  private link(slot: Slot): void {
    const bucket = slot.hash & (this.buckets.length - 1);
    slot.next = this.buckets[bucket];
    this.buckets[bucket] = slot;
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
