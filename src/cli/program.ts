// The command line's options and help.
import { Command, CommanderError } from "commander";
import { Failure } from "../host/failure";
import { statusOf, writeStream } from "../host/files";
import { CMAKE_DIR, INCLUDE_DIR, version } from "../host/installation";
import { addCommands } from "./subcommands";
import type { Settings } from "../config/settings";
import { type Pass, transpileOne } from "./commands/single";
import { inputsOrSources } from "./inputs";
import { addSourceOptions, type SourceFlags, withTwoDashes } from "./source-options";
import { Status } from "../host/terminal";
import { transpileTree } from "./commands/tree";

interface Flags extends SourceFlags {
  printIncludeDir?: boolean;
  printCmakeDir?: boolean;
  printLauncher?: boolean;
  printCompiler?: string;
  compileCommands?: boolean;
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
  cdefer check -p build                 the same, in every C file of compile_commands.json
  cdefer tool clang-tidy -p build in.c  run an analyzer on the lowered code
  cdefer explain in.c                   list what each exit runs
  cdefer adopt src -p build             print a diff that turns goto cleanup into defer
  cdefer eject src -p build             print a diff that takes defer out again

Exit status: 0 for success, 1 for errors in the input, 2 for usage or I/O.`;

function whyUnusable(paths: string[], flags: Flags): string | undefined {
  const { output, outDir, root, check, watch, depfile, dependOnMissing } = flags;
  if (paths.length === 0 && (flags.p === undefined || outDir === undefined))
    return "no input file; try 'cdefer --help'";
  if (flags.compileCommands && (flags.p === undefined || outDir === undefined))
    return "--compile-commands needs --out-dir and -p";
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
  if (flags.printCompiler !== undefined) throw new Failure("--print-compiler has to come first");
  if (flags.printIncludeDir || flags.printCmakeDir) {
    writeStream(1, `${flags.printIncludeDir ? INCLUDE_DIR : CMAKE_DIR}\n`);
    return Status.Success;
  }
  const reason = whyUnusable(paths, flags);
  if (reason) throw new Failure(reason);
  const { outDir } = settings;
  const pass = (): Promise<Pass> =>
    outDir === undefined
      ? transpileOne(paths[0], settings)
      : transpileTree(inputsOrSources(paths, settings), settings, outDir, flags.compileCommands);
  return settings.watch ? (await import("./commands/watch")).watchAndRun(paths, pass) : (await pass()).status;
}

/** Adds the operands and options of `cdefer INPUTS...`. Returns the function that gathers them. */
function addTranspileOptions(command: Command): (flags: SourceFlags) => Settings {
  command
    .argument("[inputs...]", "a C file, or - for standard input; with --out-dir, files and folders")
    .option("-o, --output <file>", "write to a file (default: standard output)")
    .option("--out-dir <dir>", "mirror the inputs in a folder")
    .option("--root <dir>", "the folder that --out-dir mirrors (default: the inputs' common folder)")
    .option("--compile-commands", "with --out-dir and -p, also write a compile_commands.json for the outputs")
    .option("--no-line-directives", "leave out #line, for reading")
    .option("--check", "write nothing; print a diff and exit 1 if an output is stale")
    .option("--watch", "run again whenever an input changes")
    .option("--depfile <file>", "list the headers read, for Make and Ninja")
    .option("--depend-on-missing", "list there too the folders in which a missing header could appear");
  return addSourceOptions(command);
}

/** These have been commands in every release. */
const RESERVED = ["cc", "check", "explain"];

/**
 * Whether the arguments are a whole command to transpile. Such a line keeps its meaning when a later release has a
 * command with the name of its first input: `cdefer verify --out-dir gen` mirrors the folder `verify`, if there is one.
 */
function isTranspileLine(args: string[]): boolean {
  const trial = new Command().exitOverride().configureOutput({ outputError: () => undefined });
  addTranspileOptions(trial);
  try {
    const { operands, unknown } = trial.parseOptions(args);
    const flags = trial.opts<SourceFlags>();
    if (unknown.length > 0 || operands.length === 0 || RESERVED.includes(operands[0])) return false;
    // An input that is watched may appear later.
    return !whyUnusable(operands, flags) && (flags.watch === true || statusOf(operands[0]) !== undefined);
  } catch (thrown) {
    if (thrown instanceof CommanderError) return false;
    throw thrown;
  }
}

export async function runProgram(given: string[]): Promise<number> {
  const args = withTwoDashes(given);
  const transpiles = isTranspileLine(args);
  if (args[0] === "tool" && !transpiles) return (await import("./commands/tool")).wrapTool(given.slice(1));
  let status = Status.Success;
  const program = new Command("cdefer")
    .description("Gives C the defer of ISO/IEC TS 25755, by lowering it to plain labels and gotos.")
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      writeOut: (text) => writeStream(1, text),
      writeErr: (text) => writeStream(2, text),
      outputError: (text, write) => write(`cdefer: ${text}`),
    });
  const settingsOf = addTranspileOptions(program);
  program
    .option("--print-include-dir", "print the folder of cdefer's stddefer.h")
    .option("--print-cmake-dir", "print the folder of cdefer's CMake module")
    .option("--print-launcher", "print the path of a faster 'cdefer cc', for builds")
    .option("--print-compiler <compiler>", "print the path of one program for the launcher and a compiler")
    .option("--stop-resident", "stop the launcher's resident processes")
    .version(version(), "-V, --version", "print the version")
    .addHelpText("after", EXAMPLES)
    .action(
      async (paths: string[], flags: Flags) => void (status = await transpileCommand(paths, flags, settingsOf(flags))),
    );

  if (!transpiles) {
    addCommands(program, (own) => (status = own));
    const names = program.commands.map((command) => command.name());
    if (/^[^-]/.test(args[0] ?? "") && !names.includes(args[0]))
      (await import("./misspelling")).refuseMisspelling(given, names);
  }
  try {
    await program.parseAsync(args, { from: "user" });
  } catch (thrown) {
    if (!(thrown instanceof CommanderError)) throw thrown;
    return thrown.exitCode === 0 ? Status.Success : Status.Failure;
  }
  return status;
}
