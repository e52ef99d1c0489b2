// Says what was probably meant by a first word that is no command, and starts no command to transpile.
import { diffChars } from "diff";
import { identifyCompiler } from "../driver/arguments/compiler";
import { readInvocation } from "../driver/arguments/invocation";
import { Failure } from "../host/failure";
import { statusOf } from "../host/files";

/** Returns if there is no better message than the usual one. */
export function refuseMisspelling(args: string[], commands: string[]): void {
  const [word] = args;
  // The other inputs of a tree are still mirrored when one is missing.
  if (/\.[chi]$/.test(word) || args.some((arg) => arg.startsWith("--out-dir"))) return;
  const { family, file } = identifyCompiler(readInvocation(args));
  if (family !== "unknown" && (file !== undefined || !statusOf(word)))
    throw new Failure(`'${word}' is no command; to run a compiler, write 'cdefer cc ${args.join(" ")}'`);
  if (word === "help" && !statusOf(word)) throw new Failure("'help' is no command and no file; try 'cdefer --help'");
  // Two letters that have changed places are two edits, and so is a wrong one.
  const meant = commands.find((name) => diffChars(word, name, { maxEditLength: Math.min(2, name.length - 1) }));
  if (meant !== undefined && !statusOf(word))
    throw new Failure(`'${word}' is no command and no file; did you mean 'cdefer ${meant}'?`);
}
