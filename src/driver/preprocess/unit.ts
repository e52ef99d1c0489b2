// Lowers one source for the wrapper, as the real compiler sees it.
//
// Compilers keep quiet about code that a macro wrote, so compiling fully expanded text would add warnings. Where it
// can, the wrapper therefore has the compiler resolve only `#include` and `#if`, and leaves the macros in: gcc with
// -fdirectives-only, clang with -frewrite-includes. Full expansion is the way for everything else.
import { resolve } from "node:path";
import type { Completion } from "../../host/process";
import { tuneForLargeWork } from "../../host/tuning";
import type { MacroOption } from "../../config/options";
import { loadParser } from "../../host/tree-sitter";
import { refuseUnreadable, runPipeline } from "../../pipeline/pipeline";
import { Rope } from "../../print/output";
import { narrow } from "../../scan/encoding";
import { type Argument, hasFlag, type ArgumentKind, hidesFiles, ofKind, valuesOf } from "../arguments/arguments";
import { namesTestedIn, predefinedMacros, questionnaire } from "./predefined";
import { familyOfOutput } from "../arguments/compiler";
import { dependencyFlags } from "../dependencies";
import { filesNamedIn, FilesRead } from "../detect/file-properties";
import { isStream, STANDARD_INPUT } from "../streams";
import { Status } from "../../host/terminal";
import { type Job, NOTHING, type TranslationUnit, untouched } from "../job";
import { canSpellKeyword, Mentions, namesDialect } from "../detect/mentions";
import { dialectFlags, expandFully, knowingKeyword, type Preprocess } from "./preprocess";
import type { Asking } from "../steps";

/** What would mean something else once clang's headers are part of the source. */
const DEPENDS_ON_FILE = /#\s*embed\b|__INCLUDE_LEVEL__|__TIMESTAMP__|[("]\s*(?:push|pop)_macro|GCC\s+dependency/;

/** A run of the preprocessor. */
interface PreprocessorRun extends Completion {
  output: Mentions;
  files: FilesRead;
}

/** It ends in a plan, since a launcher that started over would wait for the stream in vain. */
class IncludedStream extends Error {}

class UnitLowering {
  private readonly input: Buffer | undefined;
  private readonly isNamedInSource: boolean;

  constructor(
    private readonly job: Job,
    private readonly source: Argument,
    private readonly content: Buffer,
  ) {
    this.input = source.value === "-" ? content : undefined;
    this.isNamedInSource = new Mentions(narrow(content).content, job.options.encoding).mayUseDialect();
  }

  private command(path: string, flags: string[], ...kinds: ArgumentKind[]): string[] {
    const { compiler } = this.job;
    const words = [...this.job.readingWords("macro", "search", ...kinds), ...dialectFlags(compiler), "-E", ...flags];
    return [...words, ...(compiler.isMsvcStyle ? ["-nologo", `-Tc${path}`] : ["-x", "c", path])];
  }

  private examine(result: Completion): PreprocessorRun {
    const { job, source, input } = this;
    const output = new Mentions(result.stdout, job.options.encoding);
    const files = new FilesRead(
      [source.value, ...filesNamedIn(output.text)],
      [job.definitions, ...(input ? [input] : [])],
    );
    return { ...result, output, files };
  }

  /** The `#line` of a copied stream names that stream, but only an `#include` has the compiler enter one. */
  private includedStream({ files, output }: PreprocessorRun): string | undefined {
    return files.statuses.find(([path, status]) => isStream(path, status) && output.text.includes(`"${path}" 1`))?.[0];
  }

  private *preprocess(flags: string[]): Asking<PreprocessorRun> {
    const { job, source } = this;
    const prepare = (): void => {
      if (!this.isNamedInSource) return;
      tuneForLargeWork();
      loadParser();
    };
    const ask: Preprocess = (all) =>
      job.ask(this.command(source.value, [...dependencyFlags(job, source), ...all], "forced"), prepare);
    const run = this.examine(yield* (job.compiler.family === "clang" ? knowingKeyword(ask, this.input) : ask)(flags));
    const stream = this.includedStream(run);
    // A question does not get standard input, so the compiler can still read that.
    if (stream !== undefined && (!STANDARD_INPUT.test(stream) || this.mayUseDialect(run)))
      throw new IncludedStream(
        `'${source.value}' includes '${stream}', which can be read only once; use -include, or a file`,
      );
    return run;
  }

  /** The source itself is much shorter, and mostly tells. */
  private mayUseDialect({ output }: PreprocessorRun): boolean {
    return this.isNamedInSource || output.mayUseDialect();
  }

  private plain(form: TranslationUnit["form"], { stdout, stderr, files }: PreprocessorRun): TranslationUnit {
    const state = files.have("asksForDialect") ? "asks for dialect" : "plain";
    return { ...untouched(this.source), form, state, text: new Rope([stdout]), remarks: stderr };
  }

  /** Undefined when there is nothing to lower. */
  private lower(
    form: TranslationUnit["form"],
    { stdout, stderr }: Completion,
    macros?: MacroOption[],
  ): TranslationUnit | undefined {
    const { source, job } = this;
    const options = { ...job.options, fileName: source.value, macros, preprocessed: true };
    const { output, diagnostics } = runPipeline(stdout, options, job.host);
    if (output?.is(stdout)) return undefined;
    const state = output ? "lowered" : "refused";
    return { ...untouched(source), form, state, text: output, diagnostics, remarks: stderr };
  }

  private expanded(run: PreprocessorRun): TranslationUnit {
    return (this.mayUseDialect(run) && this.lower("expanded", run)) || this.plain("expanded", run);
  }

  /** Undefined if the run failed, is another compiler's, or may hide a keyword that only pasting makes. */
  private *preprocessDirectives(flags: string[]): Asking<PreprocessorRun | undefined> {
    const run = yield* this.preprocess(flags);
    const isUsable = run.status === 0 && familyOfOutput(run.stdout) === this.job.compiler.family;
    return isUsable && !canSpellKeyword(run.files.all("keywordPieces")) ? run : undefined;
  }

  private *withGccMacros(): Asking<TranslationUnit | undefined> {
    const run = yield* this.preprocessDirectives(["-fdirectives-only"]);
    if (!run || run.files.have("hasTrigraphs")) return undefined;
    if (!this.mayUseDialect(run)) return this.plain("macros", run);
    if (run.files.have("needsExpansion")) return undefined;
    return this.lower("macros", run) ?? this.plain("macros", run);
  }

  private *withClangMacros(): Asking<TranslationUnit | undefined> {
    const { job } = this;
    const rewritten = yield* this.preprocessDirectives(job.gnuOptions("-frewrite-includes"));
    if (!rewritten || DEPENDS_ON_FILE.test(rewritten.output.text)) return undefined;
    // The compiler sees every directive again, except the conditions and the includes.
    const repeats = !rewritten.stderr.includes("-Wundef") && !job.compiler.isMsvcStyle;
    const run = repeats ? { ...rewritten, stderr: NOTHING } : rewritten;
    const defined = ofKind(job.args, "macro", "other").map(({ value }) => value);
    if (!this.mayUseDialect(run) && !namesDialect(defined)) return this.plain("macros", run);

    const names = namesTestedIn(run.output.file);
    const questions = job.context.scratch.write("questions.c", questionnaire(names));
    const answers = yield* job.ask(this.command(questions, ["-w", ...job.gnuOptions("-dM")]));
    const macros = predefinedMacros(answers.stdout, names);
    if (answers.status !== 0 || macros.length === 0) return undefined;
    return this.lower("macros", run, macros) ?? this.plain("macros", run);
  }

  /** Undefined when this compiler, this command or this source needs full expansion. */
  private *withMacros(): Asking<TranslationUnit | undefined> {
    const { args, compiler } = this.job;
    if (compiler.isIndirect || this.input || hasFlag(args, "-E", "-save-temps")) return undefined;
    if (compiler.family === "gcc") return yield* this.withGccMacros();
    // With the macros in, options that other sources need would have their effect twice.
    const isShared = ofKind(args, "foreign", "header").length > 0 && ofKind(args, "forced", "dependency").length > 0;
    // The overlay names the source by its whole path, and Node cannot spell one that is not UTF-8.
    const hasPath = !process.cwd().includes("\ufffd");
    return compiler.family === "clang" && hasPath && !isShared && !args.some(hidesFiles)
      ? yield* this.withClangMacros()
      : undefined;
  }

  /** The compiler can report the failure of a plain source itself. It would stumble over the dialect first. */
  private failed(run: PreprocessorRun): TranslationUnit {
    const isPlain = !this.mayUseDialect(run) && !run.files.have("asksForDialect");
    const { status, stderr: remarks } = run;
    return { ...untouched(this.source), state: isPlain ? "plain" : "refused", remarks, status };
  }

  *run(): Asking<TranslationUnit> {
    const { source, job, content } = this;
    const { family, isMsvcStyle } = job.compiler;
    if (source.flag === "cpp-output" || (source.flag === "none" && source.value.endsWith(".i") && !isMsvcStyle))
      return this.expanded(this.examine({ status: 0, stdout: content, stderr: NOTHING }));
    // cl reads UTF-16, and so does gcc when it is told the encoding. Their output has no wide characters.
    const readsAll = family === "msvc" || job.args.some(({ flag }) => flag.startsWith("-finput-charset"));
    const refusal = readsAll ? undefined : refuseUnreadable(content, source.value);
    if (refusal) return { ...untouched(source), state: "refused", diagnostics: refusal.diagnostics };

    let faithful = yield* this.withMacros();
    if (faithful && faithful.state !== "refused") return faithful;
    const result = yield* isMsvcStyle ? this.preprocess([]) : expandFully((flags) => this.preprocess(flags));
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

export function* lowerPreprocessed(job: Job, source: Argument): Asking<TranslationUnit> {
  const [folder] = valuesOf(job.args, "-working-directory").slice(-1);
  const isElsewhere = folder !== undefined && source.value !== "-";
  const content = job.contentOf(isElsewhere ? { ...source, value: resolve(folder, source.value) } : source);
  try {
    return content ? yield* new UnitLowering(job, source, content).run() : untouched(source);
  } catch (thrown) {
    if (!(thrown instanceof IncludedStream)) throw thrown;
    const remarks = Buffer.from(`cdefer: error: ${thrown.message}\n`);
    return { ...untouched(source), state: "refused", remarks, status: Status.Failure };
  }
}
