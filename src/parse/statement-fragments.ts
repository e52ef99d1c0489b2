// A function body cut into fragments: statement heads, whole simple statements, and bracketed lists of further
// fragments. Fragments do not say which head governs which statement. tree-sitter-c decides that, from their masks.
import { MASKS, type FragmentKind } from "../../grammar/statement-masks";
import type { Branch } from "../preprocess/conditions/conditional";

export interface StatementFragment {
  kind: FragmentKind;
  /** Token indices; `last` is inclusive. */
  first: number;
  last: number;
  /** The open branch that it is in. For an unbalanced brace, the one that cuts through it. */
  branch: Branch | undefined;
  /** The content of a block, or of each branch of a choice. */
  lists: StatementFragment[][] | undefined;
  /** The blocks of the statement expressions in it that hold a jump, a label or a defer. */
  inner: StatementFragment[] | undefined;
}

/** Whether the fragment needs a statement after it. */
export function isPrefix({ kind }: StatementFragment): boolean {
  return MASKS[kind] !== ";";
}
