// The variable that holds a function's result while its defers run.
//
//     return f(x);   ->   cdefer_result = f(x); goto cdefer_1;   ...   return cdefer_result;
import type { Exit } from "../analyze/model";
import { encloses } from "../macros/conditional";
import type { Context } from "./context";
import { aliasOf, declare, Slot } from "./slot";

export function hasOperand(exit: Exit): boolean {
  return exit.kind === "return" && exit.jump.last > exit.jump.first + 1;
}

/** Undefined when no value has to be kept. */
export function declareResult(context: Context): Slot | undefined {
  const { model, routes, tokens } = context;
  const { names, reporter } = context.services;
  const { root, defers, definition } = model;
  const returns = model.exits.filter((exit) => exit.kind === "return" && exit.from);
  const named = defers.find(
    ({ form, statement }) => form === "defer_return" && tokens[statement.first + 2].text !== ")",
  );
  const isMain =
    root.defers.length > 0 && root.completes && model.stream.rare.has("main") && context.head.name === "main";
  if (!returns.some(hasOperand) && !named && !isMain) return undefined;

  const { result } = context.head;
  if (result?.isVoid) return undefined;
  if (!result) {
    const advice =
      "give the type a name with typedef; if a macro hides it, name the folder of its header with -I, or use --preprocess";
    const at = Math.min(definition.head.first, definition.body.first);
    reporter.error(
      "result-type",
      at,
      "the return type of this function cannot be written a second time",
      [reporter.note(at, advice)],
      definition.branch,
    );
    return undefined;
  }
  let type = context.typeInBody(result, "result");
  // These declare further variables of the type, in blocks where its name may be shadowed.
  if ((named || !type.isAssignable) && (type.names.length > 0 || !type.isScalar)) {
    context.declare(root, `typedef ${declare(type, names.of("type"))};`);
    type = aliasOf(type, names.of("type"));
  }
  const slot = new Slot(names.of("result"), type, names);
  // Compilers cannot always see that only the exits that set it reach the `return`.
  const mayBeUnset =
    (root.completes && !isMain) ||
    named !== undefined ||
    returns.some((exit) => !hasOperand(exit) || routes.selectorOf(exit));
  context.declare(root, slot.declaration(mayBeUnset, mayBeUnset && context.callsSetjmp));
  const isAlwaysRead = defers.some(
    (defer) => routes.rung(defer).stops.includes(routes.returning) && encloses(defer.scope.branch, root.branch),
  );
  if (!isAlwaysRead) context.append(`(void)${slot.name};`);
  return slot;
}
