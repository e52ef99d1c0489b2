// A header has one output, but each file that includes it gives it macros of its own. This finds out whether they
// make a difference, and in how many ways the header then has to be read.
import { isKeyword, QUALIFIERS, TYPE_KEYWORDS } from "../../grammar/keywords";
import { FileScope } from "../analyze/names/file-scope";
import { error, type Place, type Problem } from "../diagnostics/problem";
import type { Reading } from "../pipeline/pipeline";
import type { Preprocessor, Inclusion } from "../preprocess/directives/preprocessor";
import { isLibraryValue } from "../preprocess/directives/standard-library";
import { UNWINDS } from "../preprocess/directives/directive-pass";
import type { Judge } from "../preprocess/judge/judge";
import { isExpression } from "../preprocess/judge/skeleton";
import { Effect } from "../preprocess/judge/summary";
import type { Macro } from "../preprocess/table/macro";
import { isDefined, macrosOf, type State } from "../preprocess/table/state";
import { encodeText } from "../scan/encoding";
import { Kind } from "../scan/lexer";
import type { SourceFile } from "../scan/source";
import type { Token } from "../scan/token";

/** What the macros that a header uses are in one includer. */
export interface IncluderMacros {
  addsUnwinding: boolean;
  /** There is no telling which further names they lead to. */
  isIncomplete: boolean;
  macros: Map<string, IncluderMacro>;
}

interface IncluderMacro {
  /** A number for its states before and after the header. */
  id: number;
  /** The first definition that it can have there. */
  place: Place | undefined;
  /** The header would not find the same on its own. */
  isGiven: boolean;
  isInert: boolean;
}

/** What a name is when the header is read on its own. */
interface OwnMacro {
  /** The texts of its definitions. */
  texts: string[];
  /** At the end of the header. */
  isDefined: boolean | undefined;
  isInert: boolean;
}

/** A constant, an arithmetic type or nothing. Not to know such a macro costs no more than a less tidy output. */
function isInert(macro: Macro, judge: Judge): boolean {
  const summary = judge.ofDefinition(macro);
  const isPlain = (word: string): boolean =>
    !/^[a-z_$]/i.test(word) ||
    word === macro.name ||
    (TYPE_KEYWORDS.has(word) && word !== "void") ||
    QUALIFIERS.has(word);
  return (
    summary?.words !== undefined &&
    [...summary.words].every(isPlain) &&
    !summary.may(Effect.Braces) &&
    summary.skeletons.every((skeleton) => isExpression(skeleton) && !skeleton.includes(","))
  );
}

/** `key` is equal for includers that differ in ignored names at most. */
export function summarize(
  { addsUnwinding, isIncomplete, macros }: IncluderMacros,
  ignored: ReadonlySet<string>,
): { key: string; gives: boolean } {
  const counted = [...macros].filter(([name]) => !ignored.has(name));
  return {
    key: `${addsUnwinding} ${counted.map(([name, { id }]) => `${name} ${id}`).join(" ")}`,
    gives: addsUnwinding || isIncomplete || counted.some(([, { isGiven }]) => isGiven),
  };
}

const NO_NAMES: ReadonlySet<string> = new Set();

/** Only a state this shallow is compared by its parts. A deeper one is equal to itself alone. */
const DEEPEST_COMPARED = 16;

/** Numbers states so that those of different files are equal if they were made by the same directives. */
export class StateNumbers {
  private readonly numbers = new Map<string, number>();
  /** For the id of each state that was met. */
  private readonly known = new Map<number, number>();

  private numberOf(key: string): number {
    let number = this.numbers.get(key);
    if (number === undefined) this.numbers.set(key, (number = this.numbers.size));
    return number;
  }

  private keyOf(state: State): string {
    if (state.kind === "defined") return `#${state.macro.text}`;
    if (state.kind !== "choice") return state.kind;
    if (state.depth > DEEPEST_COMPARED) return String(state.id);
    const { file, offset } = state.test.place;
    return `?${this.of(state.then)} ${this.of(state.otherwise)} ${offset} ${file.name}`;
  }

  of(state: State): number {
    let number = this.known.get(state.id);
    if (number === undefined) this.known.set(state.id, (number = this.numberOf(this.keyOf(state))));
    return number;
  }

  ofPair(before: State, after: State): number {
    return before === after ? this.of(before) : this.numberOf(`,${this.of(before)} ${this.of(after)}`);
  }
}

/** What a header has and needs when it is read on its own. */
export class HeaderNeeds {
  /** The names that its conditions could not settle, and that it does not define. */
  readonly openNames = new Set<string>();
  private readonly file: SourceFile;
  private readonly unwinds: boolean;
  private readonly code: Token[];
  private readonly pastes: boolean;
  private readonly own = new Map<string, OwnMacro>();
  /** For a `.c` file, the names in its code that nothing in it or its headers defines or declares. */
  private readonly lacking = new Set<string>();
  private readonly known = new Map<string, IncluderMacro>();
  private readonly distinct = new Map<string, IncluderMacros>();

  /** `asked` has the names that the lowering looked up, such as those in the declarations that it read. */
  constructor(
    { preprocessor, regions }: Reading,
    asked: Set<string>,
    readonly isRefused: boolean,
    private readonly numbers: StateNumbers,
  ) {
    const { file, table, judge, reached, tested } = preprocessor;
    this.file = file;
    this.unwinds = preprocessor.unwindFrom < Infinity;
    this.code = regions.flatMap(({ start, end }) => file.tokensIn(start, end));
    const written = this.code.flatMap(({ kind, text }) => (kind === Kind.Identifier ? text : []));
    const summary = judge.of(this.code);
    const used = new Set([...written, ...summary.knownWords]);
    this.pastes = summary.may(Effect.ExpandsArguments);
    // Its own output serves each side of an open condition, whoever settles it.
    for (const name of new Set([...used, ...[...asked].filter((each) => !tested.has(each))])) {
      const macros = table.definitions(name) ?? [];
      this.own.set(name, {
        texts: macros.map(({ text }) => text),
        isDefined: isDefined(table.at(name)),
        isInert: macros.every((macro) => isInert(macro, judge)),
      });
    }
    if (file.name.endsWith(".c")) {
      const scope = new FileScope(preprocessor);
      for (const name of used)
        if (!table.definitions(name) && !isKeyword(name) && !isLibraryValue(name) && scope.lookup(name).length === 0)
          this.lacking.add(name);
    }

    for (const each of reached) {
      const test = each?.branch?.directive === each?.directive ? each?.branch?.test : undefined;
      for (const name of test?.names ?? []) {
        if (["external", "choice"].includes(table.at(name, test?.version).kind)) this.openNames.add(name);
      }
    }
    for (const { name, subject } of file.directives)
      if (name === "define" || name === "undef") this.openNames.delete(subject);
  }

  /** Equal results are one object. `triggers` are the includer's macros that hold a defer and stand in the header. */
  macrosAt({ table, judge }: Preprocessor, { versions }: Inclusion, triggers: string[]): IncluderMacros {
    const [start, end] = [versions[0], versions.findLast((version) => version >= 0)];
    const addsUnwinding = !this.unwinds && table.at(UNWINDS, start).kind !== "external";
    const found: IncluderMacros = { addsUnwinding, isIncomplete: false, macros: new Map() };
    const add = (names: Iterable<string>): void => {
      for (const name of names) {
        if (!this.own.get(name)?.texts.length && !table.definitions(name)) continue;
        const [before, after] = [table.at(name, start), table.at(name, end)];
        const macro = this.macroOf(name, before, after, judge);
        if (before.kind !== "external" || after.kind !== "external" || macro.isGiven) found.macros.set(name, macro);
      }
    };
    add(this.own.keys());
    add(triggers);
    if (summarize(found, NO_NAMES).gives) {
      // What the includer gives can lead to further macros, also through the header's own `##`.
      const summaries = [judge.of(this.code), ...triggers.map((name) => judge.ofName(name))];
      for (const { knownWords } of summaries) add(knownWords);
      found.isIncomplete = summaries.some((each) => each.may(Effect.Unknown));
    }
    if (found.isIncomplete) return found;
    const { key } = summarize(found, NO_NAMES);
    if (!this.distinct.has(key)) this.distinct.set(key, found);
    return this.distinct.get(key) as IncluderMacros;
  }

  private macroOf(name: string, before: State, after: State, judge: Judge): IncluderMacro {
    const id = this.numbers.ofPair(before, after);
    let macro = this.known.get(`${name} ${id}`);
    if (macro) return macro;
    const own = this.own.get(name);
    const macros = [...macrosOf(before), ...macrosOf(after)];
    const isUndefined = before.kind === "undefined" && after.kind === "undefined";
    const isLost = own?.isDefined ? !isDefined(after) : !!own?.texts.length && own.isDefined !== false && isUndefined;
    macro = {
      id,
      place: macros[0]?.place,
      isGiven: isLost || macros.some(({ text }) => !own?.texts.includes(text)),
      isInert: own?.isInert !== false && macros.every((each) => isInert(each, judge)),
    };
    this.known.set(`${name} ${id}`, macro);
    return macro;
  }

  /** The macros from includers that the header can do without. A constant that is pasted can choose any other macro. */
  inertNames(all: IncluderMacros[]): Set<string> {
    const macros = all.flatMap((each) => [...each.macros]);
    const pastes = all.some((each) => each.isIncomplete) || this.pastes;
    const names = new Set(
      macros.flatMap(([name, { isGiven }]) => (isGiven && (!pastes || isKeyword(name)) ? [name] : [])),
    );
    for (const [name, { isInert }] of macros) if (!isInert) names.delete(name);
    return names;
  }

  /** Whether it is only a part of its includers: what they give it and it cannot do without, it lacks altogether. */
  isFragmentOf(all: IncluderMacros[]): boolean {
    const given = all.flatMap(({ macros }) => [...macros].filter(([, { isGiven }]) => isGiven));
    const used = given.filter(([name]) => this.own.has(name));
    return (
      used.some(([name]) => this.lacking.has(name)) &&
      used.every(([name, { isInert }]) => isInert || this.lacking.has(name))
    );
  }

  /**
   * The error for two includers that need different outputs, or for one that needs another than the file on its own.
   */
  disagreement(sides: { path: string; macros: IncluderMacros }[]): Problem {
    const { file } = this;
    const [one, other] = sides.map(({ macros }) => macros);
    const names = sides.flatMap(({ macros }) => [...macros.macros.keys()]);
    const differing = names.filter((name) =>
      other ? one.macros.get(name)?.id !== other.macros.get(name)?.id : one.macros.get(name)?.isGiven,
    );
    const inert = this.inertNames(sides.map(({ macros }) => macros));
    const name = differing.find((each) => !inert.has(each)) ?? differing[0];
    const place: Place = { file, offset: (name ? file.occurrences(name)[0]?.start : undefined) ?? file.begin };
    const notes = sides.flatMap(({ path, macros }) => {
      const place = macros.macros.get(name)?.place;
      return place ? [{ place, message: `'${encodeText(path)}' gives it this definition` }] : [];
    });
    const [first, second] = sides.map(({ path }) => `'${encodeText(path)}'`);
    const who = !other
      ? `this file is read on its own and as a part of ${first}`
      : first === second
        ? `${first} includes this file in two ways`
        : `${first} and ${second} include this file`;
    if (one.addsUnwinding !== (other?.addsUnwinding ?? false)) {
      const message = `${who}, with unwinding and without; put '#pragma cdefer unwind' in this file`;
      return error("configuration", { file, offset: file.begin }, message);
    }
    const what = name ? `with different meanings of '${name}'` : "with different macros or declarations";
    const advice = other ? "have it include what it uses" : "say with -p how it is built";
    const message = `${who} ${what}, and no one output serves both; ${advice}, or use 'cdefer cc'`;
    return error("configuration", place, message, ...notes);
  }
}
