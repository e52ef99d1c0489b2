// `cdefer IN [-o OUT]`
import { refuseToOverwrite, writeOutput } from "../host/files";
import { DiskHost } from "../host/headers";
import { formatDepfile } from "./depfile";
import { type Settings, transpileFile } from "./settings";
import { printDiagnostics, Status } from "../host/terminal";

export interface Pass {
  status: Status;
  /** The files and folders that it read, for --watch. */
  read: string[];
}

export async function transpileOne(input: string, settings: Settings): Promise<Pass> {
  const { output: target, depfile } = settings;
  const { output, diagnostics, headers } = await transpileFile(
    input,
    settings,
    new DiskHost(settings.options.encoding),
  );
  const read = [input, ...headers];
  refuseToOverwrite([target, depfile], read);
  printDiagnostics(diagnostics);
  if (!output) return { status: Status.Errors, read };
  if (settings.check) return { status: (await import("./staleness")).checkOutput(target as string, output), read };
  if (depfile !== undefined) writeOutput(depfile, formatDepfile([{ target: target as string, input, headers }]));
  writeOutput(target, output);
  return { status: Status.Success, read };
}
