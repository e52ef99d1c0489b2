// Types, in a form that can be compared between two versions of a function. Equal ids mean the same type. A typedef of
// the file's scope is its own id, since both versions share it, and is followed only to learn its category.
import { CONST, QUALIFIERS, TAGS, TYPE_ATTRIBUTES, TYPEOF } from "../../../grammar/keywords";
import { type Derivation, parseDeclaration, tagsDefinedIn } from "../../parse/declarations";
import { isName, type DeclarationFragment, skipAttributes, type TypeTest } from "../../parse/declaration-fragments";
import { LIBRARY_SCALAR_TYPES } from "../../preprocess/directives/standard-library";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Kind } from "../../scan/lexer";
import { closerOf, splitAt } from "../../scan/token";
import { type DeclaredType, type Outside, spellingOf } from "./input";

export interface CType {
  /** Without the outermost qualifiers. */
  id: string;
  qualifiers: string[];
  /** `exact` is any pointer, and any integer that is not certainly `signed`. */
  category: "void" | "signed" | "exact" | "floating" | "record" | "array" | "function" | "unknown";
  /** Volatile or atomic. */
  isShared: boolean;
  /** It may have a length that is computed when its declaration is reached. */
  isVariable: boolean;
  element?: CType;
  member?(name: string): CType;
}

/** What the words of a type mean where they stand. */
export interface TypeScope {
  isType: TypeTest;
  /** For a typedef, or for `tag NAME`. */
  typeNamed(name: string): CType;
  /** The type of an expression that is only a local variable. */
  typeOfVariable(words: ExpandedToken[]): CType | undefined;
  spell(words: ExpandedToken[], isPrototype?: boolean): string;
  mayHaveLength(words: ExpandedToken[]): boolean;
  /** A short id for a text. */
  abbreviate(text: string): string;
  isMacro(name: string): boolean;
}

const SIGNED = /^(int|long|short|__int(16|32|64|128)|ssize_t|ptrdiff_t|int(16|32|64)_t)$/;
const EXACT = /^(int|long|short|char|unsigned|signed|_Bool|bool|__int\d+)$/;

export function plainType(id: string, category: CType["category"]): CType {
  return { id, qualifiers: [], category, isShared: false, isVariable: false };
}

export function isExact({ category }: CType): boolean {
  return category === "signed" || category === "exact";
}

/** Whether naming an object of the type can give its address. */
export function mayDecay({ category }: CType): boolean {
  return category === "array" || category === "unknown";
}

/** What holds of each of some types. */
export function commonType(id: string, types: CType[]): CType {
  const [first] = types;
  if (types.length === 0) return plainType(id, "unknown");
  if (types.length === 1) return { ...first, id };
  const isAlike = types.every(({ category }) => category === first.category);
  return {
    id,
    qualifiers: [...new Set(types.flatMap(({ qualifiers }) => qualifiers))],
    category: isAlike ? first.category : types.every(isExact) ? "exact" : "unknown",
    isShared: types.some(({ isShared }) => isShared),
    isVariable: types.some(({ isVariable }) => isVariable),
    member: (name) =>
      commonType(
        "",
        types.map((type) => memberOf(type, [name])),
      ),
  };
}

export function memberOf(type: CType, path: string[]): CType {
  return path.reduce((outer, name) => outer.member?.(name) ?? plainType("", "unknown"), type);
}

export function spellType({ id, qualifiers }: CType): string {
  return [...qualifiers, id].join(" ");
}

function qualified(type: CType, words: ExpandedToken[]): CType {
  const added = words.map(({ text }) => (QUALIFIERS.has(text) ? text.replace(/^__|__$/g, "") : text));
  if (added.length === 0) return type;
  const isShared = type.isShared || added.some((text) => text === "volatile" || text === "_Atomic");
  // `_Atomic` and an address space are part of what is stored.
  const own = added.filter((text) => !CONST.has(text) && text !== "volatile" && text !== "restrict");
  const qualifiers = [...new Set([...type.qualifiers, ...added.filter((text) => !own.includes(text))])].sort();
  return { ...type, id: [...own.sort(), type.id].join(" "), qualifiers, isShared };
}

export function changesType(words: ExpandedToken[]): boolean {
  return words.some(({ text }) => TYPE_ATTRIBUTES.has(text));
}

export function pointerTo(type: CType, scope: TypeScope): CType {
  return { ...plainType(scope.abbreviate(`*(${spellType(type)})`), "exact"), isVariable: type.isVariable };
}

function derive(type: CType, { kind, words }: Derivation, scope: TypeScope): CType {
  if (kind === "pointer") {
    const kept: ExpandedToken[] = [];
    for (let at = 0; at < words.length; at++) {
      const end = skipAttributes(words, at);
      if (end === at || changesType(words.slice(at, end))) kept.push(...words.slice(at, Math.max(end, at + 1)));
      at = Math.max(at, end - 1);
    }
    return qualified(pointerTo(type, scope), kept);
  }
  const id = scope.abbreviate(`${scope.spell(words, kind === "function")}(${spellType(type)})`);
  const isVariable = type.isVariable || (kind === "array" && scope.mayHaveLength(words));
  return { ...plainType(id, kind), isVariable, element: type, isShared: kind === "array" && type.isShared };
}

/** A struct, union or enum whose braces hold `body`. */
export function taggedType(id: string, keyword: string, body: ExpandedToken[], scope: TypeScope): CType {
  if (keyword === "enum") return plainType(id, "exact");
  const known = new Map<string, CType>();
  const typeIn = (item: ExpandedToken[], name: string): CType[] => {
    const isPlain = item.every(({ text }, at) => !scope.isMacro(text) || item[at - 1]?.text === "[");
    const declaration = isPlain ? parseDeclaration(item, scope.isType, true) : undefined;
    if (typeof declaration !== "object" || !declaration.isCertain) return [plainType("", "unknown")];
    const { specifiers, declarators } = declaration;
    const own = declarators.filter((each) => each.name.text === name);
    return own.map(({ derivations }) => typeFrom({ specifiers, derivations }, scope));
  };
  const member = (name: string): CType => {
    if (!known.has(name)) {
      const items = splitAt(body, ";").filter((item) => item.some(({ text }) => text === name));
      const types = items.flatMap((item) => typeIn(item, name));
      known.set(name, commonType("", types));
    }
    return known.get(name) as CType;
  };
  return { ...plainType(id, "record"), member };
}

function tagType(words: ExpandedToken[], scope: TypeScope): CType {
  const [keyword] = words;
  const tag = words[skipAttributes(words, 1)];
  const [definition] = words.at(-1)?.text === "}" ? tagsDefinedIn(words) : [];
  if (!isName(tag))
    return taggedType(scope.abbreviate(scope.spell(words)), keyword.text, definition?.body ?? [], scope);
  return { ...scope.typeNamed(`tag ${tag.text}`), category: keyword.text === "enum" ? "exact" : "record" };
}

/** For the operand of a cast or of `typeof`. Undefined for an expression, and for a type with brackets in it. */
export function typeOfName(words: ExpandedToken[], scope: TypeScope): CType | undefined {
  if (words.length === 0 || (isName(words[0]) && scope.isType(words[0].text) !== "yes")) return undefined;
  const name = { ...words[0], kind: Kind.Identifier, text: " name" };
  const declaration = parseDeclaration([...words, name], scope.isType);
  if (typeof declaration !== "object" || !declaration.isCertain) return undefined;
  const [declarator] = declaration.declarators;
  const { specifiers } = declaration;
  return declarator?.name === name ? typeFrom({ specifiers, derivations: declarator.derivations }, scope) : undefined;
}

function specifiedBy({ role, words }: DeclarationFragment, scope: TypeScope): CType | undefined {
  const { text } = words[0];
  if (role === "typename") return scope.typeNamed(text);
  if (TAGS.has(text)) return tagType(words, scope);
  if (words.length === 1) return undefined;
  const operand = words.slice(2, closerOf(words, 1));
  const named = TYPEOF.has(text) ? (scope.typeOfVariable(operand) ?? typeOfName(operand, scope)) : undefined;
  if (named) return text.includes("unqual") ? { ...named, qualifiers: [], isShared: false } : named;
  return { ...plainType(scope.abbreviate(scope.spell(words)), "unknown"), isVariable: scope.mayHaveLength(operand) };
}

/** `unsigned int` and `unsigned` are one type, and no word at all is `int`. */
function basicType(given: string[]): CType {
  const words = given.map((text) => text.replace(/^__signed(__)?$/, "signed"));
  const kept = words.filter((text) => text !== "int" && (text !== "signed" || words.includes("char"))).sort();
  const id = kept.join(" ") || "int";
  if (id === "void" || id === "__auto_type") return plainType(id, id === "void" ? "void" : "unknown");
  if (kept.every((text) => SIGNED.test(text))) return plainType(id, "signed");
  return plainType(id, kept.every((text) => EXACT.test(text)) ? "exact" : "floating");
}

export function typeFrom({ specifiers, derivations }: DeclaredType, scope: TypeScope): CType {
  const types = specifiers.filter(({ role }) => role === "type" || role === "typename");
  const base =
    (types.length === 1 ? specifiedBy(types[0], scope) : undefined) ??
    basicType(types.flatMap(({ words }) => words.map(spellingOf)));
  const odd = specifiers.filter(
    ({ role, words }) => role === "unknown" || (role === "attribute" && changesType(words)),
  );
  const oddText = odd.map(({ words }) => scope.spell(words)).join(" ");
  const whole: CType = odd.length > 0 ? { ...base, id: `${oddText} ${base.id}`, category: "unknown" } : base;
  const qualifiers = specifiers.flatMap(({ role, words }) => (role === "qualifier" ? words : []));
  return derivations.reduceRight((type, each) => derive(type, each, scope), qualified(whole, qualifiers));
}

/** The types of the file's scope. */
export class FileTypes implements TypeScope {
  readonly isType: TypeTest;
  private readonly known = new Map<string, CType>();

  constructor(private readonly outside: Outside) {
    this.isType = outside.isType;
  }

  typeNamed(name: string): CType {
    if (!this.known.has(name)) {
      // A typedef can name itself.
      this.known.set(name, plainType(name, "unknown"));
      this.known.set(name, name.startsWith("tag ") ? this.tag(name) : this.typedef(name));
    }
    return this.known.get(name) as CType;
  }

  private tag(name: string): CType {
    const types = this.outside.bodies(name.slice("tag ".length)).map((body) => taggedType(name, "struct", body, this));
    return commonType(name, types);
  }

  private typedef(name: string): CType {
    const types = this.outside.typedefs(name).map((declared) => typeFrom(declared, this));
    if (types.length > 0 || !LIBRARY_SCALAR_TYPES.has(name)) return { ...commonType(name, types), qualifiers: [] };
    return plainType(name, SIGNED.test(name) ? "signed" : /^(float|double)_t$/.test(name) ? "floating" : "exact");
  }

  typeOfVariable(): undefined {
    return undefined;
  }

  spell(words: ExpandedToken[]): string {
    return words.map(spellingOf).join(" ");
  }

  mayHaveLength(): boolean {
    return false;
  }

  abbreviate(text: string): string {
    return text;
  }

  isMacro(name: string): boolean {
    return this.outside.isMacro(name);
  }
}
