// Inputs that can be read only once, or only by the process that the build started: pipes, and the paths of
// descriptors. The wrapper has the compiler read its inputs twice, so it gives it copies of these.
import type { Stats } from "node:fs";
import { basename } from "node:path";
import { Failure } from "../host/failure";
import { readInput, statusOf } from "../host/files";
import { fileLiteral } from "../print/writer";
import type { Argument } from "./arguments/arguments";
import type { ProcessContext } from "./job";

const DESCRIPTOR = /^\/(dev\/stdin|(dev|proc\/self)\/fd\/\d+)$/;
export const STANDARD_INPUT = /^\/(dev\/stdin|(dev|proc\/self)\/fd\/0)$/;

export function isStream(path: string, status: Stats | undefined): boolean {
  return DESCRIPTOR.test(path) || (!!status && !status.isFile() && !status.isDirectory() && path !== "/dev/null");
}

/** The path of a copy, with the same base name. */
function copyOf(path: string, { scratch, isResident }: ProcessContext, prefix = ""): string {
  if (isResident) throw new Failure(`'${path}' is not for the resident process to read`);
  return scratch.write(basename(path), [Buffer.from(prefix), readInput(STANDARD_INPUT.test(path) ? "-" : path)]);
}

export function withResponseFilesCopied(words: string[], context: ProcessContext): string[] {
  return words.map((word) => {
    const path = word.slice(1);
    return word.startsWith("@") && isStream(path, statusOf(path)) ? `@${copyOf(path, context)}` : word;
  });
}

/** For sources and forced headers. The others are the same objects as before. */
export function withInputsCopied(args: Argument[], context: ProcessContext): Argument[] {
  return args.map((argument) => {
    const { kind, flag, value, words } = argument;
    const isRead = kind === "source" || kind === "header" || flag === "-include" || flag === "-imacros";
    if (!isRead || value === "-" || !isStream(value, statusOf(value))) return argument;
    const isPreprocessed = flag === "cpp-output" || value.endsWith(".i");
    const copy = copyOf(value, context, `#${isPreprocessed ? "" : "line"} 1 ${fileLiteral(value)}\n`);
    return { ...argument, value: copy, words: words.with(-1, words[words.length - 1].slice(0, -value.length) + copy) };
  });
}

/** A stream that some other option names. Only the compiler knows whether it reads that or writes to it. */
export function streamOfOption({ kind, words }: Argument): string | undefined {
  const last = words[words.length - 1];
  const path = last.startsWith("-") ? /[=,]([^=,]+)$/.exec(last)?.[1] : last;
  const isPipe = kind === "other" && path !== undefined && !/^\/dev\/std(out|err)$/.test(path);
  return isPipe && (DESCRIPTOR.test(path) || statusOf(path)?.isFIFO()) ? path : undefined;
}
