// `cdefer adopt FILES_OR_FOLDERS...`
import { parse, relative, resolve, sep } from "node:path";
import { unifiedDiff } from "../../adopt/diff";
import { adoptFile } from "../../adopt/file";
import type { AdoptedFunction, AdoptNote } from "../../adopt/report";
import { Failure } from "../../host/failure";
import { identityOf, readInput, writeOutput, writeStream } from "../../host/files";
import { printDiagnostics, Status } from "../../host/terminal";
import { forEachFile } from "../batch";
import { collectInputs, isWithin } from "../inputs";
import { Project } from "../../project/project";
import type { Settings } from "../../config/settings";

export interface AdoptFlags {
  write?: boolean;
  all?: boolean;
  function?: string;
  format: "diff" | "json";
}

type Entry = { file: string } & AdoptedFunction;

/** From the current folder, or from the root for a file outside that, since `git apply` takes no `..`. */
function nameInDiff(path: string): string {
  const full = resolve(path);
  return relative(isWithin(process.cwd(), full) ? process.cwd() : parse(full).root, full).replaceAll(sep, "/");
}

function remarksOn(entry: Entry): string {
  const line = (kind: string, { line, column, message }: AdoptNote): string =>
    `${entry.file}:${line}:${column}: ${kind}: ${message}`;
  const leaks = entry.possibleLeaks.map((leak) => `${line(`possible leak in '${entry.name}'`, leak)}\n`);
  const what = `kept ${entry.status === "kept" ? "" : "a part of "}'${entry.name}'`;
  const kept = entry.reason ? `${line(what, entry.reason)} [${entry.reason.code}]\n` : "";
  return kept + leaks.join("");
}

function summarize(entries: Entry[]): Record<string, number> {
  const converted = entries.flatMap((each) => (each.status === "converted" ? each : []));
  return {
    changedFiles: new Set(converted.map(({ file }) => file)).size,
    converted: converted.length,
    lostAllGotos: converted.filter(({ gotos, gotosLeft }) => gotos > 0 && gotosLeft === 0).length,
    kept: entries.length - converted.length,
    possibleLeaks: entries.reduce((sum, { possibleLeaks }) => sum + possibleLeaks.length, 0),
  };
}

function summaryLine(
  { changedFiles, converted, lostAllGotos, kept, possibleLeaks }: Record<string, number>,
  flags: AdoptFlags,
): string {
  const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? "" : "s"}`;
  if (flags.function !== undefined && converted + kept === 0)
    return `cdefer: no function '${flags.function}' has cleanup to convert\n`;
  const done = `${flags.write ? "converted" : "would convert"} ${count(converted, "function")} in ${count(changedFiles, "file")}`;
  return `cdefer: ${done}, removing every goto from ${lostAllGotos}; kept ${kept}; ${count(possibleLeaks, "possible leak")}\n`;
}

export async function adopt(paths: string[], settings: Settings, flags: AdoptFlags): Promise<Status> {
  if (settings.preprocessor) throw new Failure("adopt edits the source, so it cannot use --preprocess; pass -I or -p");
  if (paths.includes("-")) throw new Failure("adopt needs files or folders, not standard input");
  // A link and its target are one file.
  const files = [
    ...new Map(
      collectInputs(paths)
        .files.reverse()
        .map((path) => [identityOf(path) ?? path, path]),
    ).values(),
  ].reverse();
  if (files.length === 0) throw new Failure("there is no .c or .h file in the given folders");
  const project = new Project(files, { ...settings, readsEveryHeader: true });
  const entries: Entry[] = [];
  const outputs = new Map<string, { saved: Buffer; output: Buffer }>();
  let status = await forEachFile(
    files,
    async (path, progress) => {
      const saved = readInput(path);
      const request = { readings: project.readingsOf(path), host: project.host, only: flags.function, all: flags.all };
      const { output, changes, functions, diagnostics } = adoptFile(saved, request);
      const own = functions.map((each) => ({ file: path, ...each }));
      entries.push(...own);
      progress.clear();
      printDiagnostics(diagnostics);
      if (!output) return Status.Errors;
      if (flags.format === "diff") writeStream(2, own.map(remarksOn).join(""));
      if (changes.length > 0 && flags.write) outputs.set(path, { saved, output });
      else if (changes.length > 0 && flags.format === "diff")
        writeStream(1, Buffer.from(unifiedDiff(nameInDiff(path), saved.toString("latin1"), changes), "latin1"));
      return Status.Success;
    },
    project,
  );

  // Nothing is written before all is read, so every file is judged with the headers as they were.
  const written = await forEachFile([...outputs.keys()], async (path) => {
    const { saved, output } = outputs.get(path) as { saved: Buffer; output: Buffer };
    if (!readInput(path).equals(saved))
      throw new Failure(`'${path}' has changed since it was read, and was left as it is`);
    writeOutput(path, output);
    return Status.Success;
  });
  status = Math.max(status, written);
  const summary = summarize(entries);
  if (flags.format === "json") writeStream(1, `${JSON.stringify({ functions: entries, summary }, null, 2)}\n`);
  writeStream(2, summaryLine(summary, flags));
  return status;
}
