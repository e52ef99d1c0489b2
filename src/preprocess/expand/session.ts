// The state and the budget that a run of expansions shares.
import { error, placeOf, Refusal } from "../../diagnostics/problem";
import { LIMITS } from "../../config/limits";
import type { SourceFile } from "../../scan/source";
import type { Token } from "../../scan/token";
import type { Decorations } from "./decorations";
import type { Meaning } from "../table/resolution";
import type { MacroTable } from "../table/table";
import type { MacroTraits } from "./traits";

/**
 * - `lazy` leaves every call that does not matter.
 * - `trial` finds out whether a call matters. It leaves only those whose traits already say that they do not.
 * - `certain` expands the macros that have one definition in all configurations. It serves `#if`.
 * - `full` expands everything.
 */
export type Mode = "lazy" | "trial" | "certain" | "full";

/** What the expansions for one function, or one directive, have in common. */
export interface Session {
  file: SourceFile;
  table: MacroTable;
  traits: MacroTraits;
  decorations: Decorations;
  /** The name of the macro that the output defines to stringify what only the compiler can expand. */
  stringifier: string;
  produced: number;
}

/** What an expansion settled that the compiler could have seen otherwise. It matters if the call is written out. */
export interface Assumptions {
  defaults: Meaning[];
  /** Names that were pasted as they are, and may be macros that cdefer has not seen. */
  pasted: string[];
  /** How many values of `__COUNTER__` it used up. */
  counters: number;
}

export function exceeded({ file }: Session, site: Token, what: string): Refusal {
  return new Refusal(error("limit", placeOf(file, site), `macro expansion ${what}, which is cdefer's limit`));
}

/** A long token counts as many, or `#` and `##` could double one without end. */
export function spend(session: Session, tokens: Token[], site: Token | undefined): void {
  session.produced++;
  for (const { text } of tokens) session.produced += 1 + (text.length >> 3);
  if (site && session.produced > LIMITS.macroTokens)
    throw exceeded(session, site, `makes more than ${LIMITS.macroTokens} tokens`);
}
