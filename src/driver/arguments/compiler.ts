// Tells what kind of compiler a command starts, and reads its arguments accordingly.
import { realpathSync } from "node:fs";
import { basename, delimiter, join, resolve } from "node:path";
import { readIfPresent, statusOf } from "../../host/files";
import type { TranspileOptions } from "../../config/options";
import { type Argument, readingOptions } from "./arguments";
import { parseCommonArguments, parseGnuArguments } from "./gnu-arguments";
import { parseMsvcArguments } from "./msvc-arguments";
import { expandResponseFiles } from "./words";

/** `other` is known not to take gcc's options. `unknown` may be anything, such as a script around gcc. */
export type Family = "gcc" | "clang" | "msvc" | "tcc" | "other" | "unknown";

export interface Compiler {
  /** The launchers, such as ccache, and then the compiler. */
  command: string[];
  path: string;
  /** The file that `path` leads to, if there is one. */
  file: string | undefined;
  /** A guess from its name, until its output shows better. */
  family: Family;
  /** It takes cl's command line, as clang-cl does too. */
  isMsvcStyle: boolean;
  /** Something stands between cdefer and the compiler, and may drop flags that it takes for the preprocessor's. */
  isIndirect: boolean;
  isCxx: boolean;
}

export const LAUNCHERS = /^(ccache|sccache|distcc|icecc|buildcache)(\.exe)?$/;

const FAMILIES: [RegExp, Family][] = [
  [/^cl$/, "msvc"],
  [/clang|^icx-cl$/, "clang"],
  [/gcc|g\+\+/, "gcc"],
  [/(^|-)tcc$/, "tcc"],
  [/(^|-)(pcc|sdcc|c[cl]65)$/, "other"],
];

function fileOf(command: string): string | undefined {
  const candidates =
    basename(command) === command
      ? (process.env.PATH ?? "").split(delimiter).map((dir) => join(dir, command))
      : [command];
  const path = candidates.find((each) => statusOf(each)?.isFile());
  return path && realpathSync.native(path);
}

/** `args` start with the compiler, or with its launchers. */
export function identifyCompiler(args: string[]): Compiler {
  let last = 0;
  while (LAUNCHERS.test(basename(args[last])) && /^[^-]/.test(args[last + 1] ?? "")) last++;
  const path = args[last];
  const file = fileOf(path);
  // A compilation database from Windows can be read elsewhere.
  const names = [path, file ?? path].map((each) => each.replace(/^.*[\\/]|\.exe$/gi, "").toLowerCase());
  const family = FAMILIES.find(([pattern]) => names.some((name) => pattern.test(name)))?.[1] ?? "unknown";
  return {
    command: args.slice(0, last + 1),
    path,
    file,
    family,
    isMsvcStyle: /(^|-)cl(-[\d.]+)?$/.test(names[0]) || args.includes("--driver-mode=cl"),
    // ccache can also be installed under the compiler's own name.
    isIndirect: last > 0 || LAUNCHERS.test(names[1]) || family === "unknown",
    isCxx: /\+\+(-[\d.]+)?$/.test(names[0]),
  };
}

/** Sorts the words after the compiler's name, with those of response files. It runs in `directory`. */
export function readArguments({ family, isMsvcStyle }: Compiler, given: string[], directory = "."): Argument[] {
  const locate = (path: string): string => (directory === "." ? path : resolve(directory, path));
  const words = expandResponseFiles(given, isMsvcStyle, (path) => readIfPresent(locate(path)));
  const exists = (path: string): boolean => statusOf(locate(path)) !== undefined;
  if (isMsvcStyle) return parseMsvcArguments(words, exists);
  return family === "other" ? parseCommonArguments(words) : parseGnuArguments(words, exists);
}

/** How a whole command, which runs in `directory`, has the compiler read C. Paths stay as they were written. */
export function sourceOptionsOf(command: string[], directory: string): TranspileOptions {
  const compiler = identifyCompiler(command);
  return readingOptions(readArguments(compiler, command.slice(compiler.command.length), directory));
}

/** Tells gcc's preprocessor from clang's. On macOS, gcc is a name for clang. */
export function familyOfOutput(output: Buffer): Family {
  const start = output.subarray(0, 100_000);
  return start.includes('"<command-line>"') ? "gcc" : start.includes('"<built-in>"') ? "clang" : "unknown";
}
