// The output keeps its includes. It cannot compile if one of them, as it is, has a defer or needs <stddefer.h>.
import { type Problem, toDiagnostic, warning } from "../diagnostics/problem";
import type { Host } from "../preprocess/directives/header-search";
import type { Inclusion } from "../preprocess/directives/preprocessor";
import { type Outcome, type PipelineOptions, type Reading, runPipeline } from "./pipeline";
import { featureDefinition } from "../print/dialect-directives";
import type { SourceFile } from "../scan/source";
import { levelOf, selectWarnings } from "../warnings/selection";

const CODE = "included-defer";

/** The offset of the first word that could start a defer, in a branch that some configuration takes. */
function firstTrigger({ file, versions }: Inclusion, { triggers }: Reading): number | undefined {
  return file.occurrences(...triggers.words).find(({ start }) => versions[file.directiveCountBefore(start)] >= 0)
    ?.start;
}

const verdicts = new WeakMap<SourceFile, boolean>();

/** The word alone proves nothing, since a header may use it as a name. */
function usesDefer(header: SourceFile, source: SourceFile, options: PipelineOptions, host: Host): boolean {
  let verdict = verdicts.get(header);
  if (verdict === undefined) {
    const includer = { source, inclusion: 0, openNames: new Set<string>() };
    const quietly = { ...options, fileName: header.name, includer, warnings: ["none"] };
    verdict = false;
    const { output } = runPipeline(Buffer.from(header.text, "latin1"), quietly, host, () => (verdict = true));
    verdicts.set(header, (verdict ||= output === undefined));
  }
  return verdict;
}

function findProblems(
  reading: Reading,
  options: PipelineOptions,
  host: Host,
  isLeft: (path: string) => boolean,
): Problem[] {
  const { preprocessor, regions } = reading;
  const problems = new Map<SourceFile, Problem>();
  for (const inclusion of preprocessor.inclusions) {
    const { file } = inclusion;
    if (file === preprocessor.file || problems.has(file) || !isLeft(file.name)) continue;
    const offset = firstTrigger(inclusion, reading);
    if (offset === undefined || !usesDefer(file, preprocessor.file, options, host)) continue;
    const message = "this file is included and uses defer; transpile it too, as --out-dir does, or use 'cdefer cc'";
    problems.set(file, warning(CODE, { file, offset }, message));
  }
  for (const { place, needsFeature } of preprocessor.deferIncludes) {
    if (problems.has(place.file) || !isLeft(place.file.name) || preprocessor.hasDeferHeader) continue;
    if (needsFeature && featureDefinition(preprocessor, regions.length > 0).length === 0) continue;
    const message = `this file is included and needs <stddefer.h>; transpile it too, or give both cdefer and the compiler -I"$(cdefer --print-include-dir)"`;
    problems.set(place.file, warning(CODE, place, message));
  }
  return [...problems.values()];
}

/** Adds a warning for each such file. `isTranspiled` tells which files the caller takes care of. */
export function warnOfHeaders(
  outcome: Outcome,
  options: PipelineOptions,
  host: Host,
  isTranspiled: (path: string) => boolean = () => false,
): Outcome {
  const { warnings = [], includer } = options;
  // What an includer brings along is reported for that file.
  if (!outcome.output || !outcome.reading || includer || levelOf(CODE, warnings) === "off") return outcome;
  const problems = findProblems(outcome.reading, options, host, (path) => !isTranspiled(path));
  const added = selectWarnings(problems.map(toDiagnostic), warnings);
  const output = added.some(({ severity }) => severity === "error") ? undefined : outcome.output;
  return { ...outcome, output, diagnostics: [...outcome.diagnostics, ...added] };
}
