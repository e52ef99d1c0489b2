// The one thing that the rewriter and the checker have in common: a way to say no.
import type { KeptCode } from "./report";

/** Thrown to leave a function as it is. `offset` is in the text before the change. */
export class Kept {
  constructor(
    readonly reason: KeptCode,
    readonly offset: number,
    readonly message: string,
  ) {}
}
