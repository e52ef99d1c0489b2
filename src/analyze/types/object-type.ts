// The type of a declared name, spelled so that another variable can be declared with it. No `typeof` is needed: the
// declaration's own words are used again, less those that are known to describe the name and not the type. A macro
// stays as it was typed unless a part of it has to go.
import { TAGS, TYPE_ATTRIBUTES } from "../../../grammar/keywords";
import type { PresenceCondition } from "../../preprocess/conditions/configuration";
import { isBehindGuard, type Candidate } from "../../preprocess/table/resolution";
import { type ExpandedCall, isInside, type ExpandedToken } from "../../preprocess/expand/full-expansion";
import { type Declarator, tagsDefinedIn } from "../../parse/declarations";
import { isName, isVisible, type DeclarationFragment } from "../../parse/declaration-fragments";
import { Kind } from "../../scan/lexer";
import { Flag, lexText, spell } from "../../scan/token";
import { categoriesOf, isVoid, mayBeConstant, type Type } from "./types";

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
  /** It has a word that is not known, which could hide `static`. With `register` that does not compile. */
  mayHideStorage: boolean;
  /** The keyword of a struct, union or enum that has to be given a tag, and that tag. */
  untagged: { keyword: ExpandedToken; tag: string } | undefined;
  /** The defaults that were taken as they are written. */
  defaults: Candidate[];
  /** The macros of which it has a part only, and that are therefore expanded. */
  opened: string[];
}

/** The parts of a declaration on each side of the name. */
export interface Spelling extends Type {
  prefix: DeclarationFragment[];
  suffix: DeclarationFragment[];
}

function part(role: DeclarationFragment["role"], text: string): DeclarationFragment {
  return { role, words: lexText(text) };
}

/** The type of a variable. That of an array or function parameter is a pointer. */
export function variableSpelling(type: Type, { prefix, suffix }: Declarator, isParameter: boolean): Spelling {
  const [first, ...others] = type.derivations;
  if (!isParameter || !first || first.kind === "pointer") return { ...type, prefix, suffix };
  const derivations = [
    { kind: "pointer" as const, words: [] },
    ...(first.kind === "array" ? others : type.derivations),
  ];
  return {
    ...type,
    derivations,
    prefix: [...prefix, part("open", "("), part("pointer", "*")],
    suffix: [
      part("close", ")"),
      ...suffix.filter(({ words }) => first.kind !== "array" || words[0] !== first.words[0]),
    ],
  };
}

/** The type that a function returns. */
export function resultSpelling(type: Type, { prefix, suffix }: Declarator): Spelling {
  const { specifiers, view } = type;
  const [own, ...derivations] = type.derivations;
  return { specifiers, view, derivations, prefix, suffix: suffix.filter(({ words }) => words[0] !== own.words[0]) };
}

/** Empty in every configuration, so that it is all the same whether it stays. */
function isNothing({ decorator }: ExpandedToken): boolean {
  return decorator?.kind === "empty" && decorator.candidates.every(({ macro, override }) => macro && !override);
}

/** A macro that is empty here, but that can be something else. */
function isOpen(word: ExpandedToken): boolean {
  return word.decorator?.kind === "vanished" || (word.decorator?.kind === "empty" && !isNothing(word));
}

/** As in `const char *const *` and `int (*`. */
function needsSpace(previous: ExpandedToken | undefined, next: ExpandedToken): boolean {
  if (!previous || "(*^".includes(previous.text)) return false;
  return next.kind === Kind.Identifier || previous.kind === Kind.Identifier || "*^".includes(next.text);
}

class Speller {
  private readonly kept = new Set<ExpandedToken>();
  private readonly defaults: Candidate[] = [];
  private readonly opened: string[] = [];
  private mayHideStorage = false;
  private untagged: ObjectType["untagged"] = undefined;
  /** Words that take the place of a tag's definition. */
  private readonly replaced = new Map<ExpandedToken, ExpandedToken[]>();
  private readonly all: ExpandedToken[];

  /** `others` are the words of the declaration that are no part of the type. */
  constructor(
    private readonly type: Spelling,
    others: ExpandedToken[],
    private readonly presence: PresenceCondition,
    private readonly tag: string,
    private readonly expanded: ReadonlySet<string> | undefined,
  ) {
    this.all = [...[...type.specifiers, ...type.prefix, ...type.suffix].flatMap(({ words }) => words), ...others];
  }

  private keep({ words }: DeclarationFragment): void {
    for (const word of words) this.kept.add(word);
  }

  private keepUnknown(unknown: DeclarationFragment): void {
    this.keep(unknown);
    this.mayHideStorage = true;
  }

  private keepTag(specifier: DeclarationFragment): void {
    const [definition] = tagsDefinedIn(specifier.words);
    if (definition?.keyword !== specifier.words[0] || specifier.words.at(-1)?.text !== "}") return this.keep(specifier);
    const { keyword, tag } = definition;
    if (!tag) this.untagged = { keyword, tag: this.tag };
    this.kept.add(keyword);
    if (tag) this.kept.add(tag);
    else this.replaced.set(keyword, lexText(`${keyword.text} ${this.tag}`));
  }

  private chooseSpecifiers(): void {
    const { specifiers, derivations, view } = this.type;
    const isDerived = derivations.length > 0;
    const base = specifiers.find(({ role }) => role === "type" || role === "typename");
    const isKnown = base?.role === "typename" && view.isType(base.words[0].text) === "yes";
    // Beside a typedef name or a tag, another word can only qualify the value, or describe the name.
    const isComplete = !isDerived && (isKnown || TAGS.has(base?.words[0].text));
    specifiers.forEach((each, index) => {
      const { role, words } = each;
      const [word] = words;
      if (role === "type") this.keepTag(each);
      else if (role === "typename" && isKnown) this.keep(each);
      else if (role === "typename" || (role === "unknown" && !isComplete)) this.keepUnknown(each);
      else if (role === "qualifier" && (isDerived || word.text === "_Atomic")) this.keep(each);
      else if (role === "attribute" && view.setting.session.judge.of(words).mayHaveAny(TYPE_ATTRIBUTES))
        this.keep(each);
      else if (isOpen(word) && !isComplete) {
        // `#ifndef API` / `#define API` is there to be replaced by a storage class, as a rule. That is only assumed.
        const isDefault = word.decorator?.kind === "empty" && word.decorator.candidates.every(({ macro }) => macro);
        const leads = index === 0 && !specifiers.some((other) => other.role === "storage" && !other.words[0].decorator);
        if (isDefault && leads) this.defaults.push(...(word.decorator?.candidates ?? []));
        else this.keepUnknown(each);
      }
    });
  }

  /** After the last `*`, a word qualifies the variable itself, or is the function's calling convention. */
  private chooseDeclarator(): void {
    const { prefix, suffix } = this.type;
    const star = prefix.findLastIndex(({ role }) => role === "pointer");
    const isNested = suffix.some(({ role }) => role === "parameters");
    prefix.forEach((each, index) => {
      const { role, words } = each;
      if (role === "unknown" || words[0].decorator?.kind === "vanished") this.keepUnknown(each);
      else if (isVisible(each) || index < star || words[0].text === "_Atomic" || (isNested && role !== "qualifier"))
        this.keep(each);
    });
    suffix.filter(isVisible).forEach((each) => this.keep(each));
  }

  /** The outermost call around a word of which every word stays. */
  private wholeCall(word: ExpandedToken, side: ExpandedToken[]): ExpandedCall | undefined {
    let whole: ExpandedCall | undefined;
    for (let call = word.via; call; call = call.parent) {
      const own: ExpandedCall = call;
      const stays = (each: ExpandedToken): boolean =>
        this.kept.has(each) && !this.replaced.has(each) && side.includes(each);
      if (this.expanded?.has(call.typed[0].text)) break;
      if (!this.all.every((each) => !isInside(each, own) || stays(each) || isNothing(each))) break;
      whole = call;
    }
    return whole;
  }

  private asTyped(parts: DeclarationFragment[]): ExpandedToken[] {
    const side = parts.flatMap(({ words }) => words);
    const typed: ExpandedToken[] = [];
    const done = new Set<ExpandedCall>();
    for (const word of side) {
      if (!this.kept.has(word)) continue;
      const call = this.wholeCall(word, side);
      for (let opened = call ? call.parent : word.via; opened; opened = opened.parent) {
        this.defaults.push(opened.candidate);
        this.opened.push(opened.typed[0].text);
      }
      if (call && done.size === done.add(call).size) continue;
      const [first, ...rest] = call?.typed ?? this.replaced.get(word) ?? [word];
      const startsPart = parts.some(({ words }) => words[0] === word);
      typed.push(startsPart ? { ...first, flags: needsSpace(typed.at(-1), first) ? Flag.Spaced : 0 } : first, ...rest);
    }
    return typed;
  }

  spell(): ObjectType {
    const { type, presence, kept } = this;
    this.chooseSpecifiers();
    this.chooseDeclarator();
    let { prefix, suffix } = type;
    [prefix, suffix] = [prefix, suffix].map((parts) => parts.filter(({ words }) => kept.has(words[0])));
    while (prefix.at(-1)?.role === "open" && suffix[0]?.role === "close") {
      for (const { words } of [prefix.pop() as DeclarationFragment, suffix.shift() as DeclarationFragment])
        kept.delete(words[0]);
    }
    const specifiers = type.specifiers.filter(({ words }) => kept.has(words[0]));
    const isImplicit = specifiers.every(({ role, words }) => role === "qualifier" || words[0].decorator);
    if (isImplicit) this.keep((specifiers[specifiers.length] = part("type", "int")));
    const [before, after] = [this.asTyped([...specifiers, ...prefix]), this.asTyped(suffix)];

    // A qualifier that was left out can come back inside a macro, but only with that whole macro.
    const [outermost, ...inner] = type.derivations;
    const derivations = outermost
      ? [{ ...outermost, words: outermost.words.filter((word) => kept.has(word)) }, ...inner]
      : [];
    const written: Type = { specifiers, derivations, view: type.view };
    const words = [...before, ...after];
    const { judge, table } = type.view.setting.session;
    const hidden = words.some((word) => judge.isMacro(word))
      ? [...judge.of(words).knownWords].filter((word) => isName(lexText(word)[0]))
      : undefined;
    const typed = words.filter((word, at) => isName(word) && !TAGS.has(words[at - 1]?.text));
    return {
      before: spell(before) + (prefix.length === 0 || !"*^(".includes(before[before.length - 1].text) ? " " : ""),
      after: spell(after),
      names: hidden ?? typed.map(({ text }) => text),
      opened: this.opened,
      isVoid: isVoid(written, presence),
      isScalar: [...categoriesOf(written, presence)].every((category) => category === "scalar"),
      isAssignable: !mayBeConstant(written),
      mayHideStorage: this.mayHideStorage,
      untagged: this.untagged,
      defaults: this.defaults.filter(
        (each) => each.override && each.macro?.origin === "user" && !isBehindGuard(table, each),
      ),
    };
  }
}

/**
 * `others` are the other words of the declaration. `tag` is for a struct, union or enum without one. The macros in
 * `expanded` do not stay as they were typed.
 */
export function spellType(
  type: Spelling,
  others: ExpandedToken[],
  presence: PresenceCondition,
  tag: string,
  expanded?: ReadonlySet<string>,
): ObjectType {
  return new Speller(type, others, presence, tag, expanded).spell();
}

/** One type that serves two configurations, if they spell it alike. */
export function joinTypes(a: ObjectType, b: ObjectType): ObjectType | undefined {
  if (a.before !== b.before || a.after !== b.after || a.isVoid !== b.isVoid) return undefined;
  return {
    ...a,
    isScalar: a.isScalar && b.isScalar,
    isAssignable: a.isAssignable && b.isAssignable,
    mayHideStorage: a.mayHideStorage || b.mayHideStorage,
    names: [...new Set([...a.names, ...b.names])],
    defaults: [...a.defaults, ...b.defaults],
  };
}
