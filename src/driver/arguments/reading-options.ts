// From a compiler's arguments to cdefer's options for reading C, and back.
import type { TranspileOptions } from "../../config/options";
import { standardDirectives } from "../../preprocess/directives/predefined";
import { type Argument, hasFlag, ofKind, valuesOf } from "./arguments";

/** Each list of folders, with gcc's option for it. */
const FOLDER_LISTS = [
  ["quoteDirs", "-iquote"],
  ["includeDirs", "-I"],
  ["systemDirs", "-isystem"],
  ["afterDirs", "-idirafter"],
] as const;

/** `-iwithprefix` and `-iwithprefixbefore`, as the options that they stand for. */
function withoutPrefixes(args: Argument[]): Argument[] {
  let prefix = "";
  return args.map((argument) => {
    const { flag, value } = argument;
    if (flag === "-iprefix") prefix = value;
    if (!flag.startsWith("-iwithprefix")) return argument;
    return { ...argument, flag: flag === "-iwithprefix" ? "-isystem" : "-I", value: prefix + value };
  });
}

/** How the arguments have the compiler read C. `locate` turns a folder's path into one that is right for cdefer. */
export function readingOptions(given: Argument[], locate = (path: string): string => path): TranspileOptions {
  const args = withoutPrefixes(given);
  const std = valuesOf(args, "-std").at(-1);
  const sysroot = valuesOf(args, "-isysroot").at(-1) ?? valuesOf(args, "--sysroot").at(-1);
  return {
    ...Object.fromEntries(FOLDER_LISTS.map(([list, flag]) => [list, valuesOf(args, flag).map(locate)])),
    macros: ofKind(args, "macro").map(({ flag, value }) => (flag === "-D" ? { define: value } : { undefine: value })),
    standardDirs: !hasFlag(args, "-nostdinc"),
    sysroot: sysroot && locate(sysroot),
    forcedIncludes: [...valuesOf(args, "-imacros"), ...valuesOf(args, "-include")],
    std: std !== undefined && standardDirectives(std) ? std : undefined,
  };
}

/** The options of gcc that have it read C in the same way. */
export function compilerFlags(options: TranspileOptions): string[] {
  const { std, macros = [], sysroot, forcedIncludes = [] } = options;
  return [
    ...(std === undefined ? [] : [`-std=${std}`]),
    ...(sysroot === undefined ? [] : [`--sysroot=${sysroot}`]),
    ...(options.standardDirs === false ? ["-nostdinc"] : []),
    ...macros.map((macro) => ("define" in macro ? `-D${macro.define}` : `-U${macro.undefine}`)),
    ...FOLDER_LISTS.flatMap(([list, flag]) => options[list]?.flatMap((dir) => [flag, dir]) ?? []),
    ...forcedIncludes.flatMap((name) => ["-include", name]),
  ];
}

/** The command line's options, after the flags of a command. */
export function withFlags(options: TranspileOptions, flags: TranspileOptions): TranspileOptions {
  const lists = ["macros", "forcedIncludes", ...FOLDER_LISTS.map(([list]) => list)] as const;
  const singles = ["std", "sysroot", "standardDirs", "extensions", "unwind", "encoding"] as const;
  return {
    ...options,
    ...Object.fromEntries(lists.map((name) => [name, [...(flags[name] ?? []), ...(options[name] ?? [])]])),
    ...Object.fromEntries(singles.map((name) => [name, options[name] ?? flags[name]])),
  };
}
