// The identifiers that the search for functions has to notice: words of the dialect, macros that can expand to one,
// and macros that open or close a block.
import { DIALECT_WORDS } from "../../grammar/keywords";
import type { Directive, SourceFile } from "../scan/source";
import type { Token } from "../scan/token";
import type { Macro } from "./macro";
import type { MacroTable } from "./table";

export interface Triggers {
  /** Names that can bring a defer into a function. */
  words: Set<string>;
  /** For each macro with unbalanced braces, how many blocks it opens (positive) or closes (negative). */
  braces: Map<string, number>;
}

function balanceOf(tokens: Token[], braces?: Map<string, number>): number {
  return tokens.reduce((sum, { text }) => sum + (text === "{" ? 1 : text === "}" ? -1 : (braces?.get(text) ?? 0)), 0);
}

/** The text of a file's definitions in one string, so that the few which matter are found without lexing the others. */
class Definitions {
  private static readonly known = new WeakMap<SourceFile, Definitions>();
  readonly unbalanced: Directive[];
  private readonly text: string;
  private readonly found = new Map<string, Directive[]>();

  private constructor(private readonly file: SourceFile) {
    const lines = file.directives.map(({ name, rest, end, index }) =>
      name === "define" ? `${file.text.slice(rest, end).replaceAll("\0", " ")}\0${index}\0` : "",
    );
    this.text = lines.join("").replace(/\\\r?\n/g, "");
    const candidates = new Set(["{", "}", "<%", "%>"].flatMap((brace) => this.containing(brace)));
    this.unbalanced = [...candidates].filter(({ operands }) => balanceOf(operands) !== 0);
  }

  /** A header is searched once for a whole tree. */
  static of(file: SourceFile): Definitions {
    let definitions = this.known.get(file);
    if (!definitions) this.known.set(file, (definitions = new Definitions(file)));
    return definitions;
  }

  /** The definitions whose text has a string in it. */
  containing(needle: string): Directive[] {
    const { text } = this;
    let found = this.found.get(needle);
    if (found) return found;
    this.found.set(needle, (found = []));
    for (let at = text.indexOf(needle); at >= 0; at = text.indexOf(needle, at)) {
      const start = text.indexOf("\0", at) + 1;
      at = text.indexOf("\0", start) + 1;
      found.push(this.file.directives[Number(text.slice(start, at - 1))]);
    }
    return found;
  }
}

export function findTriggers(table: MacroTable): Triggers {
  const files = [...table.files].map((file) => Definitions.of(file));
  /** Undefined for a definition that no configuration reaches. */
  const macroOf = (directive: Directive): Macro | undefined =>
    table.definitions(directive.subject)?.find((macro) => macro.directive === directive);
  /** Adds to `names` every macro that mentions one of them, until there is none left. */
  const addUsers = (names: Set<string>): void => {
    for (const name of names) {
      for (const file of files) {
        for (const directive of file.containing(name)) {
          const macro = names.has(directive.subject) ? undefined : macroOf(directive);
          if (macro?.definition.body.some((token) => token.text === name)) names.add(macro.name);
        }
      }
    }
  };

  const words = new Set(DIALECT_WORDS);
  const own = words.size;
  addUsers(words);
  if (words.size > own) {
    // Pasting can make the name of a macro that holds a defer.
    addUsers(words.add("##"));
    words.delete("##");
  }

  const braces = new Map<string, number>();
  const unbalanced = new Set(files.flatMap((file) => file.unbalanced.filter(macroOf).map(({ subject }) => subject)));
  addUsers(unbalanced);
  // Users come after what they use, but not always after all of it. A few rounds settle any real nesting.
  for (let round = 0; round < 4; round++) {
    for (const name of unbalanced)
      braces.set(name, balanceOf((table.definitions(name) as Macro[])[0].definition.body, braces));
  }
  for (const [name, count] of braces) if (count === 0) braces.delete(name);
  return { words, braces };
}
