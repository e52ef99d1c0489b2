// `cdefer eject FILES_OR_FOLDERS...`
import { dirname } from "node:path";
import type { Settings } from "../../config/settings";
import { ejectFile } from "../../eject/file";
import { deferMacrosIn, definedIn, type LoweredFile, unusedMacros, withoutMacros } from "../../eject/macros";
import { Failure } from "../../host/failure";
import { isReadOnly, readInput, writeStream } from "../../host/files";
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
  /** The paths of the files that it includes. */
  headers: string[];
}

/** The files that stay as they are and could include some headers: the database's, and those beside a header. */
function bystandersOf(project: Project, headers: Ejected[]): string[] {
  const folders = new Set(headers.map(({ path }) => dirname(path)));
  return [...project.outside, ...collectInputs([...folders]).files].filter((path) => !path.endsWith(".json"));
}

/** A source's own macros are judged by that source. Those of a header have to be unused in every file. */
function removeMacros(project: Project, ejected: Ejected[]): void {
  const { host } = project;
  const inputs = new Map(ejected.map((each) => [host.identify(each.path), each]));
  const read = (paths: string[]): SourceFile[] =>
    [...new Set(paths)].flatMap((path) => inputs.get(host.identify(path))?.file ?? host.readHeader(path) ?? []);
  const remove = (owners: Ejected[], users: (definers: Ejected[]) => string[]): void => {
    const files = owners.map(({ file }) => file);
    const macros = deferMacrosIn([...files, ...read(owners.flatMap(({ headers }) => headers))]);
    const definers = owners.filter(({ file }) => definedIn(file, macros).length > 0);
    if (definers.length === 0) return;
    const unused = unusedMacros(
      macros,
      owners,
      read(users(definers)).filter((file) => !files.includes(file)),
    );
    for (const each of definers) {
      for (const name of new Set(definedIn(each.file, macros)))
        if (!unused.has(name))
          writeStream(2, `cdefer: note: '${name}' is still in use, so it stays in '${each.path}'\n`);
      each.file = withoutMacros(each, unused);
    }
  };
  const included = new Set(ejected.flatMap(({ headers }) => headers.map((path) => host.identify(path))));
  const isShared = ({ path }: Ejected): boolean => !path.endsWith(".c") || included.has(host.identify(path));
  for (const source of ejected) if (!isShared(source)) remove([source], () => source.headers);
  remove(ejected.filter(isShared), (definers) => [
    ...ejected.flatMap(({ path, headers }) => [path, ...headers]),
    ...bystandersOf(project, definers),
  ]);
}

export async function eject(paths: string[], settings: Settings, writes: boolean): Promise<Status> {
  const files = filesToEdit("eject", paths, settings);
  // No flag can silence the warning that eject turns into a refusal.
  const flags = settings.options.warnings ?? [];
  const warnings = [...flags.filter((flag) => flag !== "none"), "configuration"];
  const options = { ...settings.options, lineDirectives: false, warnings };
  const project = new Project(files, { ...settings, options }, () => undefined);
  const ejected: Ejected[] = [];
  const ejectOne = async (path: string, progress: { clear(): void }): Promise<Status> => {
    const saved = readInput(path);
    const first = await project.transpile(path);
    const { lowered, diagnostics } = ejectFile(saved, first, project.readingsOf(path), project.host);
    progress.clear();
    printDiagnostics(diagnostics.filter(({ severity }) => severity === "error" || !flags.includes("none")));
    if (lowered) ejected.push({ path, saved, headers: first.headers, ...lowered });
    return lowered ? Status.Success : Status.Errors;
  };
  const status = await forEachFile(files, ejectOne, project);
  if (status !== Status.Success) {
    writeStream(2, `cdefer: ${countOf(files.length - ejected.length, "file")} refused, so nothing is ejected\n`);
    return status;
  }

  removeMacros(project, ejected);
  const edits = ejected.flatMap((each) => {
    const { path, saved } = each;
    const output = narrow(saved).widen(withoutMacros(each, new Set()).content);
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
