// Which variables a declaration or an expression gives a value.
import { effectsOf, rootOf } from "../../analyze/effects/effects";
import type { Content } from "../../analyze/names/symbols";
import type { Expression } from "../../parse/expressions";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";

export interface Write {
  name: string;
  offset: number;
  /** Only its address is taken. */
  isAddress: boolean;
}

const ASSIGNS = /^(\+\+|--|([-+*/%&|^]|<<|>>)?=)$/;

/** Statements from a macro have no tree. A wrong guess here costs a proposal, never a proof. */
function guessWrites(words: ExpandedToken[]): Write[] {
  const bare = words.filter(({ text }) => text !== "(" && text !== ")");
  return bare.flatMap(({ text: name, start: offset }, at) => {
    const [previous, next] = [bare[at - 1]?.text, bare[at + 1]?.text ?? ""];
    if (previous === "." || previous === "->") return [];
    if (ASSIGNS.test(next) || previous === "++" || previous === "--") return { name, offset, isAddress: false };
    return previous === "&" && next !== "->" ? { name, offset, isAddress: true } : [];
  });
}

function writesOf(expression: Expression): Write[] {
  const { accesses, blocks, opaque } = effectsOf(expression, false);
  const writes = accesses.flatMap(({ place, use }) => {
    const { root } = rootOf(place);
    const isAddress = use === "address";
    if (root.kind !== "name" || use === "read" || (root !== place && !isAddress)) return [];
    return { name: root.name, offset: root.words[0].start, isAddress };
  });
  return [...writes, ...[opaque, ...blocks.map(({ words }) => words)].flatMap(guessWrites)];
}

export function writesIn(content: Content): Write[] {
  if (content.kind === "expression") return writesOf(content.expression);
  if (content.kind !== "declaration") return guessWrites(content.words);
  return content.declaration.declarators.flatMap(({ name }, at) => {
    const value = content.initializers[at];
    return value ? [{ name: name.text, offset: name.start, isAddress: false }, ...writesOf(value)] : [];
  });
}
