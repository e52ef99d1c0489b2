// The options of `cdefer lsp`.
import { type Command, Option } from "commander";
import { Failure } from "../../host/failure";
import { addSourceOptions, type SourceFlags } from "../source-options";

export function addLspCommand(program: Command): void {
  const command = program
    .command("lsp")
    .description("serve an editor by the Language Server Protocol, on standard input and output")
    .option("--stdio", "the same; many editors pass it")
    // The protocol's library reads this one from the command line itself.
    .addOption(new Option("--clientProcessId <id>").hideHelp());
  const settingsOf = addSourceOptions(command);
  command.action(async (flags: SourceFlags) => {
    const settings = settingsOf(flags);
    if (settings.preprocessor) throw new Failure("lsp reads unsaved text, and so cannot use --preprocess");
    await (await import("../../lsp/server")).serveEditor(settings);
  });
}
