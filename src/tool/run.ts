// Runs an analyzer on lowered code. clang-tidy reads it through an overlay, under the sources' own names. Any other
// tool runs in a mirror.
import { basename, dirname, resolve } from "node:path";
import { type Argument, wordsOf } from "../driver/arguments/arguments";
import { readIfPresent, readInput, statusOf, writeOutput, writeStream } from "../host/files";
import { type Completion, run } from "../host/process";
import type { Scratch } from "../host/scratch";
import { Failure } from "../host/failure";
import { type PlainCommand, plainCommandsIn } from "../project/database";
import { formatDatabase } from "../project/database-copy";
import { encodeText } from "../scan/encoding";
import { DATABASE_FLAG, type ToolCommand } from "./command-line";
import type { MappedFile } from "./mapped-file";
import { Mirror } from "./mirror";
import { ReportRewriter } from "./report";

export interface ToolInputs {
  /** Under their real paths. */
  lowered: Map<string, MappedFile>;
  /** Every source and header that was read, and the folders that were searched, as they were named. */
  read: string[];
  folders: string[];
  identify: (path: string) => string;
}

/** clang's tools show a file under the name by which they reached it, so every name needs its entry. */
function overlayOf({ lowered, read, identify }: ToolInputs, commands: PlainCommand[], scratch: Scratch): string {
  const copies = new Map([...lowered].map(([path, { content }]) => [path, scratch.write(basename(path), content)]));
  // clang takes the working folder from `$PWD`, which keeps the symbolic links that led there.
  const starts = [".", process.env.PWD ?? "."].filter((folder) => identify(folder) === identify("."));
  const names = [
    ...lowered.keys(),
    ...read.flatMap((path) => starts.map((folder) => resolve(folder, path))),
    ...commands.map(({ entry }) => resolve(entry.directory, entry.file)),
  ];
  const roots = [...new Set(names)]
    .filter((name) => copies.has(identify(name)))
    .map((name) => ({ type: "file", name, "external-contents": copies.get(identify(name)) }));
  return scratch.write("overlay.json", JSON.stringify({ version: 0, "use-external-names": false, roots }));
}

function mirrorOf({ lowered, read, folders, identify }: ToolInputs, entered: string[], scratch: Scratch): Mirror {
  const files = new Map(read.map(identify).map((path) => [path, lowered.get(path)?.content ?? readInput(path)]));
  const onTheWay = [...folders, ...entered, ...read.map(dirname)].filter(statusOf).map(identify);
  return new Mirror(`${identify(dirname(scratch.write("place", "")))}/mirror`, files, onTheWay, identify);
}

/** A word with any absolute path in it moved to the mirror, as in `-I/src` and `--suppress=id:/src/a*.c`. */
function inMirror(word: string, mirror: Mirror): string {
  if (word.startsWith("-D")) return word;
  const [, before = "", path, after = ""] = /^(-[a-zA-Z]+|-[^/]*[=:])?(\/.*?)(\/[^/]*[*?].*|:\d+)?$/s.exec(word) ?? [];
  const moved = path === undefined || word.startsWith("--template") ? undefined : mirror.relocate(path);
  return moved === undefined ? word : before + moved + after;
}

/** The tool's own arguments, with another database. */
function withDatabase({ own, kind }: ToolCommand, path: string): string[] {
  if (!own.some(({ flag }) => flag === DATABASE_FLAG) && kind === "clang-tidy")
    return [`-p=${dirname(path)}`, ...wordsOf(own)];
  return own.flatMap(({ flag, words, value }: Argument) => {
    if (flag !== DATABASE_FLAG) return words;
    const start = words[words.length - 1].slice(0, -value.length);
    return words.with(-1, start + (statusOf(value)?.isDirectory() || kind === "clang-tidy" ? dirname(path) : path));
  });
}

/** The tool's status, unless it failed only for findings that were dropped. */
function statusAfter({ kind, own }: ToolCommand, { status, stderr }: Completion, report: ReportRewriter): number {
  const isError = (each: string): boolean => each.endsWith("error");
  const isExcused =
    kind === "clang-tidy"
      ? status === 1 &&
        report.dropped.some(isError) &&
        !report.kept.some(isError) &&
        !/error:|^Error/m.test(stderr.toString())
      : kind === "cppcheck" &&
        wordsOf(own).includes(`--error-exitcode=${status}`) &&
        report.dropped.length > 0 &&
        report.kept.length === 0;
  return isExcused ? 0 : status;
}

/** Resolves to the exit status. */
export async function runTool(command: ToolCommand, inputs: ToolInputs, scratch: Scratch): Promise<number> {
  const { program, kind, own, tail, database } = command;
  const { lowered, identify } = inputs;
  const commands = database === undefined ? [] : plainCommandsIn(database);
  const directories = [...new Set([".", ...commands.map(({ entry }) => entry.directory)])];
  const mirror = lowered.size > 0 && kind !== "clang-tidy" ? mirrorOf(inputs, directories, scratch) : undefined;
  const copy = formatDatabase(commands, (path) => mirror?.relocate(path));
  const given =
    database === undefined ? wordsOf(own) : withDatabase(command, scratch.write("compile_commands.json", copy));
  if (lowered.size === 0) return (await run([program, ...given, ...tail], false)).status;

  const words = mirror
    ? [...given, ...tail].map((word) => inMirror(word, mirror))
    : [`--vfsoverlay=${overlayOf(inputs, commands, scratch)}`, ...given, ...tail];
  const completion = await run([program, ...words], true, undefined, mirror?.pathOf(identify(".")));
  const [changed] = mirror?.copyBack() ?? [];

  const names = [...lowered.keys(), ...inputs.read.filter((path) => lowered.has(identify(path)))];
  const report = new ReportRewriter(names, (name) => {
    const path = directories.map((folder) => resolve(folder, name)).find(statusOf);
    return path === undefined ? undefined : lowered.get(identify(path));
  });
  const rewrite = (content: Buffer): Buffer => {
    const text = content.toString("latin1");
    return Buffer.from(report.rewrite(mirror ? text.replaceAll(encodeText(mirror.root), "") : text), "latin1");
  };
  const stdout = rewrite(completion.stdout);
  const stderr = rewrite(completion.stderr);
  const file = wordsOf(own)
    .findLast((word) => word.startsWith("--output-file="))
    ?.replace(/^.*?=/, "");
  const saved = file !== undefined && statusOf(file)?.isFile() ? readIfPresent(file) : undefined;
  if (saved) writeOutput(file, rewrite(saved));
  const status = statusAfter(command, completion, report);
  writeStream(1, stdout);
  // clang-tidy's counts would include the findings that were dropped.
  const counts = /^\d+ warnings? (generated\.|treated as errors?)\r?\n/gm;
  writeStream(
    2,
    report.dropped.length > 0 ? Buffer.from(stderr.toString("latin1").replace(counts, ""), "latin1") : stderr,
  );
  if (changed !== undefined)
    throw new Failure(
      `'${program}' changed its copy of '${changed}'; the change was discarded, as it is to lowered code`,
    );
  return status;
}
