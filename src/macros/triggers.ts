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

/** The text of all definitions in one string, so that the few which matter are found without lexing the others. */
class Definitions {
  private readonly text: string;

  constructor(private readonly macros: Macro[]) {
    const lines = macros.map((macro, index) => `${macro.text.replaceAll("\0", " ")}\0${index}\0`);
    this.text = lines.join("").replace(/\\\r?\n/g, "");
  }

  /** The macros whose text has a string in it. */
  containing(needle: string): Macro[] {
    const { text } = this;
    const found: Macro[] = [];
    for (let at = text.indexOf(needle); at >= 0; at = text.indexOf(needle, at)) {
      const start = text.indexOf("\0", at) + 1;
      at = text.indexOf("\0", start) + 1;
      found.push(this.macros[Number(text.slice(start, at - 1))]);
    }
    return found;
  }

  /** Adds to `names` every macro that mentions one of them, until there is none left. */
  addUsers(names: Set<string>): void {
    for (const name of names) {
      for (const macro of this.containing(name)) {
        if (!names.has(macro.name) && macro.definition.body.some((token) => token.text === name)) names.add(macro.name);
      }
    }
  }
}

export function findTriggers(table: MacroTable): Triggers {
  const definitions = new Definitions(table.macros);
  const words = new Set(DIALECT_WORDS);
  const own = words.size;
  definitions.addUsers(words);
  if (words.size > own) {
    // Pasting can make the name of a macro that holds a defer.
    definitions.addUsers(words.add("##"));
    words.delete("##");
  }

  const braces = new Map<string, number>();
  const balance = ({ definition }: Macro): number =>
    definition.body.reduce(
      (sum, { text }) => sum + (text === "{" ? 1 : text === "}" ? -1 : (braces.get(text) ?? 0)),
      0,
    );
  const candidates = new Set(["{", "}", "<%", "%>"].flatMap((brace) => definitions.containing(brace)));
  const unbalanced = new Set([...candidates].filter((macro) => balance(macro) !== 0).map((macro) => macro.name));
  definitions.addUsers(unbalanced);
  // Users come after what they use, but not always after all of it. A few rounds settle any real nesting.
  for (let round = 0; round < 4; round++) {
    for (const name of unbalanced) braces.set(name, balance((table.definitions(name) as Macro[])[0]));
  }
  for (const [name, count] of braces) if (count === 0) braces.delete(name);
  return { words, braces };
}
