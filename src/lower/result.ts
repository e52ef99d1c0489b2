// The variable that holds a function's result while its defers run.
//
//     return f(x);   ->   cdefer_result = f(x); goto cdefer_1;   ...   return cdefer_result;
import { encloses } from "../macros/conditional";
import type { Context } from "./context";
import { aliasOf, declare, Slot } from "./slot";

/** Undefined when no value has to be kept. */
export function declareResult(context: Context): Slot | undefined {
  const { model, routes, plan } = context;
  const { names } = context.services;
  const { root, defers } = model;
  const { result, isMain } = plan;
  if (!result) return undefined;
  const named = defers.some((defer) => context.planOf(defer).resultName);
  let type = context.typeInBody(result, "result");
  // These declare further variables of the type, in blocks where its name may be shadowed.
  if ((named || !type.isAssignable) && (type.names.length > 0 || !type.isScalar)) {
    context.declare(root.block, `typedef ${declare(type, names.of("type"))};`);
    type = aliasOf(type, names.of("type"));
  }
  const slot = new Slot(names.of("result"), type, names);
  // Compilers cannot always see that only the exits that set it reach the `return`.
  const mayBeUnset =
    (root.completes && !isMain) ||
    named ||
    model.exits.some(
      (exit) => exit.kind === "return" && exit.from && (!plan.operands.has(exit.jump) || routes.selectorOf(exit)),
    );
  context.declare(root.block, slot.declaration(mayBeUnset, mayBeUnset && plan.callsSetjmp));
  const isAlwaysRead = defers.some(
    (defer) => routes.rung(defer).stops.includes(routes.returning) && encloses(defer.scope.branch, root.branch),
  );
  if (!isAlwaysRead) context.append(`(void)${slot.name};`);
  return slot;
}
