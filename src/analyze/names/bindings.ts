// What the table of names holds: each declaration of a name, with the conditions under which it exists.
import type { Branch } from "../../preprocess/conditions/conditional";
import { type PresenceCondition, type Test, Undecided } from "../../preprocess/conditions/configuration";
import { candidatesOf, resolve } from "../../preprocess/table/resolution";
import {
  type Alternative,
  type ExpansionPoint,
  expandFully,
  type ExpandedToken,
} from "../../preprocess/expand/full-expansion";
import { type Declaration, type Declarator, hasWord, tagsDefinedIn } from "../../parse/declarations";
import { isName, type TypeTest } from "../../parse/declaration-fragments";
import type { Block, Statement } from "../../parse/tree";
import { closerOf, splitAt } from "../../scan/token";

/** The names in scope at one place. A tag is looked up as `tag NAME`. */
export interface View {
  setting: ExpansionPoint;
  /** Every declaration that the name can mean: several when that depends on the configuration. */
  lookup(name: string): Binding[];
  /** The same, for a function's own names only. */
  lookupLocal(name: string): Binding[];
  isType: TypeTest;
}

export interface Local {
  /** The token from which it is in scope. */
  position: number;
  /** The block that it belongs to. For a parameter that is the body, and for the head of a `for` its body. */
  block: Block;
  /** Undefined for a parameter, and in the head of a statement. */
  statement: Statement | undefined;
  isParameter: boolean;
  branch: Branch | undefined;
}

export type DeclaredEntity =
  | { kind: "object" | "function" | "typedef"; declaration: Declaration; declarator: Declarator }
  | { kind: "enumerator" }
  | { kind: "tag"; members: ExpandedToken[] }
  /** Code that could not be read has the name in it. */
  | { kind: "unknown" };

export type Binding = DeclaredEntity & {
  name: string;
  /** Where the words of its declaration are. */
  view: View;
  /** The definitions of macros that it takes. */
  choices: Alternative["choices"];
  /** At file scope, the open conditions around it. */
  conditions: { test: Test; value: boolean }[];
  local: Local | undefined;
};

const TYPEDEF = new Set(["typedef"]);

export function entitiesOfDeclaration(declaration: Declaration): [string, DeclaredEntity][] {
  const isTypedef = hasWord(declaration.specifiers, TYPEDEF) === "yes";
  return declaration.declarators.map((declarator) => {
    const kind = isTypedef ? "typedef" : declarator.derivations[0]?.kind === "function" ? "function" : "object";
    return [declarator.name.text, { kind, declaration, declarator }];
  });
}

/** The tags and enumerators that some words define. */
export function entitiesOfTags(words: ExpandedToken[], setting: ExpansionPoint): [string, DeclaredEntity][] {
  const found: [string, DeclaredEntity][] = [];
  for (const { keyword, tag, body } of tagsDefinedIn(words, true)) {
    if (tag) found.push([`tag ${tag.text}`, { kind: "tag", members: keyword.text === "enum" ? [] : body }]);
    if (keyword.text !== "enum") continue;
    for (const item of splitAt(body, ",")) {
      const alternatives = expandFully(item, setting, "outline");
      const names = alternatives
        ? alternatives.flatMap((each) =>
            splitAt(each.words, ",").flatMap((one) => one.find((word) => !word.decorator)?.text ?? []),
          )
        : [...setting.session.judge.of(item).knownWords];
      for (const name of new Set(names)) found.push([name, { kind: alternatives ? "enumerator" : "unknown" }]);
    }
  }
  return found;
}

/** Cuts what a macro expanded to into declarations and statements, without their `;`. A function keeps its head. */
export function itemsOf(words: ExpandedToken[]): ExpandedToken[][] {
  const items: ExpandedToken[][] = [];
  for (const item of splitAt(words, ";")) {
    let start = 0;
    for (let at = 0; at < item.length && item[at].text !== "="; at = closerOf(item, at) + 1) {
      const isBlock =
        item[at].text === "{" && (at === start || (item[at - 1].text === ")" && item[at - 2].text !== ")"));
      if (!isBlock && !(item[at].text === "{" && item[at - 1].text === ")" && !item.slice(start, at).some(isTagWord)))
        continue;
      items.push(item.slice(start, at));
      start = closerOf(item, at) + 1;
    }
    items.push(start === 0 ? item : item.slice(start));
  }
  return items.filter((item) => item.length > 0);
}

function isTagWord(word: ExpandedToken): boolean {
  return !isName(word) && (word.text === "struct" || word.text === "union" || word.text === "enum");
}

function macrosChosen({ choices }: Binding): [string, number][] {
  return [...choices].filter((pick): pick is [string, number] => typeof pick[0] === "string");
}

/** Whether a declaration can exist where the presence condition holds. */
export function isPossible(binding: Binding, presence: PresenceCondition): boolean {
  if (binding.conditions.some(({ test, value }) => presence.valueOf(test.formula) === !value)) return false;
  const { session, version, presence: own } = binding.view.setting;
  return macrosChosen(binding).every(([name, index]) => {
    const text = candidatesOf(session.table, name, version, own)[index].macro?.text.trim();
    return candidatesOf(session.table, name, version, presence).some(({ macro }) => macro?.text.trim() === text);
  });
}

/** A condition that the presence condition leaves open, if on one side of it none of the declarations exists. */
export function gapAmong(bindings: Binding[], presence: PresenceCondition): Test | undefined {
  const possible = bindings.filter((binding) => isPossible(binding, presence));
  const open = possible.map(({ conditions }) =>
    conditions.find(({ test }) => presence.valueOf(test.formula) === undefined),
  );
  if (open.includes(undefined) || open.length === 0) return undefined;
  const { test } = open[0] as Binding["conditions"][number];
  const hasGap = (side: PresenceCondition): boolean =>
    !possible.some((binding) => isPossible(binding, side)) || gapAmong(possible, side) !== undefined;
  return hasGap(presence.with(test.formula, false)) || hasGap(presence.with(test.formula, true)) ? test : undefined;
}

/** Has the function analysed for each side of a condition that chooses among declarations, if there is one. */
export function decideAmong(bindings: Binding[], presence: PresenceCondition): void {
  for (const binding of bindings) {
    const open = binding.conditions.find(
      (own) =>
        presence.valueOf(own.test.formula) === undefined &&
        bindings.some(
          ({ conditions }) => !conditions.some(({ test, value }) => test === own.test && value === own.value),
        ),
    );
    if (open) throw new Undecided(open.test, undefined);
    const { session, version } = binding.view.setting;
    for (const [name] of macrosChosen(binding))
      resolve(session.table, name, version, presence, { file: session.file, offset: session.file.begin });
  }
}
