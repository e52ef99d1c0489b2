// A header has one output, but each file that includes it gives it macros of its own. This finds out whether they
// make a difference, and in how many ways the header then has to be read.
import { isKeyword, QUALIFIERS, TYPE_KEYWORDS } from "../../grammar/keywords";
import { error, type Place, type Problem } from "../diagnostics/problem";
import type { Macro } from "../preprocess/table/macro";
import type { Visit } from "../preprocess/directives/preprocessor";
import { isDefined, outcomes, type State } from "../preprocess/table/state";
import type { MacroTable } from "../preprocess/table/table";
import { UNWINDS } from "../preprocess/directives/walker";
import type { Reading } from "../pipeline/pipeline";
import { encodeText } from "../scan/encoding";
import { Kind } from "../scan/lexer";
import type { SourceFile } from "../scan/source";

/** What the macros that a header uses are in one includer. */
export interface Surroundings {
  addsUnwinding: boolean;
  /** A macro among them uses `##`, so there is no telling which further names it leads to. */
  pastes: boolean;
  meanings: Map<string, Meaning>;
}

interface Meaning {
  /** A number for its states before and after the header. */
  id: number;
  /** The definitions that it can have there. */
  macros: Macro[];
  /** The header would not find the same on its own. */
  isGiven: boolean;
}

/** A constant, a basic type or nothing. Not to know such a macro costs no more than a less tidy output. */
function isInert({ definition: { body, parameters } }: Macro): boolean {
  return body.every(({ kind, text }) =>
    kind === Kind.Identifier
      ? TYPE_KEYWORDS.has(text) || QUALIFIERS.has(text) || parameters?.includes(text)
      : ![";", "{", "}"].includes(text),
  );
}

/** `key` is equal for surroundings that differ in ignored names at most. */
export function summarize(
  { addsUnwinding, meanings }: Surroundings,
  ignored: ReadonlySet<string>,
): { key: string; gives: boolean } {
  const counted = [...meanings].filter(([name]) => !ignored.has(name));
  return {
    key: `${addsUnwinding} ${counted.map(([name, { id }]) => `${name} ${id}`).join(" ")}`,
    gives: addsUnwinding || counted.some(([, { isGiven }]) => isGiven),
  };
}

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
  /** For each name that it uses, the definitions that it finds, and whether it is sure to find one. */
  private readonly own = new Map<string, { macros: Macro[]; isDefined: boolean }>();
  private readonly meanings = new Map<string, Meaning[]>();
  private readonly distinct = new Map<string, Surroundings>();

  /** `asked` has the names that the lowering looked up, such as those that `##` made. */
  constructor(
    { preprocessor, regions }: Reading,
    asked: Set<string>,
    readonly isRefused: boolean,
    private readonly numbers: StateNumbers,
  ) {
    const { file, table, reached } = preprocessor;
    this.file = file;
    this.unwinds = preprocessor.unwindFrom < Infinity;
    const written = regions.flatMap(({ start, end }) =>
      file.tokensIn(start, end).filter(({ kind }) => kind === Kind.Identifier),
    );
    const summary = preprocessor.judge.of(written);
    const names = new Set([...summary.knownWords, ...asked]);
    for (const name of names)
      this.own.set(name, { macros: table.definitions(name) ?? [], isDefined: isDefined(table.at(name)) === true });

    for (const each of reached) {
      const test = each?.branch?.directive === each?.directive ? each?.branch?.test : undefined;
      for (const name of test?.names ?? []) {
        if (["external", "choice"].includes(table.at(name, test?.time).kind)) this.openNames.add(name);
      }
    }
    for (const { name, subject } of file.directives)
      if (name === "define" || name === "undef") this.openNames.delete(subject);
  }

  /** Equal surroundings are one object. `triggers` are the includer's macros that hold a defer and stand in the header. */
  surroundingsAt(table: MacroTable, { times }: Visit, triggers: string[]): Surroundings {
    // It grows by the names that the includer's macros lead to.
    const names = [...this.own.keys(), ...triggers];
    const [start, end] = [times[0], times.findLast((time) => time >= 0)];
    const addsUnwinding = !this.unwinds && table.at(UNWINDS, start).kind !== "external";
    const found: Surroundings = { addsUnwinding, pastes: false, meanings: new Map() };
    let key = String(addsUnwinding);
    for (let at = 0; at < names.length; at++) {
      const name = names[at];
      const own = this.own.get(name);
      if ((!own?.isDefined && !table.definitions(name)) || found.meanings.has(name)) continue;
      const [before, after] = [table.at(name, start), table.at(name, end)];
      const id = this.numbers.ofPair(before, after);
      const meaning = this.meaningOf(name, id, before, after);
      for (const { definition } of meaning.isGiven ? meaning.macros : []) {
        for (const { kind, text } of definition.body) {
          if (kind === Kind.Identifier) names.push(text);
          found.pastes ||= text === "##";
        }
      }
      if (before.kind === "external" && after.kind === "external" && !meaning.isGiven) continue;
      found.meanings.set(name, meaning);
      key += `${name} ${id} `;
    }
    if (found.pastes) return found;
    if (!this.distinct.has(key)) this.distinct.set(key, found);
    return this.distinct.get(key) as Surroundings;
  }

  private meaningOf(name: string, id: number, before: State, after: State): Meaning {
    const known = this.meanings.get(name) ?? [];
    for (const meaning of known) if (meaning.id === id) return meaning;
    const own = this.own.get(name);
    const states = new Set([...outcomes(before), ...outcomes(after)]);
    const macros = [...states].flatMap((state) => (state.kind === "defined" ? [state.macro] : []));
    const isLost = own?.isDefined === true && after.kind !== "defined" && after.kind !== "choice";
    const isGiven = isLost || macros.some(({ text }) => !own?.macros.some((each) => each.text === text));
    const meaning = { id, macros, isGiven };
    this.meanings.set(name, [...known, meaning]);
    return meaning;
  }

  /** The macros from includers that the header can do without. */
  inertNames(all: Surroundings[]): Set<string> {
    const meanings = all.flatMap((each) => [...each.meanings]);
    const pastes = this.own.has("##") || all.some((each) => each.pastes);
    const names = new Set(
      meanings.flatMap(([name, { isGiven }]) => (isGiven && (!pastes || isKeyword(name)) ? [name] : [])),
    );
    for (const [name, { macros }] of meanings)
      if (![...macros, ...(this.own.get(name)?.macros ?? [])].every(isInert)) names.delete(name);
    return names;
  }

  /** The error for two includers that need different outputs. */
  disagreement(sides: { path: string; surroundings: Surroundings }[]): Problem {
    const { file } = this;
    const [one, other] = sides.map(({ surroundings }) => surroundings.meanings);
    const differing = [...one.keys(), ...other.keys()].filter((name) => one.get(name)?.id !== other.get(name)?.id);
    const inert = this.inertNames(sides.map(({ surroundings }) => surroundings));
    const name = differing.find((each) => !inert.has(each)) ?? differing[0];
    const place: Place = { file, offset: (name ? file.occurrences(name)[0]?.start : undefined) ?? file.begin };
    const notes = sides.flatMap(({ path, surroundings }) => {
      const macro = surroundings.meanings.get(name)?.macros[0];
      return macro ? [{ place: macro.place, message: `'${encodeText(path)}' gives it this definition` }] : [];
    });
    const [first, second] = sides.map(({ path }) => `'${encodeText(path)}'`);
    const who =
      first === second ? `${first} includes this file in two ways` : `${first} and ${second} include this file`;
    if (sides[0].surroundings.addsUnwinding !== sides[1].surroundings.addsUnwinding) {
      const message = `${who}, with unwinding and without; put '#pragma cdefer unwind' in this file`;
      return error("configuration", { file, offset: file.begin }, message);
    }
    const what = name ? `with different meanings of '${name}'` : "with different macros or declarations";
    const message = `${who} ${what}, and no one output serves both; have it include what it uses, or use 'cdefer cc'`;
    return error("configuration", place, message, ...notes);
  }
}
