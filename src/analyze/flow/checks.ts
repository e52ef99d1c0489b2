// What a deferred block may be, and what may stand before a defer or a jump.
import { MUST_TAIL } from "../../../grammar/keywords";
import { isMarker } from "../../preprocess/conditions/conditional";
import { hasRare } from "../../preprocess/expand/stream";
import type { FunctionModel } from "./model";
import { hasGoverningPragma } from "../plan/pragmas";
import type { Reporter } from "./reporter";

/** The last token of the statement, label or head before a statement, so that attributes and pragmas lie between. */
function lastBefore({ stream: { tokens } }: FunctionModel, first: number): number {
  let at = first - 1;
  for (let depth = 0; depth > 0 || !";{}:".includes(tokens[at].text); at--) {
    const { text } = tokens[at];
    if (depth === 0 && (text === "else" || text === "do")) break;
    depth += text === ")" || text === "]" ? 1 : text === "(" || text === "[" ? -1 : 0;
  }
  return at;
}

export function checkDeferredBlocks(model: FunctionModel, reporter: Reporter): void {
  const { defers, symbols, stream } = model;
  for (const { statement, branch, site } of defers) {
    const { body } = statement;
    const [first] = body.items;
    if (site.block.form === "braced" && hasGoverningPragma(stream, lastBefore(model, statement.first), statement.first))
      reporter.error(
        "unsupported",
        statement.first,
        "a pragma cannot apply to a defer; put it after the keyword",
        [],
        branch,
      );
    if (body.form !== "implicit") continue;
    if (first.kind === "label" || first.kind === "case") {
      reporter.error(
        "defer-operand",
        first.first,
        "a deferred statement cannot have a label; put it in braces",
        [],
        branch,
      );
    } else if (
      first.kind === "simple" &&
      symbols.declaredIn(first, body, first).declarations.some(({ isCertain }) => isCertain)
    ) {
      const message = "a declaration cannot be deferred; put it in braces with the code that uses it";
      reporter.error("defer-operand", first.first, message, [], branch);
    }
  }
}

export function checkTailCalls(model: FunctionModel, reporter: Reporter): void {
  const { tokens } = model.stream;
  if (!hasRare(model.stream, MUST_TAIL)) return;
  for (const exit of model.exits) {
    if (exit.kind !== "return" || !exit.from) continue;
    const before = tokens.slice(lastBefore(model, exit.jump.first), exit.jump.first);
    if (!before.some(({ text }) => MUST_TAIL.has(text))) continue;
    const note = reporter.note(
      exit.from.statement.first,
      "this defer has to run after the call; end its block first, or drop 'musttail'",
    );
    const message = "a 'musttail' call cannot be made while a defer is pending";
    reporter.error(
      "unsupported",
      exit.jump.first,
      message,
      [note],
      exit.branch,
      exit.from.branch,
      before.find(isMarker)?.branch,
    );
  }
}
