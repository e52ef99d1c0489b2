// What the runtime of unwinding may assume of the compiler.
import type { Preprocessor } from "../../preprocess/directives/preprocessor";

/**
 * All but `any` are for preprocessed text. gcc obeys no `#if` there, so the system is chosen here. clang obeys `#if`, but
 * expands no macro.
 */
export type Target = "any" | "gcc on Linux" | "gcc" | "clang";

export function targetOf({ file, table }: Preprocessor, isPreprocessed: boolean): Target {
  const start = isPreprocessed ? file.text.slice(0, 100_000) : "";
  if (!start.includes('"<command-line>"'))
    return start.includes('"<built-in>"') && !table.definitions("__clang__") ? "clang" : "any";
  return table.definitions("__linux__") || start.includes('/stdc-predef.h"') ? "gcc on Linux" : "gcc";
}
