// An analyzer's command line: what it is to read, and with which flags.
import { dirname, join, resolve } from "node:path";
import type { TranspileOptions } from "../config/options";
import { type Argument, sortWords, wordsOf } from "../driver/arguments/arguments";
import { identifyCompiler, readArguments } from "../driver/arguments/compiler";
import { gnuOption, parseGnuArguments } from "../driver/arguments/gnu-arguments";
import { programName, readInvocation } from "../driver/arguments/invocation";
import { readingOptions } from "../driver/arguments/reading-options";
import { expandResponseFiles } from "../driver/arguments/words";
import { Failure } from "../host/failure";
import { readIfPresent, readInput, statusOf } from "../host/files";
import { databasePath } from "../project/database";

export type ToolKind = "clang-tidy" | "cppcheck" | "other";

export interface ToolCommand {
  program: string;
  kind: ToolKind;
  /** What stands before any `--`. */
  own: Argument[];
  /** A `--` and the compiler's command after it, without launchers. */
  tail: string[];
  /** The files and folders that it names, and those that it is told to leave out. */
  operands: string[];
  excluded: string[];
  /** The compilation database that it names, or would find. */
  database: string | undefined;
  options: TranspileOptions;
}

/** In place of the option that names the database. */
export const DATABASE_FLAG = "database";

function linesOf(path: string): string[] {
  return readInput(path).toString().split(/\r?\n/).filter(Boolean);
}

/** Writes out cppcheck's lists, whose paths may have to change like any other. */
function withoutLists(word: string): string[] {
  const [, option, path] = /^--(file-list|includes-file)=(.+)/s.exec(word) ?? [];
  return option === undefined ? [word] : linesOf(path).map((line) => (option === "file-list" ? line : `-I${line}`));
}

function isDatabase(path: string): boolean {
  return databasePath(path).endsWith(".json") && statusOf(databasePath(path)) !== undefined;
}

function readOption(kind: ToolKind, words: string[]): Argument {
  const [word, next] = words;
  const [, name, joined] = /^--?([\w-]+)(?:=(.*))?$/s.exec(word) ?? [];
  const value = joined ?? next;
  const option = (flag: string): Argument => ({ kind: "other", words: joined ? [word] : [word, next], flag, value });
  if (!word.startsWith("-")) {
    const flag = word.endsWith("compile_commands.json") ? DATABASE_FLAG : "";
    return { kind: flag ? "other" : "input", words: [word], flag, value: word };
  }
  if (value !== undefined) {
    if (/^(p|project|compile-commands|compilation-database|cdb)$/.test(name) && isDatabase(value))
      return option(DATABASE_FLAG);
    if (/^extra-arg(-before)?$/.test(name)) return option(name);
  }
  if (kind === "cppcheck" && name === "project")
    throw new Failure(`cannot read the project '${value}'; give cppcheck a compile_commands.json, or the sources`);
  if (kind === "cppcheck" && word.startsWith("-i"))
    return {
      kind: "other",
      words: word === "-i" ? [word, next ?? ""] : [word],
      flag: "exclude",
      value: word.slice(2) || next,
    };
  const known = gnuOption(words);
  // Only the options that say how to read C are taken to mean what they do to gcc.
  const isShared =
    ["macro", "search", "forced", "dialect"].includes(known.kind) || /^-(std|-sysroot)$/.test(known.flag);
  return isShared && kind !== "clang-tidy" ? known : { kind: "other", words: [word], flag: word, value: "" };
}

/** What follows `--`, which CMake starts with the compiler. */
function readTail(words: string[]): { start: string[]; args: Argument[] } {
  const exists = (path: string): boolean => statusOf(path) !== undefined;
  if (words.length === 0 || words[0].startsWith("-")) return { start: [], args: parseGnuArguments(words, exists) };
  const invocation = readInvocation(words);
  return { start: [invocation.compiler], args: readArguments(identifyCompiler(invocation), invocation.args) };
}

/** As in clang's tools, the nearest folder above a source that has either file. */
function findFlagsFile(source: string): string | undefined {
  for (let folder = dirname(resolve(source)); ; folder = dirname(folder)) {
    const found = ["compile_flags.txt", "compile_commands.json"].map((name) => join(folder, name)).find(statusOf);
    if (found || dirname(folder) === folder) return found;
  }
}

export function readToolCommand([program, ...given]: string[]): ToolCommand {
  const name = programName(program);
  const kind = name.startsWith("clang-tidy") ? "clang-tidy" : /^cppcheck(-[\d.]+)?$/.test(name) ? "cppcheck" : "other";
  const words = kind === "cppcheck" ? given.flatMap(withoutLists) : expandResponseFiles(given, false, readIfPresent);
  const end = words.includes("--") ? words.indexOf("--") : words.length;
  const own = sortWords(words.slice(0, end), (rest) => readOption(kind, rest)).filter(({ kind }) => kind !== "dialect");
  const valuesOf = (flag: string): string[] => own.flatMap((each) => (each.flag === flag ? each.value : []));
  // A tool may search the folders that it is given, as cppcheck does.
  const operands = valuesOf("").filter((path) =>
    statusOf(path)?.isDirectory() ? kind !== "clang-tidy" : /\.[ch]$/.test(path) && statusOf(path),
  );

  const hasTail = end < words.length;
  const { start, args } = readTail(words.slice(end + 1));
  const named = valuesOf(DATABASE_FLAG).at(-1);
  const searches = kind === "clang-tidy" && !hasTail && named === undefined && operands.length > 0;
  const found = searches ? findFlagsFile(operands[0]) : undefined;
  const isList = found?.endsWith(".txt") === true;
  const listed = isList ? readTail(linesOf(found as string)).args : [];
  const extra = (flag: string): Argument[] => parseGnuArguments(valuesOf(flag), () => false);
  const flags = [...extra("extra-arg-before"), ...own, ...args, ...listed, ...extra("extra-arg")];
  const options = readingOptions(flags, (path) => (isList ? resolve(dirname(found as string), path) : path));
  return {
    program,
    kind,
    own,
    tail: hasTail ? ["--", ...start, ...wordsOf(args.filter(({ kind }) => kind !== "dialect"))] : [],
    operands,
    excluded: valuesOf("exclude"),
    // clang-tidy does not look at the database when it has a `--`.
    database: kind === "clang-tidy" && hasTail ? undefined : (named ?? (isList ? undefined : found)),
    // What is not said here is left to the database.
    options: { ...options, standardDirs: options.standardDirs && undefined },
  };
}

/** The option that would write to the sources, or that takes their line numbers, if there is one. */
export function optionNeedingSources({ own, kind, program }: ToolCommand): string | undefined {
  const inPlace = kind === "other" && programName(program).startsWith("clang-format") ? "|i" : "";
  const pattern = new RegExp(
    `^--?(fix(it|-[\\w-]+)?|export-fixes|in-?place|line-filter|vfsoverlay${inPlace})(=(?!(false|0)$)|$)`,
  );
  return wordsOf(own).find((word) => pattern.test(word));
}
