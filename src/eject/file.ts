// `eject` for one file: the tidy output of the pipeline, with ordinary names.
import { applyChanges } from "../adopt/changes";
import type { Diagnostic } from "../diagnostics/diagnostic";
import { toDiagnostic } from "../diagnostics/problem";
import { type Outcome, type PipelineOptions, runPipeline } from "../pipeline/pipeline";
import type { Host } from "../preprocess/directives/header-search";
import { Preprocessor } from "../preprocess/directives/preprocessor";
import { narrow } from "../scan/encoding";
import { SourceFile } from "../scan/source";
import { findLeftovers, namesRulingOut } from "./leftovers";
import type { LoweredFile } from "./macros";
import { renameGenerated } from "./names";

type Lowering = Pick<Outcome, "output" | "diagnostics" | "unwinding">;

export interface Ejection {
  /** Undefined when a diagnostic is an error. */
  lowered: LoweredFile | undefined;
  diagnostics: Diagnostic[];
}

/** A build can do without one configuration. A source that is replaced for good cannot. */
function refusalsOf({ diagnostics, unwinding }: Lowering): Diagnostic[] {
  const message =
    "unwinding cannot be ejected: a panic runs the defers through cdefer's runtime, which plain C does not have";
  if (unwinding?.on) return [{ severity: "error", code: "eject", message, ...unwinding.on, notes: [] }];
  return diagnostics.map((each) => (each.code === "configuration" ? { ...each, severity: "error" } : each));
}

/** `first` is the file as the build's `readings` have lowered it, without `#line`. */
export function ejectFile(saved: Buffer, first: Lowering, readings: PipelineOptions[], host: Host): Ejection {
  const { content } = narrow(saved);
  const { fileName = "<stdin>", encoding } = readings[0];
  const sourceOf = (bytes: Buffer): SourceFile =>
    new SourceFile(fileName, bytes, content === saved ? encoding : "bytes");
  const original = sourceOf(content);
  const openNames = new Set<string>();
  let opened = readings;
  // A branch that this build rules out is still the user's code, so it is lowered too.
  for (let lowering = first; ;) {
    const diagnostics = refusalsOf(lowering);
    if (!lowering.output || diagnostics.some(({ severity }) => severity === "error"))
      return { lowered: undefined, diagnostics };
    const output = narrow(lowering.output.bytes).content;
    const read = opened.map((options) => new Preprocessor(sourceOf(output), options, host, options.includer));
    const leftovers = findLeftovers(read[0]);
    const ruling = namesRulingOut(read[0], leftovers).filter((name) => !openNames.has(name));
    if (ruling.length === 0) {
      const text = applyChanges(read[0].file.text, renameGenerated(read, original));
      const file = sourceOf(Buffer.from(text, "latin1"));
      return { lowered: { file, original }, diagnostics: [...diagnostics, ...leftovers.map(toDiagnostic)] };
    }
    for (const name of ruling) openNames.add(name);
    opened = readings.map((options) => ({ ...options, openNames }));
    const outcomes = opened.map((options) => runPipeline(saved, options, host));
    lowering = agreed(outcomes, toDiagnostic(leftovers[0]));
  }
}

function agreed(outcomes: Lowering[], place: Diagnostic): Lowering {
  const [first] = outcomes;
  const odd = outcomes.find(({ output }) => !output || !first.output?.bytes.equals(output.bytes));
  if (!odd?.output) return odd ?? first;
  const message = "this branch is ruled out, and the builds of this file would lower it differently";
  return { output: undefined, diagnostics: [{ ...place, severity: "error", message }] };
}
