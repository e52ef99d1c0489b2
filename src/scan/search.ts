// Text search that is fast on a file of many megabytes.

/** The characters of C source, from the most common to the least. Those not listed are rarer still. */
const BY_FREQUENCY = " etaiornslpcdu_fmhgbyvxwSEITLROANCPQDMFUBGHVW012";
const FIRST_RARE = BY_FREQUENCY.indexOf("h");

function rarity(character: string): number {
  const rank = BY_FREQUENCY.indexOf(character);
  return rank < 0 ? BY_FREQUENCY.length : rank;
}

/** Most searches are for a word with this in it, and they share one pass. */
const STEM = "efer";

/** Above this, one regular expression is faster than a pass for each needle. */
const FEW = 16;

function offsetsOf(text: string, needle: string, most: number): number[] {
  // `indexOf` stops at each copy of its first character, so it is given the needle from the rarest one on.
  let skip = 0;
  for (let at = 1; at < needle.length - 1; at++) if (rarity(needle[at]) > rarity(needle[skip])) skip = at;
  // With seven characters or more it takes another method, which is slower than looking for a rare one.
  const tail = needle.slice(skip, rarity(needle[skip]) >= FIRST_RARE ? skip + 6 : undefined);
  const found: number[] = [];
  for (let at = text.indexOf(tail, skip); at >= 0; at = text.indexOf(tail, at + 1)) {
    if (text.startsWith(needle, at - skip) && found.push(at - skip) === most) break;
  }
  return found;
}

function commonPrefix([first, ...others]: string[]): string {
  let prefix = first;
  while (!others.every((word) => word.startsWith(prefix))) prefix = prefix.slice(0, -1);
  return prefix;
}

export class TextSearch {
  private stems: number[] | undefined = undefined;

  constructor(private readonly text: string) {}

  private find(needle: string, most: number): number[] {
    const { text } = this;
    const lead = needle.indexOf(STEM);
    if (lead < 0) return offsetsOf(text, needle, most);
    const found: number[] = [];
    for (const at of (this.stems ??= offsetsOf(text, STEM, Infinity))) {
      if (at >= lead && text.startsWith(needle, at - lead) && found.push(at - lead) === most) break;
    }
    return found;
  }

  has(needle: string): boolean {
    return this.find(needle, 1).length > 0;
  }

  /** Offsets in order. Among them is each at which one of the words starts, unless that is inside another. */
  startsOf(words: string[]): number[] {
    const { text } = this;
    if (words.length === 1) return this.find(words[0], Infinity);
    if (words.length > FEW) {
      const pattern = new RegExp(words.map((word) => word.replace(/\W/g, "\\$&")).join("|"), "g");
      return Array.from(text.matchAll(pattern), ({ index }) => index);
    }
    // Words that begin alike are looked for together.
    const groups = new Map<string, string[]>();
    for (const word of words) groups.set(word.slice(0, 4), [...(groups.get(word.slice(0, 4)) ?? []), word]);
    return [...groups.values()]
      .flatMap((group) => this.find(commonPrefix(group), Infinity))
      .sort((a, b) => a - b)
      .filter((at, index, all) => at !== all[index + 1]);
  }
}

/**
 * The index of the first of some ascending numbers that is greater than `value`, which is also the count of the others.
 * Questions come in runs about the same stretch of a file, so the search spreads out from `guess`, the last answer.
 */
export function firstAfter(numbers: ArrayLike<number>, value: number, guess = 0): number {
  let low = guess;
  let high = guess;
  for (let step = 1; low > 0 && numbers[low - 1] > value; step *= 4) {
    high = low - 1;
    low = Math.max(0, low - step);
  }
  for (let step = 1; high < numbers.length && numbers[high] <= value; step *= 4) {
    low = high + 1;
    high = Math.min(numbers.length, high + step);
  }
  while (low < high) {
    const middle = (low + high) >> 1;
    if (numbers[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}
