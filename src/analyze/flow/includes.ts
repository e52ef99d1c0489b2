// An `#include` in a function's body cannot be edited, so it must hold no jump that could cross a defer.
import { DEFER_WORDS } from "../../../grammar/keywords";
import { error, Refusal } from "../../diagnostics/problem";
import type { Preprocessor, Inclusion } from "../../preprocess/directives/preprocessor";
import { endOfCall } from "../../preprocess/expand/substitution";
import { Judge } from "../../preprocess/judge/judge";
import { Effect } from "../../preprocess/judge/summary";
import type { Stream } from "../../preprocess/expand/stream";
import type { Span } from "../../parse/tree";
import type { FunctionModel, IncludeInBody, Scope } from "./model";

/**
 * Undefined when they are not all known. Such files are tables for a macro that is redefined, so the version counts.
 */
function wordsOf(inclusions: Inclusion[], { table, macroSearch }: Preprocessor): Set<string> | undefined {
  const words = new Set<string>();
  for (const { file, versions } of inclusions) {
    for (const [at, version] of versions.entries()) {
      const start = at === 0 ? file.begin : file.directives[at - 1].end;
      const tokens = version < 0 ? [] : file.tokensIn(start, file.directives[at]?.start ?? file.text.length);
      const judge = new Judge(table.during(version), file, () => macroSearch);
      for (let first = 0, end = 1; first < tokens.length; first = end++) {
        if (judge.isMacro(tokens[first])) end = endOfCall(tokens, first);
        const summary = judge.of(tokens, first, end);
        if (summary.may(Effect.Unknown) || (tokens[end]?.text === "(" && judge.isMacro(tokens[first])))
          return undefined;
        for (const word of summary.knownWords) words.add(word);
      }
    }
  }
  return words;
}

export function includesInBody(stream: Stream, body: Span, preprocessor: Preprocessor): IncludeInBody[] {
  const { file, tokens, skipped } = stream;
  const { reached, missing, inclusionOffsets } = preprocessor;
  const directives = file.directivesIn(tokens[body.first].start, tokens[body.last].start);
  if (!directives.some(({ index }) => reached[index]?.included)) return [];
  return directives.flatMap((directive) => {
    const included = reached[directive.index]?.included;
    const isSkipped = skipped.some(({ start, end }) => start <= directive.start && directive.start < end);
    if (!included || included === "unread" || included === "stddefer" || isSkipped) return [];
    const inclusions = preprocessor.inclusions.filter(
      (each, at) => inclusionOffsets[at] === directive.start && each.file !== file,
    );
    const lacksHeader = missing.some(
      ({ place, isOnlyInSystem }) => !isOnlyInSystem && inclusions.some((each) => each.file === place.file),
    );
    return { directive, words: included === "missing" || lacksHeader ? undefined : wordsOf(inclusions, preprocessor) };
  });
}

function isInLoop(scope: Scope | undefined): boolean {
  return scope !== undefined && (scope.owner !== undefined || isInLoop(scope.parent));
}

export function checkIncludes({ stream: { file, tokens }, defers, bodyIncludes }: FunctionModel): void {
  for (const { directive, words } of bodyIncludes) {
    const isIn = (first: number, last: number): boolean =>
      tokens[first].start < directive.start && directive.start < tokens[last].start;
    const pending = defers.filter(({ anchor, scope }) => isIn(anchor.first, scope.block.last));
    const canLeave = pending.some(({ scope, statement }) => isInLoop(scope) || isIn(statement.first, statement.last));
    const risky = [
      "goto",
      ...DEFER_WORDS,
      ...(pending.length > 0 ? ["return", "__leave"] : []),
      ...(canLeave ? ["break", "continue", "case", "default"] : []),
    ];
    const found = words && risky.find((word) => words.has(word));
    if (words && !found) continue;
    const reason = found ? `can expand to '${found}'` : "cannot be checked for jumps";
    const message = `this file is included in a function with defer and ${reason}; use --preprocess or 'cdefer cc'`;
    throw new Refusal(error("include-in-function", { file, offset: directive.start }, message));
  }
}
