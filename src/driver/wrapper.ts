// `cdefer cc [OPTIONS] COMPILER ARGS...`. A command with no defer in its sources reaches the compiler as it was given.
import { basename } from "node:path";
import { printDiagnostics, Status } from "../cli/terminal";
import { Failure } from "../host/failure";
import { readInput, writeOutput, writeStream } from "../host/files";
import { DiskHost } from "../host/headers";
import { run } from "../host/process";
import { Scratch } from "../host/scratch";
import { tuneForLargeWork } from "../host/tuning";
import type { TranspileOptions } from "../options";
import { whyInvalid } from "../validation";
import { outputOf, parseArguments } from "./arguments";
import { compilerArguments } from "./compile";
import { type Compiler, identifyCompiler } from "./compiler";
import { dialectFlags } from "./preprocess";
import { type Job, lowerUnit, type Unit } from "./unit";
import { expandResponseFiles, joinWords, splitWords } from "./words";

const USAGE = `Usage: cdefer cc [--extensions] [-WNAME...] [-w] COMPILER ARGS...

Runs COMPILER with ARGS, lowering defer in its C sources on the way.
cdefer's own options can also be given in CDEFER_FLAGS.

Examples:
  cdefer cc gcc -O2 -c in.c
  make CC="cdefer cc gcc"
`;

const PROBES = /^(--version|--help.*|-###|-dump(version|fullversion|machine|specs)|--?print-.*)$/;

function ownOptions(flags: string[]): TranspileOptions {
  const unknown = flags.find((flag) => !/^(--extensions|-w|-W.+|--encoding=.+)$/.test(flag));
  const options = {
    extensions: flags.includes("--extensions"),
    encoding: flags.findLast((flag) => flag.startsWith("--encoding="))?.split("=")[1] as TranspileOptions["encoding"],
    warnings: flags.flatMap((flag) => (flag === "-w" ? ["none"] : flag.startsWith("-W") ? [flag.slice(2)] : [])),
  };
  const reason =
    unknown === undefined
      ? whyInvalid(options)
      : `unknown option '${unknown}'; the compiler comes first, as in 'cdefer cc gcc -c in.c'`;
  if (reason) throw new Failure(reason);
  return options;
}

/** The compiler's own choice of colours, if its arguments make one. */
function colourChoice(words: string[]): boolean | undefined {
  const flag = words.findLast((word) => /^-f(no-)?(diagnostics-color|color-diagnostics)/.test(word));
  return flag === undefined || flag.endsWith("=auto")
    ? undefined
    : !flag.startsWith("-fno-") && !flag.endsWith("=never");
}

async function compile(
  compiler: Compiler,
  given: string[],
  options: TranspileOptions,
  scratch: Scratch,
): Promise<number> {
  const { command } = compiler;
  const words = expandResponseFiles(given);
  const args = parseArguments(words);
  const isC = (language: string): boolean => language !== "none" || !compiler.isCxx;
  const sources = args.flatMap((each) => (each.kind === "source" && isC(each.language) ? [each] : []));
  if (sources.length === 0 || words.some((word) => PROBES.test(word)))
    return (await run([...command, ...given], false)).status;

  const stdin = sources.some(({ path }) => path === "-") ? readInput("-") : undefined;
  // A command that came in a response file may be too long for the system.
  const packed = (list: string[]): string[] =>
    list.join(" ").length > 30_000 ? [`@${scratch.write("arguments", joinWords(list))}`] : list;
  const passOn = async (list: string[]): Promise<number> => (await run([...command, ...list], false, stdin)).status;
  const withDialect = (list: string[]): string[] => [...list, ...dialectFlags([compiler.path])];
  if (words.some((word) => word === "-M" || word === "-MM" || word === "-dM")) return passOn(withDialect(given));

  const job: Job = {
    compiler,
    args,
    options: words.includes("-w") ? { ...options, warnings: ["none"] } : options,
    host: new DiskHost(options.encoding),
    stdin,
    texts: new Map(),
    capture: (list) => run([compiler.path, ...packed(list)], true, stdin),
  };
  if (sources.length > 2) await tuneForLargeWork();
  // While one source is lowered, the compiler preprocesses the next.
  const units: Unit[] = [];
  const queue = sources.entries();
  const work = async (): Promise<void> => {
    for (const [index, source] of queue) units[index] = await lowerUnit(job, source);
  };
  await Promise.all([work(), work()]);
  for (const { state, remarks, diagnostics } of units) {
    if (state === "lowered" || state === "refused") writeStream(2, remarks);
    printDiagnostics(diagnostics, colourChoice(words));
  }
  if (units.some((unit) => unit.state === "refused")) return Status.Errors;
  const asks = units.some((unit) => unit.state === "asks for dialect");
  if (!units.some((unit) => unit.state === "lowered")) return passOn(asks ? withDialect(given) : given);

  if (words.includes("-E") && units.every((unit) => unit.text.length > 0)) {
    const text = Buffer.concat(units.map((unit) => unit.text)).toString("latin1");
    writeOutput(
      outputOf(args),
      Buffer.from(words.includes("-P") ? text.replace(/^# \d+ ".*\r?\n/gm, "") : text, "latin1"),
    );
    return Status.Success;
  }
  const list = compilerArguments(args, units, scratch);
  return passOn(
    packed(asks || units.some((unit) => unit.family === "clang" && unit.form === "macros") ? withDialect(list) : list),
  );
}

export async function wrapCompiler(args: string[]): Promise<number> {
  if (args[0] === "--help" || args[0] === "-h") {
    writeStream(1, USAGE);
    return Status.Success;
  }
  const start = args.findIndex((arg) => !arg.startsWith("-"));
  if (start < 0) throw new Failure("no compiler given; try 'cdefer cc gcc -c in.c'");
  const options = ownOptions([...splitWords(process.env.CDEFER_FLAGS ?? ""), ...args.slice(0, start)]);
  const compiler = identifyCompiler(args.slice(start));
  if (/^cdefer-cc(\.\w+)?$/.test(basename(compiler.path)))
    throw new Failure("the compiler cannot be cdefer-cc itself; set CDEFER_CC to a real one");
  const scratch = new Scratch();
  try {
    return await compile(compiler, args.slice(start + compiler.command.length), options, scratch);
  } finally {
    scratch.remove();
  }
}
