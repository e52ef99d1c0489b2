// A compiler's arguments, sorted by what they mean to cdefer. Their order is never changed.
import { basename, extname } from "node:path";
import { standardDirectives } from "../../preprocess/directives/predefined";
import type { TranspileOptions } from "../../config/options";

export type Kind =
  /** A C source, and a C header that is being precompiled. */
  | "source"
  | "header"
  /** A source in another language that is preprocessed too, and any other file. */
  | "foreign"
  | "input"
  /** `-x`, and the options that say where to stop, such as `-c`. */
  | "language"
  | "stage"
  | "output"
  | "link"
  /** What the preprocessor reads: `-D` and `-U`, `-I` and its like, `-include` and precompiled headers. */
  | "macro"
  | "search"
  | "forced"
  /** Options for a list of the headers, and for other files beside the object. */
  | "dependency"
  | "side"
  /** `-fdefer-ts` and its opposite. */
  | "dialect"
  /** `--` and `/link`: no option for the compiler can follow. */
  | "end"
  | "other";

export interface Argument {
  kind: Kind;
  words: string[];
  /** The option as gcc spells it, where gcc has it. For a file, the language that was asked for, or `none`. */
  flag: string;
  /** The operand, or the path of a file. */
  value: string;
}

/** Whether a path names a file or a folder. */
export type Exists = (path: string) => boolean;

/** A kind and a flag, and then other spellings of that flag. */
export type Row = [Kind, string, ...string[]];

/** Looks an option up. Its operand is the next word, or follows a long spelling after `=`, or any other directly. */
export function matchOption(rows: Row[], [word, next]: string[]): Argument | undefined {
  for (const [kind, flag, ...others] of rows) {
    for (const spelling of [flag, ...others]) {
      if (!word.startsWith(spelling)) continue;
      if (word === spelling && next !== undefined) return { kind, words: [word, next], flag, value: next };
      const prefix = spelling.startsWith("--") ? `${spelling}=` : spelling;
      if (word.startsWith(prefix)) return { kind, words: [word], flag, value: word.slice(prefix.length) };
    }
  }
  return undefined;
}

/** Calls `read` with the words that are left, until there are none. */
export function sortWords(words: string[], read: (rest: string[]) => Argument): Argument[] {
  const args: Argument[] = [];
  // No option takes more than four words.
  for (let at = 0; at < words.length; at += args[args.length - 1].words.length)
    args.push(read(words.slice(at, at + 4)));
  return args;
}

export function ofKind(args: Argument[], ...kinds: Kind[]): Argument[] {
  return args.filter(({ kind }) => kinds.includes(kind));
}

export function wordsOf(args: Argument[]): string[] {
  return args.flatMap(({ words }) => words);
}

export function valuesOf(args: Argument[], ...flags: string[]): string[] {
  return args.flatMap(({ flag, value }) => (flags.includes(flag) ? [value] : []));
}

export function hasFlag(args: Argument[], ...flags: string[]): boolean {
  return args.some(({ flag }) => flags.includes(flag));
}

/** The words of `args` with more options, which go before the first argument of a kind, or else last. */
export function withOptions(args: Argument[], options: string[], before: Kind = "end"): string[] {
  const found = args.findIndex(({ kind }) => kind === before);
  const end = found < 0 ? args.length : found;
  return [...wordsOf(args.slice(0, end)), ...options, ...wordsOf(args.slice(end))];
}

export function stemOf(path: string): string {
  return basename(path, extname(path));
}

/** How the arguments have the compiler read C. Paths stay as they were written. */
export function readingOptions(args: Argument[]): TranspileOptions {
  const std = valuesOf(args, "-std").at(-1);
  return {
    macros: ofKind(args, "macro").map(({ flag, value }) => (flag === "-D" ? { define: value } : { undefine: value })),
    includeDirs: valuesOf(args, "-I"),
    quoteDirs: valuesOf(args, "-iquote"),
    systemDirs: valuesOf(args, "-isystem"),
    afterDirs: valuesOf(args, "-idirafter"),
    standardDirs: !hasFlag(args, "-nostdinc"),
    sysroot: valuesOf(args, "-isysroot").at(-1) ?? valuesOf(args, "--sysroot").at(-1),
    forcedIncludes: [...valuesOf(args, "-imacros"), ...valuesOf(args, "-include")],
    std: std !== undefined && standardDirectives(std) ? std : undefined,
  };
}
