// What the command line has chosen, and the step that every command shares: from a path to the pipeline's outcome.
import { readInput } from "../host/files";
import { tuneForLargeWork } from "../host/tuning";
import type { Host } from "../macros/header-search";
import type { TranspileOptions } from "../options";
import { type Observer, type Outcome, runPipeline } from "../pipeline";

export interface Settings {
  options: TranspileOptions;
  /** The compiler that preprocesses, as a command and its arguments. Undefined in source mode. */
  preprocessor?: string[];
  output?: string;
  outDir?: string;
  root?: string;
  depfile?: string;
  check?: boolean;
  watch?: boolean;
}

const LARGE_BYTES = 1_000_000;

export async function transpileFile(
  path: string,
  settings: Settings,
  host: Host,
  observer?: Observer,
): Promise<Outcome> {
  const content = readInput(path);
  if (content.length > LARGE_BYTES) tuneForLargeWork();
  const options = { ...settings.options, fileName: path === "-" ? "<stdin>" : path };
  if (!settings.preprocessor || path.endsWith(".i")) return runPipeline(content, options, host, observer);
  const { transpilePreprocessed } = await import("../driver/preprocess");
  return transpilePreprocessed(settings.preprocessor, path, content, options, host, observer);
}
