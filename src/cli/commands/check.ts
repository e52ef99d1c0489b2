// `cdefer check FILES_OR_FOLDERS...`
import type { Diagnostic } from "../../diagnostics/diagnostic";
import { toSarif } from "../sarif";
import { Failure } from "../../host/failure";
import { refuseToOverwrite, writeOutput } from "../../host/files";
import { version } from "../../host/installation";
import { formatText } from "../../diagnostics/text";
import type { Unwinding } from "../../pipeline/mixed-unwinding";
import { selectWarnings } from "../../warnings/selection";
import { forEachFile } from "../batch";
import { collectInputs } from "../inputs";
import { Project } from "../../project/project";
import { Repeats } from "../../diagnostics/repeats";
import type { Settings } from "../../config/settings";
import { printDiagnostics, Status } from "../../host/terminal";

export async function check(paths: string[], settings: Settings, format: "text" | "json" | "sarif"): Promise<Status> {
  const { files } = collectInputs(paths);
  if (files.length === 0) throw new Failure("there is no .c or .h file in the given folders");
  refuseToOverwrite([settings.output], files);
  const project = new Project(files, settings);
  const repeats = new Repeats();
  const diagnostics: Diagnostic[] = [];
  const unwindings: Unwinding[] = [];
  let status = await forEachFile(
    files,
    async (path) => {
      const result = await project.transpile(path);
      for (const each of repeats.drop(result.diagnostics)) diagnostics.push(each);
      if (result.unwinding) unwindings.push(result.unwinding);
      return result.output ? Status.Success : Status.Errors;
    },
    project,
  );
  const on = unwindings.find((each) => each.on)?.on;
  const mixed = unwindings.flatMap((each) => (each.on ? [] : each.warnings(on)));
  for (const each of repeats.drop(selectWarnings(mixed, settings.options.warnings ?? []))) {
    diagnostics.push(each);
    if (each.severity === "error") status = Math.max(status, Status.Errors);
  }
  if (format !== "text")
    writeOutput(
      settings.output,
      `${JSON.stringify(format === "json" ? { diagnostics } : toSarif(diagnostics, version()), null, 2)}\n`,
    );
  else if (settings.output === undefined) printDiagnostics(diagnostics);
  else writeOutput(settings.output, formatText(diagnostics, false));
  return status;
}
