// Finds macros by what their definitions hold, without lexing the others. A header is searched once for a whole tree.
import { DIALECT_WORDS } from "../../grammar/keywords";
import { isWordByte } from "../scan/lexer";
import { firstAfter } from "../scan/search";
import type { Directive, SourceFile } from "../scan/source";
import type { Token } from "../scan/token";
import { WordIndex } from "../scan/word-index";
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

/** Beyond this, one pass that notes every word costs less than a search for each. */
const MOST_SEARCHES = 40;

const NONE: Directive[] = [];

interface Written {
  file: { text: string };
  directive: Directive;
}

/** The text of a file's definitions, in one string. */
class Definitions {
  private static readonly known = new WeakMap<SourceFile, Definitions>();
  private readonly text: string;
  private readonly directives: Directive[] = [];
  /** Where each of them ends in the text. */
  private readonly ends: number[] = [];
  private readonly found = new Map<string, Directive[]>();
  private words: WordIndex<Written> | undefined = undefined;
  private hasDialect: boolean | undefined = undefined;
  private uneven: Directive[] | undefined = undefined;

  private constructor(file: SourceFile) {
    let text = "";
    for (const directive of file.directives) {
      if (directive.name !== "define") continue;
      const written = file.text.slice(directive.rest, directive.end);
      text += `${written.includes("\\") ? written.replace(/\\\r?\n/g, "") : written}\n`;
      this.directives.push(directive);
      this.ends.push(text.length);
    }
    this.text = text;
  }

  static of(file: SourceFile): Definitions {
    let definitions = this.known.get(file);
    if (!definitions) this.known.set(file, (definitions = new Definitions(file)));
    return definitions;
  }

  /** The definitions that open more blocks than they close, or fewer. */
  get unbalanced(): Directive[] {
    const step = ({ text }: Token): number => (text === "{" ? 1 : text === "}" ? -1 : 0);
    return (this.uneven ??= [...new Set(["{", "}", "<%", "%>"].flatMap((brace) => this.containing(brace)))].filter(
      ({ operands }) => operands.reduce((sum, token) => sum + step(token), 0) !== 0,
    ));
  }

  get namesDialect(): boolean {
    return (this.hasDialect ??=
      /efer|using/.test(this.text) && [...DIALECT_WORDS].some((word) => this.containing(word).length > 0));
  }

  private indexWords(): WordIndex<Written> {
    const { text, ends } = this;
    const words = new WordIndex<Written>(text.length >> 3);
    const file = { text };
    this.directives.forEach((directive, index) => {
      const place = { file, directive };
      for (let at = index > 0 ? ends[index - 1] : 0; at < ends[index]; at++) {
        const start = at;
        while (isWordByte(text.charCodeAt(at))) at++;
        if (at > start) words.add(place, start, at);
      }
    });
    return words;
  }

  /** The definitions whose text has a word or a punctuator in it, if only in a comment or a string. */
  containing(needle: string): Directive[] {
    const { text } = this;
    let found = this.found.get(needle);
    if (found) return found;
    found = NONE;
    const isWord = isWordByte(needle.charCodeAt(0));
    if (isWord && this.found.size > MOST_SEARCHES)
      return (this.words ??= this.indexWords()).get(needle).map(({ directive }) => directive);
    for (let at = needle ? text.indexOf(needle) : -1; at >= 0; at = text.indexOf(needle, at)) {
      if (isWord && (isWordByte(text.charCodeAt(at - 1)) || isWordByte(text.charCodeAt(at + needle.length)))) {
        at += needle.length;
        continue;
      }
      const index = firstAfter(this.ends, at);
      at = this.ends[index];
      if (found === NONE) found = [];
      found.push(this.directives[index]);
    }
    this.found.set(needle, found);
    return found;
  }
}

/** For a table that is complete. */
export class MacroSearch {
  private readonly files: Definitions[];
  private readonly found = new Map<string, Macro[]>();
  private readonly users = new Map<string, Set<string>>();

  constructor(private readonly table: MacroTable) {
    this.files = [...table.files].map((file) => Definitions.of(file));
  }

  /** False when no definition has a word of the dialect in it. */
  get namesDialect(): boolean {
    return this.files.some((file) => file.namesDialect);
  }

  /** Those of the definitions that `select` finds which some configuration reaches. */
  private reached(select: (file: Definitions) => Directive[]): Macro[] {
    const macros: Macro[] = [];
    for (const file of this.files) {
      for (const directive of select(file)) {
        const macro = this.table.definitions(directive.subject)?.find((each) => each.directive === directive);
        if (macro) macros.push(macro);
      }
    }
    return macros;
  }

  private containing(needle: string): Macro[] {
    let macros = this.found.get(needle);
    if (!macros) this.found.set(needle, (macros = this.reached((file) => file.containing(needle))));
    return macros;
  }

  /** The macros that open or close a block, directly or through others. */
  unbalanced(): Set<string> {
    return this.addUsers(new Set(this.reached((file) => file.unbalanced).map(({ name }) => name)));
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

  /** The macros that can make a word with `##`, directly or through others. */
  pasting(word: string): ReadonlySet<string> {
    const macros = [...this.containing("##"), ...this.containing("%:%:")];
    const names = macros.filter((macro) => canPaste(macro, word)).map(({ name }) => name);
    const key = names.join(" ");
    if (!this.users.has(key)) this.users.set(key, this.addUsers(new Set(names)));
    return this.users.get(key) as Set<string>;
  }
}
