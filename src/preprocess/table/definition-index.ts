// The words in the `#define` lines of files, whether or not a configuration reaches them. Nothing is lexed for it.
import { endOfWord, isWordByte, skipRun } from "../../scan/lexer";
import type { Directive, SourceFile } from "../../scan/source";
import type { Token } from "../../scan/token";
import { WordIndex } from "../../scan/word-index";
import type { Host } from "../directives/header-search";

const enum CharacterCode {
  Space = 32,
  Hash = 35,
  Percent = 37,
  Zero = 48,
  Nine = 57,
  Question = 63,
  Backslash = 92,
  Open = 123,
  Close = 125,
}

const SPLICE_IN_WORD = /(\\[ \t]*(\r\n?|\n))+[\w$\x80-\xff]/y;

function braceStep({ text }: Token): number {
  return text === "{" ? 1 : text === "}" ? -1 : 0;
}

export class DefinitionIndex {
  /** Those that open more blocks than they close, or fewer. */
  readonly unbalanced: Directive[] = [];
  /** Among them are all that have `##`. */
  readonly pasting: Directive[] = [];
  private readonly words: WordIndex<Directive>;
  /** Those in which a line splice cuts a word. */
  private readonly spliced: Directive[] = [];
  private readonly files = new Set<SourceFile>();

  /** `expected` is a guess at the number of words. */
  constructor(expected: number) {
    this.words = new WordIndex(expected);
  }

  add(file: SourceFile): this {
    if (this.files.size === this.files.add(file).size) return this;
    for (const directive of file.directives) if (directive.name === "define") this.scan(directive);
    return this;
  }

  /** Among them are all that have the word in their replacement. */
  containing(word: string): Directive[] {
    const found = this.words.get(word);
    return this.spliced.length > 0 ? [...new Set([...found, ...this.spliced])] : found;
  }

  private scan(directive: Directive): void {
    const { file, rest, end } = directive;
    const { bytes, text } = file;
    let hasBrace = false;
    let hasHash = false;
    for (let at = rest, isName = true; at < end;) {
      const start = at;
      const code = bytes[at++];
      if (code <= CharacterCode.Space) continue;
      if (isWordByte(code)) {
        at = endOfWord(bytes, at);
        if (!isName && (code > CharacterCode.Nine || code < CharacterCode.Zero)) this.words.add(directive, start, at);
        isName = false;
        if (bytes[at] === CharacterCode.Backslash && skipRun(SPLICE_IN_WORD, text, at) > at)
          this.spliced.push(directive);
      } else if (code === CharacterCode.Open || code === CharacterCode.Close) hasBrace = true;
      else if (code === CharacterCode.Hash) hasHash = true;
      // A digraph or a trigraph can stand for either.
      else if (code === CharacterCode.Percent || (code === CharacterCode.Question && bytes[at] === code))
        hasBrace = hasHash = true;
    }
    if (hasHash) this.pasting.push(directive);
    if (hasBrace && file.tokensIn(rest, end).reduce((sum, token) => sum + braceStep(token), 0) !== 0)
      this.unbalanced.push(directive);
  }
}

const indexes = new WeakMap<Host, DefinitionIndex>();

/** One index has all the headers of a run. */
export function headerDefinitions(host: Host): DefinitionIndex {
  let index = indexes.get(host);
  if (!index) indexes.set(host, (index = new DefinitionIndex(0)));
  return index;
}
