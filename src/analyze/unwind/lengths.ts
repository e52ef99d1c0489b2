// The length of an array that its initializer gives, as a constant expression.
import { expandFully, type ExpandedToken } from "../../preprocess/expand/full-expansion";
import { isLibraryValue } from "../../preprocess/directives/standard-library";
import type { Declarator } from "../../parse/declarations";
import { isName } from "../../parse/declaration-fragments";
import { closerOf, spell, splitAt } from "../../scan/token";
import { categoriesOf, type Type } from "../types/types";

function isString(words: ExpandedToken[]): boolean {
  return words.length > 0 && words.every(({ text }) => text.endsWith('"'));
}

function lengthOf(words: ExpandedToken[], { specifiers, derivations, view }: Type): string | undefined {
  if (isString(words)) return `sizeof ${spell(words)} / sizeof *${spell(words)}`;
  if (words[0]?.text !== "{" || closerOf(words, 0) !== words.length - 1) return undefined;
  const items = splitAt(words.slice(1, -1), ",");
  if (items.every(([first]) => first?.text === "{")) return String(items.length);
  // Braces can be left out around the members of an element, and a macro that was not seen can stand for a list.
  const element = { specifiers, derivations: derivations.slice(1), view };
  const isOneElement = (item: ExpandedToken[]): boolean =>
    item[0]?.text !== "[" &&
    !(isString(item) && element.derivations.length === 0) &&
    item.every((word) => !isName(word) || isLibraryValue(word.text) || view.lookup(word.text).length > 0);
  const isScalar = [...categoriesOf(element, view.setting.presence)].every((category) => category === "scalar");
  return isScalar && items.every(isOneElement) ? String(items.length) : undefined;
}

/** Undefined unless it is plain to see. */
export function initializedLength({ initializer = [] }: Declarator, type: Type): string | undefined {
  const lengths = new Set(
    expandFully(initializer, type.view.setting, "whole")?.map(({ words }) => lengthOf(words, type)),
  );
  return lengths.size === 1 ? [...lengths][0] : undefined;
}
