// Warnings about when a defer runs: at once, or never.
import type { Defer, FunctionModel } from "../analyze/flow/model";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { flatItems, type Statement } from "../parse/tree";
import { Flag, writtenAt } from "../scan/token";

/** A macro's defer is there for all its uses, so one use says nothing against it. `using` is never written alone. */
function isTyped({ stream: { tokens } }: FunctionModel, { statement: { first } }: Defer): boolean {
  const isAlias = tokens[first].call !== undefined && tokens[first + 1].call !== tokens[first].call;
  return tokens[first].text !== ";" && (!(tokens[first].flags & Flag.FromMacro) || isAlias);
}

export function immediate(model: FunctionModel, reporter: Reporter): Problem[] {
  const { tokens, file } = model.stream;
  return model.defers.flatMap((defer) => {
    const { statement, scope, form } = defer;
    if (!defer.isReachable || scope.defers.at(-1) !== defer) return [];
    if (form === "defer_function" || (form === "defer_return" && !scope.parent)) return [];
    const final = scope.block.items.at(-1) as Statement;
    if (final !== statement && final.kind !== "choice" && final.last > final.first) return [];
    const isBody = scope.block.form === "implicit";
    const rest = flatItems(scope.block.items).filter((item) => item.first > statement.last);
    if (!isTyped(model, defer) || rest.some((item) => item.last > item.first || tokens[item.first].text !== ";"))
      return [];
    // In another configuration, a directive or an empty macro may put code after it.
    const last = rest.at(-1)?.last ?? statement.last;
    const end = tokens[scope.block.last];
    if (
      !isBody &&
      (end.call || file.tokensIn(writtenAt(tokens[statement.last]).end, end.start).length > last - statement.last)
    )
      return [];
    const reason = isBody ? "it is a body without braces, which is a block of its own" : "it is last in its block";
    const message = `this defer ${form === "defer" ? "runs at once" : "never runs"}, because ${reason}`;
    const advice =
      "its block ends here; to clean up later, defer in an outer block and test the condition in the deferred statement";
    return [warning("immediate", reporter.place(statement.first), message, reporter.note(scope.block.last, advice))];
  });
}

export function unreachable(model: FunctionModel, reporter: Reporter): Problem[] {
  return model.defers
    .filter((defer) => !defer.isReachable && isTyped(model, defer))
    .map(({ statement }) =>
      warning("unreachable", reporter.place(statement.first), "this defer is never reached, so it never runs"),
    );
}
