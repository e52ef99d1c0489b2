// A statement expression yields its value before its defers run, so the value waits in a variable.
//
//     ({ defer S; value; })   ->   ({ __auto_type cdefer_value_1 = value; S; cdefer_value_1; })
//
// That variable must be in scope after the cleanups. Where a barrier comes after the defer, the rest of the block
// therefore becomes a statement expression of its own:
//
//     ({ defer S; int a[n]; value; })   ->   ({ __auto_type cdefer_1_value = ({ int a[n]; ... }); S; cdefer_1_value; })
import type { Scope } from "../analyze/flow/model";
import type { Context } from "./context";
import type { Placement } from "../analyze/plan/placement";

function declaration({ tokens }: Context, at: number, name: string): string {
  return `${tokens[at - 1].text === ":" ? "; " : ""}__extension__ __auto_type ${name} =`;
}

/** The variable that holds the value inside the `level` outermost nests. */
export function valueName(
  { services: { names } }: Context,
  { defers }: Scope,
  { nested }: Placement,
  level: number,
): string {
  return level < nested ? names.of(defers[level].number, "value") : names.of("value", defers[0].number);
}

/** What takes the place of the defer at `level`, if it opens a nest. */
export function openNest(context: Context, scope: Scope, placement: Placement, level: number): string {
  return `${declaration(context, scope.defers[level].statement.first, valueName(context, scope, placement, level))} ({`;
}

/** Returns the statements that end the block. */
export function keepValue(context: Context, scope: Scope): string[] {
  const { value, defers } = scope;
  if (!value || defers.length === 0) return [];
  const { edits } = context.services;
  const { placement } = context.blockOf(scope);
  // The comma turns a bit-field into a value that has a type.
  edits.before(
    value.first,
    `${declaration(context, value.first, valueName(context, scope, placement, placement.nested))} ((void)0, `,
  );
  edits.before(value.last, ")");
  return [`${valueName(context, scope, placement, 0)};`];
}
