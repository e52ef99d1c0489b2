// `cdefer check FILES_OR_FOLDERS...`
import type { Diagnostic } from "../diagnostics/diagnostic";
import { toSarif } from "./sarif";
import { Failure } from "../host/failure";
import { refuseToOverwrite, writeOutput } from "../host/files";
import { DiskHost } from "../host/headers";
import { version } from "../host/installation";
import { formatText } from "../diagnostics/text";
import { forEachFile } from "./batch";
import { collectInputs } from "./inputs";
import { type Settings, transpileFile } from "./settings";
import { printDiagnostics, Status } from "../host/terminal";

export async function check(paths: string[], settings: Settings, format: "text" | "json" | "sarif"): Promise<Status> {
  const { files } = collectInputs(paths);
  if (files.length === 0) throw new Failure("there is no .c or .h file in the given folders");
  refuseToOverwrite([settings.output], files);
  const host = new DiskHost(settings.options.encoding);
  // With --preprocess, a header's diagnostics come from every file that includes it.
  const found = new Map<string, Diagnostic>();
  const status = await forEachFile(files, async (path) => {
    const { output, diagnostics } = await transpileFile(path, settings, host);
    for (const each of diagnostics) found.set(JSON.stringify([each.file, each.line, each.column, each.message]), each);
    return output ? Status.Success : Status.Errors;
  });
  const diagnostics = [...found.values()];
  if (format !== "text")
    writeOutput(
      settings.output,
      `${JSON.stringify(format === "json" ? { diagnostics } : toSarif(diagnostics, version()), null, 2)}\n`,
    );
  else if (settings.output === undefined) printDiagnostics(diagnostics);
  else writeOutput(settings.output, formatText(diagnostics, false));
  return status;
}
