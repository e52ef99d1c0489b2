// Lowers one source for the wrapper, as the real compiler sees it.
//
// Compilers keep quiet about code that a macro wrote, so compiling fully expanded text would add warnings. Where it
// can, the wrapper therefore has the compiler resolve only `#include` and `#if`, and leaves the macros in: gcc with
// -fdirectives-only, clang with -frewrite-includes. Full expansion is the way for everything else.
import type { Diagnostic } from "../diagnostics/diagnostic";
import { readInput, statusOf } from "../host/files";
import type { Completion } from "../host/process";
import { tuneForLargeWork } from "../host/tuning";
import type { Host } from "../macros/header-search";
import type { TranspileOptions } from "../options";
import { loadParser } from "../parse/shape";
import { runPipeline } from "../pipeline";
import { whyUnreadable } from "../scan/encoding";
import { type Argument, dependencyFlags, macrosOf, wordsOf } from "./arguments";
import { type Compiler, type Family, familyOfOutput } from "./compiler";
import { filesNamedIn, type IncludedFiles } from "./included";
import { dialectFlags, expandFully } from "./preprocess";

export type Source = Extract<Argument, { kind: "source" }>;

export interface Job {
  compiler: Compiler;
  args: Argument[];
  options: TranspileOptions;
  host: Host;
  stdin: Buffer | undefined;
  included: IncludedFiles;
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

/** A first look that spares most files the pipeline. It passes over the paths in line markers, such as `cdefer/a.h`. */
const MAY_USE_DIALECT = /\b(?:_Defer|c?defer(?:_return|_function)?)\b(?![-/.]\w|\\\\)|\busing\s*\(/;

/** Ways to define macros that clang's -frewrite-includes does not show. */
const HIDES_MACROS = /^(-imacros|-include-pch|-ivfsoverlay|-Xclang|-Xpreprocessor|--config|-fmodules|-Wp,(?!-MM?D,))/;

/** What a preprocessor wrote. */
class Output {
  readonly mayUseDialect: boolean;
  private readonly text: string;
  private named: string[] | undefined = undefined;

  constructor(
    readonly stdout: Buffer,
    readonly stderr: Buffer,
  ) {
    this.text = stdout.toString("latin1");
    this.mayUseDialect = MAY_USE_DIALECT.test(this.text);
  }

  get files(): string[] {
    return (this.named ??= filesNamedIn(this.text));
  }
}

class Lowering {
  private family: Family;

  constructor(
    private readonly job: Job,
    private readonly source: Source,
  ) {
    this.family = job.compiler.family;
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

  private lower(form: Unit["form"], output: Output, macros?: TranspileOptions["macros"]): Unit {
    const { source, family, job } = this;
    const { stdout, stderr } = output;
    const unit: Unit = { source, family, form, state: "plain", text: stdout, diagnostics: [], remarks: stderr };
    if (output.mayUseDialect || MAY_USE_DIALECT.test(JSON.stringify(macros ?? []))) {
      const { output: lowered, diagnostics } = runPipeline(
        stdout,
        { ...job.options, fileName: source.path, macros, preprocessed: true },
        job.host,
      );
      if (lowered !== stdout)
        return { ...unit, state: lowered ? "lowered" : "refused", text: lowered ?? stdout, diagnostics };
    }
    return { ...unit, state: job.included.have(output.files, "asksForDialect") ? "asks for dialect" : "plain" };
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
    const { stdout, stderr } = result;
    if (family === "gcc") {
      const output = new Output(stdout, stderr);
      const needsExpansion = output.mayUseDialect && job.included.have(output.files, "needsExpansion");
      return needsExpansion ? undefined : this.lower("macros", output);
    }
    const macros = [
      ...macrosOf(job.args),
      { undefine: "__CLANG_REWRITTEN_INCLUDES" },
      { undefine: "__CLANG_REWRITTEN_SYSTEM_INCLUDES" },
    ];
    // The compiler sees every directive again, except the conditions.
    return this.lower("macros", new Output(stdout, stderr.includes("-Wundef") ? stderr : Buffer.alloc(0)), macros);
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
      return this.lower("expanded", new Output(content, none));
    }
    // Only gcc reads UTF-16, when it is told the encoding, and then its output is UTF-8.
    if (whyUnreadable(content) && !job.args.some(({ words }) => words[0].startsWith("-finput-charset"))) {
      return {
        ...untouched,
        state: "refused",
        diagnostics: runPipeline(content, { fileName: source.path }, job.host).diagnostics,
      };
    }

    const preprocessing = this.withMacros();
    // This fills the wait for the preprocessor.
    if (content.includes("defer")) {
      tuneForLargeWork();
      loadParser();
    }
    let faithful = await preprocessing;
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
    const expanded = this.lower("expanded", new Output(result.stdout, result.stderr));
    // On macOS, gcc is a name for clang.
    if (guess === "gcc" && this.family === "clang" && expanded.state === "lowered") faithful = await this.withMacros();
    // Errors read better with the macros in.
    return faithful?.state === expanded.state ? faithful : expanded;
  }
}

/** While one source is lowered, the compiler preprocesses the next. */
export function lowerUnits(job: Job, sources: Source[]): Promise<Unit>[] {
  const units: Promise<Unit>[] = [];
  for (const source of sources) units.push(Promise.resolve(units.at(-2)).then(() => new Lowering(job, source).run()));
  return units;
}
