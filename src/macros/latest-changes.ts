// The latest change to each macro name. A table that goes on from another copies only the pages that it writes to.
import type { Change } from "./history";
import { fingerprintOf, FINGERPRINTS, type Slot, type Slots } from "./slots";

const PAGE_BITS = 7;
const PAGE_SIZE = 1 << PAGE_BITS;

type Page = (Change | undefined)[];

const EMPTY: Page = Array.from({ length: PAGE_SIZE }, () => undefined);

export class LatestChanges {
  private pages: Page[] = [];
  /** The pages as they were taken over. Those are not written to. */
  private inherited: Page[] = [];
  /** Tells of most names that they are no macro, without hashing them. */
  private readonly fingerprints = new Uint8Array(FINGERPRINTS);

  constructor(readonly slots: Slots) {}

  /** The memory that it has not taken over, counted in entries. */
  get size(): number {
    return (this.pages.filter((page, at) => page !== this.inherited[at]).length * PAGE_SIZE + FINGERPRINTS / 8) / 8;
  }

  find(name: string): Change | undefined {
    const slot = this.fingerprints[fingerprintOf(name)] === 0 ? undefined : this.slots.byName.get(name);
    return slot && this.get(slot);
  }

  get({ number }: Slot): Change | undefined {
    const at = number >> PAGE_BITS;
    return at < this.pages.length ? this.pages[at][number & (PAGE_SIZE - 1)] : undefined;
  }

  set({ number, fingerprint }: Slot, change: Change): void {
    const { pages, inherited } = this;
    const at = number >> PAGE_BITS;
    while (pages.length <= at) pages.push(EMPTY);
    if (pages[at] === EMPTY || (at < inherited.length && pages[at] === inherited[at])) pages[at] = pages[at].slice();
    pages[at][number & (PAGE_SIZE - 1)] = change;
    this.fingerprints[fingerprint] = 1;
  }

  /** Takes over the changes of a table that has ended, except those to `kept`. */
  takeOver(other: LatestChanges, kept: Slot[]): void {
    const own = kept.map((slot) => this.get(slot) as Change);
    this.inherited = other.pages;
    this.pages = other.pages.slice();
    this.fingerprints.set(other.fingerprints);
    kept.forEach((slot, at) => this.set(slot, own[at]));
  }
}
