// The identifiers that the search for functions has to notice: words of the dialect, macros that can expand to one,
// and macros that open or close a block.
import { DIALECT_WORDS } from "../../../grammar/keywords";
import { braceBalance } from "../judge/skeleton";
import type { Preprocessor } from "../directives/preprocessor";

export interface Triggers {
  /** Names that can bring a defer into a function. */
  words: Set<string>;
  /** For each macro with unbalanced braces, how many blocks it opens (positive) or closes (negative). */
  braces: Map<string, number>;
}

export function findTriggers({ judge, macroSearch: search }: Preprocessor): Triggers {
  const words = new Set(DIALECT_WORDS);
  const own = words.size;
  search.addUsers(words);
  if (words.size > own) {
    // Pasting can make the name of a macro that holds a defer.
    search.addUsers(words.add("##"));
    words.delete("##");
  }

  const braces = new Map<string, number>();
  for (const name of search.unbalanced()) {
    const count = braceBalance(judge.ofName(name).skeletons[0]);
    if (count !== 0) braces.set(name, count);
  }
  return { words, braces };
}
