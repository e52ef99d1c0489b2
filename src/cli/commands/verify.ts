// `cdefer verify SOURCE OUTPUT`, for two files or two trees.
import { join, relative } from "node:path";
import type { Settings } from "../../config/settings";
import type { Diagnostic } from "../../diagnostics/diagnostic";
import { Repeats } from "../../diagnostics/repeats";
import { formatText } from "../../diagnostics/text";
import type { Invocation } from "../../driver/arguments/invocation";
import type { Asking } from "../../driver/steps";
import { aboutFile, SourceFailure, type Verification, verifyTranslation } from "../../driver/verify";
import { Failure } from "../../host/failure";
import { readInput, refuseToOverwrite, statusOf, writeOutput, writeStream } from "../../host/files";
import { DiskHost } from "../../host/headers";
import { version } from "../../host/installation";
import { run } from "../../host/process";
import { Scratch } from "../../host/scratch";
import { isTerminal, printDiagnostics, Status, usesColour } from "../../host/terminal";
import { Database } from "../../project/database";
import { ProofCache } from "../../verify/compiled/proofs";
import { selectWarnings } from "../../warnings/selection";
import { forEachFile } from "../batch";
import { collectInputs } from "../inputs";
import { toSarif } from "../sarif";
import { Commands, type Pair } from "./verify-pairs";

export type ReportFormat = "text" | "json" | "sarif";

/** A function that several commands build counts once, by the worst of its verdicts. */
const VERDICTS = ["proved", "unproved", "difference"] as const;

/** The compiler could not be started, so no other file need be tried. */
class NoCompiler {
  constructor(readonly failure: Failure) {}
}

async function settle<Result>(asking: Asking<Result>, directory: string): Promise<Result> {
  let next = asking.next();
  while (!next.done) {
    const command = next.value.kind === "run" ? next.value.command : [];
    const completion = await run(command, true, undefined, directory).catch((thrown) => {
      throw thrown instanceof Failure ? new NoCompiler(thrown) : thrown;
    });
    next = asking.next(completion);
  }
  return next.value;
}

class Verifier {
  readonly diagnostics: Diagnostic[] = [];
  readonly functions: Verification["functions"] = new Map();
  private readonly host = new DiskHost(undefined);
  private readonly database: Database | undefined;
  private readonly proofs = new ProofCache();
  private readonly repeats = new Repeats();
  /** The files that some command has read, and the first such command. */
  private readonly covered = new Set<string>();
  private firstCommand: Invocation | undefined = undefined;

  constructor(
    private readonly commands: Commands,
    private readonly settings: Settings,
  ) {
    this.database = settings.database === undefined ? undefined : new Database(settings.database, this.host);
  }

  /** Those of the source, or else of the output. Without a database a source has one command, and a header none. */
  invocationsOf({ source, output }: Pair): Invocation[] {
    const { database } = this;
    if (!database) return source.endsWith(".h") ? [] : [this.commands.plain];
    return database.invocationsOf(database.has(source) ? source : output);
  }

  private add(found: Diagnostic[]): Status {
    const selected = this.repeats.drop(selectWarnings(found, this.settings.options.warnings ?? []));
    this.diagnostics.push(...selected);
    return selected.some(({ severity }) => severity === "error") ? Status.Errors : Status.Success;
  }

  async verify(pair: Pair, invocations: Invocation[]): Promise<Status> {
    let status = Status.Success;
    for (const invocation of invocations) {
      if (invocation.doubt !== undefined)
        throw new Failure(`cannot read the command for '${pair.source}': ${invocation.doubt}`);
      this.firstCommand ??= invocation;
      const job = this.commands.jobOf(invocation);
      const asking = verifyTranslation(this.commands.runsOf(job, pair), job.options, this.proofs);
      // Without the copy, each name would keep the whole text of its unit alive.
      const { diagnostics, functions, files } = structuredClone(await settle(asking, invocation.directory));
      for (const file of files) this.covered.add(this.host.identify(file));
      for (const [key, verdict] of functions) {
        const known = this.functions.get(key) ?? "proved";
        this.functions.set(key, VERDICTS.indexOf(verdict) > VERDICTS.indexOf(known) ? verdict : known);
      }
      status = Math.max(status, this.add(diagnostics));
    }
    return status;
  }

  /** For a file without a command. Unless another has included it, it is tried alone, with the flags of the first. */
  async verifyRest(pair: Pair): Promise<Status> {
    const { source, output } = pair;
    const content = readInput(source);
    if (this.covered.has(this.host.identify(source))) return Status.Success;
    if (content.equals(readInput(output)) && !/defer/i.test(content.toString("latin1"))) return Status.Success;
    try {
      return await this.verify(pair, [this.firstCommand ?? this.commands.plain]);
    } catch (thrown) {
      if (!(thrown instanceof SourceFailure)) throw thrown;
      return this.add([
        aboutFile("unproved", source, `this file is not proved: no command reads it, and ${thrown.message}`),
      ]);
    }
  }
}

function pairsOf(source: string, output: string): Pair[] {
  const isTree = statusOf(source)?.isDirectory() ?? false;
  if (!isTree) {
    for (const path of [source, output]) readInput(path);
    return [{ source, output }];
  }
  if (!statusOf(output)?.isDirectory())
    throw new Failure(`'${output}' is not a folder, as the output of '${source}' has to be`);
  const { files } = collectInputs([source], output);
  if (files.length === 0) throw new Failure(`there is no .c or .h file in '${source}'`);
  return files.map((path) => ({ source: path, output: join(output, relative(source, path)) }));
}

function writeReport({ diagnostics, functions }: Verifier, { output }: Settings, format: ReportFormat): void {
  const [proved, unproved, different] = VERDICTS.map(
    (verdict) => [...functions.values()].filter((each) => each === verdict).length,
  );
  const summary = { functions: functions.size, proved, unproved, different };
  if (format !== "text") {
    const report = format === "json" ? { diagnostics, summary } : toSarif(diagnostics, version());
    writeOutput(output, `${JSON.stringify(report, null, 2)}\n`);
  } else if (output === undefined) printDiagnostics(diagnostics);
  else writeOutput(output, formatText(diagnostics, false));
  if (isTerminal()) writeStream(2, `cdefer: proved ${proved} of ${functions.size} functions with a defer\n`);
}

export async function verify(
  source: string,
  output: string,
  settings: Settings,
  format: ReportFormat,
  isCompilerGiven: boolean,
): Promise<Status> {
  const pairs = pairsOf(source, output);
  const isTree = pairs[0].source !== source;
  refuseToOverwrite([settings.output], pairs.flatMap(Object.values));
  const scratch = new Scratch();
  const context = { scratch, isResident: false, usesColour };
  const commands = new Commands(isTree ? { source, output } : undefined, settings, isCompilerGiven, context);
  const verifier = new Verifier(commands, settings);
  const work = new Map(pairs.map((pair) => [pair.source, { pair, invocations: verifier.invocationsOf(pair) }]));
  const isBuilt = (path: string): number => Number(work.get(path)?.invocations.length !== 0);
  if (!isTree && !isBuilt(source) && settings.database !== undefined)
    throw new Failure(`the database has no command for '${source}' or '${output}'`);
  const files = [...work.keys()].sort((a, b) => isBuilt(b) - isBuilt(a));
  try {
    const status = await forEachFile(files, (path) => {
      const { pair, invocations } = work.get(path) as { pair: Pair; invocations: Invocation[] };
      if (!statusOf(pair.output)?.isFile()) throw new Failure(`'${pair.source}' has no output '${pair.output}'`);
      if (invocations.length === 0 && isTree) return verifier.verifyRest(pair);
      return verifier.verify(pair, invocations.length > 0 ? invocations : [commands.plain]);
    });
    writeReport(verifier, settings, format);
    return status;
  } catch (thrown) {
    throw thrown instanceof NoCompiler ? thrown.failure : thrown;
  } finally {
    scratch.remove();
  }
}
