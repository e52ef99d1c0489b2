// A set of words for testing every identifier of a function. Most fail on their first letter and length, and none is
// hashed.

export class WordSet implements Iterable<string> {
  private readonly words: string[];
  /** By first character: the words, and a bit for each of their lengths. */
  private readonly candidates: string[][] = [];
  private readonly lengths = new Int32Array(128);

  constructor(words: Iterable<string>) {
    this.words = [...new Set(words)];
    for (const word of this.words) {
      const first = word.charCodeAt(0);
      this.lengths[first] |= 1 << word.length;
      (this.candidates[first] ??= []).push(word);
    }
  }

  /** Takes undefined, for a token that is not there. */
  has(word: string | undefined): boolean {
    if (!word) return false;
    const first = word.charCodeAt(0) & 127;
    if ((this.lengths[first] & (1 << word.length)) === 0) return false;
    for (const candidate of this.candidates[first])
      if (candidate.length === word.length && candidate === word) return true;
    return false;
  }

  [Symbol.iterator](): Iterator<string> {
    return this.words.values();
  }
}

/** From a list with blanks between the words. */
export function words(list: string): WordSet {
  return new WordSet(list.trim().split(/\s+/));
}
