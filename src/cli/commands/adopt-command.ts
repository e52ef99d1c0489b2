// The options of `cdefer adopt`. Its code is loaded only when it runs.
import { type Command, Option } from "commander";
import type { Status } from "../../host/terminal";
import type { AdoptFlags } from "./adopt";
import { inputsOrSources } from "../inputs";
import { addSourceOptions, type SourceFlags } from "../source-options";

export function addAdoptCommand(program: Command, finish: (status: Status) => void): void {
  const command = program
    .command("adopt")
    .description("turn goto cleanup into defer, where that provably changes nothing")
    .argument("[inputs...]", "files and folders (default: the C sources of -p)")
    .option("--write", "change the files (default: print a diff)")
    .option("--all", "convert all that can be proved (default: only what then reads better)")
    .option("--function <name>", "only this function")
    .addOption(new Option("--format <format>", "the form of the report").choices(["diff", "json"]).default("diff"));
  const settingsOf = addSourceOptions(command);
  command.action(async (paths: string[], flags: SourceFlags & AdoptFlags) => {
    const settings = settingsOf(flags);
    finish(await (await import("./adopt")).adopt(inputsOrSources(paths, settings), settings, flags));
  });
}
