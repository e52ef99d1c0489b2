// Lowers one source for the wrapper, as the real compiler sees it.
//
// Compilers keep quiet about code that a macro wrote, so compiling fully expanded text would add warnings. Where it
// can, the wrapper therefore has the compiler resolve only `#include` and `#if`, and leaves the macros in: gcc with
// -fdirectives-only, clang with -frewrite-includes. Full expansion is the way for everything else.
import { resolve } from "node:path";
import type { Completion } from "../../host/process";
import { tuneForLargeWork } from "../../host/tuning";
import type { MacroOption } from "../../config/options";
import { loadParser } from "../../parse/parser";
import { refuseUnreadable } from "../../pipeline/pipeline";
import { Rope } from "../../print/output";
import { narrow } from "../../scan/encoding";
import { type Argument, hasFlag, type Kind, ofKind, valuesOf, wordsOf } from "../arguments/arguments";
import { questionnaire, readAnswers, takenBranches } from "./branches";
import { familyOfOutput } from "../arguments/compiler";
import { dependencyFlags } from "../dependencies";
import { anyHas, type Sign } from "../detect/included";
import { type Job, NOTHING, type Unit, untouched } from "../job";
import { Mentions, namesDialect } from "../detect/mentions";
import { PartedText } from "./parts";
import { dialectFlags, expandFully, knowingKeyword, type Preprocess } from "./preprocess";
import type { Asking } from "../steps";

/** Options that change the form of the preprocessor's output, or add to it. */
const SHAPES_OUTPUT = /^-(P|C|CC|d[A-Z]|v+|run|fminimize-whitespace|fkeep-system-includes)$/;

/** What would mean something else once clang's headers are part of the source. */
const DEPENDS_ON_FILE = /#\s*embed\b|__INCLUDE_LEVEL__|__TIMESTAMP__|[("]\s*(?:push|pop)_macro|GCC\s+dependency/;

/** Ways to read files that clang's -frewrite-includes does not show. */
export function hidesFiles({ kind, flag, value }: Argument): boolean {
  if (kind !== "other") return false;
  if (flag === "-Wp" || flag.startsWith("-X")) return /(^|,)--?(i|fmodule)/.test(value);
  return /^(-imacros|-i?vfsoverlay|--config|-fmodules|-working-directory)/.test(flag);
}

/** The options that decide what the preprocessor reads, and those that may. */
export function readingWords({ args, compiler }: Job, ...kinds: Kind[]): string[] {
  // cl cannot use a precompiled header while it only preprocesses.
  const isKept = ({ kind, flag }: Argument): boolean =>
    kind === "forced" ? flag === "-include" || !compiler.isMsvcStyle : !SHAPES_OUTPUT.test(flag);
  const words = wordsOf(ofKind(args, "other", ...kinds).filter(isKept));
  return compiler.family === "clang" ? [...words, "-Qunused-arguments"] : words;
}

class Lowering {
  private readonly input: Buffer | undefined;
  private lastParted: PartedText | undefined = undefined;
  private readonly isNamedInSource: boolean;

  constructor(
    private readonly job: Job,
    private readonly source: Argument,
    private readonly content: Buffer,
  ) {
    this.input = source.value === "-" ? content : undefined;
    this.isNamedInSource = new Mentions(narrow(content).content, job.options.encoding).mayUseDialect();
  }

  private command(path: string, flags: string[], ...kinds: Kind[]): string[] {
    const { compiler } = this.job;
    const words = [...readingWords(this.job, "macro", "search", ...kinds), ...dialectFlags(compiler), "-E", ...flags];
    return [...words, ...(compiler.isMsvcStyle ? ["-nologo", `-Tc${path}`] : ["-x", "c", path])];
  }

  private get preprocess(): Preprocess {
    const { job, source } = this;
    const prepare = (): void => {
      if (!this.isNamedInSource) return;
      tuneForLargeWork();
      loadParser();
    };
    const preprocess: Preprocess = (flags) =>
      job.ask(this.command(source.value, [...dependencyFlags(job, source), ...flags], "forced"), prepare);
    return job.compiler.family === "clang" ? knowingKeyword(preprocess, this.input) : preprocess;
  }

  private parted(content: Buffer): PartedText {
    if (this.lastParted?.content !== content) this.lastParted = new PartedText(content);
    return this.lastParted;
  }

  private filesHave(sign: Sign, { content }: Mentions): boolean {
    return anyHas(
      sign,
      [this.source.value, ...this.parted(content).files(this.job.setting.isResident || this.isNamedInSource)],
      this.input,
    );
  }

  /** The source itself is much shorter, and mostly tells. */
  private mayUseDialect(seen: Mentions): boolean {
    return this.isNamedInSource || seen.outputMayUseDialect();
  }

  private look({ stdout }: Completion): Mentions {
    return new Mentions(stdout, this.job.options.encoding);
  }

  private plain(form: Unit["form"], { stdout, stderr }: Completion, seen: Mentions): Unit {
    const state = this.filesHave("asksForDialect", seen) ? "asks for dialect" : "plain";
    return { ...untouched(this.source), form, state, text: new Rope([stdout]), remarks: stderr };
  }

  /** Undefined when there is nothing to lower. */
  private lower(form: Unit["form"], { stdout, stderr }: Completion, macros?: MacroOption[]): Unit | undefined {
    const { source, job } = this;
    const options = { ...job.options, fileName: source.value, macros, preprocessed: true };
    const { output, diagnostics } = this.parted(stdout).lower(options, job.host);
    if (output?.is(stdout)) return undefined;
    const state = output ? "lowered" : "refused";
    return { ...untouched(source), form, state, text: output, diagnostics, remarks: stderr };
  }

  private expanded(result: Completion): Unit {
    const seen = this.look(result);
    return (this.mayUseDialect(seen) && this.lower("expanded", result)) || this.plain("expanded", result, seen);
  }

  private *withGccMacros(): Asking<Unit | undefined> {
    const result = yield* this.preprocess(["-fdirectives-only"]);
    if (result.status !== 0 || familyOfOutput(result.stdout) !== "gcc") return undefined;
    const seen = this.look(result);
    if (!this.mayUseDialect(seen)) return this.plain("macros", result, seen);
    if (this.filesHave("needsExpansion", seen)) return undefined;
    return this.lower("macros", result) ?? this.plain("macros", result, seen);
  }

  private *withClangMacros(): Asking<Unit | undefined> {
    const { job } = this;
    const rewritten = yield* this.preprocess(job.gnuOptions("-frewrite-includes"));
    if (rewritten.status !== 0 || familyOfOutput(rewritten.stdout) !== "clang") return undefined;
    const seen = this.look(rewritten);
    if (DEPENDS_ON_FILE.test(seen.text)) return undefined;
    // The compiler sees every directive again, except the conditions and the includes.
    const repeats = !rewritten.stderr.includes("-Wundef") && !job.compiler.isMsvcStyle;
    const result = repeats ? { ...rewritten, stderr: NOTHING } : rewritten;
    const defined = ofKind(job.args, "macro", "other").map(({ value }) => value);
    if (!this.mayUseDialect(seen) && !namesDialect(defined)) return this.plain("macros", result, seen);

    const questions = job.setting.scratch.write("questions.c", questionnaire(seen.file));
    const answers = yield* job.ask(this.command(questions, ["-w", ...job.gnuOptions("-dM")]));
    const { macros, names } = readAnswers(answers.stdout);
    const stdout = answers.status === 0 && macros.length > 0 ? takenBranches(seen.file, names) : undefined;
    return stdout && (this.lower("macros", { ...result, stdout }, macros) ?? this.plain("macros", result, seen));
  }

  /** Undefined when this compiler, this command or this source needs full expansion. */
  private *withMacros(): Asking<Unit | undefined> {
    const { args, compiler } = this.job;
    if (compiler.isIndirect || this.input || hasFlag(args, "-E", "-save-temps")) return undefined;
    if (compiler.family === "gcc") return yield* this.withGccMacros();
    // With the macros in, options that other sources need would have their effect twice.
    const isShared = ofKind(args, "foreign", "header").length > 0 && ofKind(args, "forced", "dependency").length > 0;
    return compiler.family === "clang" && !isShared && !args.some(hidesFiles)
      ? yield* this.withClangMacros()
      : undefined;
  }

  /** The compiler can report the failure of a plain source itself. It would stumble over the dialect first. */
  private failed(result: Completion): Unit {
    const seen = this.look(result);
    const isPlain = !this.mayUseDialect(seen) && !this.filesHave("asksForDialect", seen);
    const { status, stderr: remarks } = result;
    return { ...untouched(this.source), state: isPlain ? "plain" : "refused", remarks, status };
  }

  *run(): Asking<Unit> {
    const { source, job, content } = this;
    const { family, isMsvcStyle } = job.compiler;
    if (source.flag === "cpp-output" || (source.flag === "none" && source.value.endsWith(".i") && !isMsvcStyle))
      return this.expanded({ status: 0, stdout: content, stderr: NOTHING });
    // cl reads UTF-16, and so does gcc when it is told the encoding. Their output has no wide characters.
    const readsAll = family === "msvc" || job.args.some(({ flag }) => flag.startsWith("-finput-charset"));
    const refusal = readsAll ? undefined : refuseUnreadable(content, source.value);
    if (refusal) return { ...untouched(source), state: "refused", diagnostics: refusal.diagnostics };

    let faithful = yield* this.withMacros();
    if (faithful && faithful.state !== "refused") return faithful;
    const result = yield* isMsvcStyle ? this.preprocess([]) : expandFully(this.preprocess);
    if (result.status !== 0) return this.failed(result);
    const expanded = this.expanded(result);
    if (family === "gcc" && familyOfOutput(result.stdout) === "clang") {
      job.compiler = { ...job.compiler, family: "clang" };
      if (expanded.state === "lowered") faithful = yield* this.withMacros();
    }
    // Errors read better with the macros in.
    return faithful?.state === expanded.state ? faithful : expanded;
  }
}

export function* lowerPreprocessed(job: Job, source: Argument): Asking<Unit> {
  const [folder] = valuesOf(job.args, "-working-directory").slice(-1);
  const isElsewhere = folder !== undefined && source.value !== "-";
  const content = job.contentOf(isElsewhere ? { ...source, value: resolve(folder, source.value) } : source);
  return content ? yield* new Lowering(job, source, content).run() : untouched(source);
}
