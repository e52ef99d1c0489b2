// A translation unit as the compiler's preprocessor prints it: its words, its external declarations, and its lines.
import { ASM, ATTRIBUTES, TAGS, TYPE_OPERATORS } from "../../../grammar/keywords";
import { skipTagSpecifier } from "../../parse/declaration-fragments";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Kind, Lexer, padded } from "../../scan/lexer";
import { firstAfter } from "../../scan/search";
import { parseFileLiteral } from "../../scan/source";
import { closerOf, Flag, makeToken } from "../../scan/token";
import type { InputWord } from "../graph/input";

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
  /** One object serves all words that are spelled alike, since few are ever looked at. `wordsOf` gives them a place. */
  readonly words: ExpandedToken[] = [];
  readonly items: ExternalItem[] = [];
  /** `#pragma cdefer unwind`, if the unit has one. */
  unwinding: ExpandedToken | undefined = undefined;
  private readonly text: string;
  private readonly starts: number[] = [];
  private readonly pinned = new Map<number, string>();
  private readonly markerEnds: number[] = [];
  private readonly markers: { literal: string; line: number }[] = [];

  constructor(content: Buffer) {
    this.text = content.toString("latin1");
    const lexer = new Lexer(this.text, padded(content), 0, content.length, true);
    const shared = new Map<string, ExpandedToken>();
    for (let kind = lexer.next(); kind !== Kind.End; kind = lexer.next()) {
      const text = kind === Kind.Directive ? this.directive(lexer) : lexer.spelling;
      if (text === undefined) continue;
      let word = shared.get(text);
      if (!word) shared.set(text, (word = makeToken(kind, text, 0, 0, 0)));
      this.words.push(word);
      this.starts.push(lexer.start);
    }
    for (let at = 0; at < this.words.length; at = this.items[this.items.length - 1].end) this.addItem(at);
  }

  /** Returns its text, if it counts as a word. */
  private directive({ spelling, start, end }: Lexer): string | undefined {
    const marker = LINE_MARKER.exec(spelling);
    if (marker) {
      this.markerEnds.push(end);
      this.markers.push({ line: Number(marker[1]), literal: marker[2] ?? this.markers.at(-1)?.literal ?? '""' });
      return undefined;
    }
    const text = spelling.replace(/^#\s*/, "#").replace(/\s+/g, " ").trim();
    if (text === "#pragma cdefer unwind") this.unwinding ??= makeToken(Kind.Directive, text, start, end, 0);
    return /^#pragma cdefer (unwind|extensions)$/.test(text) ? undefined : text;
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
    words.forEach(({ text }, at) => text.includes(PIN) && this.pinned.set(at, text));
  }

  wordsOf({ first, end }: { first: number; end: number }): InputWord[] {
    return this.words.slice(first, end).map(({ kind, text }, index) => {
      const start = this.starts[first + index];
      const flags = this.text.charCodeAt(start - 1) <= 32 ? Flag.Spaced : 0;
      return {
        kind,
        text,
        start,
        end: start + text.length,
        flags,
        call: undefined,
        pinned: this.pinned.get(first + index),
      };
    });
  }

  /** The position in an item of the first word that another unit's item does not have there. Otherwise -1. */
  firstDifference(item: ExternalItem, other: PreprocessedUnit, { first, end }: ExternalItem): number {
    const length = Math.min(item.end - item.first, end - first);
    for (let at = 0; at < length; at++) {
      if (this.words[item.first + at].text === other.words[first + at].text) continue;
      const pinned = this.pinned.get(item.first + at);
      if (pinned === undefined || pinned !== other.pinned.get(first + at)) return at;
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
