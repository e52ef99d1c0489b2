// `defer_return (r) S` runs only for exits that return, and lends S the result.
//
//     defer_return (r) S   ->   defer if (cdefer_exit == 1) { int r = cdefer_result; S cdefer_result = r; }
import type { Defer } from "../../analyze/model";
import type { Context } from "../context";
import type { Selector } from "../routes";
import { declare, type Slot } from "../slot";

export function lowerDeferReturn(context: Context, defer: Defer, result: Slot | undefined): void {
  const { routes } = context;
  const wrapping = context.wrappingOf(defer);
  const { isRunByReturn, isRunByOther, selector } = routes.rung(defer);
  if (isRunByOther)
    wrapping.conditions.push(isRunByReturn ? context.compare(selector as Selector, "==", routes.returning) : "0");

  const { resultName } = context.planOf(defer);
  if (!resultName || !result) return;
  wrapping.declarations.push(`${declare(result.type, resultName)} = ${result.value};`);
  wrapping.after.push(result.assignment(resultName));
}
