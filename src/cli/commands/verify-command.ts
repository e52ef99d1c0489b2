// The options of `cdefer verify`. Its code is loaded only when it runs.
import { type Command, Option } from "commander";
import { Failure } from "../../host/failure";
import type { Status } from "../../host/terminal";
import { addSourceOptions, type SourceFlags } from "../source-options";
import type { ReportFormat } from "./verify";

export function addVerifyCommand(program: Command, finish: (status: Status) => void): void {
  const command = program
    .command("verify")
    .description("prove, with the compiler's preprocessor, that an output does what its source says")
    .argument("<source>", "a C file, or a folder")
    .argument("<output>", "what cdefer made of it")
    .addOption(
      new Option("--format <format>", "the form of the report").choices(["text", "json", "sarif"]).default("text"),
    )
    .option("-o, --output <file>", "write the report to a file");
  const settingsOf = addSourceOptions(command);
  for (const option of command.options) {
    if (option.long === "--preprocess") option.hideHelp();
    if (option.long === "--cc") option.description = "the compiler (default: that of -p, then $CC, then cc)";
  }
  command.action(async (source: string, output: string, flags: SourceFlags & { format: ReportFormat }) => {
    if (source === "-" || output === "-")
      throw new Failure("verify reads its files twice, and so cannot read standard input");
    const settings = settingsOf({ ...flags, preprocess: true });
    finish(await (await import("./verify")).verify(source, output, settings, flags.format, flags.cc !== undefined));
  });
}
