// The top-level declarations of files, and the words in each. Nothing is parsed here.
import { opensTagBody } from "../../grammar/braces";
import { isKeyword, TAGS } from "../../grammar/keywords";
import type { Host } from "../macros/header-search";
import { Kind, type Lexer } from "../scan/lexer";
import { firstAfter } from "../scan/search";
import type { SourceFile } from "../scan/source";

/** From a declaration's first token to its `;`, or to the `{` of a function's body. */
export interface Extent {
  file: SourceFile;
  start: number;
  end: number;
  hasTypedef: boolean;
}

export class Index {
  /** Of a struct's members only the tags and enumerators count, and of an initializer nothing. */
  readonly mentions = new Map<string, Extent[]>();
  /** The same for the declarations with `typedef` in them alone. */
  readonly typedefs = new Map<string, Extent[]>();
  /** The words outside all brackets that can be a macro which declares by itself: the first, and those before a `(`. */
  readonly leaders = new Map<string, Extent[]>();
  private readonly files = new Set<SourceFile>();

  add(file: SourceFile): this {
    if (this.files.size < this.files.add(file).size) new Indexer(file, this);
    return this;
  }
}

const indexes = new WeakMap<Host, Index>();

/** One index has all the headers of a run, so that each is read once, and a name is looked up once. */
export function headerIndex(host: Host): Index {
  let index = indexes.get(host);
  if (!index) indexes.set(host, (index = new Index()));
  return index;
}

function add(index: Map<string, Extent[]>, word: string, extent: Extent): void {
  const extents = index.get(word);
  if (!extents) index.set(word, [extent]);
  else if (extents[extents.length - 1] !== extent) extents.push(extent);
}

class Indexer {
  private readonly lexer: Lexer;
  private extent: Extent | undefined = undefined;
  /** The tokens of the declaration so far, outside braces. */
  private texts: string[] = [];
  private parentheses = 0;
  private hasInitializer = false;
  /** For each open conditional, the depth of braces at its start. */
  private readonly depths: number[] = [];
  private nextBrace = 0;

  constructor(
    private readonly file: SourceFile,
    private readonly index: Index,
  ) {
    const lexer = (this.lexer = file.lexer(file.begin));
    for (let kind = lexer.next(); kind !== Kind.End; kind = lexer.next()) {
      if (kind === Kind.Directive) this.directive();
      else this.token(kind, lexer.spelling);
    }
  }

  /** C++ can open a namespace in one conditional and close it in another, so its branches are passed over. */
  private directive(): void {
    const { file, lexer } = this;
    let index = file.directiveCountBefore(lexer.start);
    const directive = file.directives[index];
    if (!directive?.step) return;
    const words = directive.name === "if" ? directive.operands.map(({ text }) => text).join("") : directive.subject;
    if (directive.name === "ifndef" || !/^(0|(defined\(?)?(__cplusplus|c_plusplus)\)?(&&.*)?)$/.test(words)) return;
    for (let depth = 1; depth > 0 && ++index < file.directives.length;) {
      const { step, isAlternative } = file.directives[index];
      depth = depth === 1 && isAlternative ? 0 : depth + step;
    }
    lexer.seek(file.directives[index]?.end ?? file.text.length, false);
  }

  private token(kind: Kind, text: string): void {
    const { lexer, texts } = this;
    const extent = (this.extent ??= { file: this.file, start: lexer.start, end: lexer.end, hasTypedef: false });
    extent.end = lexer.end;
    texts.push(text);
    if (kind === Kind.Identifier) {
      if (text === "typedef") extent.hasTypedef = true;
      else if (!isKeyword(text)) add(this.index.mentions, text, extent);
      if (extent.hasTypedef && !isKeyword(text)) add(this.index.typedefs, text, extent);
      if (texts.length === 1 && !isKeyword(text)) add(this.index.leaders, text, extent);
    } else if (text === "(") {
      if (this.parentheses++ === 0 && texts.length > 2) add(this.index.leaders, texts[texts.length - 2], extent);
    } else if (text === ")") this.parentheses = Math.max(0, this.parentheses - 1);
    else if (text === "{") this.braces(extent);
    else if (text === "=") this.hasInitializer ||= this.parentheses === 0;
    else if (text === "}" || (text === ";" && (this.parentheses === 0 || texts.length > 2000))) this.finish();
  }

  private finish(): void {
    this.extent = undefined;
    this.texts = [];
    this.parentheses = 0;
    this.hasInitializer = false;
  }

  private braces(extent: Extent): void {
    const { lexer, texts } = this;
    const previous = texts[texts.length - 2];
    if (previous === '"C"' || previous === '"C++"') return this.finish();
    const isOuter = this.parentheses === 0 && !this.hasInitializer;
    const isBody = isOuter && !extent.hasTypedef && (texts.length === 1 || previous === ")") && !this.opensTag();
    const end = this.afterBraces(lexer.end);
    if (isBody) {
      extent.end--;
      this.finish();
    } else {
      if (!this.hasInitializer) this.members(extent, end, texts.slice(-8).includes("enum"));
      extent.end = end;
      texts.push("}");
      // An attribute or a macro can stand between a function's parameters and its body.
      if (isOuter && !extent.hasTypedef && texts.includes("(") && !this.opensTag(-2)) this.finish();
    }
    lexer.seek(end, false);
  }

  private opensTag(back = -1): boolean {
    return opensTagBody((index) => this.texts[index] ?? "", this.texts.length + back);
  }

  private members(extent: Extent, end: number, isEnum: boolean): void {
    const lexer = this.file.lexer(this.lexer.end, end);
    let isTag = false;
    let inEnum = isEnum;
    for (let kind = lexer.next(); kind !== Kind.End; kind = lexer.next()) {
      if (kind !== Kind.Identifier && kind !== Kind.Punctuator) continue;
      const text = lexer.spelling;
      if (kind === Kind.Identifier && (isTag || inEnum)) add(this.index.mentions, text, extent);
      if (kind === Kind.Identifier && inEnum && this.file.text[lexer.end] === "(")
        add(this.index.leaders, text, extent);
      isTag = TAGS.has(text);
      inEnum = text === "enum" || (inEnum && text !== ";");
    }
  }

  /** The offset after the `}` that matches the `{` which ends at `opened`. Each branch starts at the same depth. */
  private afterBraces(opened: number): number {
    const { file, depths } = this;
    const { braces } = file.outline;
    let next = file.directiveCountBefore(opened);
    let depth = 1;
    depths.length = 0;
    for (let at = firstAfter(braces, 2 * opened + 1, this.nextBrace); at < braces.length; at++) {
      for (; next < file.directives.length && file.directives[next].start < braces[at] >> 1; next++) {
        const { step, isAlternative, end } = file.directives[next];
        if (step > 0) depths.push(depth);
        else if (step < 0) depths.pop();
        else if (isAlternative) depth = depths.at(-1) ?? 0;
        if (depth === 0) return end;
      }
      this.nextBrace = at;
      if ((depth += braces[at] & 1 ? 1 : -1) === 0) return braces[at] >> 1;
    }
    return file.text.length;
  }
}
