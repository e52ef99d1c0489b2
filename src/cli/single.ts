// `cdefer IN [-o OUT]`
import { refuseToOverwrite, writeOutput } from "../host/files";
import { formatDepfile, ruleFor } from "./depfile";
import { Project } from "./project";
import type { Settings } from "./settings";
import { printDiagnostics, Status } from "../host/terminal";

export interface Pass {
  status: Status;
  /** The files and folders that it read, or would have read, for --watch. */
  read: string[];
}

export async function transpileOne(input: string, settings: Settings, content?: Buffer): Promise<Pass> {
  const { output: target, depfile } = settings;
  const project = new Project([input], settings, () => false);
  if (content) project.contents.set(input, content);
  const result = await project.transpile(input);
  const { output } = result;
  const read = [input, ...result.headers, ...project.outside, ...result.awaited];
  refuseToOverwrite([target, depfile], read);
  printDiagnostics(result.diagnostics);
  if (!output) return { status: Status.Errors, read };
  if (settings.check)
    return { status: (await import("./staleness")).checkOutput(target as string, output.bytes), read };
  if (depfile !== undefined)
    writeOutput(depfile, formatDepfile([ruleFor(target as string, input, result, project.outside, settings)]));
  writeOutput(target, output.pieces);
  return { status: Status.Success, read };
}
