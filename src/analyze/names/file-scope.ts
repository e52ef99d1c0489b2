// The outermost scope of the table of names: what the file and its headers declare, each under its own conditions.
// A declaration is parsed when a name in it is first asked for.
import { DIALECT_WORDS } from "../../../grammar/keywords";
import type { Facts } from "../../preprocess/conditions/configuration";
import type { Preprocessor } from "../../preprocess/directives/preprocessor";
import { isLibraryType, isLibraryValue } from "../../preprocess/directives/standard-library";
import type { Answer } from "../../parse/parts";
import { Kind } from "../../scan/lexer";
import type { SourceFile } from "../../scan/source";
import type { Binding, View } from "./bindings";
import { type Extent, headerIndex, Index } from "./file-index";
import { TopLevel } from "./top-level";

/** `offset` is where in the main file it comes into scope. */
export type Global = Binding & { offset: number };

const NONE: Global[] = [];

/** To try every piece of a name takes the square of its length. */
const LONGEST_SIEVED = 100;

export class FileScope {
  /** Whether a header was not read, so that a name which nothing declares can still be a type. */
  readonly isIncomplete: boolean;
  private known: { indexes: Index[]; visits: Map<SourceFile, number[]> } | undefined = undefined;
  private readonly typedefs = new Map<string, Global[]>();
  private readonly names = new Map<string, Global[]>();
  private readonly calls = new Map<string, Extent[]>();
  private readonly arguments = new Map<Extent, string[]>();
  private readonly topLevel: TopLevel;

  constructor(readonly preprocessor: Preprocessor) {
    this.topLevel = new TopLevel(preprocessor, (name) => this.isTypedef(name));
    this.isIncomplete = preprocessor.missing.length > 0 || preprocessor.quiet.size > 0;
  }

  /** The indexes, and for each file the positions of its visits. */
  private get sources(): { indexes: Index[]; visits: Map<SourceFile, number[]> } {
    if (this.known) return this.known;
    const { file: main, host, visits: all } = this.preprocessor;
    const headers = headerIndex(host);
    const visits = new Map<SourceFile, number[]>();
    all.forEach(({ file }, at) => {
      if (!visits.get(file)?.push(at)) visits.set(file, [at]);
      if (file !== main) headers.add(file);
    });
    return (this.known = { indexes: [headers, new Index(main.text.length >> 6).add(main)], visits });
  }

  /** The declarations of a name, in any configuration. */
  lookup(name: string): Global[] {
    let found = this.names.get(name);
    if (found) return found;
    this.names.set(name, NONE);
    found = name.startsWith("tag ") ? NONE : this.typedefsNamed(name);
    if (found.length === 0) found = this.mentioned(name, false);
    if (found.length === 0) found = this.fromMacros(name);
    const certain = found.filter(({ kind }) => kind !== "unknown");
    this.names.set(name, certain.length > 0 ? certain : found);
    return this.names.get(name) as Global[];
  }

  /** True if a declaration in sight has had this name for an earlier file, which spares reading it for this one. */
  isKnownDeclared(name: string, offset: number, facts: Facts): boolean {
    const { table, visits, visitOffsets } = this.preprocessor;
    for (const extent of this.sources.indexes[0].declaring.get(name) ?? []) {
      for (const at of this.sources.visits.get(extent.file) ?? []) {
        const time = visits[at].times[extent.file.directiveCountBefore(extent.end)];
        if (time < 0 || visitOffsets[at] > offset) continue;
        if (table.conditionsAt(time).every(({ test, value }) => facts.valueOf(test.formula) !== !value)) return true;
      }
    }
    return false;
  }

  /** What a name is where `bindings` are all that is seen of it. */
  isType(name: string, bindings: Binding[]): Answer {
    if (bindings.length === 0) {
      if (isLibraryType(name)) return "yes";
      return this.isIncomplete && !isLibraryValue(name) ? "unknown" : "no";
    }
    const typedefs = bindings.filter(({ kind }) => kind === "typedef").length;
    if (typedefs === bindings.length) return "yes";
    return typedefs > 0 || bindings.some(({ kind }) => kind === "unknown") ? "unknown" : "no";
  }

  private typedefsNamed(name: string): Global[] {
    if (!this.typedefs.has(name)) {
      this.typedefs.set(name, NONE);
      this.typedefs.set(
        name,
        this.mentioned(name, true).filter(({ kind }) => kind === "typedef"),
      );
    }
    return this.typedefs.get(name) as Global[];
  }

  private mentioned(name: string, onlyTypedefs: boolean): Global[] {
    const isTag = name.startsWith("tag ");
    const word = isTag ? name.slice(4) : name;
    const extents = this.sources.indexes.flatMap((index) => (onlyTypedefs ? index.typedefs : index.mentions).get(word));
    return this.declaredBy(
      isTag ? extents.filter(({ file, start, end }) => file.text.slice(start, end).includes("{")) : extents,
      name,
    );
  }

  /** The name can stand in a macro's definition alone, or be pasted from that and the arguments. */
  private fromMacros(name: string): Global[] {
    const { table } = this.preprocessor;
    const word = name.startsWith("tag ") ? name.slice(4) : name;
    if (/^\d/.test(word) || isLibraryType(word) || isLibraryValue(word)) return NONE;
    const search = this.preprocessor.macroSearch;
    const isPiece = (piece: string): boolean => word.includes(piece);
    const spelling = [...search.addUsers(new Set([word]))].filter((macro) => table.definitions(macro));
    const candidates = spelling.flatMap((macro) => this.callsOf(macro));
    // Every file with a defer asks for that word, and none pastes it together.
    for (const macro of DIALECT_WORDS.has(word) || !this.mayBePasted(word) ? [] : search.pasting(word)) {
      const calls = this.callsOf(macro);
      const own = calls.length > 0 ? [...table.reach(macro)].filter(isPiece) : [];
      for (const call of calls)
        if (isMadeOf(word, own.concat(this.argumentsOf(call).filter(isPiece)))) candidates.push(call);
    }
    return this.declaredBy([...new Set(candidates)], name);
  }

  /** False when a word is not made of others that stand in a definition or a declaration. */
  private mayBePasted(word: string): boolean {
    if (word.length > LONGEST_SIEVED) return true;
    const { indexes } = this.sources;
    const exists = (piece: string): boolean =>
      /^\d/.test(piece) ||
      this.preprocessor.macroSearch.mayHave(piece) ||
      indexes.some(({ mentions }) => mentions.get(piece).length > 0);
    const ends = new Set([0]);
    for (const start of ends) {
      for (let end = start + 1; end <= word.length; end++)
        if (!ends.has(end) && exists(word.slice(start, end))) ends.add(end);
    }
    return ends.has(word.length);
  }

  private callsOf(macro: string): Extent[] {
    const { indexes, visits } = this.sources;
    let calls = this.calls.get(macro);
    if (!calls) {
      calls = indexes.flatMap(({ mentions }) => mentions.get(macro)).filter(({ file }) => visits.has(file));
      this.calls.set(macro, calls);
    }
    return calls;
  }

  /** The words of a declaration, and those that its object-like macros stand for. */
  private argumentsOf(extent: Extent): string[] {
    const { table } = this.preprocessor;
    let found = this.arguments.get(extent);
    if (!found) {
      const isAlias = (word: string): boolean =>
        table.definitions(word)?.some(({ definition }) => !definition.parameters) === true;
      this.arguments.set(
        extent,
        (found = wordsOf(extent).flatMap((word) => (isAlias(word) ? [...table.reach(word)] : word))),
      );
    }
    return found;
  }

  private declaredBy(extents: Extent[], name: string): Global[] {
    const { preprocessor } = this;
    const found: Global[] = [];
    for (const extent of extents) {
      for (const at of this.sources.visits.get(extent.file) ?? []) {
        const offset = extent.file === preprocessor.file ? extent.start : preprocessor.visitOffsets[at];
        for (const { time, facts, conditions, names } of this.topLevel.itemsOf(preprocessor.visits[at], extent)) {
          for (const { meaning, picks } of names.get(name) ?? []) {
            if (names.size === 1 && extent.file !== preprocessor.file)
              this.sources.indexes[0].noteDeclaration(name, extent);
            const setting = { session: preprocessor.session(extent.file), time, facts };
            const view: View = {
              setting,
              lookup: (each) => this.lookup(each),
              lookupLocal: () => NONE,
              isType: (each) => this.isTypedef(each),
            };
            found.push(Object.assign({ name, view, picks, conditions, local: undefined, offset }, meaning));
          }
        }
      }
    }
    return found;
  }

  /** All that the parser has to ask at file scope, where there are no expressions. */
  private isTypedef(name: string): Answer {
    return isLibraryType(name) || this.typedefsNamed(name).length > 0 ? "yes" : "unknown";
  }
}

const words = new WeakMap<Extent, string[]>();

function wordsOf(extent: Extent): string[] {
  let found = words.get(extent);
  if (!found) {
    const tokens = extent.file
      .tokensIn(extent.start, extent.end)
      .filter(({ kind }) => kind === Kind.Identifier || kind === Kind.Number);
    words.set(extent, (found = [...new Set(tokens.map(({ text }) => text))]));
  }
  return found;
}

function isMadeOf(name: string, pieces: string[]): boolean {
  const ends = new Set([0]);
  for (const start of ends)
    for (const piece of pieces) if (name.startsWith(piece, start)) ends.add(start + piece.length);
  return ends.has(name.length);
}
