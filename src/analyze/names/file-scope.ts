// The outermost scope of the table of names: what the file and its headers declare, each under its own conditions.
// A declaration is parsed when a name in it is first asked for.
import { DIALECT_WORDS } from "../../../grammar/keywords";
import type { Summary } from "../../preprocess/judge/summary";
import type { Preprocessor } from "../../preprocess/directives/preprocessor";
import { isLibraryType, isLibraryValue } from "../../preprocess/directives/standard-library";
import type { Answer } from "../../parse/declaration-fragments";
import type { SourceFile } from "../../scan/source";
import type { Binding, View } from "./bindings";
import { type Extent, headerIndex, Index } from "./file-index";
import { TopLevel } from "./top-level";
import { bracketStep } from "../../scan/token";

/** `offset` is where in the main file it comes into scope. */
export type Global = Binding & { offset: number };

const NONE: Global[] = [];

export class FileScope {
  private known: { indexes: Index[]; inclusions: Map<SourceFile, number[]> } | undefined = undefined;
  private readonly typedefs = new Map<string, Global[]>();
  private readonly names = new Map<string, Global[]>();
  private readonly calls = new Map<string, Extent[]>();
  private readonly parts = new Map<Extent, string[]>();
  private readonly summaries = new Map<Extent, Summary>();
  private readonly topLevel: TopLevel;

  constructor(readonly preprocessor: Preprocessor) {
    this.topLevel = new TopLevel(preprocessor, (name) => this.isTypedef(name));
  }

  /** The indexes, and for each file the positions of its inclusions. */
  private get sources(): { indexes: Index[]; inclusions: Map<SourceFile, number[]> } {
    if (this.known) return this.known;
    const { file: main, host, inclusions: all } = this.preprocessor;
    const headers = headerIndex(host);
    const inclusions = new Map<SourceFile, number[]>();
    all.forEach(({ file }, at) => {
      if (!inclusions.get(file)?.push(at)) inclusions.set(file, [at]);
      if (file !== main) headers.add(file);
    });
    return (this.known = { indexes: [headers, new Index(main.text.length >> 6).add(main)], inclusions });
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

  /** What a name is where `bindings` are all that is seen of it. */
  isType(name: string, bindings: Binding[]): Answer {
    if (bindings.length === 0) {
      if (isLibraryType(name)) return "yes";
      // A header that was not read, or the compiler's -D, can make it one.
      return isLibraryValue(name) ? "no" : "unknown";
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
    if (/^\d/.test(word) || isLibraryType(word)) return NONE;
    const search = this.preprocessor.macroSearch;
    const spelling = [...search.addUsers(new Set([word]))].filter((macro) => table.definitions(macro));
    // Every file with a defer asks for that word, and none pastes it together.
    const pasting = DIALECT_WORDS.has(word) ? [] : search.pasting(word);
    const calls = new Set([
      ...spelling.flatMap((macro) => this.callsOf(macro)),
      ...[...pasting].flatMap((macro) => this.callsOf(macro).filter((call) => this.hasPartOf(word, call))),
    ]);
    // Many macros call the library, and a name of the library is a value unless a typedef says otherwise.
    const needed = isLibraryValue(word) ? [word, "typedef"] : [word];
    const found = this.declaredBy(
      [...calls].filter((call) => needed.every((each) => this.summaryOf(call).knownWords.has(each))),
      name,
    );
    return isLibraryValue(word) ? found.filter(({ kind }) => kind === "typedef") : found;
  }

  /**
   * A pasted name nearly always has an argument or the macro's name in it. One that is not found stays unknown, which
   * is safe.
   */
  private hasPartOf(word: string, call: Extent): boolean {
    let parts = this.parts.get(call);
    if (!parts) {
      const tokens = call.file.tokensIn(call.start, call.end);
      const names = new Set<string>();
      for (let at = 0, depth = 0; at < tokens.length; depth += bracketStep(tokens[at++].text)) {
        const isArgument = depth === 1 && "(,".includes(tokens[at - 1].text) && ",)".includes(tokens[at + 1]?.text);
        if (isArgument || (depth === 0 && this.preprocessor.judge.isMacro(tokens[at]))) names.add(tokens[at].text);
      }
      this.parts.set(call, (parts = tokens.length > "M();".length ? [...names] : [""]));
    }
    return parts.some((part) => word.includes(part));
  }

  private callsOf(macro: string): Extent[] {
    const { indexes, inclusions } = this.sources;
    let calls = this.calls.get(macro);
    if (!calls) {
      calls = indexes.flatMap(({ mentions }) => mentions.get(macro)).filter(({ file }) => inclusions.has(file));
      this.calls.set(macro, calls);
    }
    return calls;
  }

  private summaryOf(extent: Extent): Summary {
    const { file, start, end } = extent;
    if (!this.summaries.has(extent)) this.summaries.set(extent, this.preprocessor.judge.of(file.tokensIn(start, end)));
    return this.summaries.get(extent) as Summary;
  }

  private declaredBy(extents: Extent[], name: string): Global[] {
    const { preprocessor } = this;
    const found: Global[] = [];
    for (const extent of extents) {
      for (const at of this.sources.inclusions.get(extent.file) ?? []) {
        const offset = extent.file === preprocessor.file ? extent.start : preprocessor.inclusionOffsets[at];
        for (const { version, presence, conditions, names } of this.topLevel.itemsOf(
          preprocessor.inclusions[at],
          extent,
        )) {
          for (const { entity, choices } of names.get(name) ?? []) {
            const setting = { session: preprocessor.session(extent.file), version, presence };
            const view: View = {
              setting,
              lookup: (each) => this.lookup(each),
              lookupLocal: () => NONE,
              isType: (each) => this.isTypedef(each),
            };
            found.push(Object.assign({ name, view, choices, conditions, local: undefined, offset }, entity));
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
