// Whether a call comes back.
import { NO_RETURN, NO_RETURN_MARKS } from "../../../grammar/keywords";
import { LIBRARY_NO_RETURN } from "../../preprocess/directives/standard-library";
import { hasWord } from "../../parse/declarations";
import type { Expression } from "../../parse/expressions";
import type { Answer } from "../../parse/declaration-fragments";
import type { View } from "../names/bindings";

/** "unknown" is for a function that a macro marks so in some configurations. Any other is taken to return. */
export function neverReturns(expression: Expression, view: View): Answer {
  if (expression.kind === "cast") return neverReturns(expression.operand, view);
  if (expression.kind !== "call" || expression.callee.kind !== "name") return "no";
  const { name } = expression.callee;
  const bindings = view.lookup(name);
  if (bindings.length === 0) return NO_RETURN.has(name) || LIBRARY_NO_RETURN.has(name) ? "yes" : "no";
  const answers = bindings.map((binding) =>
    binding.kind === "function"
      ? hasWord(
          [...binding.declaration.specifiers, ...binding.declarator.prefix, ...binding.declarator.suffix],
          NO_RETURN_MARKS,
        )
      : "no",
  );
  return answers.includes("yes") ? "yes" : answers.includes("unknown") ? "unknown" : "no";
}
