// Errors that need more than the walk: what a deferred block may be, and code that cdefer cannot see.
import { DEFER_WORDS } from "../../grammar/keywords";
import type { Preprocessor } from "../macros/preprocessor";
import { error, Refusal } from "../diagnostics/problem";
import { Flag } from "../scan/token";
import type { Locals } from "./locals";
import type { FunctionModel } from "./model";
import type { Reporter } from "./reporter";

export function checkDeferredBlocks({ defers, stream }: FunctionModel, locals: Locals, reporter: Reporter): void {
  for (const { statement, branch } of defers) {
    const { body } = statement;
    const [first] = body.items;
    if (body.form !== "implicit") continue;
    if (first.kind === "label" || first.kind === "case") {
      reporter.error(
        "defer-operand",
        first.first,
        "a deferred statement cannot have a label; put it in braces",
        [],
        branch,
      );
    } else if (first.kind === "simple") {
      const declaration = locals.declarationOf(first);
      // An obscure one can be a macro that was not seen, followed by its statement.
      if (!declaration || (declaration.isObscure && stream.tokens[first.first + 1].text === "(")) continue;
      reporter.error(
        "defer-operand",
        first.first,
        "a declaration cannot be deferred; put it in braces with the code that uses it",
        [],
        branch,
      );
    }
  }
}

/** Without the switch, a form of docs/extensions.md is an error that names it. */
export function checkExtensionsAreOn(
  { stream, defers, definition }: FunctionModel,
  from: number,
  reporter: Reporter,
): void {
  const { tokens, rare } = stream;
  const report = (at: number, form: string): void => {
    if (tokens[at].start >= from) return;
    reporter.error(
      "extension-disabled",
      at,
      `'${form}' is an extension; enable it with '#pragma cdefer extensions' or --extensions`,
      [],
    );
  };
  for (const { form, statement } of defers) {
    if (form !== "defer" || statement.head.last > statement.first)
      report(statement.first, form === "defer" ? "defer [...]" : form);
  }
  for (let at = definition.body.first; at < definition.body.last && (rare.has("use") || rare.has("using")); at++) {
    const { text, flags } = tokens[at];
    if (flags & Flag.Keyword && text.startsWith("us")) report(at, text);
  }
}

/** An `#include` in a function's body cannot be edited, so it must hold no jump that could cross a defer. */
export function checkIncludes({ stream, definition, defers }: FunctionModel, preprocessor: Preprocessor): void {
  const { file, tokens } = stream;
  for (const directive of file.directivesIn(tokens[definition.body.first].start, tokens[definition.body.last].start)) {
    const included = preprocessor.reached[directive.index]?.included;
    const isSkipped = stream.skipped.some(({ start, end }) => start <= directive.start && directive.start < end);
    if (!included || included === "quiet" || included === "stddefer" || isSkipped) continue;
    const risky = [
      "return",
      "goto",
      ...DEFER_WORDS,
      ...(defers.some((defer) => defer.scope.parent) ? ["break", "continue", "case"] : []),
    ];
    const words =
      included === "missing" || included.directives.some((each) => each.name === "include")
        ? undefined
        : preprocessor.table.reachOfAll(included.tokensIn(included.begin, included.text.length));
    const found = words && risky.find((word) => words.has(word));
    if (words && !found) continue;
    const reason = found ? `can expand to '${found}'` : "cannot be checked for jumps";
    const message = `this file is included in a function with defer and ${reason}; use --preprocess or 'cdefer cc'`;
    throw new Refusal(error("include-in-function", { file, offset: directive.start }, message));
  }
}
