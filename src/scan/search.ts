// Text search that is fast on a file of many megabytes.

/** The characters of C source, from the most common to the least. Those not listed are rarer still. */
const BY_FREQUENCY = " etaiornslpcdu_fmhgbyvxwSEIT";

function rarity(character: string): number {
  const rank = BY_FREQUENCY.indexOf(character);
  return rank < 0 ? BY_FREQUENCY.length : rank;
}

/** The offsets at which one of the needles starts, in order. One needle that starts inside another can be missed. */
export function search(text: string, needles: string[], most = Infinity): number[] {
  const found: number[] = [];
  if (needles.length > 1) {
    const pattern = new RegExp(needles.map((needle) => needle.replace(/\W/g, "\\$&")).join("|"), "g");
    for (let match; found.length < most && (match = pattern.exec(text));) found.push(match.index);
    return found;
  }
  // `indexOf` stops at each copy of its first character, so it is given the needle from the rarest one on.
  const [needle] = needles;
  let skip = 0;
  for (let at = 1; at < needle.length - 1; at++) if (rarity(needle[at]) > rarity(needle[skip])) skip = at;
  const tail = needle.slice(skip);
  for (let at = text.indexOf(tail, skip); at >= 0 && found.length < most; at = text.indexOf(tail, at + 1)) {
    if (text.startsWith(needle, at - skip)) found.push(at - skip);
  }
  return found;
}

/** A binary search over ascending offsets. Gives 0 when all of them are later. */
export function lastAtOrBefore(length: number, offsetOf: (index: number) => number, offset: number): number {
  let low = 0;
  for (let high = length - 1; low < high;) {
    const middle = (low + high + 1) >> 1;
    if (offsetOf(middle) <= offset) low = middle;
    else high = middle - 1;
  }
  return low;
}
