// Has the compiler preprocess a source and its output, and turns their comparison into diagnostics. `cdefer verify` and
// `cdefer cc --verify` share it.
import type { TranspileOptions } from "../config/options";
import type { Diagnostic, Location } from "../diagnostics/diagnostic";
import { Failure } from "../host/failure";
import { readIfPresent, statusOf } from "../host/files";
import type { Completion } from "../host/process";
import { decodeBytes, narrow } from "../scan/encoding";
import type { Mention } from "../verify/compiled/findings";
import { ProofCache } from "../verify/compiled/proofs";
import { compareUnits, type Verdict } from "../verify/compiled/translation";
import { PINS, PreprocessedUnit } from "../verify/compiled/unit";
import { selectWarnings } from "../warnings/selection";
import type { Compiler } from "./arguments/compiler";
import { type Job, NOTHING, type TranslationUnit } from "./job";
import { dialectFlags, knowingKeyword, type Preprocess } from "./preprocess/preprocess";
import type { Asking } from "./steps";

/** The runs of the preprocessor for one source and its output. Each gets `-D` flags for the macros of `PINS`, or none. */
export interface Preprocessing {
  compiler: Compiler;
  source: Preprocess;
  output: Preprocess;
  /** The headers of the two sides lie in different folders. */
  hasMoved: boolean;
  /** For messages. */
  sourceName: string;
  /** The path of a file that the compiler names. */
  locate(name: string): string;
}

export interface Verification {
  diagnostics: Diagnostic[];
  /** For each function that has a defer, by its place and name. */
  functions: Map<string, "proved" | "unproved" | "difference">;
  /** What the compiler read for the source. */
  files: string[];
}

/** The compiler could not preprocess the source, so nothing is known. */
export class SourceFailure extends Failure {}

function flagsFor(pins: typeof PINS): string[] {
  return pins.flatMap(([name, value]) => [`-U${name}`, `-D${name}=${value}`]);
}

const PIN_FLAGS = flagsFor(PINS);
const FILE_FLAGS = flagsFor(PINS.filter(([name]) => name === "__FILE__"));

function hasDifference(verdicts: Verdict[]): boolean {
  return verdicts.some(({ name, finding }) => finding && (finding.kind === "difference" || !name));
}

/** The options that follow those which say how to read C. */
export function preprocessingWords({ isMsvcStyle, family }: Compiler, flags: string[], path: string): string[] {
  if (family === "other") return ["-E", ...flags, path];
  return ["-E", "-w", ...flags, ...(isMsvcStyle ? ["-nologo", `-Tc${path}`] : ["-x", "c", path])];
}

/** A compiler that writes the text to a file, as cl65 does, would leave nothing to compare. */
function hasFailed({ status, stdout }: Completion): boolean {
  return status !== 0 || stdout.length === 0;
}

function complaintIn({ status, stderr }: Completion): string {
  if (status === 0) return "with -E it prints nothing";
  const lines = stderr.toString().trim().split("\n");
  return lines.find((line) => /error/i.test(line)) ?? (lines[0] || `it ends with status ${status}`);
}

class Locator {
  private readonly lines = new Map<string, string[]>();

  constructor(private readonly locate: Preprocessing["locate"]) {}

  /** The preprocessor keeps lines and not columns, so the column is that of the word's first appearance, if it has one. */
  locationOf({ unit, word }: Mention): Location {
    const { file: name, line } = unit.lineAt(word.start);
    const file = this.locate(name);
    if (!this.lines.has(file)) {
      const content = statusOf(file)?.isFile() ? readIfPresent(file) : undefined;
      this.lines.set(
        file,
        content
          ? narrow(content)
              .content.toString()
              .replace(/^\ufeff/, "")
              .split(/\r\n?|\n/)
          : [],
      );
    }
    const sourceLine = this.lines.get(file)?.[line - 1] ?? "";
    const lexemes = [...sourceLine.matchAll(/\w+|\S/g)];
    const index = (lexemes.find(([text]) => text === word.text) ?? lexemes[0])?.index ?? 0;
    return { file, line, column: [...sourceLine.slice(0, index)].length + 1, sourceLine };
  }
}

function report(verdicts: Verdict[], source: PreprocessedUnit, { locate }: Preprocessing): Verification {
  const locator = new Locator(locate);
  const verification: Verification = { diagnostics: [], functions: new Map(), files: source.files.map(locate) };
  for (const { name, finding } of verdicts) {
    if (name) {
      const { file, line } = source.lineAt(name.word.start);
      verification.functions.set(`${locate(file)}:${line}:${name.word.text}`, finding?.kind ?? "proved");
    }
    if (!finding) continue;
    const placed = (each: Mention & { message: string }): Location & { message: string } => ({
      message: decodeBytes(each.message, "utf-8"),
      ...locator.locationOf(each),
    });
    const severity = finding.kind === "difference" ? "error" : "warning";
    verification.diagnostics.push({
      severity,
      code: finding.kind,
      ...placed(finding),
      notes: finding.notes.map(placed),
    });
  }
  return verification;
}

/** A diagnostic about a file as a whole. */
export function aboutFile(code: "difference" | "unproved", file: string, message: string): Diagnostic {
  const severity = code === "difference" ? "error" : "warning";
  return { severity, code, message, file, line: 1, column: 1, sourceLine: "", notes: [] };
}

/** For text that a preprocessor has made. No macro in it can be given another value. */
export function alreadyExpanded(stdout: Buffer): Preprocess {
  // eslint-disable-next-line require-yield -- it has nothing to ask
  return function* (flags) {
    return { status: flags.length > 0 ? 1 : 0, stdout, stderr: NOTHING };
  };
}

/** Undefined if either fails. */
function* preprocessBoth(
  source: Preprocess,
  output: Preprocess,
  flags: string[],
): Asking<[PreprocessedUnit, PreprocessedUnit] | undefined> {
  const first = yield* source(flags);
  const second = hasFailed(first) ? first : yield* output(flags);
  if (hasFailed(second)) return undefined;
  return [new PreprocessedUnit(first.stdout), new PreprocessedUnit(second.stdout)];
}

/** Its warnings are not yet selected. */
export function* verifyTranslation(
  runs: Preprocessing,
  { unwind = false }: TranspileOptions,
  proofs = new ProofCache(),
): Asking<Verification> {
  const { compiler, sourceName } = runs;
  const readSource = compiler.family === "clang" ? knowingKeyword(runs.source, undefined) : runs.source;
  if (runs.hasMoved) {
    // In two trees `__FILE__` is nearly always the only one of `PINS` to differ, and so two runs do the work of four.
    const units = yield* preprocessBoth(readSource, runs.output, FILE_FLAGS);
    const verdicts = units && compareUnits(...units, unwind, proofs);
    if (verdicts && !hasDifference(verdicts)) return report(verdicts, units[0], runs);
  }
  const first = yield* readSource([]);
  if (hasFailed(first))
    throw new SourceFailure(`the compiler cannot preprocess '${sourceName}': ${complaintIn(first)}`);
  const source = new PreprocessedUnit(first.stdout);
  const second = yield* runs.output([]);
  if (hasFailed(second)) {
    const message = `the compiler cannot preprocess the output: ${complaintIn(second)}`;
    return { ...report([], source, runs), diagnostics: [aboutFile("difference", sourceName, message)] };
  }
  const output = new PreprocessedUnit(second.stdout);
  const verdicts = compareUnits(source, output, unwind, proofs);
  if (!hasDifference(verdicts)) return report(verdicts, source, runs);

  // The differences may all come from `__LINE__` and its like. A second run, with fixed values for those, shows which
  // words they made. A macro that was written out has their values of the first run, so what that proved stays proved.
  const pinned = yield* preprocessBoth(readSource, runs.output, PIN_FLAGS);
  if (!pinned) return report(verdicts, source, runs);
  source.pin(pinned[0]);
  output.pin(pinned[1]);
  return report(compareUnits(source, output, unwind, proofs), source, runs);
}

/** Expands the text that the wrapper is about to compile, as the compiler will. */
function expandLowered(job: Job, { form, text, needs }: TranslationUnit, flags: string[]): Asking<Completion> {
  const { compiler, context } = job;
  const pieces = text?.pieces ?? [];
  if (form === "macros" && compiler.family === "gcc") {
    // It has every definition in it, and so takes none from the command line.
    const pins = flags.length > 0 ? PINS.map(([name, value]) => `#undef ${name}\n#define ${name} ${value}\n`) : [];
    const path = context.scratch.write("lowered.c", [Buffer.from(pins.join("")), ...pieces]);
    return job.ask([
      ...job.readingWords(),
      ...preprocessingWords(compiler, ["-fpreprocessed", "-fdirectives-only"], path),
    ]);
  }
  const words = [...job.readingWords("macro", "search", ...(form === "source" ? ["forced" as const] : [])), ...needs];
  const dialect = form === "macros" ? dialectFlags(compiler) : [];
  const path = context.scratch.write("lowered.c", pieces);
  return job.ask([...words, ...preprocessingWords(compiler, [...dialect, ...flags], path)]);
}

/** `cdefer cc --verify`: a unit whose lowering differs from its source is refused. */
export function* verifyUnit(job: Job, unit: TranslationUnit): Asking<TranslationUnit> {
  const { source, text, form, state } = unit;
  if (state !== "lowered" || !text) return unit;
  const { compiler, options } = job;
  const isPreprocessed = source.flag === "cpp-output" || (source.flag === "none" && source.value.endsWith(".i"));
  const words = [...job.readingWords("macro", "search", "forced"), ...dialectFlags(compiler)];
  const runs: Preprocessing = {
    compiler,
    hasMoved: false,
    sourceName: source.value,
    locate: (name) => name,
    source: isPreprocessed
      ? alreadyExpanded(job.contentOf(source) as Buffer)
      : (flags) => job.ask([...words, ...preprocessingWords(compiler, flags, source.value)]),
    output: form === "expanded" ? alreadyExpanded(text.bytes) : (flags) => expandLowered(job, unit, flags),
  };
  const added = selectWarnings((yield* verifyTranslation(runs, options)).diagnostics, options.warnings ?? []);
  const isRefused = added.some(({ severity }) => severity === "error");
  return { ...unit, state: isRefused ? "refused" : state, diagnostics: [...unit.diagnostics, ...added] };
}
