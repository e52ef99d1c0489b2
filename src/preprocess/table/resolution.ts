// Which definition a macro name has, at one point of the file and under a presence condition.
import type { Place } from "../../diagnostics/problem";
import { type PresenceCondition, type Test, Undecided } from "../conditions/configuration";
import type { Macro } from "./macro";
import { type Choice, isDefined, macrosOf, type State } from "./state";
import type { MacroTable } from "./table";

export interface Candidate {
  /** Undefined where the name is no macro that cdefer has seen. */
  macro: Macro | undefined;
  /** For a default, as in `#ifndef CHECK` / `#define CHECK`, the name with which the compiler's -D could replace it. */
  override: string | undefined;
  /** What holds wherever the name has this meaning, if that is more than what was given. */
  implies?: PresenceCondition;
}

/** The name that a test asks for and that its own branch then defines, as defaults and include guards do. */
function selfDefined(table: MacroTable, test: Test, version: number): string | undefined {
  return test.names.find((name) => {
    const seen = new Set([table.at(name, version)]);
    for (const state of seen) {
      if (state.kind !== "choice") continue;
      if (state.test === test) return isDefined(state.then);
      seen.add(state.then).add(state.otherwise);
    }
    return false;
  });
}

/** Such a condition cannot be tested again, and where it fails, the macro is one that cdefer cannot see. */
function overrideOf(table: MacroTable, { test, otherwise }: Choice, version: number): string | undefined {
  return otherwise.kind === "external" && test.text.startsWith("!") ? selfDefined(table, test, version) : undefined;
}

/**
 * Whether what could replace a default is an include guard, such as an amalgamation has in the middle of its file.
 * Nobody means to pass that with -D, and the output can tell if somebody does, since it is defined as nothing.
 */
export function isBehindGuard(table: MacroTable, { macro, override }: Candidate): boolean {
  const all = override === undefined || override === macro?.name ? undefined : table.definitions(override);
  return all?.every(({ definition }) => !definition.parameters && definition.body.length === 0) === true;
}

function candidateOf(state: State, override: string | undefined): Candidate {
  return { macro: state.kind === "defined" ? state.macro : undefined, override };
}

export function resolve(
  table: MacroTable,
  name: string,
  version: number,
  presence: PresenceCondition,
  use: Place,
): Candidate & { state: State } {
  const whole = table.at(name, version);
  let state = whole;
  let override: string | undefined;
  while (state.kind === "choice") {
    let value = presence.valueOf(state.test.formula);
    const tested = value === undefined ? overrideOf(table, state, version) : undefined;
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
  presence: PresenceCondition;
  override: string | undefined;
}

/** The ways on from a choice that the presence condition leaves. */
function waysFrom(table: MacroTable, version: number, state: Choice, { presence, override }: Way): Way[] {
  const { formula } = state.test;
  const value = presence.valueOf(formula);
  const tested = value === undefined ? overrideOf(table, state, version) : undefined;
  const ways: Way[] = [];
  if (value !== false)
    ways.push({ state: state.then, presence: presence.with(formula, true), override: tested ?? override });
  if (value !== true && !tested)
    ways.push({ state: state.otherwise, presence: presence.with(formula, false), override });
  return ways;
}

const knownCandidates = new WeakMap<State, WeakMap<PresenceCondition, Candidate[]>>();

/** All that a name can mean where the presence condition holds. Definitions that are spelled alike count as one. */
export function candidatesOf(table: MacroTable, name: string, version: number, given: PresenceCondition): Candidate[] {
  const whole = table.at(name, version);
  if (whole.kind !== "choice") return [candidateOf(whole, undefined)];
  const known = knownCandidates.get(whole) ?? new WeakMap<PresenceCondition, Candidate[]>();
  knownCandidates.set(whole, known);
  if (known.has(given)) return known.get(given) as Candidate[];

  const found = new Map<string, Candidate>();
  const seen = new Set<State>();
  const ways: Way[] = [{ state: whole, presence: given, override: undefined }];
  for (const way of ways) {
    const { state, override } = way;
    if (state.kind !== "choice") {
      const key = state.kind === "defined" ? state.macro.text.trim() : "";
      const candidate = candidateOf(state, override ?? found.get(key)?.override);
      found.set(key, found.has(key) ? candidate : { ...candidate, implies: way.presence });
    } else if (ways.length <= MOST_WAYS) ways.push(...waysFrom(table, version, state, way));
    // From here on, each choice is followed once, with no more than the given presence condition.
    else if (seen.size < seen.add(state).size)
      ways.push(...waysFrom(table, version, state, { ...way, presence: given }));
  }
  if (ways.length > MOST_WAYS) for (const candidate of found.values()) candidate.implies = undefined;
  return known.set(given, [...found.values()]).get(given) as Candidate[];
}
