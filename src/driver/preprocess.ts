// Runs a compiler's own preprocessor, for `--preprocess` and for the wrapper.
import { writeStream } from "../host/files";
import { INCLUDE_DIR } from "../host/installation";
import { type Completion, run } from "../host/process";
import type { Host } from "../macros/header-search";
import { FEATURE_MACRO } from "../macros/predefined";
import type { TranspileOptions } from "../options";
import { type Observer, type Outcome, runPipeline } from "../pipeline";
import { whyUnreadable } from "../scan/encoding";
import { filesNamedIn } from "./included";

/** Makes a compiler look as if it had the TS. One that has a <stddefer.h> keeps its own. tcc has no -idirafter. */
export function dialectFlags([compiler]: string[]): string[] {
  return [`-D${FEATURE_MACRO}=2`, /tcc(\.exe)?$/.test(compiler) ? "-isystem" : "-idirafter", INCLUDE_DIR];
}

/**
 * Expands everything. Comments are kept, because gcc reads those that mark a fall-through. That is given up where it
 * fails, or where a comment before a `#` would make gcc overlook the directive.
 */
export async function expandFully(runWith: (flags: string[]) => Promise<Completion>): Promise<Completion> {
  const commented = await runWith(["-E", "-C"]);
  return commented.status === 0 && !/\*\/[ \t]*#/.test(commented.stdout.toString("latin1"))
    ? commented
    : runWith(["-E"]);
}

function compilerFlags({
  std,
  macros = [],
  includeDirs = [],
  quoteDirs = [],
  systemDirs = [],
  forcedIncludes = [],
}: TranspileOptions): string[] {
  const each = (flag: string, values: string[]): string[] => values.flatMap((value) => [flag, value]);
  return [
    ...(std === undefined ? [] : [`-std=${std}`]),
    ...macros.map((macro) => ("define" in macro ? `-D${macro.define}` : `-U${macro.undefine}`)),
    ...[
      ...each("-iquote", quoteDirs),
      ...each("-I", includeDirs),
      ...each("-isystem", systemDirs),
      ...each("-include", forcedIncludes),
    ],
  ];
}

export async function transpilePreprocessed(
  compiler: string[],
  path: string,
  content: Buffer,
  options: TranspileOptions,
  host: Host,
  observer?: Observer,
): Promise<Outcome> {
  if (whyUnreadable(content)) return runPipeline(content, options, host);
  const source = path.startsWith("-") && path !== "-" ? `./${path}` : path;
  const command = [...compiler, ...dialectFlags(compiler), ...compilerFlags(options)];
  const { status, stdout, stderr } = await expandFully((flags) =>
    run([...command, ...flags, "-x", "c", source], true, path === "-" ? content : undefined),
  );
  writeStream(2, stderr);
  if (status !== 0) return { output: undefined, diagnostics: [], headers: [] };
  // The options have had their effect: to apply them again would expand some names twice.
  const { fileName, lineDirectives, extensions, encoding, warnings } = options;
  const outcome = runPipeline(
    stdout,
    { fileName, lineDirectives, extensions, encoding, warnings, preprocessed: true },
    host,
    observer,
  );
  return { ...outcome, headers: filesNamedIn(stdout.toString("latin1")).filter((name) => name !== source) };
}
