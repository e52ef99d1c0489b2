// The type of a declared name, spelled so that another variable can be declared with it. No `typeof` is needed: the
// declaration's own tokens are reused, less what describes the name and not the type.
import { isName, skipAttributes, skipTagSpecifier } from "../../grammar/declaration";
import { isKeyword, isUpperCase, QUALIFIERS, TAGS, TYPE_KEYWORDS, TYPE_OPERATORS } from "../../grammar/keywords";
import type { MacroTable } from "../macros/table";
import { closerOf, spell, type Token } from "../scan/token";
import type { TypeIndex } from "./type-index";

export interface ObjectType {
  /** A declaration is `before`, the name, and `after`: `int (*`, `name`, `)(void)`. */
  before: string;
  after: string;
  /** The ordinary identifiers in it, which a local could shadow. */
  names: string[];
  isVoid: boolean;
  /** Certainly a pointer or an arithmetic type. */
  isScalar: boolean;
  isAssignable: boolean;
}

/** A declaration cut at its name. */
export interface Spelling {
  specifiers: Token[];
  prefix: Token[];
  suffix: Token[];
}

/** Attributes that make a different type. */
const TYPE_ATTRIBUTES = /^(__)?(vector_size|ext_vector_type|address_space)/;

function isTopQualifier({ text }: Token): boolean {
  return QUALIFIERS.has(text) && text !== "_Atomic";
}

export class TypeSpeller {
  private readonly known = new Map<string, ObjectType | undefined>();

  constructor(
    private readonly types: TypeIndex,
    private readonly table: MacroTable,
  ) {}

  /** Whether a macro has a word of the set in some definition. */
  private stands(name: string, test: (word: string) => boolean): boolean {
    return this.table.definitions(name) !== undefined && [...this.table.reach(name)].some(test);
  }

  private isQualifier({ text }: Token): boolean {
    return QUALIFIERS.has(text) || this.stands(text, (word) => QUALIFIERS.has(word));
  }

  /** Undefined for a struct without a tag, and when macros that were not seen hide which word is the type. */
  private reduce(tokens: Token[]): Token[] | undefined {
    const isBaseType = (word: string): boolean => TYPE_KEYWORDS.has(word) || TAGS.has(word) || TYPE_OPERATORS.has(word);
    const kept: Token[] = [];
    const unknown: Token[][] = [];
    let hasType = false;
    for (let at = 0, end = 0; at < tokens.length; at = end) {
      const token = tokens[at];
      const { text } = token;
      if ((end = skipAttributes(tokens, at)) > at) {
        if (tokens.slice(at, end).some((each) => TYPE_ATTRIBUTES.test(each.text))) kept.push(...tokens.slice(at, end));
        continue;
      }
      end = tokens[at + 1]?.text === "(" ? closerOf(tokens, at + 1) + 1 : at + 1;
      let word = tokens.slice(at, end);
      if (TAGS.has(text)) {
        word = [token, tokens[skipAttributes(tokens, at + 1)]];
        // The enumerators of an enum without a tag are ints.
        if (text === "enum" && word[1]?.text === "{") word = [{ ...token, text: "int" }];
        else if (!isName(word[1])) return undefined;
        end = skipTagSpecifier(tokens, at);
      }
      const isType = text === "_Atomic" ? word.length > 1 : isBaseType(text) || this.stands(text, isBaseType);
      hasType ||= isType;
      if (isType || this.isQualifier(token)) kept.push(...word);
      else if (isName(token)) unknown.push(word);
    }
    if (hasType || unknown.length === 0) return kept;
    const tests: ((name: string) => boolean)[] = [
      () => true,
      (name) => this.types.isType(name) || this.stands(name, this.types.isType),
      (name) => !isUpperCase(name) && !name.startsWith("__"),
    ];
    const chosen = tests
      .map((test) => unknown.filter(([first]) => test(first.text)))
      .find((found) => found.length === 1);
    return chosen && [...kept, ...chosen[0]];
  }

  spell(spelling: Spelling): ObjectType | undefined {
    let key = "";
    for (const tokens of [spelling.specifiers, spelling.prefix, spelling.suffix]) {
      for (const { text } of tokens) key += `${text} `;
      key += "\n";
    }
    if (!this.known.has(key)) this.known.set(key, this.derive(spelling));
    return this.known.get(key);
  }

  private derive(spelling: Spelling): ObjectType | undefined {
    let specifiers = this.reduce(spelling.specifiers);
    if (!specifiers) return undefined;
    let prefix: Token[] = [];
    for (
      let at = skipAttributes(spelling.prefix, 0);
      at < spelling.prefix.length;
      at = skipAttributes(spelling.prefix, at + 1)
    ) {
      const token = spelling.prefix[at];
      if ("*(^".includes(token.text) || this.isQualifier(token)) prefix.push(token);
    }
    let { suffix } = spelling;
    while (prefix.at(-1)?.text === "(" && suffix[0]?.text === ")")
      [prefix, suffix] = [prefix.slice(0, -1), suffix.slice(1)];

    const star = prefix.findLastIndex((token) => token.text === "*" || token.text === "^");
    const hidesPointer = specifiers.some(({ text }) => this.stands(text, (word) => word === "*"));
    if (star >= 0)
      prefix = prefix.filter((token, at) => at <= star || token.text === "_Atomic" || !this.isQualifier(token));
    else if (!hidesPointer && !specifiers.some((token) => token.text === "("))
      specifiers = specifiers.filter((token) => !isTopQualifier(token));

    const isImplicit = specifiers.every((token) => QUALIFIERS.has(token.text));
    const base = [spell(specifiers), isImplicit ? "int" : ""].join(" ").trim();
    const all = [...specifiers, ...suffix];
    return {
      before: `${base} ${spell(prefix)}${prefix.length > 0 && isKeyword(prefix[prefix.length - 1].text) ? " " : ""}`,
      after: spell(suffix),
      names: all.flatMap((token, at) =>
        isName(token) && !TAGS.has(all[at - 1]?.text) ? [...this.table.reach(token.text)] : [],
      ),
      isVoid: star < 0 && this.types.isVoid(specifiers),
      isScalar: star >= 0 || specifiers.every(({ text }) => TYPE_KEYWORDS.has(text)),
      isAssignable: star >= 0 || !this.types.mayBeConstant(specifiers, []),
    };
  }
}
