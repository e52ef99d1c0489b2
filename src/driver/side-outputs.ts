// Makes the files beside the object what they would be without the wrapper: none may name a temporary file, or be
// left beside one.
import { copyFileSync, readdirSync } from "node:fs";
import { basename, dirname, extname, join, sep } from "node:path";
import { failure } from "../host/failure";
import { readIfPresent, readInput, writeOutput } from "../host/files";
import { encodeText } from "../scan/encoding";
import { type Argument, hasFlag, ofKind, stemOf, valuesOf, withOptions, wordsOf } from "./arguments/arguments";
import type { LoweredCopy } from "./compile";
import { DEPFILE_VARIABLES, type Job, unsetting } from "./job";
import { dialectFlags } from "./preprocess/preprocess";
import { pathBetween } from "./preprocess/source-unit";
import type { Asking, CommandPlan, PlanStep } from "./steps";
import { splitWords } from "./arguments/words";

export interface Repairs {
  /** The words before the command. */
  prefix: string[];
  /** For the compiler. */
  options: string[];
  /** For when it has run. */
  after: CommandPlan;
}

/** The commands that the driver of gcc or clang would run for the arguments as they were given. */
function* dryRun(job: Job, args: Argument[]): Asking<string[][]> {
  const { stderr } = yield* job.ask(withOptions(args, ["-###"]));
  return stderr
    .toString()
    .split("\n")
    .filter((line) => line.startsWith(" "))
    .map(splitWords);
}

/** `-save-temps` keeps the preprocessed source, which the compiler no longer makes. */
function* savedTemporaries(job: Job, args: Argument[], replacements: LoweredCopy[]): Asking<CommandPlan> {
  const commands = yield* dryRun(job, args);
  return replacements.flatMap(({ unit, path }) => {
    const words = commands.find((each) => each.includes("-E") && each.includes(unit.source.value));
    const target = words?.includes("-o") ? words[words.lastIndexOf("-o") + 1] : undefined;
    return target === undefined ? [] : [{ kind: "write", write: () => writeOutput(target, readInput(path)) }];
  });
}

/** clang writes its command line into the object if it is asked to. Its driver is told not to, and its compiler what. */
function* recordedCommand(job: Job, args: Argument[]): Asking<string[]> {
  const words = (yield* dryRun(job, args)).flat();
  const recorded = ["-record-command-line", "-dwarf-debug-flags"].flatMap((flag) =>
    words.includes(flag) ? ["-Xclang", flag, "-Xclang", words[words.indexOf(flag) + 1].replace(" -###", "")] : [],
  );
  return recorded.length > 0 ? ["-fno-record-gcc-switches", "-gno-record-gcc-switches", ...recorded] : [];
}

/** clang's `-MJ` writes the command as an entry of a compilation database. */
function* databaseEntry(job: Job, args: Argument[], target: string): Asking<CommandPlan> {
  const path = job.context.scratch.write("entry.json", "");
  const { status } = yield* job.ask(withOptions(args, ["-fdriver-only", "-MJ", path]));
  const entry = readInput(path).toString().replaceAll(' "-fdriver-only",', "");
  return status === 0 ? [{ kind: "write", write: () => writeOutput(target, entry) }] : [];
}

/** The rule that `DEPENDENCIES_OUTPUT` asks for comes from a run on the sources themselves. */
function ruleWriter(job: Job, args: Argument[]): PlanStep {
  const reading = [...job.readingWords("macro", "search", "forced"), ...dialectFlags(job.compiler)];
  const sources = wordsOf(ofKind(args, "language", "source", "foreign"));
  // This form of -E prints nothing.
  return {
    kind: "run",
    command: [...job.compiler.questionCommand, ...reading, "-w", "-E", "-Wp,-o,/dev/null", ...sources],
  };
}

/** tcc writes no depfile while it only preprocesses, but can tell what it reads. */
function* filesReadByTcc(job: Job, source: string): Asking<string[]> {
  const words = [...job.readingWords("macro", "search", "forced"), ...dialectFlags(job.compiler)];
  const { stdout } = yield* job.ask([
    ...words,
    "-vv",
    "-E",
    "-o",
    job.context.scratch.write("list.i", ""),
    "-xc",
    source,
  ]);
  return [...new Set([source, ...Array.from(stdout.toString().matchAll(/^-> +(.+)/gm), (match) => match[1])])];
}

/** The files that a compiler may have written its input's name to. */
function possibleLists(args: Argument[], source: string): string[] {
  const named = args.flatMap(({ words }) => words.flatMap((word) => [word, word.replace(/^-(.*[=,]|MF|o)/, "")]));
  const stems = [stemOf(source), join(dirname(source), stemOf(source)), "a"];
  for (const output of valuesOf(args, "-o"))
    stems.push(output.slice(0, output.length - extname(output).length), join(output, stemOf(source)));
  return [...new Set([...named, ...stems.map((stem) => `${stem}.d`)])].filter((path) => path !== "-");
}

/** Moves what was written beside a temporary file to its source, and puts `meant` for it in lists of files. */
function relocateOutputs(args: Argument[], { unit, path }: LoweredCopy, meant: string[]): void {
  const [folder, home] = [dirname(path), dirname(unit.source.value)];
  for (const name of readdirSync(folder).filter((each) => each !== basename(path))) {
    try {
      copyFileSync(join(folder, name), join(home, name));
    } catch (cause) {
      throw failure("write", join(home, name), cause);
    }
  }
  const forMake = (name: string): string => encodeText(name).replace(/[ #]/g, "\\$&").replaceAll("$", "$$$$");
  const renamings = [
    [path, meant.map(forMake).join(" ")],
    ...[`${folder}${sep}${pathBetween(folder, home)}/`, folder + sep].map((from) => [
      from,
      home === "." ? "" : forMake(home + sep),
    ]),
  ];
  for (const list of possibleLists(args, unit.source.value)) {
    const before = readIfPresent(list)?.toString("latin1") ?? "";
    let after = before;
    for (const [from, to] of renamings)
      after = after.replaceAll(forMake(from), () => to).replaceAll(encodeText(from), () => to);
    if (after !== before && !before.includes("\0")) writeOutput(list, Buffer.from(after, "latin1"));
  }
}

export function* repairSideOutputs(job: Job, args: Argument[], replacements: LoweredCopy[]): Asking<Repairs> {
  const { family, isMsvcStyle } = job.compiler;
  const repairs: Repairs = { prefix: [], options: [], after: [] };
  if (isMsvcStyle) return repairs;
  if (family === "other" || (family === "tcc" && hasFlag(args, "-MD", "-MMD"))) {
    for (const replacement of replacements) {
      const source = replacement.unit.source.value;
      const meant = family === "tcc" ? yield* filesReadByTcc(job, source) : [source];
      repairs.after.push({ kind: "write", write: () => relocateOutputs(args, replacement, meant) });
    }
  } else if (hasFlag(args, "-save-temps")) repairs.after.push(...(yield* savedTemporaries(job, args, replacements)));
  if (family === "gcc") repairs.prefix = unsetting(DEPFILE_VARIABLES);
  if (repairs.prefix.length > 0 && !hasFlag(args, "-MD", "-MMD")) repairs.after.push(ruleWriter(job, args));
  if (family !== "clang") return repairs;
  if (args.some(({ flag }) => /^-[fg]record-(gcc-switches|command-line)$/.test(flag)))
    repairs.options.push(...(yield* recordedCommand(job, args)));
  const database = valuesOf(args, "-MJ").at(-1);
  if (database !== undefined) repairs.after.push(...(yield* databaseEntry(job, args, database)));
  return repairs;
}
