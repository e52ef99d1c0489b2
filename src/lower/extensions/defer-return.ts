// `defer_return (r) S` runs only for exits that return, and lends S the result.
//
//     defer_return (r) S   ->   defer if (cdefer_exit == 1) { int r = cdefer_result; S cdefer_result = r; }
import type { Defer } from "../../analyze/flow/model";
import type { Context } from "../context";
import type { Selector } from "../routes";
import { declare, type Slot } from "../slot";

/** Undefined when every exit that passes it returns. */
export function returnCondition(context: Context, defer: Defer): string | undefined {
  const { routes } = context;
  const { isRunByReturn, isRunByOther, selector } = routes.rung(defer);
  if (!isRunByOther) return undefined;
  return isRunByReturn ? context.compare(selector as Selector, "==", routes.returning) : "0";
}

export function lowerDeferReturn(context: Context, defer: Defer, result: Slot | undefined): void {
  const wrapping = context.wrappingOf(defer);
  const condition = returnCondition(context, defer);
  if (condition) wrapping.conditions.push(condition);

  const { resultName } = context.planOf(defer);
  if (!resultName || !result) return;
  wrapping.declarations.push(`${declare(result.type, resultName)} = ${result.value};`);
  wrapping.after.push(result.assignment(resultName));
}
