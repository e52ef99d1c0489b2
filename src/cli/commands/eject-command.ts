// The options of `cdefer eject`. Its code is loaded only when it runs.
import type { Command } from "commander";
import type { Status } from "../../host/terminal";
import { inputsOrSources } from "../inputs";
import { addSourceOptions, type SourceFlags } from "../source-options";

export function addEjectCommand(program: Command, finish: (status: Status) => void): void {
  const command = program
    .command("eject")
    .description("take defer out of a project for good, leaving plain labels and gotos")
    .argument("[inputs...]", "files and folders (default: the C sources of -p)")
    .option("--write", "change the files (default: print a diff)");
  const settingsOf = addSourceOptions(command);
  command.action(async (paths: string[], flags: SourceFlags & { write?: boolean }) => {
    const settings = settingsOf(flags);
    finish(await (await import("./eject")).eject(inputsOrSources(paths, settings), settings, flags.write === true));
  });
}
