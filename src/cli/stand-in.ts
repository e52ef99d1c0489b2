// From a gcc-style command to the options that say how to read C.
import { macrosOf, parseArguments } from "../driver/arguments";
import { expandResponseFiles } from "../driver/words";
import type { TranspileOptions } from "../options";
import { resolve } from "node:path";

export function sourceOptionsOf(command: string[], directory: string): TranspileOptions {
  const words = command.map((word) => (word.startsWith("@") ? `@${resolve(directory, word.slice(1))}` : word));
  const args = parseArguments(expandResponseFiles(words));
  const values = (flag: string): string[] =>
    args.flatMap(({ words: [first, second] }) => (first.startsWith(flag) ? [second ?? first.slice(flag.length)] : []));
  return {
    macros: macrosOf(args),
    std: values("-std=").at(-1),
    includeDirs: values("-I"),
    quoteDirs: values("-iquote"),
    systemDirs: values("-isystem"),
    afterDirs: values("-idirafter"),
    forcedIncludes: [...values("-imacros"), ...values("-include")],
    standardDirs: values("-nostdinc").length > 0 ? false : undefined,
    sysroot: values("--sysroot").at(-1)?.replace(/^=/, ""),
  };
}
