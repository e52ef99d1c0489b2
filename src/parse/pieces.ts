// A function body cut into pieces: statement heads, whole simple statements, and bracketed lists of further pieces.
// Pieces do not say which head governs which statement. tree-sitter-c decides that, from their masks.
import { MASKS, type PieceKind } from "../../grammar/statement-masks";
import type { Branch } from "../preprocess/conditions/conditional";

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
