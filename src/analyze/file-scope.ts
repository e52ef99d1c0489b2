// The outermost scope of the table of names: what the file and its headers declare, each under its own conditions.
// A declaration is parsed when a name in it is first asked for.
import { Facts } from "../macros/configuration";
import type { Preprocessor, Visit } from "../macros/preprocessor";
import { isLibraryType, isLibraryValue } from "../macros/standard-library";
import { type Setting, unfold, type Word } from "../macros/unfolding";
import { parseDeclaration, parseHead } from "../parse/declarations";
import { type Answer, isName } from "../parse/parts";
import { Kind } from "../scan/lexer";
import type { SourceFile } from "../scan/source";
import type { Token } from "../scan/token";
import { type Binding, itemsOf, type Meaning, meaningsOfDeclaration, meaningsOfTags, type View } from "./bindings";
import { type Extent, type FileIndex, indexOf } from "./file-index";

/** `offset` is where in the main file it comes into scope. */
export type Global = Binding & { offset: number };

interface Source {
  visit: Visit;
  offset: number;
  index: FileIndex;
  read: Map<Extent, Global[]>;
}

const NONE: Global[] = [];

export class FileScope {
  /** Whether a header was not read, so that a name which nothing declares can still be a type. */
  readonly isIncomplete: boolean;
  private known: Source[] | undefined = undefined;
  private readonly typedefs = new Map<string, Global[]>();
  private readonly names = new Map<string, Global[]>();
  private declaringMacros: { source: Source; name: string; extents: Extent[] }[] | undefined = undefined;

  constructor(readonly preprocessor: Preprocessor) {
    this.isIncomplete = preprocessor.missing.length > 0 || preprocessor.quiet.size > 0;
  }

  private get sources(): Source[] {
    return (this.known ??= this.preprocessor.visits.map((visit, at) => ({
      visit,
      offset: this.preprocessor.visitOffsets[at],
      index: indexOf(visit.file),
      read: new Map(),
    })));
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
    const found: Global[] = [];
    for (const source of this.sources) {
      for (const extent of source.index.mentions.get(word) ?? []) {
        if (onlyTypedefs && !extent.hasTypedef) continue;
        if (isTag && !source.visit.file.text.slice(extent.start, extent.end).includes("{")) continue;
        for (const binding of this.read(source, extent)) if (binding.name === name) found.push(binding);
      }
    }
    return found;
  }

  /** The name can stand in a macro's definition alone, or be pasted from its arguments. */
  private fromMacros(name: string): Global[] {
    const { table } = this.preprocessor;
    const word = name.startsWith("tag ") ? name.slice(4) : name;
    if (isLibraryType(word) || isLibraryValue(word)) return NONE;
    this.declaringMacros ??= this.sources.flatMap((source) =>
      [...source.index.leaders].flatMap(([leader, extents]) =>
        table.definitions(leader) ? { source, name: leader, extents } : [],
      ),
    );
    return this.declaringMacros.flatMap(({ source, name: macro, extents }) => {
      const reach = table.reach(macro);
      if (!reach.has(word) && !reach.has("##")) return [];
      const hasPiece = (extent: Extent): boolean =>
        [...this.piecesIn(source.visit.file, extent)].some((piece) => word.includes(piece));
      return extents
        .filter((extent) => reach.has(word) || hasPiece(extent))
        .flatMap((extent) => this.read(source, extent).filter((binding) => binding.name === name));
    });
  }

  private readonly pieces = new Map<Extent, string[]>();

  /** The names in a declaration, and those that its object-like macros stand for. */
  private piecesIn(file: SourceFile, extent: Extent): string[] {
    const { table } = this.preprocessor;
    let pieces = this.pieces.get(extent);
    if (!pieces) {
      const names = file.tokensIn(extent.start, extent.end).filter(({ kind }) => kind !== Kind.Punctuator);
      const isAlias = ({ text }: Token): boolean => table.definitions(text)?.[0].definition.parameters === undefined;
      this.pieces.set(
        extent,
        (pieces = [...table.reachOfAll(names.filter(isAlias))].filter((each) => /^\w/.test(each))),
      );
    }
    return pieces;
  }

  private read(source: Source, extent: Extent): Global[] {
    let bindings = source.read.get(extent);
    if (!bindings) {
      source.read.set(extent, NONE);
      source.read.set(extent, (bindings = this.parse(source, extent)));
    }
    return bindings;
  }

  private parse({ visit: { file, times }, offset }: Source, { start, end }: Extent): Global[] {
    const { preprocessor } = this;
    const time = times[file.directiveCountBefore(end)];
    if (time < 0) return NONE;
    // The branches of a conditional inside a declaration are read as one.
    let count = file.directiveCountBefore(start);
    const tokens = file
      .tokensIn(start, end)
      .filter(({ kind }) => (kind === Kind.Directive ? count++ < 0 : times[count] >= 0));
    const conditions = preprocessor.table.conditionsAt(time);
    const setting: Setting = { session: preprocessor.session(file), time, facts: this.factsOf(conditions) };
    const view: View = {
      setting,
      lookup: (name) => this.lookup(name),
      lookupLocal: () => NONE,
      isType: (name) => (this.typedefsNamed(name).length > 0 || isLibraryType(name) ? "yes" : "unknown"),
    };
    const isHead = file.text[end] === "{";
    const place = { view, conditions, local: undefined, offset: file === preprocessor.file ? start : offset };
    return (unfold(tokens, setting, "outline") ?? [{ words: tokens, picks: new Map() }]).flatMap(({ words, picks }) =>
      meaningsIn(words, view, isHead).map(([name, meaning]) => ({ ...meaning, ...place, name, picks })),
    );
  }

  /** Equal conditions give the same object, under which the meanings of macros are kept. */
  private readonly facts = new Map<Facts, Map<unknown, Facts[]>>();

  private factsOf(conditions: Global["conditions"]): Facts {
    let facts = Facts.NONE;
    for (const { test, value } of conditions) {
      const next = this.facts.get(facts) ?? new Map<unknown, Facts[]>();
      const sides = next.get(test) ?? [];
      this.facts.set(facts, next.set(test, sides));
      facts = sides[Number(value)] ??= facts.with(test.formula, value);
    }
    return facts;
  }
}

function meaningsIn(words: Word[], { isType, setting }: View, isHead: boolean): [string, Meaning][] {
  return itemsOf(words).flatMap((item, index, all): [string, Meaning][] => {
    const tags = meaningsOfTags(item, setting);
    const declaration = isHead && index === all.length - 1 ? undefined : parseDeclaration(item, isType);
    if (typeof declaration === "object") return [...tags, ...meaningsOfDeclaration(declaration)];
    // This also reads the start of an old-style definition, which ends at the `;` after its first parameter.
    const head = parseHead(
      isHead ? item : [...item, { ...item[0], kind: Kind.Punctuator, text: ";", summary: undefined }],
      isType,
    );
    if (head && (isHead || declaration)) {
      const { specifiers, declarator } = head;
      return [
        ...tags,
        ...meaningsOfDeclaration({ specifiers, declarators: [declarator], unknown: [], isCertain: true }),
      ];
    }
    const names = declaration ? item.filter(isName) : [];
    return [...tags, ...names.map(({ text }): [string, Meaning] => [text, { kind: "unknown" }])];
  });
}
