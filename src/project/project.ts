// The files of one run, each read as the build reads it: a source with its own flags, and a header with the macros of
// the files that include it.
import { join } from "node:path";
import { error, type Problem, Refusal, toDiagnostic } from "../diagnostics/problem";
import { Failure } from "../host/failure";
import { readInput, writeStream } from "../host/files";
import { DiskHost } from "../host/headers";
import { tuneForManyFunctions } from "../host/tuning";
import { LARGE_BYTES } from "../config/limits";
import { Preprocessor } from "../preprocess/directives/preprocessor";
import { findTriggers } from "../preprocess/table/triggers";
import type { TranspileOptions } from "../config/options";
import { type Observer, type Outcome, type PipelineOptions, refuseUnreadable, runPipeline } from "../pipeline/pipeline";
import { Rope } from "../print/output";
import type { SourceFile } from "../scan/source";
import { warnOfHeaders } from "../pipeline/untranspiled-headers";
import { Database, withFlags } from "./database";
import { HeaderNeeds, StateNumbers } from "./includers";
import { Repeats } from "../diagnostics/repeats";
import type { Settings } from "../config/settings";
import { type Includer, IncludeGraph } from "./include-graph";

export interface Result extends Omit<Outcome, "reading"> {
  /** The paths at which a missing header that matters could appear. */
  awaited: string[];
}

interface ProjectSettings extends Settings {
  /** Picks the headers whose includers matter for all of their text, though they hold no defer. */
  readsWholeHeader?(header: SourceFile): boolean;
}

const MANY_REGIONS = 200;

/** A result is kept until its turn, so it holds no macro table. */
function toResult({ reading, ...outcome }: Outcome): Result {
  const isReported = outcome.diagnostics.some(({ code }) => code === "missing-header");
  const missing =
    reading?.preprocessor.missing.filter(
      ({ version, isOnlyInSystem }) =>
        isReported || (!isOnlyInSystem && reading.preprocessor.table.conditionsAt(version).length === 0),
    ) ?? [];
  return { ...outcome, awaited: missing.flatMap(({ name, folders }) => folders().map((dir) => join(dir, name))) };
}

export class Project {
  readonly host: DiskHost;
  /** What was read besides the inputs and their headers: the database, and its sources that could include an input. */
  readonly outside = new Set<string>();
  /** Standard input, which can be read only once. */
  private piped: Buffer | undefined = undefined;
  private readonly database: Database | undefined;
  private readonly graph: IncludeGraph;
  /** The inputs' names, under their identities. */
  private readonly inputs = new Map<string, string>();
  private readonly names = new Map<string, string | undefined>();
  /** Results from the making of the graph. Each is handed out once. */
  private readonly ready = new Map<string, Result>();
  private readonly numbers = new StateNumbers();
  private hasGraph = false;
  /** How many were lowered. */
  private regions = 0;
  /** How many were read. */
  private bytes = 0;

  /**
   * `mirrored` gives the name of a file besides `files` that gets an output if it is included. Without it no C is
   * written, so nothing is said of the files that an output would need.
   */
  constructor(
    files: string[],
    private readonly settings: ProjectSettings,
    private readonly mirrored?: (path: string) => string | undefined,
  ) {
    const host = (this.host = new DiskHost(settings.options.encoding, (bytes) => this.count(bytes)));
    for (const path of files) if (path !== "-") this.inputs.set(host.identify(path), path);
    const database = (this.database =
      settings.database === undefined ? undefined : new Database(settings.database, host));
    if (database) this.outside.add(database.path);
    this.graph = new IncludeGraph({
      host,
      database,
      nameOf: (path) => this.nameOf(path),
      isInput: (path) => this.inputs.has(host.identify(path)),
      needsOf: (header, hasTriggers) => this.needsOf(header, hasTriggers),
    });
  }

  /** The ways in which the build reads a file in source mode. There are several only if they could differ. */
  readingsOf(path: string): PipelineOptions[] {
    const { graph } = this;
    this.findIncluders();
    const included = graph.find(path);
    const own =
      !included || graph.standsAlone(included) ? this.flagsOf(path).map((flags) => this.optionsFor(path, flags)) : [];
    if (!included) return own;
    const contexts = graph
      .contextsOf(included)
      .map((each) => ({ ...this.optionsFor(path, each.flags), includer: graph.contextAt(included, each) }));
    return contexts.length + own.length > 0 ? [...contexts, ...own] : [this.optionsFor(path, included.flags)];
  }

  /** The observer sees the first reading. */
  async transpile(path: string, observer?: Observer): Promise<Result> {
    const { preprocessor } = this.settings;
    if (preprocessor && !path.endsWith(".i")) return this.preprocessed(preprocessor, path, observer);
    this.findIncluders();
    const ready = this.ready.get(path);
    this.ready.delete(path);
    const included = this.graph.find(path);
    if (ready && !observer && included && this.graph.isEnoughAlone(included)) return ready;
    const readings = this.readingsOf(path);
    if (ready && !observer && !readings[0].includer) return ready;
    // Most headers are such. What they include is known from their includers, which only a depfile has to repeat.
    if (included?.isPlain && !included.needs && !observer && this.settings.depfile === undefined)
      return { output: new Rope([this.contentOf(path)]), diagnostics: [], headers: [], awaited: [] };
    const isOnly = readings.length === 1;
    const result = this.agree(
      path,
      readings.map((options) => this.lower(path, options, isOnly ? observer : undefined)),
    );
    if (!result.output && !isOnly && included && this.graph.ignoreInertMacros(included))
      return this.transpile(path, observer);
    return observer && !isOnly && result.output
      ? { ...result, layout: this.lower(path, readings[0], observer).layout }
      : result;
  }

  /** Reads every file that could include an input: the sources, and then the headers that none of them includes. */
  findIncluders(onProgress?: (done: number) => void): void {
    const { database, inputs, settings, graph } = this;
    const hasIncluders = database || (!settings.preprocessor && (inputs.size > 1 || this.mirrored));
    if (this.hasGraph || !hasIncluders) return;
    this.hasGraph = true;
    // Nothing may depend on the order in which the inputs were named.
    const paths = [...inputs.keys()].sort().map((identity) => inputs.get(identity) as string);
    const sources = paths.filter((path) => path.endsWith(".c"));
    sources.forEach((path, index) => {
      onProgress?.(index);
      this.addToGraph(path, true);
    });
    if (database && !paths.every((path) => database.has(path))) {
      for (const source of database.sources) if (!inputs.has(source)) this.addToGraph(source, false);
    }
    for (const path of paths) if (!path.endsWith(".c") && !graph.find(path)) this.addToGraph(path, true);

    const [unbuilt, ...others] = database ? sources.filter((path) => !database.has(path) && !graph.find(path)) : [];
    if (unbuilt === undefined || settings.options.warnings?.includes("none")) return;
    const names = `'${unbuilt}'${others.length > 0 ? ` and ${others.length} more` : ""}`;
    writeStream(
      2,
      `cdefer: note: '${database?.path}' has no command for ${names}; the nearest source's folders are used\n`,
    );
  }

  private contentOf(path: string): Buffer {
    const content = path === "-" ? (this.piped ??= readInput(path)) : readInput(path);
    this.count(content.length);
    return content;
  }

  private count(bytes: number): void {
    if ((this.bytes += bytes) > LARGE_BYTES) tuneForManyFunctions();
  }

  private flagsOf(path: string): TranspileOptions[] {
    return this.database?.readingsOf(path) ?? [{}];
  }

  private optionsFor(path: string, flags: TranspileOptions): PipelineOptions {
    return { ...withFlags(this.settings.options, flags), fileName: path === "-" ? "<stdin>" : path };
  }

  private nameOf(path: string): string | undefined {
    if (!this.names.has(path)) this.names.set(path, this.inputs.get(this.host.identify(path)) ?? this.mirrored?.(path));
    return this.names.get(path);
  }

  private run(path: string, options: PipelineOptions, observer?: Observer): Outcome {
    const onRegions = (count: number): void => {
      if ((this.regions += count) > MANY_REGIONS) tuneForManyFunctions();
    };
    const outcome = runPipeline(this.contentOf(path), { onRegions, ...options }, this.host, observer);
    if (!this.mirrored) return outcome;
    return warnOfHeaders(outcome, options, this.host, (header) => this.nameOf(header) !== undefined);
  }

  private lower(path: string, options: PipelineOptions, observer: Observer | undefined): Result {
    const { includer } = options;
    if (!includer?.openNames.size) return toResult(this.run(path, options, observer));
    const outcome = this.run(path, options);
    // Where a branch cannot be lowered, the includer may rule it out.
    const final = outcome.output ? options : { ...options, includer: { ...includer, openNames: new Set<string>() } };
    return toResult(outcome.output && !observer ? outcome : this.run(path, final, observer));
  }

  private async preprocessed(compiler: string[], path: string, observer: Observer | undefined): Promise<Result> {
    this.findIncluders();
    const flags = this.database?.exactly(path)[0] ?? this.graph.find(path)?.flags ?? this.flagsOf(path)[0];
    const [content, options] = [this.contentOf(path), this.optionsFor(path, flags)];
    const { transpilePreprocessed } = await import("../driver/preprocess/preprocess");
    return toResult(
      refuseUnreadable(content, options.fileName as string) ??
        (await transpilePreprocessed(compiler, path, content, options, this.host, observer)),
    );
  }

  /** An input is lowered on the way. Of any other file only the directives are followed. */
  private addToGraph(path: string, isInput: boolean): void {
    const results: Result[] = [];
    try {
      for (const flags of this.flagsOf(path)) {
        const options = this.optionsFor(path, flags);
        if (isInput && !this.settings.preprocessor) {
          const outcome = this.run(path, options);
          results.push(toResult(outcome));
          if (outcome.reading) this.graph.noteInclusions({ path, flags }, outcome.reading);
          continue;
        }
        const file = this.host.readHeader(path);
        if (!file) return;
        const preprocessor = new Preprocessor(file, options, this.host);
        if (!isInput) for (const { name } of [file, ...preprocessor.headers]) this.outside.add(name);
        this.graph.noteInclusions({ path, flags }, { preprocessor, triggers: findTriggers(preprocessor), regions: [] });
      }
    } catch (thrown) {
      // An input that cannot be read is reported in its turn.
      if (thrown instanceof Failure || thrown instanceof Refusal) return;
      throw thrown;
    }
    if (results.length > 0) this.ready.set(path, this.agree(path, results));
  }

  private needsOf({ path, flags }: Includer, hasTriggers: boolean): HeaderNeeds | undefined {
    const { preprocessor, readsWholeHeader } = this.settings;
    const isWhole = readsWholeHeader?.(this.host.readHeader(path) as SourceFile) === true;
    if (preprocessor || !(hasTriggers || isWhole)) return undefined;
    const askedNames = new Set<string>();
    const outcome = this.run(path, { ...this.optionsFor(path, flags), askedNames });
    if (!this.database?.has(path)) this.ready.set(path, toResult(outcome));
    if (!outcome.reading) return undefined;
    const { file } = outcome.reading.preprocessor;
    const regions = isWhole ? [{ start: file.begin, end: file.text.length }] : outcome.reading.regions;
    return new HeaderNeeds({ ...outcome.reading, regions }, askedNames, !outcome.output, this.numbers);
  }

  /** The result that all readings of a file have, in the order of `readingsOf`, or else an error. */
  private agree(path: string, results: Result[]): Result {
    const [first] = results;
    if (results.length === 1) return first;
    const headers = [...new Set(results.flatMap((each) => each.headers))];
    const awaited = results.flatMap((each) => each.awaited);
    const failed = results.find(({ output }) => !output);
    if (failed) return { ...failed, headers, awaited };
    const odd = results.findIndex(({ output }) => !output?.bytes.equals((first.output as Rope).bytes));
    if (odd >= 0)
      return { output: undefined, diagnostics: [toDiagnostic(this.disagreement(path, odd))], headers, awaited };
    return { ...first, headers, awaited, diagnostics: new Repeats().drop(results.flatMap((each) => each.diagnostics)) };
  }

  private disagreement(path: string, odd: number): Problem {
    const included = this.graph.find(path);
    const contexts = included ? this.graph.contextsOf(included) : [];
    if (included?.needs && contexts.length > 0 && (odd < contexts.length || !this.database))
      return included.needs.disagreement([contexts[0], ...contexts.slice(odd, odd + 1)]);
    const message =
      "the build reads this file with different macros or headers, and no one output serves them all; use 'cdefer cc', or a database with one command for it";
    return error("configuration", { file: this.host.readHeader(path) as SourceFile, offset: 0 }, message);
  }
}
