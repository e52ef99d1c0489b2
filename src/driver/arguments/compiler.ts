// Tells what kind of compiler a command starts, and reads its arguments accordingly.
import { delimiter } from "node:path";
import { readIfPresent, statusOf } from "../../host/files";
import type { Argument } from "./arguments";
import { parseCommonArguments, parseGnuArguments } from "./gnu-arguments";
import { inFolder, type Invocation, isCache, programFile, programName } from "./invocation";
import { parseMsvcArguments } from "./msvc-arguments";
import { expandResponseFiles, splitWindowsWords } from "./words";

/** `other` is known not to take gcc's options. `unknown` may be anything, such as a script around gcc. */
export type Family = "gcc" | "clang" | "msvc" | "tcc" | "other" | "unknown";

export interface Compiler {
  /** The launchers, such as ccache, and then the compiler. */
  command: string[];
  /** The same for a question, without the launchers that cannot change its answer. */
  questionCommand: string[];
  path: string;
  /** The program that a question starts in the end. Undefined if that is not known. */
  file: string | undefined;
  /** A guess from its name, until its output shows better. */
  family: Family;
  /** It takes cl's command line, as clang-cl does too. */
  isMsvcStyle: boolean;
  /** Something stands between cdefer and the compiler, and may drop flags that it takes for the preprocessor's. */
  isIndirect: boolean;
  isCxx: boolean;
  /** The variables that the command sets, and the folder in which it runs. */
  env: Record<string, string>;
  directory: string;
}

const FAMILIES: [RegExp, Family][] = [
  [/^cl$/, "msvc"],
  [/clang|^icx-cl$/, "clang"],
  [/gcc|g\+\+/, "gcc"],
  [/(^|-)tcc$/, "tcc"],
  [/(^|-)(pcc|sdcc|c[cl]65)$/, "other"],
];

export function identifyCompiler(invocation: Invocation): Compiler {
  const { launchers, compiler: path, args, env, directory } = invocation;
  const has = (kind: string): boolean => launchers.some((launcher) => launcher.kind === kind);
  // An unknown launcher may have a compiler of its own under that name, as in `zig cc`.
  const file = has("unknown") ? undefined : programFile(path, invocation);
  const names = [path, file ?? path].map(programName);
  const named = FAMILIES.find(([pattern]) => names.some((name) => pattern.test(name)))?.[1] ?? "unknown";
  const isMsvcStyle = /(^|-)cl(-[\d.]+)?$/.test(names[0]) || args.includes("--driver-mode=cl");
  const family = has("unknown") && !isMsvcStyle && (named === "gcc" || named === "clang") ? "unknown" : named;
  // Leaving a launcher out is safe only if this process is the one to start it.
  const firstUnknown = launchers.findIndex(({ kind }) => kind === "unknown");
  const asked = launchers.filter(({ kind }, at) => kind === "env" || (firstUnknown >= 0 && at >= firstUnknown));
  return {
    command: [...launchers.flatMap(({ words }) => words), path],
    questionCommand: [...asked.flatMap(({ words }) => words), path],
    path,
    // ccache can also be installed under the compiler's own name.
    file: isCache(names[1]) ? undefined : file,
    family,
    isMsvcStyle,
    isIndirect: has("cache") || has("unknown") || isCache(names[1]) || family === "unknown",
    isCxx: /\+\+(-[\d.]+)?$/.test(names[0]),
    env,
    directory,
  };
}

/** Sorts the words after the compiler's name, with those of response files. */
export function readArguments({ family, isMsvcStyle, directory }: Compiler, given: string[]): Argument[] {
  const words = expandResponseFiles(given, isMsvcStyle, (path) => readIfPresent(inFolder(directory, path)));
  const exists = (path: string): boolean => statusOf(inFolder(directory, path)) !== undefined;
  if (isMsvcStyle) return parseMsvcArguments(words, exists);
  return family === "other" ? parseCommonArguments(words) : parseGnuArguments(words, exists);
}

/** The options that the variables of a command stand for. */
export function argumentsOfVariables(compiler: Compiler): Argument[] {
  const { env, isMsvcStyle } = compiler;
  const folders = (flag: string, list: string | undefined): Argument[] =>
    (list ? list.split(isMsvcStyle ? ";" : delimiter) : []).map((dir) => ({
      kind: "search",
      words: [],
      flag,
      value: dir || ".",
    }));
  if (!isMsvcStyle) return [...folders("-I", env.CPATH), ...folders("-isystem", env.C_INCLUDE_PATH)];
  const options = splitWindowsWords(`${env.CL ?? ""} ${env._CL_ ?? ""}`);
  return [...folders("-isystem", env.INCLUDE), ...readArguments(compiler, options)];
}

/** Tells gcc's preprocessor from clang's. On macOS, gcc is a name for clang. */
export function familyOfOutput(output: Buffer): Family {
  const start = output.subarray(0, 100_000);
  return start.includes('"<command-line>"') ? "gcc" : start.includes('"<built-in>"') ? "clang" : "unknown";
}
