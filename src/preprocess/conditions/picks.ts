// Runs a computation once for each combination of the choices that it meets.
import { LIMITS } from "../../config/limits";

/** Picks one of `count` possibilities. The same subject gets the same pick throughout a run. */
export type Picker = (subject: unknown, count: number) => number;

/** Undefined when the combinations are too many. */
export function eachPick<T>(attempt: (pick: Picker) => T): T[] | undefined {
  const results: T[] = [];
  const path: { chosen: number; count: number }[] = [];
  while (results.length < LIMITS.configurations) {
    const picks = new Map<unknown, number>();
    const pick: Picker = (subject, count) => {
      if (count === 1) return 0;
      if (!picks.has(subject)) picks.set(subject, (path[picks.size] ??= { chosen: 0, count }).chosen);
      return Math.min(picks.get(subject) as number, count - 1);
    };
    results.push(attempt(pick));
    while (path.length > 0 && ++path[path.length - 1].chosen === path[path.length - 1].count) path.pop();
    if (path.length === 0) return results;
  }
  return undefined;
}
