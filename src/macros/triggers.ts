// The identifiers that the search for functions has to notice: words of the dialect, macros that can expand to one,
// and macros that open or close a block.
import { DIALECT_WORDS } from "../../grammar/keywords";
import type { Macro } from "./macro";
import type { MacroTable } from "./table";

export interface Triggers {
  /** Names that can bring a defer into a function. */
  words: Set<string>;
  /** For each macro with unbalanced braces, how many blocks it opens (positive) or closes (negative). */
  braces: Map<string, number>;
}

/** Adds to `names` every macro that mentions one of them, until there is none left. */
function addUsers(names: Set<string>, macros: Macro[], texts: string[]): void {
  for (const name of names) {
    texts.forEach((text, index) => {
      const macro = macros[index];
      if (!text.includes(name) || names.has(macro.name)) return;
      if (macro.definition.body.some((token) => token.text === name)) names.add(macro.name);
    });
  }
}

export function findTriggers(table: MacroTable): Triggers {
  const macros = table.allMacros();
  const texts = macros.map((macro) => macro.text.replace(/\\\r?\n/g, ""));
  const words = new Set(DIALECT_WORDS);
  addUsers(words, macros, texts);
  if (words.size > DIALECT_WORDS.size) {
    // Pasting can make the name of a macro that holds a defer.
    addUsers(words.add("##"), macros, texts);
    words.delete("##");
  }

  const braces = new Map<string, number>();
  const balance = ({ definition }: Macro): number =>
    definition.body.reduce(
      (sum, { text }) => sum + (text === "{" ? 1 : text === "}" ? -1 : (braces.get(text) ?? 0)),
      0,
    );
  const unbalanced = new Set(
    macros.filter((macro, index) => /[{}%]/.test(texts[index]) && balance(macro) !== 0).map((macro) => macro.name),
  );
  addUsers(unbalanced, macros, texts);
  // Users come after what they use, but not always after all of it. A few rounds settle any real nesting.
  for (let round = 0; round < 4; round++) {
    for (const name of unbalanced) braces.set(name, balance((table.definitions(name) as Macro[])[0]));
  }
  for (const [name, count] of braces) if (count === 0) braces.delete(name);
  return { words, braces };
}
