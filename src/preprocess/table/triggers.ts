// The identifiers that the search for functions has to notice: words of the dialect, macros that can expand to one,
// and macros that open or close a block.
import { DIALECT_WORDS } from "../../../grammar/keywords";
import type { Macro } from "./macro";
import type { Preprocessor } from "../directives/preprocessor";

export interface Triggers {
  /** Names that can bring a defer into a function. */
  words: Set<string>;
  /** For each macro with unbalanced braces, how many blocks it opens (positive) or closes (negative). */
  braces: Map<string, number>;
}

function balanceOf({ definition }: Macro, braces: Map<string, number>): number {
  return definition.body.reduce(
    (sum, { text }) => sum + (text === "{" ? 1 : text === "}" ? -1 : (braces.get(text) ?? 0)),
    0,
  );
}

export function findTriggers({ table, macroSearch: search }: Preprocessor): Triggers {
  const words = new Set(DIALECT_WORDS);
  const own = words.size;
  search.addUsers(words);
  if (words.size > own) {
    // Pasting can make the name of a macro that holds a defer.
    search.addUsers(words.add("##"));
    words.delete("##");
  }

  const braces = new Map<string, number>();
  const unbalanced = search.unbalanced();
  // Users come after what they use, but not always after all of it. A few rounds settle any real nesting.
  for (let round = 0, isSettled = false; round < 4 && !isSettled; round++) {
    isSettled = true;
    for (const name of unbalanced) {
      const count = balanceOf((table.definitions(name) as Macro[])[0], braces);
      isSettled &&= count === (braces.get(name) ?? 0);
      braces.set(name, count);
    }
  }
  for (const [name, count] of braces) if (count === 0) braces.delete(name);
  return { words, braces };
}
