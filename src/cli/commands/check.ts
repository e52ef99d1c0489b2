// `cdefer check FILES_OR_FOLDERS...`
import type { Diagnostic } from "../../diagnostics/diagnostic";
import { toSarif } from "../sarif";
import { Failure } from "../../host/failure";
import { readInput, refuseToOverwrite, writeOutput } from "../../host/files";
import { version } from "../../host/installation";
import { formatText } from "../../diagnostics/text";
import type { Unwinding } from "../../pipeline/mixed-unwinding";
import { selectWarnings } from "../../warnings/selection";
import { forEachFile } from "../batch";
import { collectInputs, inputsOrSources } from "../inputs";
import { runPipeline } from "../../pipeline/pipeline";
import { Project, type Result } from "../../project/project";
import { Repeats } from "../../diagnostics/repeats";
import type { Settings } from "../../config/settings";
import { printDiagnostics, Status } from "../../host/terminal";
import type { Pass } from "./single";

export interface CheckFlags {
  format: "text" | "json" | "sarif";
  stdinFilename?: string;
}

/** Standard input, read in each way that the build reads the file at `path`. */
function checkStandardInput(project: Project, path: string): Result[] {
  const content = readInput("-");
  return project.readingsOf(path).map((options) => ({ ...runPipeline(content, options, project.host), awaited: [] }));
}

async function checkOnce(paths: string[], settings: Settings, { format, stdinFilename }: CheckFlags): Promise<Pass> {
  const { files, folders } = collectInputs(stdinFilename ? [] : paths);
  if (stdinFilename) files.push(stdinFilename);
  if (files.length === 0 && !settings.watch) throw new Failure("there is no .c or .h file in the given folders");
  refuseToOverwrite([settings.output], files);
  const project = new Project(files, settings);
  const repeats = new Repeats();
  const diagnostics: Diagnostic[] = [];
  const unwindings: Unwinding[] = [];
  const read = new Set([...files, ...folders]);
  let status = await forEachFile(
    files,
    async (path) => {
      const results = stdinFilename ? checkStandardInput(project, path) : [await project.transpile(path)];
      for (const result of results) {
        for (const each of repeats.drop(result.diagnostics)) diagnostics.push(each);
        for (const each of [...result.headers, ...result.awaited]) read.add(each);
        if (result.unwinding) unwindings.push(result.unwinding);
      }
      return results.every(({ output }) => output) ? Status.Success : Status.Errors;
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
  return { status, read: [...read, ...project.outside] };
}

export async function check(given: string[], settings: Settings, flags: CheckFlags): Promise<Status> {
  const isNamed = flags.stdinFilename !== undefined;
  if (isNamed && (!flags.stdinFilename || given.some((path) => path !== "-")))
    throw new Failure("--stdin-filename needs a path, and takes no input but -");
  if (isNamed && settings.preprocessor) throw new Failure("--stdin-filename and --preprocess exclude each other");
  const inputs = (): string[] => (isNamed ? ["-"] : inputsOrSources(given, settings));
  const pass = async (): Promise<Pass> => checkOnce(inputs(), settings, flags);
  if (!settings.watch) return (await pass()).status;
  if (inputs().includes("-")) throw new Failure("standard input cannot be used with --watch");
  return (await import("./watch")).watchAndRun(inputs(), pass);
}
