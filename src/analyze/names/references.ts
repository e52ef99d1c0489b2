// Which words of some code refer to a name that is declared outside it.
import { ASM, ATTRIBUTES, DIALECT_WORDS, TAGS } from "../../../grammar/keywords";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { parseDeclaration } from "../../parse/declarations";
import { isName } from "../../parse/declaration-fragments";
import { closerOf, Flag } from "../../scan/token";
import { entitiesOfTags, type View } from "./bindings";

export function isMemberOrTag(words: ExpandedToken[], at: number): boolean {
  const previous = at > 0 ? words[at - 1].text : "";
  return previous === "." || previous === "->" || TAGS.has(previous);
}

/** The positions of the words that refer to something: no members, tags or labels, and nothing in an attribute. */
export function referencesIn(words: ExpandedToken[], first: number, last: number): number[] {
  const found: number[] = [];
  for (let at = first; at <= last; at++) {
    const { text, flags } = words[at];
    const previous = words[at - 1]?.text;
    if (ATTRIBUTES.has(text) || (text === "[" && words[at + 1]?.text === "["))
      at = closerOf(words, text === "[" ? at : at + 1);
    else if (ASM.has(text) && words[at + 1]?.text !== "(" && isName(words[at + 1] ?? words[at])) break;
    else if (text === "offsetof" || text === "__builtin_offsetof") at = closerOf(words, at + 1);
    else if (!isName(words[at]) || flags & Flag.Keyword || DIALECT_WORDS.has(text)) continue;
    else if (![".", "->", "goto", "break", "continue"].includes(previous) && !TAGS.has(previous)) found.push(at);
  }
  return found;
}

/** The names that the blocks and struct bodies in some words declare for themselves. */
export function declaredInside(words: ExpandedToken[], view: View): Set<string> {
  const names = new Set(entitiesOfTags(words, view.setting).map(([name]) => name));
  words.forEach(({ text }, start) => {
    if (!"{;}".includes(text) && !(text === "(" && words[start - 1]?.text === "for")) return;
    let end = start + 1;
    while (end < words.length && !";}".includes(words[end].text)) end = closerOf(words, end) + 1;
    const declaration = parseDeclaration(words.slice(start + 1, end), view.isType);
    if (typeof declaration === "object" && declaration.isCertain)
      for (const { name } of declaration.declarators) names.add(name.text);
  });
  return names;
}
