// Runs a compiler's own preprocessor for `--preprocess`. The wrapper shares the first part.
import { writeStream } from "../../host/files";
import { INCLUDE_DIR } from "../../host/installation";
import type { Completion } from "../../host/process";
import type { Host } from "../../preprocess/directives/header-search";
import { FEATURE_MACRO } from "../../preprocess/directives/predefined";
import type { TranspileOptions } from "../../config/options";
import { type Observer, type Outcome, refuseUnreadable, runPipeline } from "../../pipeline/pipeline";
import { type Compiler, identifyCompiler } from "../arguments/compiler";
import { readInvocation } from "../arguments/invocation";
import { compilerFlags } from "../arguments/reading-options";
import { filesNamedIn, FilesRead } from "../detect/file-properties";
import { LocalRunner } from "../local";
import type { Asking } from "../steps";

/** Makes a compiler look as if it had the TS. gcc and clang keep a <stddefer.h> of their own, if they have one. */
export function dialectFlags({ family, isMsvcStyle }: Compiler): string[] {
  const search = isMsvcStyle || family === "other" ? "-I" : family === "tcc" ? "-isystem" : "-idirafter";
  return [`-D${FEATURE_MACRO}=2`, ...(search === "-I" ? [`-I${INCLUDE_DIR}`] : [search, INCLUDE_DIR])];
}

/** Runs the preprocessor with some more options. */
export type Preprocess = (flags: string[]) => Asking<Completion>;

/**
 * Expands everything. Comments are kept, because gcc reads those that mark a fall-through. That is given up where it
 * fails, or where a comment before a `#` would make gcc overlook the directive.
 */
export function* expandFully<Run extends Completion>(preprocess: (flags: string[]) => Asking<Run>): Asking<Run> {
  const commented = yield* preprocess(["-C"]);
  return commented.status === 0 && !/\*\/[ \t]*#/.test(commented.stdout.toString("latin1"))
    ? commented
    : yield* preprocess([]);
}

/** For clang. Only with its own defer, where it has that, does it answer that `_Defer` is no identifier. */
export function knowingKeyword(preprocess: Preprocess, input: Buffer | undefined): Preprocess {
  return function* (flags) {
    const first = yield* preprocess(flags);
    const files = new FilesRead(filesNamedIn(first.stdout.toString("latin1")), input && [input]);
    if (!files.have("asksForKeyword")) return first;
    const second = yield* preprocess([
      ...flags,
      "-Xclang",
      "-fdefer-ts",
      "-Wno-macro-redefined",
      "-Wno-builtin-macro-redefined",
    ]);
    return second.status === 0 ? second : first;
  };
}

export async function transpilePreprocessed(
  command: string[],
  path: string,
  content: Buffer,
  options: TranspileOptions,
  host: Host,
  observer?: Observer,
): Promise<Outcome> {
  const refusal = refuseUnreadable(content, options.fileName ?? path);
  if (refusal) return refusal;
  const source = path.startsWith("-") && path !== "-" ? `./${path}` : path;
  const input = path === "-" ? content : undefined;
  const compiler = identifyCompiler(readInvocation(command));
  const words = [...command, ...compilerFlags(options), ...dialectFlags(compiler), "-E"];
  const preprocess: Preprocess = function* (flags) {
    return yield { kind: "run", command: [...words, ...flags, "-x", "c", source] };
  };
  const { status, stdout, stderr } = await new LocalRunner(input).answerAll(
    expandFully(compiler.family === "clang" ? knowingKeyword(preprocess, input) : preprocess),
  );
  writeStream(2, stderr);
  if (status !== 0) return { output: undefined, diagnostics: [], headers: [] };
  // The options have had their effect: to apply them again would expand some names twice.
  const { fileName, lineDirectives, extensions, unwind, encoding, warnings } = options;
  const outcome = runPipeline(
    stdout,
    { fileName, lineDirectives, extensions, unwind, encoding, warnings, preprocessed: true },
    host,
    observer,
  );
  return { ...outcome, headers: filesNamedIn(stdout.toString("latin1")).filter((name) => name !== source) };
}
