// What the end of a block needs besides its cleanups: the value of a statement expression, the result of `main`, and
// care for the compiler's warnings, which must neither appear nor vanish because exits now share a path.
import { seemsToStop } from "../analyze/flow/dead-ends";
import type { Exit, Scope } from "../analyze/flow/model";
import type { Context } from "./context";
import { keepValue } from "./expression-value";
import type { Ending } from "./ladder";
import type { Slot } from "./slot";

/** Whether a ladder lets control out of its block's end for some exits only. A compiler sees it do so for all. */
function mergesEnd({ routes }: Context, scope: Scope): boolean {
  const [first] = scope.defers;
  return (
    first !== undefined &&
    scope.completes &&
    scope.defers.some((defer) => routes.rung(defer).selector || routes.rung(defer).isRunByReturn)
  );
}

/** A block that ends in a call may never be left by its end. gcc would then see a new way into the next case. */
function excuseFallThrough(context: Context, scope: Scope): void {
  const { nextCase } = context.blockOf(scope);
  if (nextCase && (nextCase.reason === "stop" || mergesEnd(context, scope)) && !context.excused.has(nextCase.after)) {
    context.excused.add(nextCase.after);
    context.services.edits.after(
      { first: context.model.root.block.first, last: nextCase.after },
      " /* fall through */",
    );
  }
}

function functionEnding(context: Context, ending: Ending, result: Slot): void {
  const { root, defers } = context.model;
  const { names } = context.services;
  const { isMain } = context.plan;
  const isDoubtful = defers.some(({ scope }) => scope.parent && mergesEnd(context, scope));
  if (root.defers.length === 0) {
    if (isDoubtful && !context.isResultConfined) context.append(`return ${isMain ? 0 : result.value};`);
  } else if (isMain) ending.before.push(result.assignment("0"));
  else if (!isDoubtful && root.isExpected && !seemsToStop(context.model, root.block.items, context.failingBranches)) {
    // A path to the end that is never taken, so that a missing `return` is reported exactly when it was before.
    ending.before.push(`{ int ${names.of("never")} = 0; if (${names.of("never")}) goto ${context.endLabelOf(root)}; }`);
    ending.needsLabel = true;
  }
}

export function endingOf(context: Context, scope: Scope, exit: Exit | undefined, result: Slot | undefined): Ending {
  const ending: Ending = {
    exit,
    before: [],
    after: keepValue(context, scope),
    needsLabel: false,
  };
  if (scope.parent) excuseFallThrough(context, scope);
  else if (exit && result) functionEnding(context, ending, result);
  return ending;
}
