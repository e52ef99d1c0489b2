// Finds macros by what their definitions hold, without lexing the others.
import type { Directive, SourceFile } from "../../scan/source";
import type { Token } from "../../scan/token";
import { DefinitionIndex, headerDefinitions } from "./definition-index";
import type { Host } from "../directives/header-search";
import type { Macro } from "./macro";
import type { MacroTable } from "./table";

/** What a chain of `##` can make: its fixed parts in order, with any text where a parameter stands. */
function patternsOf({ definition: { body, parameters = [] } }: Macro): string[] {
  const partOf = ({ text }: Token): string =>
    parameters.includes(text) || !/^\w+$/.test(text) || text === "__VA_OPT__" ? ".*" : text;
  const patterns: string[] = [];
  for (let at = 0; at < body.length; at++) {
    if (body[at + 1]?.text !== "##" || body[at].text === ",") continue;
    let pattern = partOf(body[at]);
    for (; body[at + 1]?.text === "##" && at + 2 < body.length; at += 2) pattern += partOf(body[at + 2]);
    patterns.push(pattern.replace(/(\.\*)+/g, ".*"));
  }
  return patterns;
}

const pastable = new WeakMap<Macro, RegExp>();

function canPaste(macro: Macro, word: string): boolean {
  let pattern = pastable.get(macro);
  if (!pattern) pastable.set(macro, (pattern = new RegExp(`^(${patternsOf(macro).join("|")})$`)));
  return pattern.test(word);
}

/** For a table that is complete. */
export class MacroSearch {
  private readonly indexes: DefinitionIndex[];
  /** The place of each file among those that the table has definitions from. */
  private readonly ranks = new Map<SourceFile, number>();
  private readonly found = new Map<string, Macro[]>();
  private readonly pasters = new Map<string, Set<string>>();

  constructor(
    private readonly table: MacroTable,
    main: SourceFile,
    host: Host,
  ) {
    const headers = headerDefinitions(host);
    const own = new DefinitionIndex(main.directives.length).add(main);
    for (const file of table.files) {
      this.ranks.set(file, this.ranks.size);
      // Text such as `<command line>` is made anew for each file.
      (file === main || file.name.startsWith("<") ? own : headers).add(file);
    }
    this.indexes = [headers, own];
  }

  /** Those of the definitions that `select` finds which some configuration reaches, in the table's order. */
  private reached(select: (index: DefinitionIndex) => Directive[]): Macro[] {
    const { table, ranks } = this;
    const macros: Macro[] = [];
    for (const directive of this.indexes.flatMap(select)) {
      const all = ranks.has(directive.file) ? table.definitions(directive.subject) : undefined;
      for (const macro of all ?? []) if (macro.directive === directive) macros.push(macro);
    }
    const rankOf = ({ directive }: Macro): number => ranks.get(directive.file) as number;
    return macros.length > 1 ? macros.sort((a, b) => rankOf(a) - rankOf(b)) : macros;
  }

  private containing(needle: string): Macro[] {
    let macros = this.found.get(needle);
    if (macros) return macros;
    macros = this.reached((index) => (needle === "##" ? index.pasting : index.containing(needle)));
    this.found.set(needle, macros);
    return macros;
  }

  /** The macros that open or close a block, directly or through others. */
  unbalanced(): Set<string> {
    return this.addUsers(new Set(this.reached((index) => index.unbalanced).map(({ name }) => name)));
  }

  /** Adds to `names` every macro that mentions one of them, until there is none left. */
  addUsers(names: Set<string>): Set<string> {
    for (const name of names) {
      for (const macro of this.containing(name)) {
        if (names.has(macro.name)) continue;
        const { body, parameters } = macro.definition;
        if (!parameters?.includes(name) && body.some(({ text }) => text === name)) names.add(macro.name);
      }
    }
    return names;
  }

  /** Among them are all macros that can make a word with `##`, directly or through others. */
  pasting(word: string): ReadonlySet<string> {
    const direct = this.containing("##")
      .filter((macro) => canPaste(macro, word))
      .map(({ name }) => name);
    const key = direct.join(" ");
    let names = this.pasters.get(key);
    if (names) return names;
    this.pasters.set(key, (names = new Set(direct)));
    // A library can rename thousands of functions through one such macro, so the users are not read.
    for (const name of names) {
      for (const index of this.indexes)
        for (const each of index.containing(name)) if (this.ranks.has(each.file)) names.add(each.subject);
    }
    return names;
  }
}
