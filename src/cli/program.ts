// The command line's options and help.
import { Command, CommanderError, Option } from "commander";
import { Failure } from "../host/failure";
import { statusOf, writeStream } from "../host/files";
import { CMAKE_DIR, INCLUDE_DIR, version } from "../host/installation";
import { addAdoptCommand } from "./commands/adopt-command";
import type { Settings } from "../config/settings";
import { type Pass, transpileOne } from "./commands/single";
import { addSourceOptions, type SourceFlags, withTwoDashes } from "./source-options";
import { Status } from "../host/terminal";
import { transpileTree } from "./commands/tree";

interface Flags extends SourceFlags {
  printIncludeDir?: boolean;
  printCmakeDir?: boolean;
  printLauncher?: boolean;
  stopResident?: boolean;
}

const EXAMPLES = `
Examples:
  cdefer in.c -o out.c                  transpile one file
  cdefer in.c --no-line-directives      print the tidy form, for reading
  cdefer src --out-dir gen              mirror a tree
  cdefer src --out-dir gen --check      in CI: is gen up to date?
  cdefer src --out-dir gen -p build     the same, with each file's flags from compile_commands.json
  make CC="$(cdefer --print-launcher) gcc"
                                        use defer in an existing build
  cdefer check src -Wall                look for mistakes with defer
  cdefer explain in.c                   list what each exit runs
  cdefer adopt src -p build             print a diff that turns goto cleanup into defer

Exit status: 0 for success, 1 for errors in the input, 2 for usage or I/O.`;

function whyUnusable(paths: string[], settings: Settings): string | undefined {
  const { output, outDir, root, check, watch, depfile, dependOnMissing } = settings;
  if (paths.length === 0) return "no input file; try 'cdefer --help'";
  if (check && watch) return "--check and --watch exclude each other";
  if (dependOnMissing && depfile === undefined) return "--depend-on-missing needs --depfile";
  if (paths.includes("-") && (outDir !== undefined || watch))
    return "standard input cannot be used with --out-dir or --watch";
  if (outDir !== undefined) return output === undefined ? undefined : "-o and --out-dir exclude each other";
  if (paths.length > 1 || statusOf(paths[0])?.isDirectory()) return "several files, or a folder, need --out-dir";
  if (root !== undefined) return "--root needs --out-dir";
  const needsOutput = check ? "--check" : watch ? "--watch" : depfile !== undefined ? "--depfile" : undefined;
  return needsOutput && (output ?? "-") === "-" ? `${needsOutput} needs -o or --out-dir` : undefined;
}

async function transpileCommand(paths: string[], flags: Flags, settings: Settings): Promise<Status> {
  // On their own, these never get here.
  if (flags.printLauncher || flags.stopResident)
    throw new Failure(`${flags.printLauncher ? "--print-launcher" : "--stop-resident"} takes no other argument`);
  if (flags.printIncludeDir || flags.printCmakeDir) {
    writeStream(1, `${flags.printIncludeDir ? INCLUDE_DIR : CMAKE_DIR}\n`);
    return Status.Success;
  }
  const reason = whyUnusable(paths, settings);
  if (reason) throw new Failure(reason);
  const { outDir } = settings;
  const pass = (): Promise<Pass> =>
    outDir === undefined ? transpileOne(paths[0], settings) : transpileTree(paths, settings, outDir);
  return settings.watch ? (await import("./commands/watch")).watchAndRun(paths, pass) : (await pass()).status;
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
    .option("--depfile <file>", "list the headers read, for Make and Ninja")
    .option("--depend-on-missing", "list there too the folders in which a missing header could appear");
  const settingsOf = addSourceOptions(program);
  program
    .option("--print-include-dir", "print the folder of cdefer's stddefer.h")
    .option("--print-cmake-dir", "print the folder of cdefer's CMake module")
    .option("--print-launcher", "print the path of a faster 'cdefer cc', for builds")
    .option("--stop-resident", "stop the launcher's resident processes")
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
    status = await (await import("./commands/check")).check(paths, checkSettings(flags), flags.format);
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
    status = await (
      await import("./commands/explain")
    ).explain(path, explainSettings(flags), flags.format, flags.function);
  });

  addAdoptCommand(program, (own) => (status = own));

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
