// An `#include` in a function's body cannot be edited, so it must hold no jump that could cross a defer.
import { DEFER_WORDS } from "../../../grammar/keywords";
import { error, Refusal } from "../../diagnostics/problem";
import type { Preprocessor, Visit } from "../../preprocess/directives/preprocessor";
import { meaningsOf } from "../../preprocess/table/resolution";
import type { Stream } from "../../preprocess/expand/stream";
import type { Span } from "../../parse/tree";
import { Kind } from "../../scan/lexer";
import type { FunctionModel, Inclusion, Scope } from "./model";

function wordsOf(visits: Visit[], { facts, session: { table } }: Stream): Set<string> {
  const words = new Set<string>();
  for (const { file, times } of visits) {
    const byTime = new Map<number, Set<string>>();
    let count = 0;
    for (const { kind, text } of file.tokensIn(file.begin, file.text.length)) {
      if (kind === Kind.Directive) count++;
      else if (times[count] >= 0) byTime.set(times[count], (byTime.get(times[count]) ?? new Set<string>()).add(text));
    }
    for (const [time, found] of byTime) {
      for (const word of found) {
        words.add(word);
        for (const { macro } of meaningsOf(table, word, time, facts))
          for (const { text } of macro?.definition.body ?? []) found.add(text);
      }
      // Pasting can make the name of any macro.
      for (const name of found.has("##") ? table.names : []) {
        const isMade = [...found].some(
          (start) => name.startsWith(start) && name !== start && found.has(name.slice(start.length)),
        );
        if (isMade) for (const word of table.reach(name)) words.add(word);
      }
    }
  }
  return words;
}

export function inclusionsIn(stream: Stream, body: Span, preprocessor: Preprocessor): Inclusion[] {
  const { file, tokens, skipped } = stream;
  const { reached, missing, visitOffsets } = preprocessor;
  const directives = file.directivesIn(tokens[body.first].start, tokens[body.last].start);
  if (!directives.some(({ index }) => reached[index]?.included)) return [];
  return directives.flatMap((directive) => {
    const included = reached[directive.index]?.included;
    const isSkipped = skipped.some(({ start, end }) => start <= directive.start && directive.start < end);
    if (!included || included === "quiet" || included === "stddefer" || isSkipped) return [];
    const visits = preprocessor.visits.filter((each, at) => visitOffsets[at] === directive.start && each.file !== file);
    const lacksHeader = missing.some(
      ({ place, isOnlyInSystem }) => !isOnlyInSystem && visits.some((each) => each.file === place.file),
    );
    return { directive, words: included === "missing" || lacksHeader ? undefined : wordsOf(visits, stream) };
  });
}

function isInLoop(scope: Scope | undefined): boolean {
  return scope !== undefined && (scope.owner !== undefined || isInLoop(scope.parent));
}

export function checkInclusions({ stream: { file, tokens }, defers, inclusions }: FunctionModel): void {
  for (const { directive, words } of inclusions) {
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
