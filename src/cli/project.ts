// The files of one run, each read as the build reads it: a source with its own flags, and a header with the macros of
// the files that include it.
import { join } from "node:path";
import type { Diagnostic } from "../diagnostics/diagnostic";
import { error, type Problem, Refusal, toDiagnostic } from "../diagnostics/problem";
import { Failure } from "../host/failure";
import { readInput, writeStream } from "../host/files";
import { DiskHost } from "../host/headers";
import { tuneForLargeWork } from "../host/tuning";
import { type Inclusion, Preprocessor } from "../macros/preprocessor";
import { findTriggers } from "../macros/triggers";
import type { TranspileOptions } from "../options";
import {
  type Observer,
  type Outcome,
  type PipelineOptions,
  type Reading,
  refuseUnreadable,
  runPipeline,
} from "../pipeline";
import type { SourceFile } from "../scan/source";
import { warnOfHeaders } from "../untranspiled-headers";
import { Database } from "./database";
import { HeaderNeeds, StateNumbers, type Surroundings } from "./includers";
import { Repeats } from "./repeats";
import type { Settings } from "./settings";

export interface Result extends Omit<Outcome, "reading"> {
  /** The paths at which a missing header that matters could appear. */
  awaited: string[];
}

/** A file that includes others, with the flags from the database that it is read with. */
interface Includer {
  path: string;
  flags: TranspileOptions;
}

/** One visit to a header that could hold a defer. */
interface Sighting extends Includer {
  visit: number;
  surroundings: Surroundings;
}

/** What is known of a file that another one includes. */
interface Included {
  /** The name that it has in this run. */
  path: string;
  /** Those of its first includer, without the macros that other sources lack. */
  flags: TranspileOptions;
  /** Undefined until an includer shows that it could hold a defer. */
  alone?: { result: Result; needs: HeaderNeeds | undefined };
  sightings: Sighting[];
}

const LARGE_BYTES = 1_000_000;
const LISTS = ["macros", "quoteDirs", "includeDirs", "systemDirs", "afterDirs", "forcedIncludes"] as const;

function toResult({ reading, ...outcome }: Outcome): Result {
  const isReported = outcome.diagnostics.some(({ code }) => code === "missing-header");
  const missing = reading?.preprocessor.missing.filter(({ tests }) => isReported || tests.length === 0) ?? [];
  return { ...outcome, awaited: missing.flatMap(({ name, folders }) => folders().map((dir) => join(dir, name))) };
}

function isSameOutput(a: Result, b: Result): boolean {
  return a.output !== undefined && b.output !== undefined && a.output.equals(b.output);
}

export class Project {
  readonly host: DiskHost;
  /** What was read besides the inputs and their headers: the database, and its sources that could include an input. */
  readonly outside = new Set<string>();
  private readonly database: Database | undefined;
  /** The inputs' names, under their identities. */
  private readonly inputs = new Map<string, string>();
  private readonly included = new Map<string, Included>();
  private readonly ownFiles = new Map<string, boolean>();
  /** Results that the survey came by. Each is handed out once. */
  private readonly ready = new Map<string, Result>();
  private readonly numbers = new StateNumbers();
  private isSurveyed = false;
  private stdin: Buffer | undefined = undefined;

  /**
   * `isMirrored` says which files besides `files` get an output if they are included. Without it no C is written, so
   * nothing is said of the files that an output would need.
   */
  constructor(
    files: string[],
    private readonly settings: Settings,
    private readonly isMirrored?: (path: string) => boolean,
  ) {
    this.host = new DiskHost(settings.options.encoding);
    for (const path of files) if (path !== "-") this.inputs.set(this.host.identify(path), path);
    this.database = settings.database === undefined ? undefined : new Database(settings.database, this.host);
    if (this.database) this.outside.add(this.database.path);
  }

  /** The ways in which the build reads a file in source mode. There are several only if they could differ. */
  readingsOf(path: string): PipelineOptions[] {
    this.survey();
    const included = this.included.get(this.host.identify(path));
    if (!included) return this.flagsOf(path).map((flags) => this.optionsFor(path, flags));
    const own = this.database?.has(path) ? this.flagsOf(path).map((flags) => this.optionsFor(path, flags)) : [];
    const contexts = this.contextsOf(included).map((sighting) => this.optionsAt(path, included, sighting));
    return contexts.length + own.length > 0 ? [...contexts, ...own] : [this.optionsFor(path, included.flags)];
  }

  async transpile(path: string, observer?: Observer): Promise<Result> {
    const { preprocessor } = this.settings;
    if (preprocessor && !path.endsWith(".i")) return this.preprocessed(preprocessor, path, observer);
    const readings = this.readingsOf(path);
    const ready = this.ready.get(path);
    this.ready.delete(path);
    if (ready && !observer && !readings[0].inclusion) return ready;
    const results = readings.map((options, index) => {
      const { inclusion } = options;
      const watcher = index === 0 ? observer : undefined;
      if (!inclusion?.openNames.size) return toResult(this.run(path, options, watcher));
      const outcome = this.run(path, options);
      // Where a branch cannot be lowered, the includer may rule it out.
      const final = outcome.output
        ? options
        : { ...options, inclusion: { ...inclusion, openNames: new Set<string>() } };
      return toResult(outcome.output && !watcher ? outcome : this.run(path, final, watcher));
    });
    return this.agree(path, results);
  }

  private async preprocessed(compiler: string[], path: string, observer: Observer | undefined): Promise<Result> {
    const { database, host } = this;
    this.survey();
    const flags = database?.exactly(path)[0] ?? this.included.get(host.identify(path))?.flags ?? this.flagsOf(path)[0];
    const [content, options] = [this.contentOf(path), this.optionsFor(path, flags)];
    const { transpilePreprocessed } = await import("../driver/preprocess");
    return toResult(
      refuseUnreadable(content, options.fileName as string) ??
        (await transpilePreprocessed(compiler, path, content, options, host, observer)),
    );
  }

  private contentOf(path: string): Buffer {
    const content = path === "-" ? (this.stdin ??= readInput(path)) : readInput(path);
    if (content.length > LARGE_BYTES) tuneForLargeWork();
    return content;
  }

  private flagsOf(path: string): TranspileOptions[] {
    return this.database?.readingsOf(path) ?? [{}];
  }

  /** The command line's options come after the database's. */
  private optionsFor(path: string, flags: TranspileOptions): PipelineOptions {
    const { options } = this.settings;
    const lists = Object.fromEntries(LISTS.map((name) => [name, [...(flags[name] ?? []), ...(options[name] ?? [])]]));
    return {
      ...options,
      ...lists,
      std: options.std ?? flags.std,
      sysroot: options.sysroot ?? flags.sysroot,
      standardDirs: options.standardDirs ?? flags.standardDirs,
      fileName: path === "-" ? "<stdin>" : path,
    };
  }

  private optionsAt(path: string, { alone }: Included, { path: includer, flags, visit }: Sighting): PipelineOptions {
    const openNames = alone?.needs?.openNames ?? new Set<string>();
    const inclusion: Inclusion = { source: this.host.readHeader(includer) as SourceFile, visit, openNames };
    return { ...this.optionsFor(path, flags), inclusion };
  }

  private isOwn(path: string): boolean {
    let isOwn = this.ownFiles.get(path);
    if (isOwn === undefined)
      this.ownFiles.set(path, (isOwn = this.inputs.has(this.host.identify(path)) || this.isMirrored?.(path) === true));
    return isOwn;
  }

  private run(path: string, options: PipelineOptions, observer?: Observer): Outcome {
    const outcome = runPipeline(this.contentOf(path), options, this.host, observer);
    return this.isMirrored ? warnOfHeaders(outcome, options, this.host, (header) => this.isOwn(header)) : outcome;
  }

  /** Reads every file that could include an input: the sources, and then the headers that none of them includes. */
  survey(onProgress?: (done: number) => void): void {
    const { database, host, inputs, settings } = this;
    const hasIncluders = database || (!settings.preprocessor && (inputs.size > 1 || this.isMirrored));
    if (this.isSurveyed || !hasIncluders) return;
    this.isSurveyed = true;
    const paths = [...inputs.values()];
    const sources = paths.filter((path) => path.endsWith(".c"));
    sources.forEach((path, index) => {
      onProgress?.(index);
      this.surveyFile(path, true);
    });
    if (database && !paths.every((path) => database.has(path))) {
      for (const source of database.sources) if (!inputs.has(source)) this.surveyFile(source, false);
    }
    const isIncluded = (path: string): boolean => this.included.has(host.identify(path));
    for (const path of paths) if (!path.endsWith(".c") && !isIncluded(path)) this.surveyFile(path, true);

    const [unbuilt, ...others] = database ? sources.filter((path) => !database.has(path) && !isIncluded(path)) : [];
    if (unbuilt === undefined || settings.options.warnings?.includes("none")) return;
    const names = `'${unbuilt}'${others.length > 0 ? ` and ${others.length} more` : ""}`;
    writeStream(
      2,
      `cdefer: note: '${database?.path}' has no command for ${names}; the nearest source's folders are used\n`,
    );
  }

  private surveyFile(path: string, isInput: boolean): void {
    try {
      const results: Result[] = [];
      for (const flags of this.flagsOf(path)) {
        const options = this.optionsFor(path, flags);
        const outcome = isInput && !this.settings.preprocessor ? this.run(path, options) : undefined;
        if (outcome) results.push(toResult(outcome));
        const reading = outcome ? outcome.reading : this.walk(path, options);
        if (!reading) continue;
        if (!isInput)
          for (const { name } of [reading.preprocessor.file, ...reading.preprocessor.headers]) this.outside.add(name);
        this.noteVisits({ path, flags }, reading);
      }
      if (results.length > 0) this.ready.set(path, this.agree(path, results));
    } catch (thrown) {
      // An input that cannot be read is reported in its turn.
      if (!(thrown instanceof Failure || thrown instanceof Refusal)) throw thrown;
    }
  }

  /** Follows a file's directives, and lowers nothing. */
  private walk(path: string, options: PipelineOptions): Reading | undefined {
    const file = this.host.readHeader(path);
    const preprocessor = file && new Preprocessor(file, options, this.host);
    return preprocessor && { preprocessor, triggers: findTriggers(preprocessor.table), regions: [] };
  }

  private noteVisits(includer: Includer, { preprocessor, triggers }: Reading): void {
    const { host, database } = this;
    const counts = new Map<Included, number>();
    const self = host.identify(includer.path);
    for (const visit of preprocessor.visits) {
      const { name } = visit.file;
      const identity = host.identify(name);
      if (identity === self || !this.isOwn(name)) continue;
      let included = this.included.get(identity);
      if (!included) {
        const flags = database?.forAll(includer.flags) ?? {};
        this.included.set(identity, (included = { path: this.inputs.get(identity) ?? name, flags, sightings: [] }));
      }
      const count = counts.get(included) ?? 0;
      counts.set(included, count + 1);
      const words = this.settings.preprocessor ? [] : visit.file.occurrences(...triggers.words).map(({ word }) => word);
      const needs = words.length > 0 ? (included.alone ??= this.readAlone(included)).needs : undefined;
      if (needs)
        included.sightings.push({
          ...includer,
          visit: count,
          surroundings: needs.surroundingsAt(preprocessor.table, visit, words),
        });
    }
  }

  private readAlone({ path, flags }: Included): NonNullable<Included["alone"]> {
    const askedNames = new Set<string>();
    const outcome = this.run(path, { ...this.optionsFor(path, flags), askedNames });
    const result = toResult(outcome);
    if (!this.database?.has(path)) this.ready.set(path, result);
    return { result, needs: outcome.reading && new HeaderNeeds(outcome.reading, askedNames, this.numbers) };
  }

  /** One sighting for each distinct surroundings. None if the header needs nothing from its includers. */
  private contextsOf({ sightings, alone }: Included): Sighting[] {
    // A file that is itself included is not compiled as it was read, and a header is compiled only as part of a source.
    const rankOf = ({ path }: Sighting): number =>
      this.database?.has(path) ? 0 : this.included.has(this.host.identify(path)) ? 2 : path.endsWith(".c") ? 0 : 1;
    const best = sightings.reduce((rank, sighting) => Math.min(rank, rankOf(sighting)), Infinity);
    const distinct = new Map<Surroundings, Sighting>();
    for (const each of sightings)
      if (!distinct.has(each.surroundings) && rankOf(each) === best) distinct.set(each.surroundings, each);
    const isEnough = alone?.result.output && [...distinct.keys()].every(({ addsNothing }) => addsNothing);
    return isEnough ? [] : [...distinct.values()];
  }

  /** The result that all readings of a file have, in the order of `readingsOf`, or else an error. */
  private agree(path: string, results: Result[]): Result {
    const [first] = results;
    if (results.length === 1) return first;
    const all = {
      headers: [...new Set(results.flatMap(({ headers }) => headers))],
      awaited: results.flatMap(({ awaited }) => awaited),
    };
    const failed = results.find(({ output }) => !output);
    if (failed) return { ...failed, ...all };
    const odd = results.findIndex((result) => !isSameOutput(first, result));
    const diagnostics: Diagnostic[] =
      odd < 0
        ? new Repeats().drop(results.flatMap((each) => each.diagnostics))
        : [toDiagnostic(this.disagreement(path, odd))];
    return { ...first, ...all, diagnostics, output: odd < 0 ? first.output : undefined };
  }

  private disagreement(path: string, odd: number): Problem {
    const included = this.included.get(this.host.identify(path));
    const contexts = included ? this.contextsOf(included) : [];
    const needs = included?.alone?.needs;
    if (needs && odd < contexts.length)
      return needs.disagreement(
        [contexts[0], contexts[odd]].map(({ path: source, surroundings }) => ({ source, surroundings })),
      );
    const message =
      "the build reads this file with different macros or headers, and no one output serves them all; use 'cdefer cc', or a database with one command for it";
    return error("configuration", { file: this.host.readHeader(path) as SourceFile, offset: 0 }, message);
  }
}
