// Where generated code can go at the start and at the end of a block.
import { FALLTHROUGH } from "../../../grammar/keywords";
import { skipAttributes } from "../../parse/declaration-fragments";
import { type Block, childrenOf, flatItems, type Statement, tokensOf } from "../../parse/tree";
import type { Token } from "../../scan/token";
import { neverReturns } from "../flow/calls";
import type { FunctionModel, Scope } from "../flow/model";
import { hasLeadingPragma } from "./pragmas";

/** A branch of an `#if` that is lowered as a block, from marker to marker: see confinement.ts. */
export interface BranchBlock extends Block {
  /** The block that its names belong to. */
  host: Block;
  /** Only declarations come before it there. */
  canDeclare: boolean;
}

export function isBranch(block: Block): block is BranchBlock {
  return "host" in block;
}

/** The token next to which a block's generated declarations go. `__label__` and some pragmas have to come first. */
export function startOf({ stream }: FunctionModel, block: Block): { side: "before" | "after"; at: number } {
  if (isBranch(block)) return { side: "before", at: block.items[0].first };
  const labels = block.items.findIndex((item) => stream.tokens[item.first].text !== "__label__");
  const open = labels > 0 ? block.items[labels - 1].last : block.first;
  const next = block.items[labels]?.first ?? block.last;
  return hasLeadingPragma(stream, open, next) ? { side: "before", at: next } : { side: "after", at: open };
}

/** Attributes alone, or what portable code has in their place. */
function doesNothing(tokens: Token[]): boolean {
  const code = tokens.slice(skipAttributes(tokens, 0)).map(({ text }) => text);
  return [";", "( void ) 0 ;", "( ( void ) 0 ) ;", "do { } while ( 0 ) ;"].includes(code.join(" "));
}

/**
 * The token before which the cleanups go: the `}`, or a final `[[fallthrough]];`, which has to stay next to its case.
 */
export function endOf({ stream: { tokens } }: FunctionModel, { items, last }: Block): number {
  const final = items.at(-1);
  if (!final || (final.kind !== "simple" && final.kind !== "choice")) return last;
  const isMark = tokensOf(tokens, final).some(({ text }) => FALLTHROUGH.has(text));
  return isMark && flatItems([final]).every((item) => doesNothing(tokensOf(tokens, item))) ? final.first : last;
}

/** A `case` that follows the end of a block directly, also out of `if` and `else`. */
export interface NextCase {
  /** The token after which a comment would tell gcc that falling through is meant. */
  after: number;
  /** The block ends in a call, or in something else after which control is not expected to go on. */
  reason: "call" | "stop";
}

export function caseAfter(model: FunctionModel, { block, completes, isExpected }: Scope): NextCase | undefined {
  const { definition, stream, symbols } = model;
  const { tokens, file } = stream;
  const path: Statement[] = [];
  for (let node: Statement | undefined = definition.body; node && node !== block;) {
    path.push(node);
    node = childrenOf(node).find(({ first, last }) => first <= block.first && block.last <= last);
  }
  let inner: Statement = block;
  for (const outer of path.reverse()) {
    if (outer.kind !== "if" && (outer.kind !== "block" || outer.items.at(-1) !== inner)) break;
    inner = outer;
  }
  const next = tokens[inner.last + 1];
  if (!completes || (next?.text !== "case" && next?.text !== "default") || next.call) return undefined;
  if (file.text.slice(tokens[inner.last].end, next.start).trim() !== "") return undefined;
  const final = block.items.at(-1);
  const calls = (final?.kind === "simple" ? symbols.contentOf(final) : []).flatMap((content) =>
    content.kind === "expression" && content.expression.kind === "call" ? [content.expression] : [],
  );
  if (!isExpected || calls.some((call) => neverReturns(call, symbols.viewAt(block.last)) !== "no"))
    return { after: inner.last, reason: "stop" };
  return calls.length > 0 ? { after: inner.last, reason: "call" } : undefined;
}
