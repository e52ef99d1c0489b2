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

function findGuard(file: SourceFile): string | undefined {
  const { directives, begin, text } = file;
  const [first, second] = directives;
  if (
    second?.name !== "define" ||
    file.firstToken(begin, first.start) ||
    file.firstToken(directives[directives.length - 1].end, text.length)
  )
    return undefined;
  const name = second.subject;
  const condition = first.name + first.operands.map((token) => token.text).join("");
  if (![`ifndef${name}`, `if!defined(${name})`, `if!defined${name}`].includes(condition)) return undefined;
  // `#ifndef LEVEL` and `#define LEVEL 1` are a default, alone or with other constants.
  const value = second.operands
    .slice(1)
    .map((token) => token.text)
    .join(" ");
  const isDefault = value === "" ? isBare(second) : value !== "1" || hasOnlyConstants(file);
  return !isDefault && soleBranchEnd(directives, 0) === directives.length - 1 ? name : undefined;
}

const guards = new WeakMap<SourceFile, { name: string | undefined }>();

/** The NAME of a header that lies wholly inside `#ifndef NAME` and defines NAME next. */
export function headerGuard(file: SourceFile): string | undefined {
  let guard = guards.get(file);
  if (!guard) guards.set(file, (guard = { name: findGuard(file) }));
  return guard.name;
}
