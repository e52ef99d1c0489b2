// The variable that holds a function's result while its defers run.
//
//     return f(x);   ->   cdefer_result = f(x); goto cdefer_free_p;   ...   return cdefer_result;
import { isBranch } from "../analyze/plan/edges";
import type { Defer, Scope } from "../analyze/flow/model";
import { encloses } from "../preprocess/conditions/conditional";
import type { Context } from "./context";
import { aliasOf, declare, Slot } from "./slot";

/** The branches of an `#if` that declare the result for themselves, if they hold all defers and each returns it. */
function branchesWithResult({ model, plan, routes, tokens }: Context): Scope[] {
  const { root, defers, stream } = model;
  const branches = [...plan.blocks.keys()].filter(({ block, completes, defers: [first] }) => {
    if (!isBranch(block) || !block.canDeclare || block.host !== root.block || completes) return false;
    const directives = stream.file.directivesIn(tokens[root.block.first].start, tokens[block.first + 1].start);
    const keepsType = directives.every(({ isConditional, name }) => isConditional || name === "error");
    return keepsType && routes.rung(first).stops.includes(routes.returning);
  });
  const isInOne = ({ statement }: Defer): boolean =>
    branches.filter(({ block }) => block.first < statement.first && statement.last < block.last).length === 1;
  return branches.length > 0 && defers.every(isInOne) ? branches : [];
}

/** Undefined when no value has to be kept. */
export function declareResult(context: Context): Slot | undefined {
  const { model, routes, plan } = context;
  const { names } = context.services;
  const { root, defers } = model;
  const { result, isMain } = plan;
  if (!result) return undefined;
  const named = defers.some((defer) => context.planOf(defer).resultName);
  const branches = branchesWithResult(context);
  const homes = branches.length > 0 ? branches : [root];
  context.isResultConfined = branches.length > 0;
  let type = context.typeInBody(result, "result");
  // These declare further variables of the type, in blocks where its name may be shadowed.
  if ((named || !type.isAssignable) && (type.names.length > 0 || !type.isScalar)) {
    for (const { block } of homes) context.declare(block, `typedef ${declare(type, names.of("type"))};`);
    type = aliasOf(type, names.of("type"));
  }
  const slot = new Slot(names.of("result"), type, names);
  // Compilers cannot always see that only the exits that set it reach the `return`.
  const mayBeUnset =
    (root.completes && !isMain && !context.isResultConfined) ||
    named ||
    model.exits.some(
      (exit) => exit.kind === "return" && exit.from && (!plan.operands.has(exit.jump) || routes.selectorOf(exit)),
    );
  for (const { block } of homes) context.declare(block, slot.declaration(mayBeUnset, mayBeUnset && plan.callsSetjmp));
  const isAlwaysRead = defers.some(
    (defer) => routes.rung(defer).stops.includes(routes.returning) && encloses(defer.scope.branch, root.branch),
  );
  if (!isAlwaysRead && !context.isResultConfined) context.append(`(void)${slot.name};`);
  return slot;
}
