// `cdefer IN [-o OUT]`
import { refuseToOverwrite, writeOutput } from "../../host/files";
import { formatDepfile, ruleFor } from "../../project/depfile";
import { Project } from "../../project/project";
import type { Settings } from "../../config/settings";
import { printDiagnostics, Status } from "../../host/terminal";

export interface Pass {
  status: Status;
  /** The files and folders that it read, or would have read, for --watch. */
  read: string[];
}

export async function transpileOne(input: string, settings: Settings): Promise<Pass> {
  const { output: target, depfile } = settings;
  const project = new Project([input], settings, () => undefined);
  const result = await project.transpile(input);
  const { output } = result;
  const read = [input, ...result.headers, ...project.outside, ...result.awaited];
  refuseToOverwrite([target, depfile], read);
  printDiagnostics(result.diagnostics);
  if (!output) return { status: Status.Errors, read };
  if (settings.check)
    return { status: (await import("../../project/staleness")).checkOutput(target as string, output.bytes), read };
  if (depfile !== undefined)
    writeOutput(depfile, formatDepfile([ruleFor(target as string, input, result, project.outside, settings)]));
  writeOutput(target, output.pieces);
  return { status: Status.Success, read };
}
