// Plans one command of a compiler: lowers its sources, and compiles what comes of them.
import { basename } from "node:path";
import { formatText } from "../diagnostics/text";
import { readIfPresent, writeOutput } from "../host/files";
import { Status } from "../host/terminal";
import { type Argument, hasFlag, ofKind, valuesOf, wordsOf } from "./arguments/arguments";
import { compilerWords, dropsForced, replace } from "./compile";
import { type Compiler, readArguments } from "./arguments/compiler";
import { areSurelyPlain } from "./detect/pre-filter";
import { probeFamily } from "./detect/probe";
import { Mentions } from "./detect/mentions";
import { inFolder } from "./arguments/invocation";
import type { WrapperOptions } from "./arguments/own-options";
import { streamOfOption, withInputsCopied, withResponseFilesCopied } from "./streams";
import { Failure } from "../host/failure";
import { checkEncoding, Job, type ProcessContext, type TranslationUnit } from "./job";
import { dialectFlags } from "./preprocess/preprocess";
import { repairSideOutputs } from "./side-outputs";
import { lowerSource } from "./preprocess/source-unit";
import { type Asking, type CommandPlan, print } from "./steps";
import { lowerPreprocessed } from "./preprocess/unit";
import { verifyUnit } from "./verify";

const PROBES = /^(--version|--help.*|-###|-dump(version|fullversion|machine|specs)|--?print-.*)$/;

/** The compiler's own choice of colours, if its arguments make one. */
function colourChoice(args: Argument[]): boolean | undefined {
  const flag = wordsOf(args).findLast((word) => /^-f(no-)?(diagnostics-color|color-diagnostics)/.test(word));
  return flag === undefined || flag.endsWith("=auto")
    ? undefined
    : !flag.startsWith("-fno-") && !flag.endsWith("=never");
}

/** Whether a command for each source does just what this one does: each has its own outputs, and nothing is linked. */
function isSeparable(args: Argument[]): boolean {
  const isNeutral = ({ kind, flag, words: [word] }: Argument): boolean => {
    if (kind === "stage") return flag === "-c" || flag === "-S";
    if (kind === "dependency") return /^-M(M?D|P)$/.test(flag);
    if (kind === "source") return word !== "-";
    if (kind === "other") return /^[-/](?!-?dump|v$|-verbose|working-dir)/.test(word);
    return kind === "macro" || kind === "search" || kind === "forced";
  };
  return ofKind(args, "stage").length > 0 && args.every(isNeutral);
}

/** While they only preprocess, cl and clang-cl send to standard error what they otherwise print to standard output. */
function remarksOf({ compiler }: Job, { remarks, source, form }: TranslationUnit): CommandPlan {
  // With -fdiagnostics-format=json, gcc prints a list even if it is empty.
  if (!compiler.isMsvcStyle) return remarks.toString() === "[]\n" ? [] : print(2, remarks);
  const lines = remarks.toString("latin1").split(/(?<=\n)/);
  const only = (test: (line: string) => boolean): Buffer => Buffer.from(lines.filter(test).join(""), "latin1");
  // cl names each source that it starts on, and will do so again.
  if (compiler.family === "msvc")
    return print(
      1,
      only((line) => line.trim() !== basename(source.value)),
    );
  const isNote = (line: string): boolean => line.startsWith("Note: including file:");
  const isRepeated = form === "macros" && !remarks.includes("-Wundef");
  return [
    ...print(1, only(isNote)),
    ...print(
      2,
      only((line) => !isNote(line) && !isRepeated),
    ),
  ];
}

class CommandPlanner {
  /** `given` is how the user wrote the arguments, where they can be passed on like that. */
  constructor(
    private readonly job: Job,
    private readonly given: string[] | undefined,
  ) {}

  private run(words: string[], prefix: string[] = []): CommandPlan {
    return [{ kind: "run", command: [...prefix, ...this.job.compiler.command, ...this.job.packed(words)] }];
  }

  passOn(args: Argument[], options: string[] = []): CommandPlan {
    const { job, given } = this;
    if (!given || args !== job.args || options.length > 0) return this.run(job.withOptions(args, options));
    checkEncoding([...job.compiler.command, ...given]);
    return [{ kind: "run", command: [...job.compiler.command, ...given] }];
  }

  /** With `-E`, the lowered text is the output. */
  private output(args: Argument[], units: TranslationUnit[]): CommandPlan {
    const text = Buffer.concat(units.flatMap(({ text }) => text?.pieces ?? [])).toString("latin1");
    const content = Buffer.from(hasFlag(args, "-P") ? text.replace(/^# \d+ ".*\r?\n/gm, "") : text, "latin1");
    const target = valuesOf(args, "-o").at(-1);
    return target === undefined ? print(1, content) : [{ kind: "write", write: () => writeOutput(target, content) }];
  }

  *compile(args: Argument[], units: TranslationUnit[]): Asking<CommandPlan> {
    const { job } = this;
    const isLowered = units.some(({ state }) => state === "lowered");
    const replacesAll = dropsForced(job, args, units);
    const stops = ({ state, status }: TranslationUnit): boolean => state === "refused" || (replacesAll && status !== 0);
    const plan = units.flatMap((unit) => {
      const { diagnostics } = unit;
      const said =
        diagnostics.length > 0 ? formatText(diagnostics, colourChoice(args) ?? job.context.usesColour()) : "";
      return [
        ...(unit.state === "lowered" || replacesAll || stops(unit) ? remarksOf(job, unit) : []),
        ...print(2, said),
      ];
    });
    if (units.some(stops))
      return [...plan, { kind: "fail", status: Math.max(Status.Errors, ...units.map(({ status }) => status)) }];

    const isGnu = !job.compiler.isMsvcStyle && job.compiler.family !== "other";
    if (isLowered && isGnu && hasFlag(args, "-E") && units.every(({ text }) => text))
      return [...plan, ...this.output(args, units)];
    // clang reads the directives of a source that still has its macros, and may meet the feature macro there.
    const asks = ({ state, form }: TranslationUnit): boolean =>
      state === "asks for dialect" || (state === "lowered" && form === "macros" && job.compiler.family === "clang");
    const options = [
      ...new Set([...(units.some(asks) ? dialectFlags(job.compiler) : []), ...units.flatMap(({ needs }) => needs)]),
    ];
    if (!isLowered) return [...plan, ...this.passOn(args, options)];
    const replacements = replace(job, args, units);
    const repairs = yield* repairSideOutputs(job, args, replacements);
    const words = compilerWords(job, args, replacements, [...options, ...repairs.options]);
    return [...plan, ...this.run(words, repairs.prefix), ...repairs.after];
  }

  /** As with gcc, an error in one source does not stop the others. */
  *compileEach(units: TranslationUnit[]): Asking<CommandPlan> {
    const plan: CommandPlan = [];
    for (const unit of units) {
      const own = this.job.args.filter((each) => each.kind !== "source" || each === unit.source);
      plan.push(...(yield* this.compile(own, [unit])));
    }
    return plan;
  }
}

/** The arguments without `-fdefer-ts`, which asks for what the wrapper gives anyway. */
function argumentsOf(compiler: Compiler, given: string[]): { args: Argument[]; isWhole: boolean } {
  const all = readArguments(compiler, given);
  // What follows the source in `tcc -run` belongs to the program.
  const last = compiler.family === "tcc" && hasFlag(all, "-run") ? all.findIndex(({ kind }) => kind === "source") : -1;
  const args = all
    .map((each, at): Argument => (last >= 0 && at > last ? { ...each, kind: "end", flag: "" } : each))
    .filter(({ kind }) => kind !== "dialect");
  return { args, isWhole: args.length === all.length };
}

function sourcesOf({ isCxx }: Compiler, args: Argument[]): Argument[] {
  return ofKind(args, "source", "header").filter(({ flag }) => flag !== "none" || !isCxx);
}

/** For a command that cdefer cannot put a question to. It may run as it is unless a source names the dialect. */
export function refuseIfUsesDefer(compiler: Compiler, given: string[], reason: string): void {
  const source = sourcesOf(compiler, readArguments(compiler, given)).find(({ value }) => {
    const content = readIfPresent(inFolder(compiler.directory, value));
    return content && new Mentions(content).mayUseDialect();
  });
  if (source) throw new Failure(`cannot lower '${source.value}': ${reason}`);
}

/** The words, with a copy in place of each input that can be read only once. */
function withStreamsCopied(compiler: Compiler, given: string[], context: ProcessContext): string[] {
  const words = withResponseFilesCopied(given, context);
  const args = readArguments(compiler, words);
  const copied = sourcesOf(compiler, args).length > 0 ? withInputsCopied(args, context) : args;
  return copied.every((each, at) => each === args[at]) ? words : wordsOf(copied);
}

export function* planCommand(
  compiler: Compiler,
  written: string[],
  { transpile: chosen, verify }: WrapperOptions,
  context: ProcessContext,
): Asking<CommandPlan> {
  const given = withStreamsCopied(compiler, written, context);
  const { args, isWhole } = argumentsOf(compiler, given);
  const job = new Job(compiler, args, hasFlag(args, "-w") ? { ...chosen, warnings: ["none"] } : chosen, context);
  const command = new CommandPlanner(job, isWhole ? given : undefined);
  const other: Compiler = { ...compiler, family: "other" };
  const isUnknown = compiler.family === "unknown";
  // gcc's rules may take a source for an operand, where they are not this compiler's.
  const candidates = [args, ...(isUnknown ? [argumentsOf(other, given).args] : [])]
    .flatMap((each) => sourcesOf(compiler, each))
    .filter((source, at, all) => all.findIndex(({ value }) => value === source.value) === at);
  if (candidates.length === 0 || args.some(({ flag }) => PROBES.test(flag))) return command.passOn(args);
  const stream = args.map(streamOfOption).find((path) => path !== undefined);
  if (stream !== undefined) {
    refuseIfUsesDefer(compiler, given, `the compiler has to run twice, and '${stream}' serves only once; use a file`);
    return command.passOn(args);
  }

  if (candidates.some(({ value }) => value === "-")) job.input = (yield { kind: "input" }).stdout;
  const listsMacros = hasFlag(args, "-dM");
  if (!listsMacros && (yield* areSurelyPlain(job, candidates))) return command.passOn(args);
  if (isUnknown) {
    job.compiler = { ...compiler, family: compiler.isMsvcStyle ? "msvc" : yield* probeFamily(job) };
    job.args = argumentsOf(job.compiler, given).args;
  }
  const { family } = job.compiler;
  if (listsMacros && family !== "other") return command.passOn(job.args, dialectFlags(job.compiler));

  const units: TranslationUnit[] = [];
  for (const source of sourcesOf(compiler, job.args)) {
    const unit = family === "other" ? lowerSource(job, source) : yield* lowerPreprocessed(job, source);
    // A list of headers needs no lowering, and a precompiled header can have none.
    const isKept = (source.kind === "header" || hasFlag(args, "-M", "-MM")) && unit.state !== "plain";
    if (isKept && family !== "other") units.push({ ...unit, state: "asks for dialect", diagnostics: [] });
    else units.push(verify ? yield* verifyUnit(job, unit) : unit);
  }
  const isMixed = units.length > 1 && units.some(({ state }) => state === "lowered" || state === "refused");
  return yield* isMixed && isSeparable(job.args) ? command.compileEach(units) : command.compile(job.args, units);
}
