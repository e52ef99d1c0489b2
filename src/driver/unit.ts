// Lowers one source for the wrapper, as the real compiler sees it.
//
// Compilers keep quiet about code that a macro wrote, so compiling fully expanded text would add warnings. Where it
// can, the wrapper therefore has the compiler resolve only `#include` and `#if`, and leaves the macros in: gcc with
// -fdirectives-only, clang with -frewrite-includes. Full expansion is the way for everything else.
import type { Diagnostic } from "../diagnostics/diagnostic";
import { readIfPresent, readInput, statusOf } from "../host/files";
import type { Completion } from "../host/process";
import type { Host } from "../macros/header-search";
import { FEATURE_MACRO } from "../macros/predefined";
import type { TranspileOptions } from "../options";
import { runPipeline } from "../pipeline";
import { whyUnreadable } from "../scan/encoding";
import { type Argument, dependencyFlags, macrosOf, wordsOf } from "./arguments";
import { type Compiler, type Family, familyOfOutput } from "./compiler";
import { dialectFlags, expandFully, filesNamedIn } from "./preprocess";

export type Source = Extract<Argument, { kind: "source" }>;

export interface Job {
  compiler: Compiler;
  args: Argument[];
  options: TranspileOptions;
  host: Host;
  stdin: Buffer | undefined;
  /** The text of each file that a source included, read once. */
  texts: Map<string, string>;
  capture(args: string[]): Promise<Completion>;
}

export interface Unit {
  source: Source;
  family: Family;
  /** `macros` still has them, and `expanded` has none. */
  form: "macros" | "expanded";
  /** `plain` has no defer. It may still ask for <stddefer.h> or the feature macro. */
  state: "plain" | "asks for dialect" | "lowered" | "refused";
  text: Buffer;
  diagnostics: Diagnostic[];
  /** What the preprocessor said, if the compiler will not say it again. */
  remarks: Buffer;
}

/** A first look that spares most files the pipeline. */
const MAY_USE_DIALECT = /\b(?:_Defer|c?defer(?:_return|_function)?)\b(?![-/\\.])|\busing\s*\(/;

const ASKS_FOR_DIALECT = new RegExp(`${FEATURE_MACRO}|stddefer\\.h`);

/** What gcc's -fdirectives-only loses or gets wrong. */
const NEEDS_EXPANSION =
  /push_macro|__BASE_FILE__|__TIMESTAMP__|__INCLUDE_LEVEL__|pragma\s+(?:message|redefine_extname|omp|acc|GCC\s+poison)\b/;

/** Ways to define macros that clang's -frewrite-includes does not show. */
const HIDES_MACROS = /^(-imacros|-include-pch|-ivfsoverlay|-Xclang|-Xpreprocessor|--config|-fmodules|-Wp,(?!-MM?D,))/;

class Lowering {
  private family: Family;

  constructor(
    private readonly job: Job,
    private readonly source: Source,
  ) {
    this.family = job.compiler.family;
  }

  /** Whether any of the files that went into a preprocessor's output matches. */
  private isInFiles(output: Buffer, pattern: RegExp): boolean {
    const { texts, stdin } = this.job;
    const textOf = (path: string): string =>
      texts.get(path) ?? (texts.set(path, readIfPresent(path)?.toString("latin1") ?? "").get(path) as string);
    return (
      pattern.test(stdin?.toString("latin1") ?? "") || filesNamedIn(output).some((path) => pattern.test(textOf(path)))
    );
  }

  private preprocess(flags: string[]): Promise<Completion> {
    const { args, compiler } = this.job;
    const isClang = this.family === "clang";
    const kept = wordsOf(args, "other", "macro", "forced").filter(
      (word) => !/^-(P|C|CC|d[A-Z]|v|save-temps.*)$/.test(word),
    );
    const dependencies = dependencyFlags(args, this.source.path, isClang);
    return this.job.capture([
      ...kept,
      ...dependencies,
      ...dialectFlags([compiler.path]),
      ...(isClang ? ["-Qunused-arguments"] : []),
      ...flags,
      "-x",
      "c",
      this.source.path,
    ]);
  }

  private lower(
    form: Unit["form"],
    { stdout, stderr }: Omit<Completion, "status">,
    macros?: TranspileOptions["macros"],
  ): Unit {
    const { source, family, job } = this;
    const unit: Unit = { source, family, form, state: "plain", text: stdout, diagnostics: [], remarks: stderr };
    const text = stdout.toString("latin1");
    if (MAY_USE_DIALECT.test(text) || MAY_USE_DIALECT.test(JSON.stringify(macros ?? []))) {
      const { output, diagnostics } = runPipeline(
        stdout,
        { ...job.options, fileName: source.path, macros, preprocessed: true },
        job.host,
      );
      if (output !== stdout)
        return { ...unit, state: output ? "lowered" : "refused", text: output ?? stdout, diagnostics };
    }
    return { ...unit, state: this.isInFiles(stdout, ASKS_FOR_DIALECT) ? "asks for dialect" : "plain" };
  }

  /** Undefined when this compiler, or this source, needs full expansion. */
  private async withMacros(): Promise<Unit | undefined> {
    const { family, job, source } = this;
    if (
      family === "unknown" ||
      job.compiler.isLaunched ||
      source.path === "-" ||
      job.args.some(({ words }) => words[0] === "-E" || (family === "clang" && HIDES_MACROS.test(words[0])))
    )
      return undefined;
    const result = await this.preprocess(["-E", family === "gcc" ? "-fdirectives-only" : "-frewrite-includes"]);
    if (result.status !== 0 || familyOfOutput(result.stdout) !== family) return undefined;
    if (family === "gcc")
      return this.isInFiles(result.stdout, NEEDS_EXPANSION) ? undefined : this.lower("macros", result);
    const macros = [
      ...macrosOf(job.args),
      { undefine: "__CLANG_REWRITTEN_INCLUDES" },
      { undefine: "__CLANG_REWRITTEN_SYSTEM_INCLUDES" },
    ];
    // The compiler sees every directive again, except the conditions.
    return this.lower(
      "macros",
      { ...result, stderr: result.stderr.includes("-Wundef") ? result.stderr : Buffer.alloc(0) },
      macros,
    );
  }

  async run(): Promise<Unit> {
    const { source, job } = this;
    const none = Buffer.alloc(0);
    const content =
      source.path === "-" ? job.stdin : statusOf(source.path)?.isFile() ? readInput(source.path) : undefined;
    const untouched: Unit = {
      source,
      family: this.family,
      form: "expanded",
      state: "plain",
      text: none,
      diagnostics: [],
      remarks: none,
    };
    if (!content) return untouched;
    if (source.language === "cpp-output" || (source.language === "none" && source.path.endsWith(".i"))) {
      return this.lower("expanded", { stdout: content, stderr: none });
    }
    // Only gcc reads UTF-16, when it is told the encoding, and then its output is UTF-8.
    if (whyUnreadable(content) && !job.args.some(({ words }) => words[0].startsWith("-finput-charset"))) {
      return {
        ...untouched,
        state: "refused",
        diagnostics: runPipeline(content, { fileName: source.path }, job.host).diagnostics,
      };
    }

    let faithful = await this.withMacros();
    if (faithful && faithful.state !== "refused") return faithful;
    const result = await expandFully((flags) => this.preprocess(flags));
    // The compiler reports the failure itself, and must not stumble over <stddefer.h> first.
    if (result.status !== 0)
      return {
        ...untouched,
        state: content.includes("defer") || result.stderr.includes("stddefer") ? "asks for dialect" : "plain",
      };
    const guess = this.family;
    this.family = familyOfOutput(result.stdout);
    const expanded = this.lower("expanded", result);
    // On macOS, gcc is a name for clang.
    if (guess === "gcc" && this.family === "clang" && expanded.state === "lowered") faithful = await this.withMacros();
    // Errors read better with the macros in.
    return faithful?.state === expanded.state ? faithful : expanded;
  }
}

export function lowerUnit(job: Job, source: Source): Promise<Unit> {
  return new Lowering(job, source).run();
}
