// How the compiler is run for a source and for its output.
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import type { Settings } from "../../config/settings";
import { type Argument, ofKind } from "../../driver/arguments/arguments";
import { identifyCompiler, readArguments } from "../../driver/arguments/compiler";
import { type Invocation, readInvocation } from "../../driver/arguments/invocation";
import { wrapperOptions } from "../../driver/arguments/own-options";
import { compilerFlags, withFlags } from "../../driver/arguments/reading-options";
import { Job, type ProcessContext } from "../../driver/job";
import { dialectFlags, type Preprocess } from "../../driver/preprocess/preprocess";
import { alreadyExpanded, type Preprocessing, preprocessingWords } from "../../driver/verify";
import { readInput, statusOf } from "../../host/files";
import { isWithin } from "../inputs";

/** A source and its output: two files, or two folders. */
export interface Pair {
  source: string;
  output: string;
}

const FOLDER_FLAGS = ["-I", "-iquote", "-isystem", "-idirafter"];

/** The path below `to` that stands for one below `from`. Where one folder holds the other, the inner one counts. */
function mirrored(path: string, from: string, to: string): string | undefined {
  const isInOther = isWithin(to, path) && isWithin(from, to);
  return isWithin(from, path) && !isInOther ? resolve(to, relative(from, path)) : undefined;
}

/** The arguments with the paths that lead into one tree turned to the other. A folder stays too, after its mirror. */
function turned(args: Argument[], directory: string, from: string, to: string): Argument[] {
  return args.flatMap((argument) => {
    const { kind, flag, value } = argument;
    const isFolder = FOLDER_FLAGS.includes(flag);
    const path = isFolder || kind === "forced" ? mirrored(resolve(directory, value), from, to) : undefined;
    if (path === undefined || !statusOf(path)) return [argument];
    const own = argument.words[0].slice(0, argument.words.length > 1 ? undefined : -value.length);
    const mirror = { ...argument, value: path, words: argument.words.length > 1 ? [own, path] : [own + path] };
    return isFolder ? [mirror, argument] : [mirror];
  });
}

export class Commands {
  /** For a file that no database lists. */
  readonly plain: Invocation;

  /** `trees` is undefined for two files. With `isCompilerGiven`, the compiler of `settings` replaces a command's own. */
  constructor(
    private readonly trees: Pair | undefined,
    private readonly settings: Settings,
    private readonly isCompilerGiven: boolean,
    private readonly context: ProcessContext,
  ) {
    this.plain = readInvocation(settings.preprocessor ?? []);
  }

  /** The job has the command's own arguments, and then cdefer's. */
  jobOf(invocation: Invocation): Job {
    const { options } = this.settings;
    const { directory, env } = invocation;
    const compiler = identifyCompiler(this.isCompilerGiven ? { ...this.plain, directory, env } : invocation);
    const isOwn = this.isCompilerGiven && invocation !== this.plain;
    const given = readArguments({ ...compiler, directory: "." }, compilerFlags(options)).map((argument) => {
      const isPath = FOLDER_FLAGS.includes(argument.flag) || (argument.kind === "forced" && statusOf(argument.value));
      const value = isPath && directory !== "." ? resolve(argument.value) : argument.value;
      return isPath ? { ...argument, value, words: [argument.words[0], value] } : argument;
    });
    const args = [...readArguments(compiler, [...(isOwn ? this.plain.args : []), ...invocation.args]), ...given];
    return new Job(
      compiler,
      args,
      withFlags(options, { unwind: wrapperOptions(invocation).transpile.unwind || undefined }),
      this.context,
    );
  }

  runsOf(job: Job, { source, output }: Pair): Preprocessing {
    const { trees } = this;
    const { compiler } = job;
    const { directory, isMsvcStyle, family } = compiler;
    const spelled = (path: string): string => (directory !== "." || path.startsWith("-") ? resolve(path) : path);
    const run = (path: string, args: Argument[], added: string[]): Preprocess => {
      const own = new Job(compiler, ofKind(args, "other", "macro", "search", "forced"), job.options, job.context);
      const words = [...own.readingWords("macro", "search", "forced"), ...added];
      return (flags) => own.ask([...words, ...preprocessingWords(compiler, flags, spelled(path))]);
    };
    const [feature, ...header] = dialectFlags(compiler);
    // A command can be the source's or the output's. The output also finds the headers that lie beside its source.
    const forSource = trees ? turned(job.args, directory, trees.output, trees.source) : job.args;
    const forOutput = trees ? turned(job.args, directory, trees.source, trees.output) : job.args;
    const folder = spelled(dirname(source));
    const isGnu = !isMsvcStyle && family !== "tcc" && family !== "other";
    const beside = isGnu ? [trees ? "-idirafter" : "-iquote", folder] : [`-I${folder}`];
    const located = new Map<string, string>();
    const locate = (name: string): string => {
      const path = isAbsolute(name) || directory === "." ? join(name) : join(directory, name);
      return isAbsolute(path) && isWithin(".", path) ? relative(".", path) : path;
    };
    return {
      compiler,
      hasMoved: trees !== undefined,
      sourceName: source,
      source: run(source, forSource, [feature, ...header]),
      output: output.endsWith(".i")
        ? alreadyExpanded(readInput(output))
        : run(output, forOutput, [...beside, ...header]),
      locate: (name) => located.get(name) ?? (located.set(name, locate(name)).get(name) as string),
    };
  }
}
