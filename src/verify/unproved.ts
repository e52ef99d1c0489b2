export type UnprovedCode =
  | "configuration"
  | "lifetime"
  | "result-after-cleanup"
  | "sets-result"
  | "shadowed"
  | "unknown-name"
  | "unproved"
  | "unsupported";

/** Thrown where two functions cannot be shown to do the same. `offset` is in the text of the first. */
export class Unproved {
  constructor(
    readonly reason: UnprovedCode,
    readonly offset: number,
    readonly message: string,
    /** For `unknown-name`, a header that was not found and may declare the name. */
    readonly header?: string,
  ) {}
}
