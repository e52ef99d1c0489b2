// Include guards. A guard is taken to be undefined at the start, so its condition is not part of the configuration.
// src/pipeline/assumptions.ts has the output check that where it matters.
import type { SourceFile, Directive } from "../../scan/source";

/** The position of the `#endif` that closes a conditional without `#else`. Otherwise -1. */
function soleBranchEnd(directives: Directive[], first: number): number {
  for (let at = first, depth = 0; at < directives.length; at++) {
    if ((depth += directives[at].step) === 0) return at;
    if (depth === 1 && directives[at].isAlternative) break;
  }
  return -1;
}

/** Whether `#endif` follows a `#define` directly. */
function isBare({ file, index, end }: Directive): boolean {
  const next = file.directives[index + 1];
  return next?.name === "endif" && !file.firstToken(end, next.start);
}

function hasOnlyConstants(file: SourceFile): boolean {
  return file.directives.every(({ name, subject, rest, end, index }) => {
    const isCall = name === "define" && file.text.slice(rest, end).trimStart()[subject.length] === "(";
    return !isCall && name !== "include" && !file.firstToken(end, file.directives[index + 1]?.start ?? end);
  });
}

/** Before its guard, a header may refuse some includers with `#error`. Returns the position after that. */
function afterChecks(directives: Directive[]): number {
  const first = directives.findIndex(
    ({ name, isConditional }) => !isConditional && !["error", "warning"].includes(name),
  );
  return first > 0 && directives.slice(0, first).reduce((depth, { step }) => depth + step, 0) === 1 ? first - 1 : -1;
}

function findGuard(file: SourceFile): Directive | undefined {
  const { directives, begin, text } = file;
  const index = afterChecks(directives);
  const [test, definition] = [directives[index], directives[index + 1]];
  if (
    !test ||
    definition.name !== "define" ||
    file.tokensIn(begin, test.start).length > index ||
    file.firstToken(directives[directives.length - 1].end, text.length)
  )
    return undefined;
  const name = definition.subject;
  const condition = test.name + test.operands.map((token) => token.text).join("");
  if (![`ifndef${name}`, `if!defined(${name})`, `if!defined${name}`].includes(condition)) return undefined;
  // `#ifndef LEVEL` and `#define LEVEL 1` are a default, alone or with other constants.
  const value = definition.operands
    .slice(1)
    .map((token) => token.text)
    .join(" ");
  const isDefault = value === "" ? isBare(definition) : value !== "1" || hasOnlyConstants(file);
  return !isDefault && soleBranchEnd(directives, index) === directives.length - 1 ? definition : undefined;
}

const guards = new WeakMap<SourceFile, Directive | undefined>();

/** The `#define NAME` of a header that lies wholly inside `#ifndef NAME` and defines NAME next. */
export function headerGuard(file: SourceFile): Directive | undefined {
  if (!guards.has(file)) guards.set(file, findGuard(file));
  return guards.get(file);
}
