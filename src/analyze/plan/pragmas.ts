// The pragmas in a function, whether they are directives or operators.
import type { Stream } from "../../preprocess/expand/stream";
import { lexText, writtenAt } from "../../scan/token";

export const PRAGMA_OPERATORS = ["_Pragma", "__pragma"];

/** The words of each pragma between two tokens. */
function pragmasBetween({ file, tokens, rare }: Stream, after: number, before: number): string[][] {
  if (after >= before) return [];
  const directives = file.directivesIn(writtenAt(tokens[after]).start, tokens[before].start);
  const hasOperator = PRAGMA_OPERATORS.some((word) => rare.has(word));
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
