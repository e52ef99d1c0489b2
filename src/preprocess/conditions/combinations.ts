// Runs a computation once for each combination of the choices that it meets.
import { LIMITS } from "../../config/limits";

/** Chooses one of `count` possibilities. The same subject gets the same choice throughout a run. */
export type Chooser = (subject: unknown, count: number) => number;

/** Undefined when the combinations are too many. */
export function eachCombination<T>(attempt: (chooser: Chooser) => T): T[] | undefined {
  const results: T[] = [];
  const path: { chosen: number; count: number }[] = [];
  while (results.length < LIMITS.configurations) {
    const choices = new Map<unknown, number>();
    const chooser: Chooser = (subject, count) => {
      if (count === 1) return 0;
      if (!choices.has(subject)) choices.set(subject, (path[choices.size] ??= { chosen: 0, count }).chosen);
      return Math.min(choices.get(subject) as number, count - 1);
    };
    results.push(attempt(chooser));
    while (path.length > 0 && ++path[path.length - 1].chosen === path[path.length - 1].count) path.pop();
    if (path.length === 0) return results;
  }
  return undefined;
}
