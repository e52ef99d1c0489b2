// Lowers one function: its model and plan in, edits out.
import type { Exit, FunctionModel, Scope } from "../analyze/flow/model";
import type { Plan } from "../analyze/plan/plan";
import type { Target } from "../analyze/unwind/target";
import { Context, type Services } from "./context";
import { endingOf } from "./endings";
import { lowerAcquisition } from "./extensions/acquisition";
import { lowerCapture } from "./extensions/captures";
import { lowerDeferFunction } from "./extensions/defer-function";
import { lowerDeferReturn } from "./extensions/defer-return";
import { lowerJump } from "./jumps";
import { Ladder } from "./ladder";
import { declareResult } from "./result";
import type { Slot } from "./slot";
import { lowerUnwinding } from "./unwind/outlined";

function lowerExtensions(context: Context, result: Slot | undefined, target: Target | undefined): void {
  for (const [defer, { acquisition }] of context.plan.defers)
    if (acquisition) lowerAcquisition(context, defer, acquisition);
  if (target) return lowerUnwinding(context, result, target);
  for (const [defer, { captures }] of context.plan.defers) {
    for (const capture of captures) lowerCapture(context, defer, capture);
    if (defer.form === "defer_return") lowerDeferReturn(context, defer, result);
    if (defer.form === "defer_function") lowerDeferFunction(context, defer);
  }
}

/** `target` is given for a function with unwinding. */
export function lowerFunction(model: FunctionModel, plan: Plan, services: Services, target?: Target): void {
  const context = new Context(model, plan, services);
  const result = declareResult(context);
  lowerExtensions(context, result, target);

  const ends = new Map<Scope, Exit>();
  for (const exit of model.exits) if (exit.kind === "end") ends.set(exit.scope, exit);
  if (model.root.defers.length === 0) endingOf(context, model.root, ends.get(model.root), result);
  const ladders = [...plan.blocks.keys()].map(
    (scope) => new Ladder(context, scope, endingOf(context, scope, ends.get(scope), result), result),
  );
  for (const exit of model.exits) lowerJump(context, exit, result);
  for (const selector of context.routes.selectors) {
    context.declare(selector.scope.block, `${plan.callsSetjmp ? "volatile " : ""}int ${context.nameOf(selector)};`);
  }
  for (const ladder of ladders) ladder.declareLabels();
  context.writeDeclarations();
  for (const ladder of ladders) ladder.write();
}
