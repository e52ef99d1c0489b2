// A compilation database for lowered code: the build's own, with other paths, and without launchers or `-fdefer-ts`.
import { dirname, resolve } from "node:path";
import { type Argument, withOptions } from "../driver/arguments/arguments";
import { inFolder } from "../driver/arguments/invocation";
import type { DatabaseEntry, PlainCommand } from "./database";

/** Gives the absolute path of what stands for a file or a folder. Undefined if nothing does. */
export type Relocation = (path: string) => string | undefined;

function withValue(argument: Argument, value: string): Argument {
  const last = argument.words[argument.words.length - 1];
  const words = argument.words.with(-1, last.slice(0, last.length - argument.value.length) + value);
  return last.endsWith(argument.value) ? { ...argument, words, value } : argument;
}

/** cppcheck overlooks a word such as `-Imy folder`. */
function withOperandApart(argument: Argument): Argument {
  const { flag, value, words } = argument;
  const isJoined = (flag === "-I" || flag === "-D") && words[0] === flag + value;
  return isJoined && value.includes(" ") ? { ...argument, words: [flag, value] } : argument;
}

function relocateEntry({ entry, command }: PlainCommand, relocate: Relocation, isPartial: boolean): DatabaseEntry {
  if (!command) return entry;
  const { compiler } = command;
  const { directory } = compiler;
  const original = inFolder(entry.directory, entry.file);
  const file = relocate(original);
  const args = command.args.flatMap((argument): Argument[] => {
    const { kind, value } = argument;
    if (kind === "dialect") return [];
    if (!["source", "header", "foreign", "search", "forced"].includes(kind)) return [argument];
    const moved = relocate(inFolder(directory, value));
    if (moved === undefined) return [argument];
    return [withValue(argument, moved), ...(kind === "search" && isPartial ? [argument] : [])];
  });
  const beside = file !== undefined && isPartial ? dirname(resolve(original)) : undefined;
  const options = beside === undefined ? [] : [compiler.isMsvcStyle ? "-I" : "-iquote", beside];
  return {
    directory,
    file: file ?? resolve(original),
    arguments: [compiler.path, ...withOptions(args.map(withOperandApart), options)],
  };
}

/** With `isPartial`, the new folders lack some headers, which are then looked for in the old ones. */
export function formatDatabase(commands: PlainCommand[], relocate: Relocation, isPartial = false): string {
  const entries = commands.map((each) => relocateEntry(each, relocate, isPartial));
  return `${JSON.stringify(entries, null, 2)}\n`;
}
