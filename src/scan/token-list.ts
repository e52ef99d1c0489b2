// All tokens of a file in three typed arrays, so that a large file costs no object for each token.
import { Kind, Lexer, plainSpelling } from "./lexer";
import { Flag, makeToken, type Token } from "./token";

const RESPELLED = 8;

export class TokenList {
  count = 0;
  starts: Int32Array;
  ends: Int32Array;
  /** The indices of the directives. */
  readonly directives: number[] = [];
  /** A `Kind`, plus 8 for a token that is not spelled plainly. */
  kinds: Uint8Array;

  constructor(
    private readonly text: string,
    private readonly bytes: Uint8Array,
    from: number,
  ) {
    const capacity = (text.length >> 3) + (text.length >> 5) + 512;
    this.kinds = new Uint8Array(capacity);
    this.starts = new Int32Array(capacity);
    this.ends = new Int32Array(capacity);
    const lexer = new Lexer(text, bytes, from, text.length, true);
    while (this.fill(lexer));
  }

  /** Works in short runs, which the JavaScript engine optimises sooner than one long loop. */
  private fill(lexer: Lexer): boolean {
    const limit = this.count + 512;
    if (limit > this.kinds.length) this.grow(limit * 2);
    const { kinds, starts, ends } = this;
    for (let index = this.count; index < limit; this.count = ++index) {
      index = this.count = lexer.plainRun(kinds, starts, ends, index, limit - 1);
      const kind = lexer.next();
      if (kind === Kind.End) return false;
      if (kind === Kind.Directive) this.directives.push(index);
      kinds[index] = lexer.respelled ? kind | RESPELLED : kind;
      starts[index] = lexer.start;
      ends[index] = lexer.end;
    }
    return true;
  }

  private grow(capacity: number): void {
    const { kinds, starts, ends } = this;
    (this.kinds = new Uint8Array(capacity)).set(kinds);
    (this.starts = new Int32Array(capacity)).set(starts);
    (this.ends = new Int32Array(capacity)).set(ends);
  }

  kind(index: number): Kind {
    return this.kinds[index] & ~RESPELLED;
  }

  isRespelled(index: number): boolean {
    return this.kinds[index] >= RESPELLED;
  }

  /** The first character's code in the plain spelling. */
  initial(index: number): number {
    return this.isRespelled(index) ? this.spelling(index).charCodeAt(0) : this.bytes[this.starts[index]];
  }

  /** Empty outside the list. */
  spelling(index: number): string {
    if (index < 0 || index >= this.count) return "";
    const raw = this.text.slice(this.starts[index], this.ends[index]);
    return this.isRespelled(index) ? plainSpelling(raw) : raw;
  }

  token(index: number): Token {
    const start = this.starts[index];
    const spaced = index === 0 || this.ends[index - 1] < start;
    return makeToken(this.kind(index), this.spelling(index), start, this.ends[index], spaced ? Flag.Spaced : 0);
  }

  /** The index of the first token that ends after `offset`. */
  indexAt(offset: number): number {
    let low = 0;
    for (let high = this.count; low < high;) {
      const middle = (low + high) >> 1;
      if (this.ends[middle] <= offset) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** A set of identifiers that can be tested against a token list without making a string for each token. */
export class WordFilter {
  private readonly lengths = new Int32Array(256);
  private readonly words: Set<string>;

  constructor(words: Iterable<string>) {
    this.words = new Set(words);
    for (const word of this.words) this.lengths[word.charCodeAt(0)] |= 1 << (word.length & 31);
  }

  /** The identifier at `index`, if it is in the set. */
  match(list: TokenList, index: number): string | undefined {
    const length = list.ends[index] - list.starts[index];
    if (!(this.lengths[list.initial(index)] & (1 << (length & 31))) && !list.isRespelled(index)) return undefined;
    const word = list.spelling(index);
    return this.words.has(word) ? word : undefined;
  }
}
