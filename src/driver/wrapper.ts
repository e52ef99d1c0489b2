// `cdefer cc [OPTIONS] COMPILER ARGS...`. A command with no defer in its sources reaches the compiler as it was given.
import { basename } from "node:path";
import { usesColour } from "../host/terminal";
import { Failure } from "../host/failure";
import type { TranspileOptions } from "../config/options";
import { whyInvalid } from "../pipeline/validation";
import { planCommand } from "./command";
import { identifyCompiler } from "./arguments/compiler";
import type { Setting } from "./job";
import { runLocally } from "./local";
import { type Asking, type Plan, print } from "./steps";
import { splitWords } from "./arguments/words";

const USAGE = `Usage: cdefer cc [--extensions] [--unwind] [-WNAME...] [-w] COMPILER ARGS...

Runs COMPILER with ARGS, lowering defer in its C sources on the way.
cdefer's own options can also be given in CDEFER_FLAGS.

Examples:
  cdefer cc gcc -O2 -c in.c
  make CC="$(cdefer --print-launcher) gcc"    the same, with a faster start
`;

function ownOptions(flags: string[]): TranspileOptions {
  const unknown = flags.find((flag) => !/^(--extensions|--unwind|-w|-W.+|--encoding=.+)$/.test(flag));
  const options = {
    extensions: flags.includes("--extensions"),
    unwind: flags.includes("--unwind"),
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

export function* planWrapped(args: string[], setting: Setting): Asking<Plan> {
  if (args[0] === "--help" || args[0] === "-h") return print(1, USAGE);
  const start = args.findIndex((arg) => !arg.startsWith("-"));
  if (start < 0) throw new Failure("no compiler given; try 'cdefer cc gcc -c in.c'");
  const options = ownOptions([...splitWords(process.env.CDEFER_FLAGS ?? ""), ...args.slice(0, start)]);
  const compiler = identifyCompiler(args.slice(start));
  if (/^cdefer-cc(\.\w+)?$/.test(basename(compiler.path)))
    throw new Failure("the compiler cannot be cdefer-cc itself; set CDEFER_CC to a real one");
  return yield* planCommand(compiler, args.slice(start + compiler.command.length), options, setting);
}

/** Resolves to the exit code. */
export function wrapCompiler(args: string[]): Promise<number> {
  return runLocally((scratch) => planWrapped(args, { scratch, isResident: false, usesColour }));
}
