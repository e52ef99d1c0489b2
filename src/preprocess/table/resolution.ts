// Which definition a macro name has, at one point of the file and under given facts.
import type { Place } from "../../diagnostics/problem";
import { type Facts, type Test, Undecided } from "../conditions/configuration";
import type { Macro } from "./macro";
import { isDefined, macrosOf, type State } from "./state";
import type { MacroTable } from "./table";

export interface Meaning {
  /** Undefined where the name is no macro that cdefer has seen. */
  macro: Macro | undefined;
  /** For a default, as in `#ifndef CHECK` / `#define CHECK`, the name with which the compiler's -D could replace it. */
  override: string | undefined;
  /** What holds wherever the name has this meaning, if that is more than what was given. */
  implies?: Facts;
}

type Choice = Extract<State, { kind: "choice" }>;

/** The name that a test asks for and that its own branch then defines, as defaults and include guards do. */
function selfDefined(table: MacroTable, test: Test, time: number): string | undefined {
  return test.names.find((name) => {
    const seen = new Set([table.at(name, time)]);
    for (const state of seen) {
      if (state.kind !== "choice") continue;
      if (state.test === test) return isDefined(state.then);
      seen.add(state.then).add(state.otherwise);
    }
    return false;
  });
}

/** Such a condition cannot be tested again, and where it fails, the macro is one that cdefer cannot see. */
function overrideOf(table: MacroTable, { test, otherwise }: Choice, time: number): string | undefined {
  return otherwise.kind === "external" && test.text.startsWith("!") ? selfDefined(table, test, time) : undefined;
}

/**
 * Whether what could replace a default is an include guard, such as an amalgamation has in the middle of its file. Nobody
 * means to pass that with -D, and the output can tell if somebody does, since it is defined as nothing.
 */
export function isBehindGuard(table: MacroTable, { macro, override }: Meaning): boolean {
  const all = override === undefined || override === macro?.name ? undefined : table.definitions(override);
  return all?.every(({ definition }) => !definition.parameters && definition.body.length === 0) === true;
}

function meaningOf(state: State, override: string | undefined): Meaning {
  return { macro: state.kind === "defined" ? state.macro : undefined, override };
}

export function resolve(
  table: MacroTable,
  name: string,
  time: number,
  facts: Facts,
  use: Place,
): Meaning & { state: State } {
  const whole = table.at(name, time);
  let state = whole;
  let override: string | undefined;
  while (state.kind === "choice") {
    let value = facts.valueOf(state.test.formula);
    const tested = value === undefined ? overrideOf(table, state, time) : undefined;
    if (tested !== undefined) [value, override] = [true, tested];
    if (value === undefined) {
      const definitions = macrosOf(whole).map(({ place }) => place);
      throw new Undecided(state.test, { name, use, definitions });
    }
    state = value ? state.then : state.otherwise;
  }
  return { macro: state.kind === "defined" ? state.macro : undefined, override, state };
}

/** Up to this many, each way to a definition is followed with what its own conditions imply. */
const MOST_WAYS = 64;

interface Way {
  state: State;
  facts: Facts;
  override: string | undefined;
}

/** The ways on from a choice that the facts leave. */
function waysFrom(table: MacroTable, time: number, state: Choice, { facts, override }: Way): Way[] {
  const { formula } = state.test;
  const value = facts.valueOf(formula);
  const tested = value === undefined ? overrideOf(table, state, time) : undefined;
  const ways: Way[] = [];
  if (value !== false) ways.push({ state: state.then, facts: facts.with(formula, true), override: tested ?? override });
  if (value !== true && !tested) ways.push({ state: state.otherwise, facts: facts.with(formula, false), override });
  return ways;
}

const knownMeanings = new WeakMap<State, WeakMap<Facts, Meaning[]>>();

/** All that a name can mean where the facts hold. Definitions that are spelled alike count as one. */
export function meaningsOf(table: MacroTable, name: string, time: number, given: Facts): Meaning[] {
  const whole = table.at(name, time);
  if (whole.kind !== "choice") return [meaningOf(whole, undefined)];
  const known = knownMeanings.get(whole) ?? new WeakMap<Facts, Meaning[]>();
  knownMeanings.set(whole, known);
  if (known.has(given)) return known.get(given) as Meaning[];

  const found = new Map<string, Meaning>();
  const seen = new Set<State>();
  const ways: Way[] = [{ state: whole, facts: given, override: undefined }];
  for (const way of ways) {
    const { state, override } = way;
    if (state.kind !== "choice") {
      const key = state.kind === "defined" ? state.macro.text.trim() : "";
      const meaning = meaningOf(state, override ?? found.get(key)?.override);
      found.set(key, found.has(key) ? meaning : { ...meaning, implies: way.facts });
    } else if (ways.length <= MOST_WAYS) ways.push(...waysFrom(table, time, state, way));
    // From here on, each choice is followed once, with no more than the given facts.
    else if (seen.size < seen.add(state).size) ways.push(...waysFrom(table, time, state, { ...way, facts: given }));
  }
  if (ways.length > MOST_WAYS) for (const meaning of found.values()) meaning.implies = undefined;
  return known.set(given, [...found.values()]).get(given) as Meaning[];
}
