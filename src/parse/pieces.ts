// A function body cut into pieces: statement heads, whole simple statements, and bracketed lists of further pieces.
// Pieces do not say which head governs which statement. tree-sitter-c decides that, from their masks.
import type { Branch } from "../macros/conditional";

export type PieceKind = keyof typeof MASKS;

/** What tree-sitter-c sees for each kind of piece. */
export const MASKS = {
  /** An expression statement, a declaration, or braces with no jump, label or defer in them. */
  simple: ";",
  jump: ";",
  block: ";",
  /** An open conditional. */
  choice: ";",
  /** A dissolved brace: see brackets.ts. */
  seam: ";",
  if: "if(0)",
  else: "else ",
  for: "for(;;)",
  while: "while(0)",
  do: "do ",
  switch: "for(;;)",
  /** `name(...)` before a statement, where no definition of the macro was seen. */
  unknown: "if(0)",
  /** A label has the shape of these prefixes: it takes one statement, and leaves an `else` to the nearest `if`. */
  label: "l:",
  case: "l:",
  defer: "l:",
  using: "l:",
} as const;

export interface Piece {
  kind: PieceKind;
  /** Token indices; `last` is inclusive. */
  first: number;
  last: number;
  /** The open branch that it is in. For a seam, the one that cuts through it. */
  branch: Branch | undefined;
  /** The content of a block, or of each branch of a choice. */
  lists: Piece[][] | undefined;
  /** The blocks of the statement expressions in it that hold a jump, a label or a defer. */
  inner: Piece[] | undefined;
}

/** Whether the piece needs a statement after it. */
export function isPrefix({ kind }: Piece): boolean {
  return MASKS[kind] !== ";";
}
