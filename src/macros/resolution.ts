// Which definition a macro name has, at one point of the file and under given facts.
import type { Place } from "../diagnostics/problem";
import { type Facts, type Test, Undecided } from "./configuration";
import { isDefined, outcomes, type State } from "./state";
import type { MacroTable } from "./table";

export interface Resolution {
  /** Never a choice. */
  state: State;
  /** For a default, as in `#ifndef CHECK` / `#define CHECK`, the name with which the compiler's -D could replace it. */
  override: string | undefined;
}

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

export function resolve(table: MacroTable, name: string, time: number, facts: Facts, use: Place): Resolution {
  const whole = table.at(name, time);
  let state = whole;
  let override: string | undefined;
  while (state.kind === "choice") {
    const { test, then, otherwise } = state;
    let value = facts.valueOf(test.formula);
    // Such a condition cannot be tested again, and where it fails, the macro is one that cdefer cannot see.
    const tested =
      value === undefined && otherwise.kind === "external" && test.text.startsWith("!")
        ? selfDefined(table, test, time)
        : undefined;
    if (tested !== undefined) [value, override] = [true, tested];
    if (value === undefined) {
      const definitions = outcomes(whole).flatMap((each) => (each.kind === "defined" ? [each.macro.place] : []));
      throw new Undecided(test, { name, use, definitions });
    }
    state = value ? then : otherwise;
  }
  return { state, override };
}
