// `defer_function S` is a defer of the function's outermost block that knows whether it was reached.
//
//     if (x) { defer_function S }   ->   defer if (cdefer_1_armed) S   if (x) { cdefer_1_armed = 1; }
import type { Defer } from "../../analyze/flow/model";
import type { Context } from "../context";

export function lowerDeferFunction(context: Context, defer: Defer): void {
  const { names } = context.services;
  const flag = names.of(defer.number, "armed");
  context.declare(context.model.root.block, `${context.plan.callsSetjmp ? "volatile " : ""}int ${flag} = 0;`);
  const wrapping = context.wrappingOf(defer);
  wrapping.onReach.push(`${flag} = 1;`);
  wrapping.conditions.push(flag);
}
