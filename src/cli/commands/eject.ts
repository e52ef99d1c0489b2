// `cdefer eject FILES_OR_FOLDERS...`
import { dirname } from "node:path";
import type { Settings } from "../../config/settings";
import { ejectFile } from "../../eject/file";
import { deferMacrosIn, type LoweredFile, unusedMacros, withoutMacros } from "../../eject/macros";
import { Failure } from "../../host/failure";
import { identityOf, isReadOnly, readInput, statusOf, writeStream } from "../../host/files";
import { printDiagnostics, Status } from "../../host/terminal";
import { Project } from "../../project/project";
import { narrow } from "../../scan/encoding";
import type { SourceFile } from "../../scan/source";
import { forEachFile } from "../batch";
import { collectInputs } from "../inputs";
import { countOf, filesToEdit, PendingEdit, printDiff } from "./source-edits";

interface Ejected extends LoweredFile {
  path: string;
  saved: Buffer;
}

/** The files that stay as they are and could use a macro of the inputs: the database's, and those beside a header. */
function bystanders(project: Project, ejected: Ejected[], macros: Set<string>, headers: Set<string>): SourceFile[] {
  const defines = ({ path, file }: Ejected): boolean =>
    !path.endsWith(".c") && file.directives.some(({ name, subject }) => name === "define" && macros.has(subject));
  const folders = new Set(ejected.filter(defines).map(({ path }) => dirname(path)));
  const inputs = new Set(ejected.map(({ path }) => identityOf(path)));
  return [...new Set([...headers, ...project.outside, ...collectInputs([...folders]).files])]
    .filter((path) => !path.endsWith(".json") && statusOf(path) && !inputs.has(identityOf(path)))
    .flatMap((path) => project.host.readHeader(path) ?? []);
}

/** The macros whose definitions go. A note names each that something still needs. */
function macrosToRemove(project: Project, ejected: Ejected[], headers: Set<string>): Set<string> {
  const included = [...headers].flatMap((path) => project.host.readHeader(path) ?? []);
  const macros = deferMacrosIn([...ejected.map(({ file }) => file), ...included]);
  if (macros.size === 0) return macros;
  const unused = unusedMacros(macros, ejected, bystanders(project, ejected, macros, headers));
  const kept = ejected
    .flatMap(({ original }) => original.directives)
    .filter(({ name, subject }) => name === "define" && macros.has(subject) && !unused.has(subject));
  for (const name of new Set(kept.map(({ subject }) => subject)))
    writeStream(2, `cdefer: note: the macro '${name}' is still in use, so its definition stays\n`);
  return unused;
}

export async function eject(paths: string[], settings: Settings, writes: boolean): Promise<Status> {
  const files = filesToEdit("eject", paths, settings);
  // No flag can silence the warning that eject turns into a refusal.
  const flags = settings.options.warnings ?? [];
  const warnings = [...flags.filter((flag) => flag !== "none"), "configuration"];
  const options = { ...settings.options, lineDirectives: false, warnings };
  const project = new Project(files, { ...settings, options }, () => undefined);
  const ejected: Ejected[] = [];
  const headers = new Set<string>();
  const ejectOne = async (path: string, progress: { clear(): void }): Promise<Status> => {
    const saved = readInput(path);
    const first = await project.transpile(path);
    const { lowered, diagnostics } = ejectFile(saved, first, project.readingsOf(path), project.host);
    progress.clear();
    printDiagnostics(diagnostics.filter(({ severity }) => severity === "error" || !flags.includes("none")));
    for (const header of first.headers) headers.add(header);
    if (lowered) ejected.push({ path, saved, ...lowered });
    return lowered ? Status.Success : Status.Errors;
  };
  const status = await forEachFile(files, ejectOne, project);
  if (status !== Status.Success) {
    writeStream(2, `cdefer: ${countOf(files.length - ejected.length, "file")} refused, so nothing is ejected\n`);
    return status;
  }

  const unused = macrosToRemove(project, ejected, headers);
  const edits = ejected.flatMap((each) => {
    const { path, saved } = each;
    const output = narrow(saved).widen(Buffer.from(withoutMacros(each, unused), "latin1"));
    const changes = [{ start: 0, end: saved.length, text: output.toString("latin1") }];
    if (output.equals(saved)) return [];
    if (!writes) printDiff(path, saved, changes);
    return new PendingEdit(path, saved, changes);
  });
  for (const edit of writes ? edits : []) {
    if (isReadOnly(edit.path)) throw new Failure(`'${edit.path}' is read-only, so nothing is ejected`);
    edit.current();
  }
  for (const edit of writes ? edits : []) edit.write();
  writeStream(2, `cdefer: ${writes ? "took" : "would take"} defer out of ${countOf(edits.length, "file")}\n`);
  return Status.Success;
}
