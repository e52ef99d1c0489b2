// The commands that have a name. The code of each is loaded only when it runs. A new one is added here, and takes no
// released command line for its own: see `isTranspileLine` in program.ts.
import { type Command, Option } from "commander";
import type { Status } from "../host/terminal";
import { addAdoptCommand } from "./commands/adopt-command";
import { addEjectCommand } from "./commands/eject-command";
import { addLspCommand } from "./commands/lsp-command";
import { addVerifyCommand } from "./commands/verify-command";
import type { CheckFlags } from "./commands/check";
import { addSourceOptions, type SourceFlags } from "./source-options";

function formatOption(...names: string[]): Option {
  return new Option("--format <format>", "the form of the report").choices(names).default("text");
}

function addCheckCommand(program: Command, finish: (status: Status) => void): void {
  const command = program
    .command("check")
    .description("report errors and warnings, and write no C")
    .argument("[inputs...]", "files and folders (default: the C sources of -p)")
    .addOption(formatOption("text", "json", "sarif"))
    .option("-o, --output <file>", "write the report to a file")
    .option("--watch", "check again whenever an input changes")
    .option("--stdin-filename <path>", "read the input - as if it were this file");
  const settingsOf = addSourceOptions(command);
  command.action(async (paths: string[], flags: SourceFlags & CheckFlags) => {
    finish(await (await import("./commands/check")).check(paths, settingsOf(flags), flags));
  });
}

function addExplainCommand(program: Command, finish: (status: Status) => void): void {
  const command = program
    .command("explain")
    .description("list each function's exits, with the cleanups that they run")
    .argument("<file>", "a C file, or - for standard input")
    .option("--function <name>", "only this function")
    .addOption(formatOption("text", "json", "html"))
    .option("-o, --output <file>", "write the report to a file");
  const settingsOf = addSourceOptions(command);
  command.action(async (path: string, flags: SourceFlags & { format: "text" | "json" | "html"; function?: string }) => {
    finish(await (await import("./commands/explain")).explain(path, settingsOf(flags), flags.format, flags.function));
  });
}

/** `finish` is told the exit status of the one that runs. */
export function addCommands(program: Command, finish: (status: Status) => void): void {
  addCheckCommand(program, finish);
  addExplainCommand(program, finish);
  addAdoptCommand(program, finish);
  addEjectCommand(program, finish);
  addVerifyCommand(program, finish);
  addLspCommand(program);
  // Only for the help: the compiler's arguments never pass through commander.
  program
    .command("cc")
    .description("run a compiler, lowering defer on the way")
    .argument("<compiler>")
    .argument("[arguments...]");
  program
    .command("tool")
    .description("run an analyzer, such as clang-tidy, on the lowered code")
    .argument("<tool>")
    .argument("[arguments...]");
}
