// A translation unit as the compiler's preprocessor prints it: its words, its external declarations, and its lines.
import { ASM, ATTRIBUTES, TAGS, TYPE_OPERATORS } from "../../../grammar/keywords";
import { skipTagSpecifier } from "../../parse/declaration-fragments";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Kind, padded } from "../../scan/lexer";
import { firstAfter } from "../../scan/search";
import { parseFileLiteral } from "../../scan/source";
import { closerOf, lexRange } from "../../scan/token";
import { type InputWord, spellingOf } from "../graph/input";

/** A declaration, a function's definition or a pragma. `end` is exclusive. */
export interface ExternalItem {
  first: number;
  end: number;
  /** The position of a function's opening brace. */
  body: number | undefined;
}

export interface PresumedLine {
  file: string;
  line: number;
}

/** Every value that `PINS` give has these digits. */
const PIN = "19990101";

/** Definitions that give the same value, wherever they are used, to the macros that depend on place or time. */
export const PINS: [name: string, value: string][] = [
  ["__LINE__", `${PIN}1`],
  ["__COUNTER__", `${PIN}2`],
  ...["FILE", "FILE_NAME", "BASE_FILE", "DATE", "TIME", "TIMESTAMP"].map((name): [string, string] => [
    `__${name}__`,
    `"${PIN} ${name}"`,
  ]),
];

const LINE_MARKER = /^#\s*(?:line\s+)?(\d+)(?:\s+("(?:\\.|[^"\\])*"))?/;

export class PreprocessedUnit {
  readonly words: InputWord[] = [];
  readonly items: ExternalItem[] = [];
  /** `#pragma cdefer unwind`, if the unit has one. */
  unwinding: ExpandedToken | undefined = undefined;
  private readonly text: string;
  private readonly markerEnds: number[] = [];
  private readonly markers: { literal: string; line: number }[] = [];

  constructor(content: Buffer) {
    this.text = content.toString("latin1");
    for (const token of lexRange(this.text, padded(content), 0, content.length, true)) {
      if (token.kind === Kind.Directive) this.directive(token);
      else this.words.push(token);
    }
    for (let at = 0; at < this.words.length; at = this.items[this.items.length - 1].end) this.addItem(at);
  }

  private directive(token: ExpandedToken): void {
    const marker = LINE_MARKER.exec(token.text);
    if (marker) {
      this.markerEnds.push(token.end);
      this.markers.push({ line: Number(marker[1]), literal: marker[2] ?? this.markers.at(-1)?.literal ?? '""' });
      return;
    }
    const text = token.text.replace(/^#\s*/, "#").replace(/\s+/g, " ").trim();
    if (text === "#pragma cdefer unwind") this.unwinding ??= token;
    else if (text !== "#pragma cdefer extensions") this.words.push({ ...token, text });
  }

  private addItem(first: number): void {
    const { words, items } = this;
    if (words[first].kind === Kind.Directive) return void items.push({ first, end: first + 1, body: undefined });
    let at = first;
    for (let isInitialized = false; at < words.length && words[at].text !== ";";) {
      const { text } = words[at];
      isInitialized ||= text === "=";
      if (text === "{" && !isInitialized) {
        const start = at === first ? this.takeOldStyleHead(first) : first;
        return void items.push({ first: start, end: Math.min(closerOf(words, at) + 1, words.length), body: at });
      }
      at = TAGS.has(text) ? skipTagSpecifier(words, at) : closerOf(words, at) + 1;
    }
    items.push({ first, end: Math.min(at + 1, words.length), body: undefined });
  }

  /**
   * The declarations of old-style parameters have been taken for items. Removes those, and returns where they start.
   */
  private takeOldStyleHead(brace: number): number {
    const { words, items } = this;
    const isHead = ({ first, end }: ExternalItem): boolean => {
      for (let at = first; at < end; at = closerOf(words, at) + 1) {
        const [previous, next] = [words[at - 1]?.text, words[closerOf(words, at) + 1]];
        const endsDeclarator =
          words[at].text === "("
            ? !ATTRIBUTES.has(previous) && !TYPE_OPERATORS.has(previous)
            : words[at].text === "[" && words[at + 1]?.text !== "[";
        if (endsDeclarator && next?.kind === Kind.Identifier && !ATTRIBUTES.has(next.text) && !ASM.has(next.text))
          return true;
      }
      return false;
    };
    const index = items.findLastIndex((item) => item.body !== undefined || isHead(item));
    return index < 0 || items[index].body !== undefined ? brace : items.splice(index)[0].first;
  }

  /** Takes the spelling of each word that depends on its place from the same unit, preprocessed with `PINS`. */
  pin({ words }: PreprocessedUnit): void {
    if (words.length !== this.words.length) return;
    words.forEach(({ text }, at) => text.includes(PIN) && (this.words[at].pinned = text));
  }

  wordsOf({ first, end }: { first: number; end: number }): InputWord[] {
    return this.words.slice(first, end);
  }

  /** The position in an item of the first word that another unit's item does not have there. Otherwise -1. */
  firstDifference(item: ExternalItem, other: PreprocessedUnit, { first, end }: ExternalItem): number {
    const length = Math.min(item.end - item.first, end - first);
    for (let at = 0; at < length; at++) {
      const [own, theirs] = [this.words[item.first + at], other.words[first + at]];
      if (own.text !== theirs.text && spellingOf(own) !== spellingOf(theirs)) return at;
    }
    return item.end - item.first === end - first ? -1 : length - 1;
  }

  lineAt(offset: number): PresumedLine {
    const index = firstAfter(this.markerEnds, offset) - 1;
    const { literal, line } = this.markers[index] ?? { literal: '""', line: 2 };
    let count = -1;
    for (let at = this.markerEnds[index] ?? 0; (at = this.text.indexOf("\n", at) + 1) > 0 && at <= offset;) count++;
    return { file: parseFileLiteral(literal), line: line + count };
  }

  /** The files that its line markers name. */
  get files(): string[] {
    return [...new Set(this.markers.map(({ literal }) => literal))].map(parseFileLiteral);
  }
}
