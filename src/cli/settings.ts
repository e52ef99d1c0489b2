// What the command line has chosen, and the step that every command shares: from a path to the pipeline's outcome.
import { readInput } from "../host/files";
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

/**
 * A long run is spent largely in waiting for V8's optimising compiler. Less inlining makes that finish sooner, which
 * takes a fifth off the time for SQLite. Only the command does this: the library shares its process.
 */
export async function tuneForLargeWork(): Promise<void> {
  (await import("node:v8")).setFlagsFromString("--max-inlined-bytecode-size=40");
}

export async function transpileFile(
  path: string,
  settings: Settings,
  host: Host,
  observer?: Observer,
): Promise<Outcome> {
  const content = readInput(path);
  if (content.length > LARGE_BYTES) await tuneForLargeWork();
  const options = { ...settings.options, fileName: path === "-" ? "<stdin>" : path };
  if (!settings.preprocessor || path.endsWith(".i")) return runPipeline(content, options, host, observer);
  const { transpilePreprocessed } = await import("../driver/preprocess");
  return transpilePreprocessed(settings.preprocessor, path, content, options, host, observer);
}
