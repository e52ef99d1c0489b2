// `defer_function` joins the defers of the function's outermost block, just before the statement that holds it. That
// gives the right order only if it is reached at most once.
import { childrenOf, type DeferStatement, type Statement } from "../../parse/tree";
import type { Token } from "../../scan/token";
import { constantCondition } from "./values";
import type { GotoResolver } from "./gotos";
import type { FunctionModel } from "./model";
import type { Reporter } from "./reporter";

/** Those in deferred blocks are left out: they are an error. */
export function functionDefersIn(tokens: Token[], statement: Statement): DeferStatement[] {
  if (statement.kind === "defer") return tokens[statement.first].text === "defer_function" ? [statement] : [];
  return childrenOf(statement).flatMap((child) => functionDefersIn(tokens, child));
}

/** The first token of a loop that can repeat the code at `at`. */
function repeatingLoop(tokens: Token[], statement: Statement, at: number): number | undefined {
  const { kind } = statement;
  if (kind === "for" || kind === "while" || (kind === "do" && constantCondition(tokens, statement) !== false))
    return statement.first;
  const child = childrenOf(statement).find(({ first, last }) => first <= at && at <= last);
  return child && repeatingLoop(tokens, child, at);
}

export function checkFunctionDefers(
  { defers, stream }: FunctionModel,
  edges: GotoResolver["edges"],
  reporter: Reporter,
): void {
  for (const { form, statement, anchor, scope, branch } of defers) {
    if (form !== "defer_function") continue;
    const { first } = statement;
    if (scope.parent) {
      reporter.error(
        "function-defer",
        first,
        "'defer_function' cannot stand in a deferred block; use plain 'defer'",
        [],
        branch,
      );
      continue;
    }
    const loop = repeatingLoop(stream.tokens, anchor, first);
    const back = edges.find(({ from, to }) => to.statement.first < first && from.jump.first > statement.last);
    const cause = loop ?? back?.from.jump.first;
    if (cause === undefined) continue;
    const message =
      "this 'defer_function' can be reached more than once; Go would pile up the calls, which needs the heap";
    const note = reporter.note(
      cause,
      `this ${loop === undefined ? "jump" : "loop"} repeats it; use plain 'defer' to clean up each time round`,
    );
    reporter.error(
      "function-defer",
      first,
      message,
      [note],
      branch,
      loop === undefined ? back?.from.branch : undefined,
    );
  }
}
