// `cdefer adopt FILES_OR_FOLDERS...`
import { adoptFile } from "../../adopt/file";
import type { AdoptedFunction, AdoptNote } from "../../adopt/report";
import type { Settings } from "../../config/settings";
import { isReadOnly, readInput, writeStream } from "../../host/files";
import { printDiagnostics, Status } from "../../host/terminal";
import { Project } from "../../project/project";
import { forEachFile } from "../batch";
import { countOf, filesToEdit, PendingEdit, printDiff } from "./source-edits";

export interface AdoptFlags {
  write?: boolean;
  all?: boolean;
  function?: string;
  format: "diff" | "json";
}

type Entry = { file: string } & AdoptedFunction;

function remarksOn(entry: Entry): string {
  const line = (kind: string, { line, column, message }: AdoptNote): string =>
    `${entry.file}:${line}:${column}: ${kind}: ${message}`;
  const leaks = entry.possibleLeaks.map((leak) => `${line(`possible leak in '${entry.name}'`, leak)}\n`);
  const what = `kept ${entry.status === "kept" ? "" : "a part of "}'${entry.name}'`;
  const kept = entry.reason ? `${line(what, entry.reason)} [${entry.reason.code}]\n` : "";
  return kept + leaks.join("");
}

function asReadOnly(entry: AdoptedFunction): AdoptedFunction {
  const { name, line, gotos, possibleLeaks } = entry;
  const reason = { code: "read-only" as const, line, column: 1, message: "its file is read-only" };
  return entry.status === "kept" ? entry : { name, line, gotos, status: "kept", reason, possibleLeaks };
}

function summarize(entries: Entry[]): Record<string, number> {
  const converted = entries.flatMap((each) => (each.status === "converted" ? each : []));
  return {
    changedFiles: new Set(converted.map(({ file }) => file)).size,
    converted: converted.length,
    lostAllGotos: converted.filter(({ gotos, gotosLeft }) => gotos > 0 && gotosLeft === 0).length,
    kept: entries.length - converted.length,
    convertsWithAll: entries.filter((each) => each.status === "kept" && each.convertsWithAll).length,
    possibleLeaks: entries.reduce((sum, { possibleLeaks }) => sum + possibleLeaks.length, 0),
  };
}

function summaryLine(
  { changedFiles, converted, lostAllGotos, kept, convertsWithAll, possibleLeaks }: Record<string, number>,
  flags: AdoptFlags,
): string {
  if (flags.function !== undefined && converted + kept === 0)
    return `cdefer: no function '${flags.function}' has cleanup to convert\n`;
  const done = `${flags.write ? "converted" : "would convert"} ${countOf(converted, "function")} in ${countOf(changedFiles, "file")}`;
  const more = convertsWithAll > 0 ? `, of which --all would convert ${convertsWithAll}` : "";
  return `cdefer: ${done}, removing every goto from ${lostAllGotos}; kept ${kept}${more}; ${countOf(possibleLeaks, "possible leak")}\n`;
}

export async function adopt(paths: string[], settings: Settings, flags: AdoptFlags): Promise<Status> {
  const files = filesToEdit("adopt", paths, settings);
  const project = new Project(files, { ...settings, readsEveryHeader: true });
  const entries: Entry[] = [];
  const edits = new Map<string, PendingEdit>();
  let status = await forEachFile(
    files,
    async (path, progress) => {
      const saved = readInput(path);
      const request = { readings: project.readingsOf(path), host: project.host, only: flags.function, all: flags.all };
      const { output, changes, functions, diagnostics } = adoptFile(saved, request);
      const isLeft = flags.write && changes.length > 0 && isReadOnly(path);
      // A copy, because a piece of a string keeps all of it in memory.
      const own = structuredClone(functions).map((each) => ({ file: path, ...(isLeft ? asReadOnly(each) : each) }));
      entries.push(...own);
      progress.clear();
      printDiagnostics(diagnostics);
      if (!output) return Status.Errors;
      if (flags.format === "diff") writeStream(2, own.map(remarksOn).join(""));
      if (isLeft) writeStream(2, `cdefer: '${path}' is read-only, and was left as it is\n`);
      else if (changes.length > 0 && flags.write) edits.set(path, new PendingEdit(path, saved, changes));
      else if (changes.length > 0 && flags.format === "diff") printDiff(path, saved, changes);
      return Status.Success;
    },
    project,
  );

  // Nothing is written before all is read, so every file is judged with the headers as they were.
  const written = await forEachFile([...edits.keys()], async (path) => {
    edits.get(path)?.write();
    return Status.Success;
  });
  status = Math.max(status, written);
  const summary = summarize(entries);
  if (flags.format === "json") writeStream(1, `${JSON.stringify({ functions: entries, summary }, null, 2)}\n`);
  writeStream(2, summaryLine(summary, flags));
  return status;
}
