// A compiler's arguments, sorted by what they mean to cdefer. Their order is never changed.
import { basename, extname } from "node:path";

export type ArgumentKind =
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
  kind: ArgumentKind;
  words: string[];
  /** The option as gcc spells it, where gcc has it. For a file, the language that was asked for, or `none`. */
  flag: string;
  /** The operand, or the path of a file. */
  value: string;
}

/** Whether a path names a file or a folder. */
export type Exists = (path: string) => boolean;

/** A kind and a flag, and then other spellings of that flag. */
export type OptionRow = [ArgumentKind, string, ...string[]];

/** Looks an option up. Its operand is the next word, or follows a long spelling after `=`, or any other directly. */
export function matchOption(rows: OptionRow[], [word, next]: string[]): Argument | undefined {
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

export function ofKind(args: Argument[], ...kinds: ArgumentKind[]): Argument[] {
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
export function withOptions(args: Argument[], options: string[], before: ArgumentKind = "end"): string[] {
  const found = args.findIndex(({ kind }) => kind === before);
  const end = found < 0 ? args.length : found;
  return [...wordsOf(args.slice(0, end)), ...options, ...wordsOf(args.slice(end))];
}

/** Whether an option has the compiler read or list files in a way that cdefer does not follow. */
export function hidesFiles({ kind, flag, value }: Argument): boolean {
  if (kind !== "other") return false;
  if (flag === "-Wp" || flag.startsWith("-X")) return /(^|,)--?(i|fmodule|M|[\w-]+-file\b)/.test(value);
  return /^(-imacros|-i?vfsoverlay|--config|-fmodules|-working-directory)/.test(flag);
}

export function stemOf(path: string): string {
  return basename(path, extname(path));
}
