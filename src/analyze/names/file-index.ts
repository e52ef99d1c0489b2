// The top-level declarations of files, and the words in each. Nothing is parsed here.
import { opensTagBody } from "../../../grammar/braces";
import { TAGS } from "../../../grammar/keywords";
import type { Host } from "../../preprocess/directives/header-search";
import { Kind, type Lexer } from "../../scan/lexer";
import { firstAfter } from "../../scan/search";
import type { SourceFile } from "../../scan/source";
import { TokenEdges } from "../../scan/token-edges";
import { WordIndex } from "../../scan/word-index";

/** From a declaration's first token to its `;`, or to the `{` of a function's body. */
export interface Extent {
  file: SourceFile;
  start: number;
  end: number;
  hasTypedef: boolean;
}

export class Index {
  /** Of a struct's members only the tags and enumerators count, and of an initializer nothing. */
  readonly mentions: WordIndex<Extent>;
  /** The same for the declarations with `typedef` in them alone. */
  readonly typedefs: WordIndex<Extent>;
  private readonly files = new Set<SourceFile>();

  /** `expected` is a guess at the number of words. */
  constructor(expected: number) {
    this.mentions = new WordIndex(expected);
    this.typedefs = new WordIndex(expected >> 3);
  }

  add(file: SourceFile): this {
    if (this.files.size < this.files.add(file).size) new Indexer(file, this);
    return this;
  }
}

const indexes = new WeakMap<Host, Index>();

/** One index has all the headers of a run, so that each is read once, and a name is looked up once. */
export function headerIndex(host: Host): Index {
  let index = indexes.get(host);
  if (!index) indexes.set(host, (index = new Index(0)));
  return index;
}

class Indexer {
  private readonly lexer: Lexer;
  private extent: Extent | undefined = undefined;
  /** Each token of the declaration so far, outside braces. */
  private readonly edges: TokenEdges;
  private hasParameters = false;
  private parentheses = 0;
  private hasInitializer = false;
  /** For each open conditional, the depth of braces at its start. */
  private readonly depths: number[] = [];
  private nextBrace = 0;

  constructor(
    private readonly file: SourceFile,
    private readonly index: Index,
  ) {
    this.edges = new TokenEdges(file.text);
    const lexer = (this.lexer = file.lexer(file.begin));
    for (let kind = lexer.next(); kind !== Kind.End; kind = lexer.next()) {
      if (kind === Kind.Directive) this.directive();
      else this.token(kind);
    }
  }

  /** C++ can open a namespace in one conditional and close it in another, so its branches are passed over. */
  private directive(): void {
    const { file, lexer } = this;
    let index = file.directiveCountBefore(lexer.start);
    const directive = file.directives[index];
    if (!directive?.step || !/plusplus|if\s+0/.test(file.text.slice(directive.start, directive.end))) return;
    const words = directive.name === "if" ? directive.operands.map(({ text }) => text).join("") : directive.subject;
    if (directive.name === "ifndef" || !/^(0|(defined\(?)?(__cplusplus|c_plusplus)\)?(&&.*)?)$/.test(words)) return;
    for (let depth = 1; depth > 0 && ++index < file.directives.length;) {
      const { step, isAlternative } = file.directives[index];
      depth = depth === 1 && isAlternative ? 0 : depth + step;
    }
    lexer.seek(file.directives[index]?.end ?? file.text.length, false);
  }

  private token(kind: Kind): void {
    const { lexer, edges, file } = this;
    const { start, end } = lexer;
    // After an initializer, a name is a macro that ends the declaration.
    if (this.hasInitializer && kind === Kind.Identifier && edges.textAt(edges.count - 1) === "}") this.finish();
    const extent = (this.extent ??= { file, start, end, hasTypedef: false });
    extent.end = end;
    edges.add(start, end);
    if (kind === Kind.Identifier) {
      extent.hasTypedef ||= end - start === 7 && file.text.startsWith("typedef", start);
      this.index.mentions.add(extent, start, end);
      if (extent.hasTypedef) this.index.typedefs.add(extent, start, end);
    } else if (kind === Kind.Punctuator) this.punctuator(end - start === 1 ? file.text[start] : lexer.spelling, extent);
  }

  private punctuator(text: string, extent: Extent): void {
    if (text === "(") this.parentheses++;
    else if (text === ")") {
      this.parentheses = Math.max(0, this.parentheses - 1);
      this.hasParameters = true;
    } else if (text === "{") this.braces(extent);
    else if (text === "=") this.hasInitializer ||= this.parentheses === 0;
    else if (text === "}" || (text === ";" && (this.parentheses === 0 || this.edges.count > 2000))) this.finish();
  }

  private finish(): void {
    this.extent = undefined;
    this.edges.count = 0;
    this.parentheses = 0;
    this.hasInitializer = this.hasParameters = false;
  }

  private braces(extent: Extent): void {
    const { lexer } = this;
    const textAt = (index: number): string => this.edges.textAt(index);
    const brace = this.edges.count - 1;
    const previous = textAt(brace - 1);
    if (previous === '"C"' || previous === '"C++"') return this.finish();
    const mayBeBody =
      this.parentheses === 0 && !this.hasInitializer && !extent.hasTypedef && (brace === 0 || this.hasParameters);
    const end = this.afterBraces(lexer.end);
    if (mayBeBody && !opensTagBody(textAt, brace)) {
      extent.end = lexer.start;
      this.finish();
    } else {
      const isEnum = !this.hasInitializer && [1, 2, 3, 4, 5, 6, 7].some((back) => textAt(brace - back) === "enum");
      const isNested = !this.hasInitializer && this.file.outline.braces[this.nextBrace - 1] >> 1 > lexer.end;
      if (isEnum || isNested) this.members(extent, end, isEnum);
      extent.end = end;
      this.edges.add(end - 1, end);
    }
    lexer.seek(end, false);
  }

  private members(extent: Extent, end: number, isEnum: boolean): void {
    const { text } = this.file;
    const lexer = this.file.lexer(this.lexer.end, end);
    let isTag = false;
    let inEnum = isEnum;
    for (let kind = lexer.next(); kind !== Kind.End; kind = lexer.next()) {
      if (kind === Kind.Identifier && (isTag || inEnum)) this.index.mentions.add(extent, lexer.start, lexer.end);
      const word = kind === Kind.Identifier && "sue".includes(text[lexer.start]) ? lexer.spelling : "";
      isTag = TAGS.has(word);
      inEnum = word === "enum" || (inEnum && text[lexer.start] !== ";");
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
