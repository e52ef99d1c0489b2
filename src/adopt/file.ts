// `adopt` for one file: bytes in; bytes, changes and a report on each function out.
import type { Diagnostic } from "../diagnostics/diagnostic";
import { locate, toDiagnostic } from "../diagnostics/problem";
import type { Host } from "../preprocess/directives/header-search";
import { Preprocessor } from "../preprocess/directives/preprocessor";
import { type PipelineOptions, refuseUnreadable, runPipeline } from "../pipeline/pipeline";
import { narrow } from "../scan/encoding";
import { SourceFile } from "../scan/source";
import { findHints } from "./candidates";
import { applyChanges, type TextChange } from "./changes";
import { type Conversion, convertFunctions } from "./conversion";
import { Kept } from "./kept";
import { preambleFor } from "./preamble";
import type { AdoptedFunction, AdoptNote, AdoptReason } from "./report";
import { surveyFunction } from "./rewrite/propose";

export interface Adoption {
  /** The input itself when nothing changed. Undefined when the file cannot be read, as `diagnostics` say. */
  output: Buffer | undefined;
  /** In order, with one character for each byte of the input. */
  changes: TextChange[];
  functions: AdoptedFunction[];
  diagnostics: Diagnostic[];
}

export interface Request {
  /** The ways in which the build reads the file. A change has to hold under all of them. */
  readings: PipelineOptions[];
  host: Host;
  /** Only the function with this name. */
  only?: string;
  /** Convert all that can be proved, and not only what then reads better. */
  all?: boolean;
  /** Stands in for the rewriter, so that a test can see the checker catch a faulty one. */
  survey?: typeof surveyFunction;
}

function keep(conversion: Conversion, reason: Kept): void {
  conversion.accepted = conversion.flaw = undefined;
  conversion.reason = reason;
}

/** What one reading makes of a file. It holds no macro table, since a header can have a reading for each includer. */
interface ReadingResult {
  conversions: Conversion[];
  /** Whether it reaches the code before the first directive, and that after each. */
  isLive: boolean[];
}

function livenessOf({ file, reached }: Preprocessor): boolean[] {
  return [true, ...file.directives.map(({ index }) => reached[index] !== undefined && !reached[index].branch?.isDead)];
}

/** A function is converted if each reading that reaches it gives the same text. */
function agree(file: SourceFile, results: ReadingResult[]): Conversion[] {
  const byStart = new Map<number, Conversion>();
  for (const { conversions } of results) {
    for (const each of conversions) if (!byStart.has(each.start) || !each.accepted) byStart.set(each.start, each);
  }
  const merged = [...byStart.values()].sort((a, b) => a.start - b.start);
  for (const conversion of results.length > 1 ? merged : []) {
    const { start, accepted } = conversion;
    const differs = results.some(
      ({ conversions, isLive }) =>
        isLive[file.directiveCountBefore(start)] &&
        conversions.find((each) => each.start === start)?.accepted?.text !== accepted?.text,
    );
    if (accepted && differs)
      keep(conversion, new Kept("configuration", start, "the builds of this file would convert it differently"));
  }
  return merged;
}

function report(
  file: SourceFile,
  { name, nameOffset, gotos, leaks, accepted, reason, flaw }: Conversion,
): AdoptedFunction {
  const lineOf = (offset: number): number => file.lines.lineIndex(offset) + 1;
  const note = ({ offset, message }: { offset: number; message: string }): AdoptNote => ({
    line: lineOf(offset),
    column: locate({ file, offset }).column,
    message: file.decode(message),
  });
  const common = { name: file.decode(name), line: lineOf(nameOffset), gotos };
  const possibleLeaks = leaks.toSorted((a, b) => a.offset - b.offset).map(note);
  const why = (kept: Kept): AdoptReason => ({
    code: kept.reason,
    ...note(kept),
    ...(kept.obstacle && { obstacle: kept.obstacle }),
  });
  if (!accepted && flaw) return { ...common, status: "kept", reason: why(flaw), convertsWithAll: true, possibleLeaks };
  if (!accepted) return { ...common, status: "kept", reason: why(reason as Kept), possibleLeaks };
  const counts = { defers: accepted.defers, gotosLeft: accepted.gotos };
  return { ...common, status: "converted", ...counts, ...(reason && { reason: why(reason) }), possibleLeaks };
}

function changesFor(conversions: Conversion[], preprocessor: Preprocessor): TextChange[] {
  const starts = (need: "usesKeyword" | "usesExtensions"): number[] =>
    conversions.flatMap(({ accepted, start }) => (accepted?.[need] ? start : []));
  const needs = { header: starts("usesKeyword"), pragma: starts("usesExtensions") };
  const hasPragma = preprocessor.reached.some(
    (each) =>
      each &&
      !each.branch &&
      each.directive.start < needs.pragma[0] &&
      each.directive.name === "pragma" &&
      each.directive.operands.map(({ text }) => text).join(" ") === "cdefer extensions",
  );
  const preamble = preambleFor(preprocessor, needs, hasPragma);
  const changes = conversions.flatMap(({ start, end, accepted }) =>
    accepted ? { start, end, text: accepted.text } : [],
  );
  return preamble ? [preamble, ...changes].sort((a, b) => a.start - b.start) : changes;
}

/** Takes back the conversions in which cdefer itself would find an error. Returns whether there were any. */
function withdrawRefused(
  conversions: Conversion[],
  changes: TextChange[],
  file: SourceFile,
  { readings, host }: Request,
): boolean {
  const content = Buffer.from(applyChanges(file.text, changes), "latin1");
  const errors = readings.flatMap((options) =>
    runPipeline(content, { ...options, warnings: ["none"], lineDirectives: false }, host).diagnostics.filter(
      ({ severity }) => severity === "error",
    ),
  );
  if (errors.length === 0) return false;
  const changed = new SourceFile(file.name, content);
  const offsets = errors.map(({ file: name, line }) =>
    name === file.name && !file.lines.isRenumbered ? changed.lines.offsetOfLine(line) : undefined,
  );
  let shift = 0;
  const blamed = changes.flatMap(({ start, end, text }) => {
    const [from, to] = [changed.lines.lineStart(start + shift), start + shift + text.length];
    shift += text.length - (end - start);
    const error = errors[offsets.findIndex((offset) => offset !== undefined && from <= offset && offset < to)];
    const conversion = conversions.find((each) => each.start === start && each.end === end);
    return error && conversion ? { conversion, error } : [];
  });
  // An error in no converted function is one that any defer in this file would meet.
  const all = conversions.filter(({ accepted }) => accepted).map((conversion) => ({ conversion, error: errors[0] }));
  for (const { conversion, error } of blamed.length > 0 ? blamed : all) {
    const message = Buffer.from(error.message).toString("latin1");
    keep(conversion, new Kept("unsupported", conversion.nameOffset, `cdefer would refuse the result: ${message}`));
  }
  return true;
}

export function adoptFile(saved: Buffer, request: Request): Adoption {
  const { host, only, survey = surveyFunction } = request;
  const { content, widen } = narrow(saved);
  const { fileName = "<stdin>", encoding } = request.readings[0];
  const unchanged = { output: saved, changes: [], functions: [], diagnostics: [] };
  const refusal = refuseUnreadable(content, fileName);
  if (refusal) return { ...unchanged, output: undefined, diagnostics: refusal.diagnostics };
  const sourceOf = (bytes: Buffer): SourceFile =>
    new SourceFile(fileName, bytes, content === saved ? encoding : "bytes");
  const hints = findHints(sourceOf(content));
  if (hints.length === 0) return unchanged;

  const preprocess = (bytes: Buffer, options: PipelineOptions): Preprocessor =>
    new Preprocessor(sourceOf(bytes), options, host, options.includer);
  const first = preprocess(content, request.readings[0]);
  const results: ReadingResult[] = [];
  for (const options of request.readings) {
    const preprocessor = results.length === 0 ? first : preprocess(content, options);
    const { problems } = preprocessor;
    if (problems.length > 0) return { ...unchanged, output: undefined, diagnostics: problems.map(toDiagnostic) };
    const read = (text: string): Preprocessor => preprocess(Buffer.from(text, "latin1"), options);
    const reader = { read, extensions: options.extensions === true, only, survey };
    results.push({ conversions: convertFunctions(preprocessor, hints, reader), isLive: livenessOf(preprocessor) });
  }

  const { file } = first;
  const conversions = agree(file, results);
  let changes = changesFor(conversions, first);
  while (changes.length > 0 && withdrawRefused(conversions, changes, file, request))
    changes = changesFor(conversions, first);
  for (const each of conversions) if (each.flaw && !request.all) each.accepted = undefined;
  changes = changesFor(conversions, first);
  const functions = conversions.map((each) => report(file, each));
  if (changes.length === 0) return { ...unchanged, functions };
  const output = widen(Buffer.from(applyChanges(file.text, changes), "latin1"));
  const whole = [{ start: 0, end: saved.length, text: content === saved ? "" : output.toString("latin1") }];
  return { output, changes: content === saved ? changes : whole, functions, diagnostics: [] };
}
