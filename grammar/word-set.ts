// A set of words for testing every identifier of a function. Most fail on their first letter and length, and are never
// hashed.

export class WordSet implements Iterable<string> {
  private readonly words: Set<string>;
  private readonly lengths = new Int32Array(128);

  constructor(words: Iterable<string>) {
    this.words = new Set(words);
    for (const word of this.words) this.lengths[word.charCodeAt(0)] |= 1 << word.length;
  }

  /** Takes undefined, for a token that is not there. */
  has(word: string | undefined): boolean {
    if (!word || (this.lengths[word.charCodeAt(0) & 127] & (1 << word.length)) === 0) return false;
    return this.words.has(word);
  }

  [Symbol.iterator](): Iterator<string> {
    return this.words.values();
  }
}

/** From a list with blanks between the words. */
export function words(list: string): WordSet {
  return new WordSet(list.trim().split(/\s+/));
}
