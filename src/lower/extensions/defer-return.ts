// `defer_return (r) S` runs only for exits that return, and lends S the result.
//
//     defer_return (r) S   ->   defer if (cdefer_exit == 1) { int r = cdefer_result; S cdefer_result = r; }
import { isName } from "../../../grammar/declaration";
import type { Defer } from "../../analyze/model";
import type { Context } from "../context";
import type { Selector } from "../routes";
import { declare, type Slot } from "../slot";

export function lowerDeferReturn(context: Context, defer: Defer, result: Slot | undefined): void {
  const { tokens, routes } = context;
  const { reporter } = context.services;
  const wrapping = context.wrappingOf(defer);
  const { isRunByReturn, isRunByOther, selector } = routes.rung(defer);
  if (isRunByOther)
    wrapping.conditions.push(isRunByReturn ? context.compare(selector as Selector, "==", routes.returning) : "0");

  const at = defer.statement.first + 2;
  const { text: name } = tokens[at];
  if (name === ")") return;
  if (!isName(tokens[at]) || tokens[at + 1].text !== ")") {
    reporter.error(
      "extension-syntax",
      at,
      "expected one name for the result, as in 'defer_return (r)'",
      [],
      defer.branch,
    );
  } else if (result) {
    wrapping.declarations.push(`${declare(result.type, name)} = ${result.value};`);
    wrapping.after.push(result.assignment(name));
  } else if (context.head.result?.isVoid) {
    reporter.error("extension-syntax", at, "a void function has no result; write 'defer_return ()'", [], defer.branch);
  }
}
