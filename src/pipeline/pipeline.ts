// The pipeline for one file: bytes in, bytes and problems out. Headers come through a `Host`.
import type { Diagnostic } from "../diagnostics/diagnostic";
import { restoreSourceLines } from "../diagnostics/original";
import { type Problem, toDiagnostic } from "../diagnostics/problem";
import { lowerFile, type Observer } from "./lower-file";
import type { Host } from "../preprocess/directives/header-search";
import { type IncluderContext, Preprocessor } from "../preprocess/directives/preprocessor";
import { findTriggers, type Triggers } from "../preprocess/table/triggers";
import { Unwinding } from "./mixed-unwinding";
import type { TranspileOptions } from "../config/options";
import { Rope } from "../print/output";
import { Printer } from "../print/printer";
import type { Mark } from "../print/writer";
import { narrow, whyUnreadable } from "../scan/encoding";
import { findRegions } from "../parse/regions";
import { type Region, SourceFile } from "../scan/source";
import { ownDeferMacro } from "../warnings/own-macro";
import { levelOf, selectWarnings } from "../warnings/selection";

export type { Observer };

export interface PipelineOptions extends TranspileOptions {
  /** Names that the file's own conditions take as unknown, whatever its headers and the options say. */
  openNames?: ReadonlySet<string>;
  /** For a header that is read as one of its includers sees it. */
  includer?: IncluderContext;
  /** Collects every name that the lowering looks up as a macro. */
  askedNames?: Set<string>;
  /** Is told how many regions there are, before they are lowered. */
  onRegions?(count: number): void;
}

/** What was learnt of a file before its functions were looked at. */
export interface Reading {
  preprocessor: Preprocessor;
  triggers: Triggers;
  regions: Region[];
}

export interface Outcome {
  /** Undefined when there are errors. The input itself when nothing changed. */
  output: Rope | undefined;
  diagnostics: Diagnostic[];
  /** The paths of the headers that were read. */
  headers: string[];
  /** Undefined for a file that could not be read. */
  reading?: Reading;
  unwinding?: Unwinding;
  /** Only for a run with an observer. */
  layout?: { source: SourceFile; marks: Mark[] };
}

/** The outcome for bytes that cannot be read as they are. Undefined for any others. */
export function refuseUnreadable(content: Buffer, file: string): Outcome | undefined {
  const refusal = whyUnreadable(content);
  if (!refusal) return undefined;
  const diagnostic: Diagnostic = { severity: "error", ...refusal, file, line: 1, column: 1, sourceLine: "", notes: [] };
  return { output: undefined, diagnostics: [diagnostic], headers: [] };
}

export function runPipeline(saved: Buffer, given: PipelineOptions, host: Host, observer?: Observer): Outcome {
  const fileName = given.fileName ?? "<stdin>";
  const options = { ...given, preprocessed: given.preprocessed ?? fileName.endsWith(".i") };
  const { content, widen } = narrow(saved);
  const refusal = refuseUnreadable(content, fileName);
  if (refusal) return refusal;
  const file = new SourceFile(fileName, content, content === saved ? options.encoding : "bytes");
  const preprocessor = new Preprocessor(file, options, host, options.includer);
  const triggers = findTriggers(preprocessor);
  const regions = findRegions(preprocessor, triggers);
  options.onRegions?.(regions.length);
  preprocessor.table.asked = options.askedNames;
  const layout = observer && { source: preprocessor.file, marks: [] };
  const printer = new Printer(preprocessor, options.preprocessed, options.lineDirectives !== false, layout?.marks);
  const unwinding = new Unwinding(preprocessor);
  const observe: Observer = (model, conditions) => {
    unwinding.note(model);
    observer?.(model, conditions);
  };
  const problems = regions.length > 0 ? lowerFile(preprocessor, regions, printer, options, observe) : [];
  if (levelOf("own-defer-macro", options.warnings ?? []) !== "off") problems.push(...ownDeferMacro(preprocessor));

  // Each configuration of a function reports the problems that they all have.
  // What is said of a default holds for all its uses.
  const keyOf = ({ code, place, message }: Problem): string =>
    `${code === "default-macro" ? "" : place.offset} ${message}`;
  const unique = new Map<string, Problem>();
  for (const problem of problems) if (!unique.has(keyOf(problem))) unique.set(keyOf(problem), problem);
  const inOrder = [...unique.values()].sort((a, b) =>
    a.place.file === b.place.file ? a.place.offset - b.place.offset : 0,
  );
  const located = [...inOrder.map(toDiagnostic), ...unwinding.warnings(unwinding.on)];
  const diagnostics = selectWarnings(
    options.preprocessed ? located.map((each) => restoreSourceLines(each, host)) : located,
    options.warnings ?? [],
  );
  const failed = diagnostics.some((diagnostic) => diagnostic.severity === "error");
  const edited = failed ? undefined : printer.finish();
  const isWide = content !== saved;
  const output = failed ? undefined : !edited ? new Rope([saved]) : isWide ? new Rope([widen(edited.bytes)]) : edited;
  const headers = [...preprocessor.headers].map((header) => header.name);
  return {
    output,
    diagnostics,
    headers,
    reading: { preprocessor, triggers, regions },
    unwinding,
    layout,
  };
}
