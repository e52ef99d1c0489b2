// A pointer that is returned while a pending defer frees what it points to.
import type { FunctionModel } from "../analyze/flow/model";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import type { Expression } from "../parse/expressions";
import { type Action, withoutCasts } from "./actions";
import type { Paths } from "./paths";
import { type Release, runsAfter } from "./releases";
import { endsResource, isHeldAt, mayChangeResult } from "./resources";

export function returnsPointer({ symbols }: FunctionModel): boolean {
  return symbols.headReadings.every(({ head }) => head?.declarator.derivations[1]?.kind === "pointer");
}

/** `p`, `p + 1` or `&p[1]`. */
function pointsInto(action: Action, expression: Expression, place: string): boolean {
  const part = withoutCasts(expression);
  if (part.kind === "binary" && part.operator === "+") return pointsInto(action, part.left, place);
  const address = action.addressOf(part);
  return address?.startsWith(place)
    ? /^(\[[^\]]*\]|->\w+)$/.test(address.slice(place.length))
    : action.placeOf(part) === place;
}

export function danglingReturns(paths: Paths, release: Release, reporter: Reporter): Problem[] {
  const { defer, variable, text, places } = release;
  if (!variable || !endsResource(paths, release) || mayChangeResult(paths)) return [];
  return paths.mentioning(variable).flatMap((node) => {
    const action = paths.actionOf(node);
    if (node.kind !== "return" || !action.isDefinite) return [];
    if (!action.roots.some((root) => pointsInto(action, root, places[0]))) return [];
    if (!runsAfter(paths, node, release, false) || !isHeldAt(paths, node, release)) return [];
    const advice =
      "this defer runs before the caller gets it; return a copy of the pointer, and set the variable to NULL";
    const message = `'${variable}' is returned after '${text}' has run`;
    return warning(
      "dangling-return",
      reporter.place(node.jump.first + 1),
      message,
      reporter.note(defer.statement.first, advice),
    );
  });
}
