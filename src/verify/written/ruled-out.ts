// A change to a source outlives today's options. So a definition in a branch that an option or a header rules out, such
// as that of a macro for debug builds, counts as one more that the macro can have.
import type { Test } from "../../preprocess/conditions/configuration";
import type { Preprocessor } from "../../preprocess/directives/preprocessor";
import { choice, macrosOf, nextId, type State } from "../../preprocess/table/state";
import type { MacroTable } from "../../preprocess/table/table";

/** A test of which nothing is known, at the place of one that was settled. */
function reopened({ place, version }: Test): Test {
  const formula = { kind: "atom", key: `ruled out ${nextId()}` } as const;
  const never = (): boolean => false;
  const unknown = { value: undefined, text: "", names: [], isOutside: false };
  return { ...unknown, formula, place, version, asksIfMissing: never, isRepeatable: never };
}

/** The table of macros, as it answers when those definitions count. */
export function withRuledOut(preprocessor: Preprocessor): MacroTable {
  const { table, conditionalChanges } = preprocessor;
  const widen = (name: string, given: State): State =>
    preprocessor.ruledOut(name).reduce((state, { macro, test }) => {
      if (!test.isOutside) return state;
      return choice(reopened(test), state, { kind: "defined", id: nextId(), macro, alone: [macro] });
    }, given);
  const view: Pick<MacroTable, "at" | "definitions"> = {
    at: (name, version) => widen(name, table.at(name, version)),
    definitions: (name) => {
      const added = conditionalChanges.has(name) ? macrosOf(widen(name, { kind: "external", id: 0 })) : [];
      return added.length > 0 ? [...(table.definitions(name) ?? []), ...added] : table.definitions(name);
    },
  };
  return Object.assign(Object.create(table), view);
}
