// A sparse array that can go on from another, and copies only the pages that it writes to.

const PAGE_BITS = 7;
const PAGE_SIZE = 1 << PAGE_BITS;

const EMPTY = Array.from({ length: PAGE_SIZE }, () => undefined);

export class Pages<T> {
  private pages: (T | undefined)[][] = [];
  /** The pages as they were taken over. Those are not written to. */
  private inherited: (T | undefined)[][] = [];

  /** The places in the pages that it has not taken over. */
  get size(): number {
    return this.pages.filter((page, at) => page !== EMPTY && page !== this.inherited[at]).length * PAGE_SIZE;
  }

  get(number: number): T | undefined {
    const at = number >> PAGE_BITS;
    return at < this.pages.length ? this.pages[at][number & (PAGE_SIZE - 1)] : undefined;
  }

  set(number: number, value: T): void {
    const { pages, inherited } = this;
    const at = number >> PAGE_BITS;
    while (pages.length <= at) pages.push(EMPTY);
    if (pages[at] === EMPTY || (at < inherited.length && pages[at] === inherited[at])) pages[at] = pages[at].slice();
    pages[at][number & (PAGE_SIZE - 1)] = value;
  }

  /** `other` must not be written to again. */
  takeOver(other: Pages<T>): void {
    this.inherited = other.pages;
    this.pages = other.pages.slice();
  }
}
