import type { KeptCode, Obstacle } from "./report";

/** Thrown to leave a function as it is. `offset` is in the text before the change. */
export class Kept {
  constructor(
    readonly reason: KeptCode,
    readonly offset: number,
    readonly message: string,
    readonly obstacle?: Obstacle,
  ) {}
}
