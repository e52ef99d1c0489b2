// The options that say how to read C, which every command but `cc` takes.
import { type Command, Option } from "commander";
import { commandOf } from "../driver/arguments/words";
import { Failure } from "../host/failure";
import type { MacroOption, TranspileOptions } from "../config/options";
import { whyInvalid } from "../pipeline/validation";
import type { Settings } from "../config/settings";

/** What commander has parsed. */
export interface SourceFlags
  extends
    Omit<Settings, "options" | "preprocessor" | "database">,
    Pick<TranspileOptions, "std" | "extensions" | "unwind" | "encoding" | "lineDirectives" | "sysroot"> {
  p?: string;
  nostdinc?: boolean;
  preprocess?: boolean;
  cc?: string;
}

/** Gives gcc's long options with one dash a second one, which is how commander knows them. */
export function withTwoDashes(args: string[]): string[] {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  return args.map((arg, index) => {
    const match =
      index < end ? /^-(iquote|isystem|idirafter|include|std(?==)|pthread$|nostdinc$)=?(.*)$/s.exec(arg) : null;
    return match ? `--${match[1]}${match[2] ? `=${match[2]}` : ""}` : arg;
  });
}

/** Adds the options to a command. Returns the function that gathers them. */
export function addSourceOptions(command: Command): (flags: SourceFlags) => Settings {
  const lists = {
    macros: [] as MacroOption[],
    includeDirs: [] as string[],
    quoteDirs: [] as string[],
    systemDirs: [] as string[],
    afterDirs: [] as string[],
    forcedIncludes: [] as string[],
    warnings: [] as string[],
  };
  command
    .option("-p <path>", "take each file's flags from compile_commands.json, or the one in a folder")
    .option("-I <dir>", "search a folder for headers", (dir) => lists.includeDirs.push(dir))
    .option("--iquote <dir>", 'the same for "..." only; also -iquote', (dir) => lists.quoteDirs.push(dir))
    .option("--isystem <dir>", "the same for system headers; also -isystem", (dir) => lists.systemDirs.push(dir))
    .option("--idirafter <dir>", "the same, after the system's; also -idirafter", (dir) => lists.afterDirs.push(dir))
    .option("--nostdinc", "do not search the system's folders; also -nostdinc")
    .option("--sysroot <dir>", "find the system's folders below this one")
    .option("--include <file>", "read a header first; also -include", (file) => lists.forcedIncludes.push(file))
    .option("-D <name[=value]>", "take a macro as defined", (define) => lists.macros.push({ define }))
    .option("-U <name>", "take a macro as not defined", (undefine) => lists.macros.push({ undefine }))
    .option("--std <standard>", "the language standard, such as c89 or gnu17; also -std=")
    .option("--preprocess", "run the compiler's preprocessor first: exact for one configuration")
    .option("--cc <compiler>", "the compiler for --preprocess (default: $CC, then cc)")
    .option("--extensions", "accept using, use, defer [...], defer_return and defer_function")
    .option("--unwind", "run defers on defer_panic, and accept defer_recover; implies --extensions")
    .option("--encoding <name>", "bytes or shift-jis, for a file that could be either")
    .option("-W <warning>", "-WNAME, -Wno-NAME, -Wall or -Werror", (flag) => lists.warnings.push(flag))
    .option("-w", "no warnings")
    .on("option:w", () => lists.warnings.push("none"))
    // pkg-config prints it among the -I flags.
    .addOption(new Option("--pthread").hideHelp());

  return (flags) => {
    const { std, extensions, unwind, encoding, lineDirectives, sysroot, nostdinc, preprocess, cc } = flags;
    const standardDirs = nostdinc ? false : undefined;
    const options = { ...lists, std, extensions, unwind, encoding, lineDirectives, sysroot, standardDirs };
    const reason = whyInvalid(options) ?? (cc !== undefined && !preprocess ? "--cc needs --preprocess" : undefined);
    if (reason) throw new Failure(reason);
    const preprocessor = preprocess ? commandOf(cc || process.env.CC || "cc") : undefined;
    return { ...flags, options, preprocessor, database: flags.p };
  };
}
