// The command line's options and help.
import { Command, CommanderError, Option } from "commander";
import { commandOf } from "../driver/words";
import { Failure } from "../host/failure";
import { statusOf, writeStream } from "../host/files";
import { CMAKE_DIR, INCLUDE_DIR, version } from "../host/installation";
import type { TranspileOptions } from "../options";
import { whyInvalid } from "../validation";
import type { Settings } from "./settings";
import { type Pass, transpileOne } from "./single";
import { Status } from "../host/terminal";
import { transpileTree } from "./tree";

interface Flags
  extends
    Omit<Settings, "options" | "preprocessor">,
    Pick<TranspileOptions, "std" | "extensions" | "unwind" | "encoding" | "lineDirectives"> {
  preprocess?: boolean;
  cc?: string;
  printIncludeDir?: boolean;
  printCmakeDir?: boolean;
}

const EXAMPLES = `
Examples:
  cdefer in.c -o out.c                  transpile one file
  cdefer in.c --no-line-directives      print the tidy form, for reading
  cdefer src --out-dir gen              mirror a tree
  cdefer src --out-dir gen --check      in CI: is gen up to date?
  make CC="cdefer cc gcc"               use defer in an existing build
  cdefer check src -Wall                look for mistakes with defer
  cdefer explain in.c                   list what each exit runs

Exit status: 0 for success, 1 for errors in the input, 2 for usage or I/O.`;

/** Gives gcc's long options with one dash a second one, which is how commander knows them. */
function withTwoDashes(args: string[]): string[] {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  return args.map((arg, index) => {
    const match = index < end ? /^-(iquote|isystem|include|std(?==)|pthread$)=?(.*)$/s.exec(arg) : null;
    return match ? `--${match[1]}${match[2] ? `=${match[2]}` : ""}` : arg;
  });
}

/** Adds the options that say how to read C. Returns the function that gathers them. */
function addSourceOptions(command: Command): (flags: Flags) => Settings {
  const lists = {
    macros: [],
    includeDirs: [],
    quoteDirs: [],
    systemDirs: [],
    forcedIncludes: [],
    warnings: [],
  } as Required<
    Pick<TranspileOptions, "macros" | "includeDirs" | "quoteDirs" | "systemDirs" | "forcedIncludes" | "warnings">
  >;
  command
    .option("-I <dir>", "search a folder for headers", (dir) => lists.includeDirs.push(dir))
    .option("--iquote <dir>", 'the same for "..." only; also -iquote', (dir) => lists.quoteDirs.push(dir))
    .option("--isystem <dir>", "the same for system headers; also -isystem", (dir) => lists.systemDirs.push(dir))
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
    const { std, extensions, unwind, encoding, lineDirectives, preprocess, cc } = flags;
    const options = { ...lists, std, extensions, unwind, encoding, lineDirectives };
    const reason = whyInvalid(options) ?? (cc !== undefined && !preprocess ? "--cc needs --preprocess" : undefined);
    if (reason) throw new Failure(reason);
    return { ...flags, options, preprocessor: preprocess ? commandOf(cc || process.env.CC || "cc") : undefined };
  };
}

function whyUnusable(paths: string[], { output, outDir, root, check, watch, depfile }: Settings): string | undefined {
  if (paths.length === 0) return "no input file; try 'cdefer --help'";
  if (check && watch) return "--check and --watch exclude each other";
  if (paths.includes("-") && (outDir !== undefined || watch))
    return "standard input cannot be used with --out-dir or --watch";
  if (outDir !== undefined) return output === undefined ? undefined : "-o and --out-dir exclude each other";
  if (paths.length > 1 || statusOf(paths[0])?.isDirectory()) return "several files, or a folder, need --out-dir";
  if (root !== undefined) return "--root needs --out-dir";
  const needsOutput = check ? "--check" : watch ? "--watch" : depfile !== undefined ? "--depfile" : undefined;
  return needsOutput && (output ?? "-") === "-" ? `${needsOutput} needs -o or --out-dir` : undefined;
}

async function transpileCommand(paths: string[], flags: Flags, settings: Settings): Promise<Status> {
  if (flags.printIncludeDir || flags.printCmakeDir) {
    writeStream(1, `${flags.printIncludeDir ? INCLUDE_DIR : CMAKE_DIR}\n`);
    return Status.Success;
  }
  const reason = whyUnusable(paths, settings);
  if (reason) throw new Failure(reason);
  const { outDir } = settings;
  const pass = (): Promise<Pass> =>
    outDir === undefined ? transpileOne(paths[0], settings) : transpileTree(paths, settings, outDir);
  return settings.watch ? (await import("./watch")).watchAndRun(paths, pass) : (await pass()).status;
}

export async function runProgram(args: string[]): Promise<Status> {
  let status = Status.Success;
  const program = new Command("cdefer")
    .description("Gives C the defer of ISO/IEC TS 25755, by lowering it to plain labels and gotos.")
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      writeOut: (text) => writeStream(1, text),
      writeErr: (text) => writeStream(2, text),
      outputError: (text, write) => write(`cdefer: ${text}`),
    })
    .argument("[inputs...]", "a C file, or - for standard input; with --out-dir, files and folders")
    .option("-o, --output <file>", "write to a file (default: standard output)")
    .option("--out-dir <dir>", "mirror the inputs in a folder")
    .option("--root <dir>", "the folder that --out-dir mirrors (default: the inputs' common folder)")
    .option("--no-line-directives", "leave out #line, for reading")
    .option("--check", "write nothing; print a diff and exit 1 if an output is stale")
    .option("--watch", "run again whenever an input changes")
    .option("--depfile <file>", "list the headers read, for Make and Ninja");
  const settingsOf = addSourceOptions(program);
  program
    .option("--print-include-dir", "print the folder of cdefer's stddefer.h")
    .option("--print-cmake-dir", "print the folder of cdefer's CMake module")
    .version(version(), "-V, --version", "print the version")
    .addHelpText("after", EXAMPLES)
    .action(
      async (paths: string[], flags: Flags) => void (status = await transpileCommand(paths, flags, settingsOf(flags))),
    );

  const format = (...names: string[]): Option =>
    new Option("--format <format>", "the form of the report").choices(names).default("text");
  const check = program
    .command("check")
    .description("report errors and warnings, and write no C")
    .argument("<inputs...>", "files and folders")
    .addOption(format("text", "json", "sarif"))
    .option("-o, --output <file>", "write the report to a file");
  const checkSettings = addSourceOptions(check);
  check.action(async (paths: string[], flags: Flags & { format: "text" | "json" | "sarif" }) => {
    status = await (await import("./check")).check(paths, checkSettings(flags), flags.format);
  });

  const explain = program
    .command("explain")
    .description("list each function's exits, with the cleanups that they run")
    .argument("<file>", "a C file, or - for standard input")
    .option("--function <name>", "only this function")
    .addOption(format("text", "json", "html"))
    .option("-o, --output <file>", "write the report to a file");
  const explainSettings = addSourceOptions(explain);
  explain.action(async (path: string, flags: Flags & { format: "text" | "json" | "html"; function?: string }) => {
    status = await (await import("./explain")).explain(path, explainSettings(flags), flags.format, flags.function);
  });

  // Only for the help: the compiler's arguments never pass through commander.
  program
    .command("cc")
    .description("run a compiler, lowering defer on the way")
    .argument("<compiler>")
    .argument("[arguments...]");

  try {
    await program.parseAsync(withTwoDashes(args), { from: "user" });
  } catch (thrown) {
    if (!(thrown instanceof CommanderError)) throw thrown;
    return thrown.exitCode === 0 ? Status.Success : Status.Failure;
  }
  return status;
}
