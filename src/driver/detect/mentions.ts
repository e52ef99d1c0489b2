// Whether a text names the dialect, found by a search of its bytes. Comments and literals do not count.
import { DEFER_WORDS, DIALECT_WORDS } from "../../../grammar/keywords";
import { FEATURE_MACRO } from "../../preprocess/directives/predefined";
import { firstAfter } from "../../scan/search";
import { SourceFile } from "../../scan/source";

/** `using` is left out: headers for C++ are full of it, so it counts only before a `(`. */
const WORDS = new Set([...DIALECT_WORDS, "cdefer"].filter((word) => word !== "using"));

/** It passes over the paths in line markers, such as `cdefer/a.h`, and stops at a word that a splice cuts. */
const MAY_USE =
  /(?:\bc?d|\b_D)efer(?:_[a-z]+)?\b(?![-/.]\w|\\\\)|\busing\s*[(/\\]|\\(?<=[a-zD_]\\)[ \t]*\r?\n[a-zD_\\]/;
const MAY_ASK = new RegExp(`${FEATURE_MACRO}|stddefer\\.h`);

const PIECES = String.raw`(d|de|def|defe|defer_|e|ef|efe|f|fe|(?:e?fe|e)?r(?:_(?:return|function|recover))?|_|_?D(?:e|ef|efe)?|Defer)`;
const PIECE = new RegExp(
  String.raw`[(,]\s*${PIECES}(?=\s*[,)])|##\s*${PIECES}\b|\b${PIECES}(?=\s*##)|define\s+\w+\s+${PIECES}\s*$`,
  "gm",
);

/**
 * Whether pasting some of the pieces can give a keyword. Nearly every program has each single letter as an argument
 * somewhere, so only one of those counts. `Mentions.keywordPieces` joins the ones that stand together.
 */
export function canSpellKeyword(lists: string[][]): boolean {
  const pieces = [...new Set(lists.flat())];
  const spell = (rest: string, letters: number): boolean =>
    letters <= 1 &&
    (rest === "" ||
      pieces.some(
        (piece) => rest.startsWith(piece) && spell(rest.slice(piece.length), letters + Number(piece.length === 1)),
      ));
  return pieces.includes("defer_") || [...DEFER_WORDS].some((word) => spell(word, 0));
}

/** Looks at a text, and lexes it only if a search of the raw bytes finds something. */
export class Mentions {
  private decoded: string | undefined = undefined;
  private scanned: SourceFile | undefined = undefined;

  constructor(
    readonly content: Buffer,
    private readonly encoding?: "bytes" | "shift-jis",
  ) {}

  get text(): string {
    return (this.decoded ??= this.content.toString("latin1"));
  }

  get file(): SourceFile {
    return (this.scanned ??= new SourceFile("", this.content, this.encoding));
  }

  private inDirective(pattern: RegExp, matches: (token: string, next: string | undefined) => boolean): boolean {
    return this.file.directives.some(
      (directive) =>
        !directive.isLineMarker &&
        pattern.test(this.text.slice(directive.start, directive.end)) &&
        directive.operands.some(({ text }, at, all) => matches(text, all[at + 1]?.text)),
    );
  }

  /** False is certain. True may also be a variable of that name, or a branch that is not compiled. */
  mayUseDialect(): boolean {
    if (!MAY_USE.test(this.text)) return false;
    const { file } = this;
    const isUse = (word: string, next: string | undefined): boolean =>
      WORDS.has(word) || (word === "using" && (next ?? "(") === "(");
    return (
      file.ambiguousAt !== undefined ||
      file
        .occurrences(...WORDS, "using")
        .some(({ word, end }) => isUse(word, file.firstToken(end, this.text.length)?.text)) ||
      this.inDirective(/efer|using|\\/, isUse)
    );
  }

  /** The words that `##` could join into `defer` or `_Defer`: its operands, a macro's arguments, and a macro's body. */
  keywordPieces(): string[] {
    const pieces = new Set<string>();
    let [joined, end] = ["", 0];
    for (const match of this.text.matchAll(PIECE)) {
      const piece = match[1] ?? match[2] ?? match[3] ?? match[4];
      if (piece.length > 1 && firstAfter(this.file.outline.comments, match.index) % 2 === 1) continue;
      joined = (/[;\n]/.test(this.text.slice(end, match.index)) ? "" : joined) + piece;
      end = match.index + match[0].length;
      pieces.add(piece).add(/(_D|d)efer$/.exec(joined)?.[0] ?? piece);
    }
    return [...pieces];
  }

  /** Whether it names <stddefer.h> or the feature macro. */
  asksForDialect(): boolean {
    return (
      MAY_ASK.test(this.text) &&
      (this.file.occurrences(FEATURE_MACRO).length > 0 ||
        this.inDirective(MAY_ASK, (token) => token === "stddefer" || MAY_ASK.test(token)))
    );
  }
}

/** For the words of a command line, where a macro can bring the dialect in. */
export function namesDialect(words: string[]): boolean {
  return words.some((word) => /efer|using|DEFER/.test(word));
}
