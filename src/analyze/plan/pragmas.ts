// The pragmas in a function, whether they are directives or operators.
import { PRAGMA_OPERATORS } from "../../../grammar/keywords";
import { hasRare, type Stream } from "../../preprocess/expand/stream";
import { lexText, writtenAt } from "../../scan/token";
import { Effect } from "../../preprocess/judge/summary";

/** The words of each pragma between two tokens. */
function pragmasBetween(stream: Stream, after: number, before: number): string[][] {
  const { file, tokens } = stream;
  if (after >= before) return [];
  const directives = file.directivesIn(writtenAt(tokens[after]).start, tokens[before].start);
  const hasOperator = hasRare(stream, PRAGMA_OPERATORS);
  if (directives.length === 0 && !hasOperator) return [];
  const found = directives.filter(({ name }) => name === "pragma").map(({ operands }) => operands);
  for (let at = after; at < before && hasOperator; at++) {
    if (tokens[at].text === "__pragma") found.push(tokens.slice(at + 2, at + 5));
    else if (tokens[at].text === "_Pragma") found.push(lexText(tokens[at + 2].text.replace(/^\w*"|"$/g, "")));
  }
  return found.map((words) => words.map(({ text }) => text));
}

/** OpenMP and OpenACC give the statement after a pragma to other threads. */
export function hasParallelPragma(stream: Stream, after: number, before: number): boolean {
  return pragmasBetween(stream, after, before).some(([first]) => first === "omp" || first === "acc");
}

const STANDALONE = new Set([
  "barrier",
  "flush",
  "taskwait",
  "taskyield",
  "cancel",
  "cancellation",
  "threadprivate",
  "declare",
  "update",
  "wait",
  "enter",
  "exit",
  "depobj",
  "nothing",
  "error",
  "scan",
]);

/** Whether a pragma between two tokens takes the statement that follows. */
export function hasGoverningPragma(stream: Stream, after: number, before: number): boolean {
  return pragmasBetween(stream, after, before).some(
    ([first, ...rest]) => (first === "omp" || first === "acc") && !STANDALONE.has(rest[rest[0] === "target" ? 1 : 0]),
  );
}

/** The floating-point pragmas have to come first in their block. */
export function hasLeadingPragma(stream: Stream, after: number, before: number): boolean {
  return pragmasBetween(stream, after, before).some(
    ([first, second]) => first === "STDC" || first === "float_control" || second === "fp",
  );
}

/** Whether a pragma operator from one token up to another can leave a setting changed. */
export function changesPragmaState(stream: Stream, first: number, last: number): boolean {
  const { file, tokens, session } = stream;
  if (!hasRare(stream, PRAGMA_OPERATORS)) return false;
  const { call } = tokens[first];
  const own = tokens.slice(first, last).filter((token) => token.call && token.call === call);
  // The source has the macros that are only pragmas, which the stream leaves out.
  const rest = file.tokensIn(call?.end ?? tokens[first].start, writtenAt(tokens[last]).start);
  const final =
    tokens[last].call === call
      ? []
      : tokens.slice(first, last).filter((token) => token.call && token.call === tokens[last].call);
  const summary = session.judge.of([...own, ...rest, ...final]);
  return summary.changesDiagnostics || summary.may(Effect.Setting);
}
