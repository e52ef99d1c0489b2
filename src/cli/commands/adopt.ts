// `cdefer adopt FILES_OR_FOLDERS...`
import { findHints } from "../../adopt/candidates";
import { adoptFile } from "../../adopt/file";
import type { AdoptedFunction } from "../../adopt/report";
import type { Settings } from "../../config/settings";
import { isReadOnly, readInput, writeStream } from "../../host/files";
import { printDiagnostics, Status } from "../../host/terminal";
import { tuneForLongRuns } from "../../host/tuning";
import { Project } from "../../project/project";
import type { SourceFile } from "../../scan/source";
import { forEachFile } from "../batch";
import { type Entry, flagAdvice, remarksOn, summarize, summaryLine } from "./adopt-report";
import { filesToEdit, PendingEdit, printDiff } from "./source-edits";

export interface AdoptFlags {
  write?: boolean;
  all?: boolean;
  function?: string;
  format: "diff" | "json";
}

function asReadOnly(entry: AdoptedFunction): AdoptedFunction {
  const { name, line, gotos, possibleLeaks } = entry;
  const reason = { code: "read-only" as const, line, column: 1, message: "its file is read-only" };
  return entry.status === "kept" ? entry : { name, line, gotos, status: "kept", reason, possibleLeaks };
}

/** It is asked again for each file that includes a header. */
function hasHints(): (header: SourceFile) => boolean {
  const known = new Map<SourceFile, boolean>();
  return (header) => {
    if (!known.has(header)) known.set(header, findHints(header).length > 0);
    return known.get(header) === true;
  };
}

export async function adopt(paths: string[], settings: Settings, flags: AdoptFlags): Promise<Status> {
  const files = filesToEdit("adopt", paths, settings);
  const project = new Project(files, { ...settings, readsWholeHeader: hasHints() });
  if (files.length > 1) tuneForLongRuns();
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
  writeStream(2, flagAdvice(entries, settings.options.extensions === true) + summaryLine(summary, flags));
  return status;
}
