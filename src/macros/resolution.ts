// Which definition a macro name has, at one point of the file and under given facts.
import type { Place } from "../diagnostics/problem";
import { type Facts, Undecided } from "./configuration";
import { outcomes, type State } from "./state";
import type { MacroTable } from "./table";

export interface Resolution {
  /** Never a choice. */
  state: State;
  /** The definition is a default, as in `#ifndef CHECK` / `#define CHECK`, that the compiler's -D could replace. */
  isDefault: boolean;
}

export function resolve(table: MacroTable, name: string, time: number, facts: Facts, use: Place): Resolution {
  const whole = table.at(name, time);
  let state = whole;
  let isDefault = false;
  while (state.kind === "choice") {
    const { test, then, otherwise } = state;
    let value = facts.valueOf(test.formula);
    // A default or an include guard changes its own condition, which therefore cannot be tested again.
    if (
      value === undefined &&
      [then, otherwise].some((side) => side.kind === "external") &&
      !table.isRepeatable(test, time, facts)
    ) {
      value = otherwise.kind === "external";
      isDefault ||= test.names.includes(name);
    }
    if (value === undefined) {
      const definitions = outcomes(whole).flatMap((each) => (each.kind === "defined" ? [each.macro.place] : []));
      throw new Undecided(test, { name, use, definitions });
    }
    state = value ? then : otherwise;
  }
  return { state, isDefault };
}
