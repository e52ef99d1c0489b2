// The statement tree of one function. Nodes hold indices into the region's token stream.
import type { Branch } from "../preprocess/conditions/conditional";
import { closerOf, type Token } from "../scan/token";

export interface Span {
  first: number;
  /** Inclusive. */
  last: number;
}

/** Tokens that are not parsed, apart from the statement expressions in them that hold a jump, a label or a defer. */
export interface Code extends Span {
  inner: Block[] | undefined;
}

export interface Block extends Span {
  kind: "block";
  items: Statement[];
  /** `implicit` is a braceless body. `using` starts at that keyword and ends with the statement that it governs. */
  form: "braced" | "implicit" | "using";
}

export interface Simple extends Code {
  kind: "simple";
}

/** A place that control can reach in ways that the tree does not show, because a conditional cuts through an `if`. */
export interface UnbalancedBrace extends Span {
  kind: "unbalanced";
}

export interface Jump extends Code {
  kind: "jump";
  /** It may be the braceless body of an `if` that the tree does not show. */
  mayBeBody: boolean;
}

export interface Label extends Span {
  kind: "label" | "case";
}

export interface If extends Span {
  kind: "if";
  /**
   * `isUnknown` marks `name(...)` for a macro that was not seen, which may as well be a loop.
   * MSVC's `__try` is an arm with the keyword as its head, and its handler is `otherwise`.
   */
  arms: { head: Code; body: Block; isUnknown: boolean }[];
  otherwise: Block | undefined;
}

export interface Loop extends Span {
  kind: "for" | "while" | "do" | "switch";
  /** From the keyword to the `)`. For `do`, that keyword is its `while`. */
  head: Code;
  body: Block;
}

export interface DeferStatement extends Span {
  kind: "defer";
  /** The keyword, with any `(result)` and `[captures]`. In `using` it is the `;` before the cleanup. */
  head: Span;
  body: Block;
}

export interface ChoiceStatement extends Span {
  kind: "choice";
  branches: { branch: Branch; items: Statement[] }[];
}

export type Statement = Block | Simple | UnbalancedBrace | Jump | Label | If | Loop | DeferStatement | ChoiceStatement;

export interface FunctionDefinition {
  /** From the first token of the declaration to the one before `{`. */
  head: Span;
  body: Block;
  branch: Branch | undefined;
  /** Parses braces that were passed over because they hold no jump. Undefined when they cannot be read. */
  open(brace: number, branch: Branch | undefined): Block | undefined;
}

export function tokensOf(tokens: Token[], { first, last }: Span): Token[] {
  return tokens.slice(first, last + 1);
}

/** The parenthesised heads of a statement, each with its keyword. */
export function headsOf(statement: Statement): Code[] {
  if (statement.kind === "if") return statement.arms.flatMap(({ head, isUnknown }) => (isUnknown ? [] : head));
  return "head" in statement && statement.kind !== "defer" ? [statement.head] : [];
}

/** What a head has between its parentheses and semicolons. An empty clause ends before it starts. */
export function clausesOf(tokens: Token[], { first, last }: Span): Span[] {
  const clauses: Span[] = [];
  for (let start = first + 2, end = start; start <= last; start = ++end) {
    while (end < last && tokens[end].text !== ";") end = closerOf(tokens, end) + 1;
    clauses.push({ first: start, last: end - 1 });
  }
  return clauses;
}

/** The statements directly inside a statement, in the order of the source. */
export function childrenOf(statement: Statement): Statement[] {
  switch (statement.kind) {
    case "block":
      return statement.items;
    case "simple":
    case "jump":
      return statement.inner ?? [];
    case "if":
      return [
        ...statement.arms.flatMap(({ head, body }) => [...(head.inner ?? []), body]),
        ...(statement.otherwise ? [statement.otherwise] : []),
      ];
    case "for":
    case "while":
    case "switch":
      return [...(statement.head.inner ?? []), statement.body];
    case "do":
      return [statement.body, ...(statement.head.inner ?? [])];
    case "defer":
      return [statement.body];
    case "choice":
      return statement.branches.flatMap(({ items }) => items);
    case "unbalanced":
    case "label":
    case "case":
      return [];
  }
}

/** A block's own statements, with those of all branches in place of each choice. */
export function flatItems(items: Statement[], flat: Statement[] = []): Statement[] {
  for (const item of items) {
    if (item.kind !== "choice") flat.push(item);
    else for (const branch of item.branches) flatItems(branch.items, flat);
  }
  return flat;
}
