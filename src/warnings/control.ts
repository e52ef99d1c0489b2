// Warnings about when a defer runs: at once, or never.
import type { Defer, FunctionModel } from "../analyze/flow/model";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { flatItems, type Statement } from "../parse/tree";
import { Flag, writtenAt } from "../scan/token";
import { moveKeyword } from "./fixes";
import type { Paths } from "./paths";
import { isPrivate } from "./releases";

/** A macro's defer is there for all its uses, so one use says nothing against it. `using` is never written alone. */
function isTyped({ stream: { tokens } }: FunctionModel, { statement: { first } }: Defer): boolean {
  const isAlias = tokens[first].call !== undefined && tokens[first + 1].call !== tokens[first].call;
  return tokens[first].text !== ";" && (!(tokens[first].flags & Flag.FromMacro) || isAlias);
}

/** `if (p) defer free(p);` becomes `defer if (p) free(p);`, if the condition has the same value when that runs. */
function deferCondition(model: FunctionModel, pathsOf: () => Paths, { statement, scope, form }: Defer): Problem["fix"] {
  const { stream, labels } = model;
  const { block, parent } = scope;
  // A jump could enter the wider scope.
  if (!parent || parent.owner?.kind === "switch" || parent.isExpression || labels.length > 0) return undefined;
  const owner = parent.block.items.slice(0, -1).find((item) => item.kind === "if" && item.arms[0].body === block);
  if (owner?.kind !== "if" || owner.arms.length > 1 || owner.otherwise || block.items.length > 1) return undefined;
  if (form !== "defer" || statement.head.last > statement.first) return undefined;
  const paths = pathsOf();
  const test = paths.graph.nodes.find((node) => node.kind === "test" && node.span.first === owner.first + 2);
  if (!test) return undefined;
  const { calls, stores, opaque } = paths.actionOf(test);
  const later = paths.after(test);
  const stays = (place: string): boolean =>
    isPrivate(paths, place) && !later.some((node) => paths.actionOf(node).changes(place));
  if (calls.length + stores.length + opaque.length > 0 || !paths.inputs(test).every(stays)) return undefined;
  return moveKeyword(stream, statement.first, owner.first, "Move the condition into the deferred statement");
}

export function immediate(model: FunctionModel, paths: () => Paths, reporter: Reporter): Problem[] {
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
    const problem = warning(
      "immediate",
      reporter.place(statement.first),
      message,
      reporter.note(scope.block.last, advice),
    );
    return [{ ...problem, fix: deferCondition(model, paths, defer) }];
  });
}

export function unreachable(model: FunctionModel, reporter: Reporter): Problem[] {
  return model.defers
    .filter((defer) => !defer.isReachable && isTyped(model, defer))
    .map(({ statement }) =>
      warning("unreachable", reporter.place(statement.first), "this defer is never reached, so it never runs"),
    );
}
