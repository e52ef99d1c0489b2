// Include guards. Nobody defines one with -D, so its condition is not part of the configuration.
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
  // `#ifndef LEVEL` around nothing but `#define LEVEL 1` is a default.
  const isDefault = second.operands.length > 2 || isBare(second);
  return !isDefault && soleBranchEnd(directives, 0) === directives.length - 1 ? name : undefined;
}

const guards = new WeakMap<SourceFile, { name: string | undefined }>();

/** The NAME of a header that lies wholly inside `#ifndef NAME` and defines NAME next. */
export function headerGuard(file: SourceFile): string | undefined {
  let guard = guards.get(file);
  if (!guard) guards.set(file, (guard = { name: findGuard(file) }));
  return guard.name;
}

/** The guard of a header that was pasted into a larger file. Only its name tells it from a default. */
export function isEmbeddedGuard(directive: Directive): boolean {
  if (directive.name !== "ifndef") return false;
  const { file, subject } = directive;
  if (!/_(H|INCLUDED)_*$/.test(subject) || subject.includes("HAVE")) return false;
  const next = file.directives[directive.index + 1];
  if (next?.name !== "define" || next.subject !== subject) return false;
  return soleBranchEnd(file.directives, directive.index) >= 0 && !isBare(next);
}
