// Lowers one function: its model in, edits out.
import { type Exit, type FunctionModel, type Scope, scopesWithDefers } from "../analyze/model";
import { split } from "../macros/conditional";
import { Context, type Services } from "./context";
import { endingOf } from "./endings";
import { lowerAcquisitions } from "./extensions/acquisition";
import { capturesOf, lowerCaptures } from "./extensions/captures";
import { lowerDeferFunction } from "./extensions/defer-function";
import { lowerDeferReturn } from "./extensions/defer-return";
import { lowerJump } from "./jumps";
import { Ladder } from "./ladder";
import { ALL_MOVE, type Placement } from "./placement";
import { declareResult } from "./result";
import type { Slot } from "./slot";

function lowerExtensions(context: Context, result: Slot | undefined): void {
  lowerAcquisitions(context);
  for (const defer of context.model.defers) {
    const captures = capturesOf(context, defer);
    // Their variables are declared elsewhere, and would be unused in the configurations without the defer.
    if ((captures.length > 0 || defer.form !== "defer") && defer.branch && defer.branch !== context.model.root.branch)
      throw split(defer.branch);
    lowerCaptures(context, defer, captures, result);
    if (defer.form === "defer_return") lowerDeferReturn(context, defer, result);
    if (defer.form === "defer_function")
      lowerDeferFunction(
        context,
        defer,
        captures.map((at) => context.tokens[at].text),
      );
  }
}

export function lowerFunction(model: FunctionModel, services: Services): void {
  const context = new Context(model, services);
  const scopes = scopesWithDefers(model);
  const placements = new Map<Scope, Placement>();
  for (const scope of scopes) {
    placements.set(scope, scope.block.form === "implicit" ? ALL_MOVE : context.placer.place(scope));
  }
  const result = declareResult(context);
  if (services.preprocessor.extensionsFrom < Infinity) lowerExtensions(context, result);

  const ends = new Map<Scope, Exit>();
  for (const exit of model.exits) if (exit.kind === "end") ends.set(exit.scope, exit);
  if (model.root.defers.length === 0) endingOf(context, model.root, ends.get(model.root), ALL_MOVE, result);
  const ladders = scopes.map((scope) => {
    const placement = placements.get(scope) as Placement;
    return new Ladder(context, scope, placement, endingOf(context, scope, ends.get(scope), placement, result), result);
  });
  for (const exit of model.exits) lowerJump(context, exit, result, placements);
  for (const selector of context.routes.selectors) {
    context.declare(selector.scope, `${context.callsSetjmp ? "volatile " : ""}int ${context.nameOf(selector)};`);
  }
  context.writeDeclarations();
  for (const ladder of ladders) ladder.write();
  services.reporter.finish();
}
