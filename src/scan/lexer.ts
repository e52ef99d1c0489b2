// Splits bytes into preprocessing tokens (C23 6.4). A whole directive is one token. The lexer never fails:
// an unclosed literal ends with its line, as it does in prose under `#if 0`.

export const enum Kind {
  End,
  Identifier,
  Number,
  /** A string or character literal. */
  Literal,
  /** A literal whose line ended first. */
  Unclosed,
  Punctuator,
  Directive,
}

const TAB = 9;
const LF = 10;
const CR = 13;
const SPACE = 32;
const QUOTE = 34;
const HASH = 35;
const PERCENT = 37;
const APOSTROPHE = 39;
const STAR = 42;
const DOT = 46;
const SLASH = 47;
const COLON = 58;
const EQUALS = 61;
const QUESTION = 63;
const BACKSLASH = 92;

const enum Class {
  Other,
  Blank,
  Newline,
  /** A punctuator that never starts a longer one. */
  Single,
  Digit,
  Letter,
}

const CLASSES = new Uint8Array(256).fill(Class.Letter, 128).fill(Class.Letter, 65, 91).fill(Class.Letter, 97, 123);
CLASSES.fill(Class.Digit, 48, 58);
for (const code of [36, 95]) CLASSES[code] = Class.Letter;
for (const code of [0, TAB, 11, 12, 26, SPACE]) CLASSES[code] = Class.Blank;
for (const code of [LF, CR]) CLASSES[code] = Class.Newline;
for (const character of "()[]{};,~") CLASSES[character.charCodeAt(0)] = Class.Single;

/** The punctuators of two characters, indexed by both. */
const PAIRS = new Uint8Array(128 << 8);
for (const pair of "-> ++ -- << >> <= >= == != && || *= /= %= += -= &= ^= |= ## <: :> <% %> %:".split(" "))
  PAIRS[(pair.charCodeAt(0) << 8) | pair.charCodeAt(1)] = 1;
const PREFIXES = new Set(["L", "u", "U", "u8"]);
const RAW_PREFIXES = new Set(["R", "LR", "uR", "UR", "u8R"]);

/** The characters that cannot end a directive, or start a literal or a comment in it. */
const DIRECTIVE_TEXT = /[^\n\r"'/\\]*/y;

/**
 * The end of a run of the characters in a sticky pattern's class. The pattern is machine code at once, while a loop is
 * some twenty times slower until V8 has optimised it.
 */
export function skipRun(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.test(text) ? pattern.lastIndex : from;
}

/** The lexer looks a few bytes ahead without checking. Reading past an array's end would slow all its loops. */
export function padded(bytes: Uint8Array): Uint8Array {
  // A final line end stops nearly all of that, and saves copying a large file.
  if (bytes.at(-1) === LF) return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  const copy = new Uint8Array(bytes.length + 4);
  copy.set(bytes);
  return copy;
}

export function isBlankByte(code: number): boolean {
  return CLASSES[code] === Class.Blank;
}

export function isWordByte(code: number): boolean {
  return CLASSES[code] >= Class.Digit;
}

/** The end of the run of letters and digits at `from`. */
export function endOfWord(bytes: Uint8Array, from: number): number {
  let at = from;
  while (CLASSES[bytes[at]] >= Class.Digit) at++;
  return at;
}

export class Lexer {
  start = 0;
  /** The current token is not spelled plainly: it holds a line splice, or is a digraph or trigraph. */
  respelled = false;

  /** `bytes` is `text`, `padded`, with any Shift-JIS trail bytes hidden. */
  constructor(
    private readonly text: string,
    private readonly bytes: Uint8Array,
    public end: number,
    private readonly limit: number,
    private atLineStart: boolean,
  ) {}

  next(): Kind {
    const { bytes, limit } = this;
    let at = this.end;
    let code = 0;
    while (at < limit) {
      code = bytes[at];
      const kind = CLASSES[code];
      if (kind === Class.Blank) at++;
      else if (kind === Class.Newline) {
        at++;
        this.atLineStart = true;
      } else if (code === SLASH || code === BACKSLASH) {
        const after = code === SLASH ? this.skipComment(at) : this.skipSplices(at);
        if (after === at) break;
        at = after;
      } else break;
    }
    this.start = at;
    this.end = at;
    if (at >= limit) return Kind.End;
    const first = this.atLineStart;
    this.atLineStart = false;
    this.respelled = false;
    const kind = CLASSES[code];
    if (kind === Class.Letter) return this.identifier(at);
    if (kind === Class.Single) {
      this.end = at + 1;
      return Kind.Punctuator;
    }
    if (kind === Class.Digit || (code === DOT && CLASSES[bytes[at + 1]] === Class.Digit)) return this.number(at);
    if (code === QUOTE || code === APOSTROPHE) return this.literal(at);
    if (code === BACKSLASH && (bytes[at + 1] | 32) === 117) return this.identifier(at);
    if (first && this.isHash(at)) return this.directive(at);
    return this.punctuator(at);
  }

  /** The current token, spelled plainly. */
  get spelling(): string {
    const raw = this.text.slice(this.start, this.end);
    return this.respelled ? plainSpelling(raw) : raw;
  }

  seek(offset: number, atLineStart: boolean): void {
    this.end = offset;
    this.atLineStart = atLineStart;
  }

  private isHash(at: number): boolean {
    const { bytes } = this;
    if (bytes[at] === PERCENT) return bytes[at + 1] === COLON;
    return bytes[at] === HASH || (bytes[at] === QUESTION && bytes[at + 1] === QUESTION && bytes[at + 2] === EQUALS);
  }

  /** Like gcc and clang, allows blanks between the backslash and the line end. */
  private skipSplices(from: number): number {
    const { bytes } = this;
    let at = from;
    while (bytes[at] === BACKSLASH) {
      let after = at + 1;
      while (bytes[after] === SPACE || bytes[after] === TAB) after++;
      if (CLASSES[bytes[after]] !== Class.Newline) break;
      at = after + (bytes[after] === CR && bytes[after + 1] === LF ? 2 : 1);
    }
    return at;
  }

  /** Returns `from` if no comment starts there. */
  skipComment(from: number): number {
    const { bytes, limit } = this;
    let at = this.skipSplices(from + 1);
    if (bytes[at] === SLASH) {
      while (at < limit && CLASSES[bytes[at]] !== Class.Newline) {
        at = bytes[at] === BACKSLASH ? Math.max(this.skipSplices(at), at + 1) : at + 1;
      }
      return at;
    }
    if (bytes[at] !== STAR) return from;
    const body = at + 1;
    for (at = this.text.indexOf("/", body + 1); at >= 0; at = this.text.indexOf("/", at + 1)) {
      let before = at - 1;
      while (before > body && CLASSES[bytes[before]] === Class.Newline) {
        const splice = before - (bytes[before - 1] === CR ? 2 : 1);
        if (bytes[splice] !== BACKSLASH) break;
        before = splice - 1;
      }
      if (before >= body && bytes[before] === STAR) return at + 1;
    }
    return limit;
  }

  private identifier(from: number): Kind {
    const { bytes } = this;
    let at = from + 1;
    for (;;) {
      while (CLASSES[bytes[at]] >= Class.Digit) at++;
      if (bytes[at] !== BACKSLASH) break;
      const after = this.skipSplices(at);
      if (after > at && CLASSES[bytes[after]] >= Class.Digit) {
        this.respelled = true;
        at = after;
      } else if ((bytes[at + 1] | 32) === 117) at++;
      else break;
    }
    this.end = at;
    if (at - from <= 3 && (bytes[at] === QUOTE || bytes[at] === APOSTROPHE)) {
      const prefix = this.text.slice(from, at);
      if (PREFIXES.has(prefix)) return this.literal(at);
      if (bytes[at] === QUOTE && RAW_PREFIXES.has(prefix)) return this.rawString(at);
    }
    return Kind.Identifier;
  }

  private number(from: number): Kind {
    const { bytes } = this;
    let at = from + 1;
    for (;;) {
      const code = bytes[at];
      const before = bytes[at - 1] | 32;
      if (CLASSES[code] >= Class.Digit || code === DOT) at++;
      else if ((code === 43 || code === 45) && (before === 101 || before === 112)) at++;
      else if (code === APOSTROPHE && CLASSES[bytes[at + 1]] >= Class.Digit && bytes[at + 2] !== APOSTROPHE) at += 2;
      else if (code === APOSTROPHE && CLASSES[bytes[at + 1]] === Class.Digit) at += 2;
      else if (code === BACKSLASH && CLASSES[bytes[this.skipSplices(at)]] >= Class.Digit) {
        this.respelled = true;
        at = this.skipSplices(at);
      } else break;
    }
    this.end = at;
    return Kind.Number;
  }

  private literal(from: number): Kind {
    const { bytes, limit } = this;
    const quote = bytes[from];
    let at = from + 1;
    while (at < limit && CLASSES[bytes[at]] !== Class.Newline) {
      if (bytes[at] === quote) {
        this.end = at + 1;
        return Kind.Literal;
      }
      if (bytes[at] !== BACKSLASH) at++;
      else if (this.skipSplices(at) > at) {
        this.respelled = true;
        at = this.skipSplices(at);
      } else at = this.skipSplices(at + 1) + 1;
    }
    this.end = Math.min(at, limit);
    return Kind.Unclosed;
  }

  /** GNU C's `R"tag(...)tag"`. Anything else that starts with `R"` is a name and then a string. */
  private rawString(quote: number): Kind {
    const head = this.text.slice(quote + 1, quote + 18);
    const tag = head.slice(0, head.indexOf("("));
    if (!head.includes("(") || [...' )\\\t\r\n"'].some((character) => tag.includes(character))) return Kind.Identifier;
    const close = this.text.indexOf(`)${tag}"`, quote);
    if (close < 0) return Kind.Identifier;
    this.end = Math.min(close + tag.length + 2, this.limit);
    return Kind.Literal;
  }

  private punctuator(from: number): Kind {
    const { bytes } = this;
    const first = bytes[from];
    const middle = bytes[from + 1] === BACKSLASH ? this.skipSplices(from + 1) : from + 1;
    const second = bytes[middle];
    let end = from + 1;
    if (PAIRS[(first << 8) | second]) {
      end = middle + 1;
      const last = this.skipSplices(end);
      if (first === second && (first === 60 || first === 62) && bytes[last] === EQUALS) end = last + 1;
      if (first === PERCENT && second === COLON && bytes[last] === PERCENT && bytes[last + 1] === COLON) end = last + 2;
      const isDigraph =
        second === COLON || second === PERCENT || (second === 62 && (first === COLON || first === PERCENT));
      this.respelled = isDigraph || middle > from + 1 || end > middle + 2;
    } else if (first === DOT && second === DOT && bytes[middle + 1] === DOT) end = middle + 2;
    else if (first === QUESTION && second === QUESTION && "<>()=!-'".includes(this.text[middle + 1])) {
      end = middle + 2;
      this.respelled = true;
    }
    this.end = end;
    return Kind.Punctuator;
  }

  private directive(from: number): Kind {
    const { text, bytes, limit } = this;
    let at = from + 1;
    while (at < limit && CLASSES[bytes[at]] !== Class.Newline) {
      const code = bytes[at];
      if (code === QUOTE || code === APOSTROPHE) {
        const isSeparator = code === APOSTROPHE && CLASSES[bytes[at - 1]] === Class.Digit && bytes[at - 2] !== 117;
        at = !isSeparator && this.literal(at) === Kind.Literal ? this.end : at + 1;
      } else if (code === SLASH) at = Math.max(this.skipComment(at), at + 1);
      else if (code === BACKSLASH) at = Math.max(this.skipSplices(at), at + 1);
      else at = Math.min(skipRun(DIRECTIVE_TEXT, text, at + 1), limit);
    }
    this.end = at;
    return Kind.Directive;
  }
}

const ALTERNATIVES = new Map(
  "<% { %> } <: [ :> ] %: # %:%: ## ??< { ??> } ??( [ ??) ] ??= # ??! | ??- ~ ??' ^"
    .split(" ")
    .flatMap((word, index, words): [string, string][] => (index % 2 ? [] : [[word, words[index + 1]]])),
);

/** The plain spelling of a token that the lexer marked as respelled. */
export function plainSpelling(text: string): string {
  const joined = text.includes("\\") ? text.replace(/\\[ \t]*(\r\n?|\n)/g, "") : text;
  return ALTERNATIVES.get(joined) ?? joined;
}
