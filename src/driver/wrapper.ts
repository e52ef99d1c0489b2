// `cdefer cc [OPTIONS] COMPILER ARGS...`. A command with no defer in its sources reaches the compiler as it was given.
import { Failure } from "../host/failure";
import { usesColour } from "../host/terminal";
import { identifyCompiler } from "./arguments/compiler";
import { programName, readInvocation } from "./arguments/invocation";
import { wrapperOptions } from "./arguments/own-options";
import { planCommand, refuseIfUsesDefer } from "./command";
import { checkEncoding, type ProcessContext } from "./job";
import { runLocally } from "./local";
import { type Asking, type CommandPlan, print } from "./steps";

const USAGE = `Usage: cdefer cc [--extensions] [--unwind] [--verify] [-WNAME...] [-w] COMPILER ARGS...

Runs COMPILER with ARGS, lowering defer in its C sources on the way.
cdefer's own options can also be given in CDEFER_FLAGS.

Examples:
  cdefer cc gcc -O2 -c in.c
  make CC="$(cdefer --print-launcher) gcc"    the same, with a faster start
`;

export function* planWrapped(args: string[], context: ProcessContext): Asking<CommandPlan> {
  if (args[0] === "--help" || args[0] === "-h") return print(1, USAGE);
  const invocation = readInvocation(["cdefer", "cc", ...args]);
  const compiler = identifyCompiler(invocation);
  if (!compiler.path && !invocation.isScript) throw new Failure("no compiler given; try 'cdefer cc gcc -c in.c'");
  const options = wrapperOptions(invocation, process.env.CDEFER_FLAGS);
  if (programName(compiler.path) === "cdefer-cc")
    throw new Failure("the compiler cannot be cdefer-cc itself; set CDEFER_CC to a real one");
  if (!invocation.isScript && invocation.directory === ".")
    return yield* planCommand(compiler, invocation.args, options, context);

  const obstacle = invocation.isScript ? "a shell" : "a change of folder";
  refuseIfUsesDefer(compiler, invocation.args, `${obstacle} stands before the compiler; put cdefer after that`);
  checkEncoding(args);
  return [{ kind: "run", command: args.slice(args.findIndex((word) => !word.startsWith("-"))) }];
}

/** Resolves to the exit code. */
export function wrapCompiler(args: string[]): Promise<number> {
  return runLocally((scratch) => planWrapped(args, { scratch, isResident: false, usesColour }));
}
