// A position in the words of a block, and the ways to cut a statement off them.
import { DIALECT_WORDS, STATEMENT_KEYWORDS } from "../../../grammar/keywords";
import { skipAttributes } from "../../parse/declaration-fragments";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { closerOf } from "../../scan/token";
import { Unproved } from "../unproved";
import type { InputWord } from "./input";

const WITHOUT_TYPE = new Set([";", "{", ...DIALECT_WORDS]);

/** Whether words are nothing, or end as a statement does. */
function areWhole(words: InputWord[]): boolean {
  const last = words.at(-1);
  return !last || (last.variants ? last.variants.branches.every(areWhole) : [";", "}", ":"].includes(last.text));
}

export class WordCursor {
  at = 0;

  /** `end` is the word after them. */
  constructor(
    readonly words: InputWord[],
    private readonly end: ExpandedToken,
  ) {}

  get isDone(): boolean {
    return this.at >= this.words.length;
  }

  get word(): InputWord {
    return this.words[this.at] ?? this.end;
  }

  get hasOnlyEmptyStatements(): boolean {
    let { at } = this;
    while (this.words[at]?.text === ";") at++;
    return at >= this.words.length;
  }

  peek(ahead: number): string {
    return this.words[this.at + ahead]?.text ?? "";
  }

  skip(text: string): boolean {
    return this.peek(0) === text && ++this.at > 0;
  }

  /** Those of a label or a statement change nothing that runs. Those of a declaration stay with it. */
  skipStatementAttributes(): void {
    const end = skipAttributes(this.words, this.at);
    const text = this.words[end]?.text ?? ";";
    const isDeclaration = !STATEMENT_KEYWORDS.has(text) && !WITHOUT_TYPE.has(text) && this.words[end + 1]?.text !== ":";
    if (!isDeclaration) this.at = end;
  }

  unreadable(word = this.word): Unproved {
    return new Unproved("unsupported", word.start, "this statement cannot be read");
  }

  takeGroup(opener: string, keepsBrackets = false): ExpandedToken[] {
    const [open, close] = [this.at, closerOf(this.words, this.at)];
    if (this.peek(0) !== opener || close === this.words.length) throw this.unreadable();
    this.at = close + 1;
    return keepsBrackets ? this.words.slice(open, close + 1) : this.words.slice(open + 1, close);
  }

  /** A case label without its colon. */
  takeCase(): ExpandedToken[] {
    const { words, at: first } = this;
    for (let at = first, open = 0; at < words.length; at = closerOf(words, at) + 1) {
      if (words[at].text === "?") open++;
      else if (words[at].text === ":" && open-- === 0) return words.slice(first, (this.at = at + 1) - 1);
    }
    throw this.unreadable();
  }

  /** The position of the first word for which `test` holds, outside brackets and before any `;`. Otherwise -1. */
  find(from: number, test: (word: ExpandedToken, at: number) => boolean): number {
    const { words } = this;
    for (let at = from; at < words.length && words[at].text !== ";"; at = closerOf(words, at) + 1)
      if (test(words[at], at)) return at;
    return -1;
  }

  /** A statement with its `;`. One that starts with variants can also end with them, or with a block after them. */
  takeStatement(): ExpandedToken[] {
    const { words, at: first } = this;
    let last = first;
    if (!words[first].variants || !areWhole([words[first]])) {
      let isInitialized = false;
      for (; last < words.length && words[last].text !== ";"; last = closerOf(words, last) + 1) {
        const { text } = words[last];
        isInitialized ||= text === "=";
        if (text !== "{" || last === first || isInitialized) continue;
        if (words[first].variants) {
          last = closerOf(words, last);
          break;
        }
        if (this.isNestedBody(first, last))
          throw new Unproved("unsupported", words[first].start, "it has a nested function");
      }
    }
    if (last >= words.length) throw this.unreadable();
    return words.slice(first, (this.at = last + 1));
  }

  /** `T f(...) {`, as against the braces of a compound literal or of a tag with attributes. */
  private isNestedBody(first: number, brace: number): boolean {
    const { words } = this;
    let open = first;
    while (closerOf(words, open) < brace - 1) open = closerOf(words, open) + 1;
    const name = words[open - 1]?.text ?? "";
    return words[open].text === "(" && open > first && /^\w+$/.test(name) && !/^(return|sizeof|__\w+)$/.test(name);
  }
}
