// A first look at C that spares most files the pipeline. Comments and literals do not count.
import { DIALECT_WORDS } from "../../../grammar/keywords";
import { FEATURE_MACRO } from "../../preprocess/directives/predefined";
import { SourceFile } from "../../scan/source";

/** `using` is left out: headers for C++ are full of it, so it counts only before a `(`. */
const WORDS = new Set([...DIALECT_WORDS, "cdefer"].filter((word) => word !== "using"));

/** It passes over the paths in line markers, such as `cdefer/a.h`, and stops at a word that a splice cuts. */
const MAY_USE = /(?:\bc?d|\b_D)efer(?:_[a-z]+)?\b(?![-/.]\w|\\\\)|\busing\s*[(/\\]|\\(?<=[a-zD_]\\)\r?\n[a-zD_]/;
const MARKER = /# \d+ ".*"(?: \d)+\r?\n/y;
const MAY_ASK = new RegExp(`${FEATURE_MACRO}|stddefer\\.h`);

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

  /** The same for a preprocessor's output, of which it lexes only the stretches between line markers that matter. */
  outputMayUseDialect(): boolean {
    const { text } = this;
    const search = new RegExp(MAY_USE, "g");
    for (let hit; (hit = search.exec(text));) {
      let [start, end] = [hit.index + 1, hit.index];
      do start = start > 1 ? text.lastIndexOf("\n# ", start - 2) + 1 : 0;
      while (start > 0 && !this.isMarkerAt(start));
      do end = text.indexOf("\n# ", end) + 1 || text.length;
      while (end < text.length && !this.isMarkerAt(end));
      if (new Mentions(this.content.subarray(start, end), this.encoding).mayUseDialect()) return true;
      search.lastIndex = end;
    }
    return false;
  }

  private isMarkerAt(offset: number): boolean {
    MARKER.lastIndex = offset;
    return MARKER.test(this.text);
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
