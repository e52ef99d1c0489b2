// Checks options, for the command line and the library alike.
import { standardDirectives } from "../preprocess/directives/predefined";
import type { TranspileOptions } from "../config/options";
import { isWarningFlag } from "../warnings/selection";

export function whyInvalid({ std, warnings = [], macros = [], encoding }: TranspileOptions): string | undefined {
  if (std !== undefined && !standardDirectives(std)) return `unknown language standard '${std}'`;
  if (encoding !== undefined && encoding !== "bytes" && encoding !== "shift-jis")
    return `unknown encoding '${encoding}'; use bytes or shift-jis`;
  const flag = warnings.find((each) => !isWarningFlag(each));
  if (flag !== undefined) return `unknown warning option '-W${flag}'`;
  const macro = macros
    .map((each) => ("define" in each ? each.define : each.undefine))
    .find((text) => !/^[\p{L}_$]/u.test(text));
  return macro === undefined ? undefined : `'${macro}' is not the name of a macro`;
}
