// Finds the lists of statements that could end in a ladder, and the returns at their ends.
import type { Block, Jump, Loop, Span, Statement } from "../../parse/tree";
import type { FunctionCode } from "./code";

/** Statements that can end in a ladder. */
export interface LadderSite {
  block: Block;
  /** The block's own, or those of one branch of an `#if` in it. */
  items: Statement[];
  /** The loop whose body the block is. */
  loop: Loop | undefined;
  /** The last of the items is the `return` after the `#endif`, which other configurations come to as well. */
  sharesEnding: boolean;
}

/** It is taken if its `head` holds, and that of no earlier one. */
export interface Return {
  head: Span | undefined;
  jump: Jump;
}

/** The returns of a statement that does nothing else: `return E;`, or an `if` without effects whose arms are such. */
export function returnsOf(code: FunctionCode, statement: Statement): Return[] | undefined {
  if (statement.kind === "jump" && code.word(statement.first) === "return" && !code.isFromMacro(statement))
    return [{ head: undefined, jump: statement }];
  if (statement.kind !== "if" || code.isFromMacro(statement)) return undefined;
  if (statement.arms.some(({ head }) => code.callsIn(head).length > 0 || code.keyOf(head).includes(" = ")))
    return undefined;
  const arms = [...statement.arms, ...(statement.otherwise ? [{ head: undefined, body: statement.otherwise }] : [])];
  const returns = arms.flatMap(({ head, body: { items } }) =>
    items.length === 1 && items[0].kind === "jump" && returnsOf(code, items[0]) ? { head, jump: items[0] } : [],
  );
  return returns.length === arms.length ? returns : undefined;
}

/** The statements at the end that only return, and that leave no way past them. */
export function endingOf(code: FunctionCode, { items, loop }: LadderSite): Statement[] {
  const isFinal = (statement: Statement | undefined): boolean | undefined =>
    statement && returnsOf(code, statement)?.some(({ head }) => !head);
  let start = items.length;
  if (loop || !isFinal(items[--start])) return [];
  while (isFinal(items[start - 1]) === false) start--;
  return items.slice(start);
}

/** The function's body first. Any other block or branch has to be left at its end as its gotos would leave it. */
export function sitesIn(code: FunctionCode): LadderSite[] {
  const { body } = code.model.definition;
  const isTyped = ({ form, first, last }: Block): boolean =>
    form === "braced" && [first, last].every((at) => !code.tokens[at].call);
  const sitesOf = (site: LadderSite, isLast: boolean): LadderSite[] => {
    const ending = endingOf(code, site);
    const branches = site.items.flatMap((item, index) => {
      if (item.kind !== "choice" || code.tokens[item.first].call) return [];
      const isAtEnd = index === site.items.length - ending.length - 1 && (isLast || ending.length > 0);
      return item.branches.flatMap(({ items }) => {
        const own = { ...site, items, sharesEnding: false };
        const shares = isAtEnd && ending.length > 0 && endingOf(code, own).length === 0;
        return sitesOf(shares ? { ...site, items: [...items, ...ending], sharesEnding: true } : own, isAtEnd);
      });
    });
    return [...(isLast || ending.length > 0 ? [site] : []), ...branches];
  };
  const blocks = [body, ...code.positions.keys()].filter(
    (each): each is Block => each.kind === "block" && isTyped(each),
  );
  return blocks.flatMap((block) => {
    const parent = code.positions.get(block)?.parent;
    const loop = parent?.kind === "for" || parent?.kind === "while" || parent?.kind === "do" ? parent : undefined;
    return sitesOf({ block, items: block.items, loop, sharesEnding: false }, block === body || loop !== undefined);
  });
}
