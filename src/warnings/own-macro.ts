// A project's own macro called `defer` keeps its meaning, so its uses are not lowered.
import { type Problem, warning } from "../diagnostics/problem";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import { candidatesOf } from "../preprocess/table/resolution";
import { presenceIn, reachedBefore } from "../preprocess/conditions/selection";

/** One warning for a file, at the first use. */
export function ownDeferMacro(preprocessor: Preprocessor): Problem[] {
  const { file, table, judge, startVersion } = preprocessor;
  if (!table.definitions("defer")?.some(({ origin }) => origin !== "dialect")) return [];
  for (const { start } of file.occurrences("defer")) {
    const before = reachedBefore(preprocessor, start);
    const count = file.directiveCountBefore(start);
    if (before?.branch?.isDead || (count > 0 && !preprocessor.reached[count - 1])) continue;
    const own = candidatesOf(table, "defer", before?.version ?? startVersion, presenceIn(before?.branch))
      .flatMap(({ macro }) => macro ?? [])
      .find((macro) => macro.origin !== "dialect" && !judge.ofMacro(macro).mayHave("_Defer"));
    // A macro with parameters is no use of the name alone.
    if (!own || (own.definition.parameters && file.firstToken(start + "defer".length, file.text.length)?.text !== "("))
      continue;
    const advice = "it is defined here; to move to the keyword, remove this definition, or write '_Defer'";
    const message = "'defer' is the project's own macro here, so nothing is lowered";
    return [warning("own-defer-macro", { file, offset: start }, message, { place: own.place, message: advice })];
  }
  return [];
}
