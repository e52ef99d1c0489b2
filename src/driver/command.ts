// Carries out one command of a compiler: lowers its sources, and compiles what comes of them.
import { printDiagnostics, Status } from "../host/terminal";
import { readInput, writeOutput, writeStream } from "../host/files";
import { DiskHost } from "../host/headers";
import { type Completion, run } from "../host/process";
import type { Scratch } from "../host/scratch";
import type { TranspileOptions } from "../options";
import { type Argument, isSeparable, outputOf, parseArguments } from "./arguments";
import { compilerArguments } from "./compile";
import type { Compiler } from "./compiler";
import { IncludedFiles } from "./included";
import { dialectFlags } from "./preprocess";
import { type Job, lowerUnits, type Unit } from "./unit";
import { expandResponseFiles, joinWords } from "./words";

const PROBES = /^(--version|--help.*|-###|-dump(version|fullversion|machine|specs)|--?print-.*)$/;

/** The compiler's own choice of colours, if its arguments make one. */
function colourChoice(words: string[]): boolean | undefined {
  const flag = words.findLast((word) => /^-f(no-)?(diagnostics-color|color-diagnostics)/.test(word));
  return flag === undefined || flag.endsWith("=auto")
    ? undefined
    : !flag.startsWith("-fno-") && !flag.endsWith("=never");
}

/** Waits for no more units than it has to. */
async function isAnyLowered(units: Promise<Unit>[]): Promise<boolean> {
  for (const unit of units) if ((await unit).state === "lowered") return true;
  return false;
}

class Command implements Job {
  readonly host: DiskHost;
  readonly included: IncludedFiles;

  constructor(
    readonly compiler: Compiler,
    readonly args: Argument[],
    readonly options: TranspileOptions,
    readonly stdin: Buffer | undefined,
    private readonly scratch: Scratch,
  ) {
    this.host = new DiskHost(options.encoding);
    this.included = new IncludedFiles(stdin);
  }

  capture(list: string[]): Promise<Completion> {
    return run([this.compiler.path, ...this.packed(list)], true, this.stdin);
  }

  /** A command that came in a response file may be too long for the system. */
  private packed(list: string[]): string[] {
    return list.join(" ").length > 30_000 ? [`@${this.scratch.write("arguments", joinWords(list))}`] : list;
  }

  async passOn(list: string[], withDialect: boolean): Promise<number> {
    const { command, path } = this.compiler;
    return (await run([...command, ...list, ...(withDialect ? dialectFlags([path]) : [])], false, this.stdin)).status;
  }

  /** `given` is how the user wrote `args`, if they are the whole command. */
  async compile(units: Unit[], args: Argument[], given?: string[]): Promise<number> {
    const words = args.flatMap((each) => each.words);
    for (const { state, remarks, diagnostics } of units) {
      if (state === "lowered" || state === "refused") writeStream(2, remarks);
      printDiagnostics(diagnostics, colourChoice(words));
    }
    if (units.some((unit) => unit.state === "refused")) return Status.Errors;
    const asks = units.some((unit) => unit.state === "asks for dialect");
    if (!units.some((unit) => unit.state === "lowered")) return this.passOn(given ?? this.packed(words), asks);

    if (words.includes("-E") && units.every((unit) => unit.text.length > 0)) {
      const text = Buffer.concat(units.map((unit) => unit.text)).toString("latin1");
      writeOutput(
        outputOf(args),
        Buffer.from(words.includes("-P") ? text.replace(/^# \d+ ".*\r?\n/gm, "") : text, "latin1"),
      );
      return Status.Success;
    }
    const isOverlaid = units.some((unit) => unit.family === "clang" && unit.form === "macros");
    return this.passOn(this.packed(compilerArguments(args, units, this.scratch)), asks || isOverlaid);
  }

  /** Each source is compiled while the next ones are lowered. As with gcc, an error in one does not stop the others. */
  async compileEach(units: Promise<Unit>[]): Promise<number> {
    let status: number = Status.Success;
    for (const pending of units) {
      const unit = await pending;
      const own = this.args.filter((each) => each.kind !== "source" || each === unit.source);
      status = Math.max(status, await this.compile([unit], own));
    }
    return status;
  }
}

/** Resolves to the exit code. */
export async function runCompiler(
  compiler: Compiler,
  given: string[],
  options: TranspileOptions,
  scratch: Scratch,
): Promise<number> {
  const words = expandResponseFiles(given);
  const args = parseArguments(words);
  const isC = (language: string): boolean => language !== "none" || !compiler.isCxx;
  const sources = args.flatMap((each) => (each.kind === "source" && isC(each.language) ? [each] : []));
  if (sources.length === 0 || words.some((word) => PROBES.test(word)))
    return (await run([...compiler.command, ...given], false)).status;

  const stdin = sources.some(({ path }) => path === "-") ? readInput("-") : undefined;
  const chosen = words.includes("-w") ? { ...options, warnings: ["none"] } : options;
  const command = new Command(compiler, args, chosen, stdin, scratch);
  if (words.some((word) => word === "-M" || word === "-MM" || word === "-dM")) return command.passOn(given, true);

  const units = lowerUnits(command, sources);
  const all = Promise.all(units);
  // A failure is met where its unit is awaited, and must not count as unhandled until then.
  all.catch(() => undefined);
  const overlaps = sources.length > 1 && compiler.family !== "unknown" && isSeparable(args);
  return overlaps && (await isAnyLowered(units)) ? command.compileEach(units) : command.compile(await all, args, given);
}
