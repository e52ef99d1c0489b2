// `cdefer FILES_OR_FOLDERS... --out-dir DIR`
import { mkdirSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { Failure, failure } from "../../host/failure";
import { Overlap, readIfPresent, statusOf, writeOutput } from "../../host/files";
import { Rope } from "../../print/output";
import { forEachFile } from "../batch";
import { databasePath, plainCommandsIn } from "../../project/database";
import { formatDatabase } from "../../project/database-copy";
import { formatDepfile, type Rule, ruleFor } from "../../project/depfile";
import { collectInputs, commonFolder, isWithin } from "../inputs";
import { Project } from "../../project/project";
import { Repeats } from "../../diagnostics/repeats";
import type { Settings } from "../../config/settings";
import type { Pass } from "./single";
import { printDiagnostics, Status } from "../../host/terminal";

/** An output that is already right keeps its timestamp, so that nothing is rebuilt for it. `made` are folders. */
function update(path: string, output: Rope, made: Set<string>): void {
  if (readIfPresent(path)?.equals(output.bytes)) return;
  try {
    if (!made.has(dirname(path))) mkdirSync(dirname(path), { recursive: true });
    made.add(dirname(path));
  } catch (cause) {
    throw failure("create", dirname(path), cause);
  }
  writeOutput(path, output.pieces);
}

/** The build's commands, with each output in the place of its input, and each mirrored folder before its original. */
function databaseOfTree(database: string, root: string, outDir: string, targets: Set<string>): Rope {
  const holders = new Set([...targets].map((target) => resolve(target)));
  for (const path of holders) holders.add(dirname(path));
  const realRoot = realpathSync.native(root);
  const relocate = (path: string): string | undefined => {
    const ways = [relative(root, path), relative(realRoot, statusOf(path) ? realpathSync.native(path) : path)];
    return ways.map((way) => resolve(outDir, way)).find((target) => isWithin(outDir, target) && holders.has(target));
  };
  return new Rope([Buffer.from(formatDatabase(plainCommandsIn(database), relocate, true))]);
}

export async function transpileTree(
  paths: string[],
  settings: Settings,
  outDir: string,
  writesDatabase = false,
): Promise<Pass> {
  const { files, folders } = collectInputs(paths, outDir);
  const root = settings.root ?? commonFolder(paths);
  const outside = files.find((path) => !isWithin(root, path));
  if (outside !== undefined)
    throw new Failure(`'${outside}' is not inside '${root}', so it has no place in the output folder`);
  if (files.length === 0 && !settings.watch) throw new Failure("there is no .c or .h file in the given folders");
  const targetOf = (path: string): string => join(outDir, relative(root, path));
  const overlap = new Overlap();
  overlap.add([...files.map(targetOf), settings.depfile], files);
  const database = writesDatabase ? settings.database : undefined;
  const databaseCopy = join(outDir, "compile_commands.json");
  if (database !== undefined) overlap.add([databaseCopy], [databasePath(database)]);

  // However an includer found it, a file is named as the inputs are.
  const base = files.some((path) => !isAbsolute(path)) ? relative(".", root) : resolve(root);
  const mirrored = (path: string): string | undefined =>
    isWithin(root, path) && !isWithin(outDir, path) ? join(base, relative(root, path)) : undefined;
  const project = new Project(files, settings, mirrored);
  const listed = new Set(files.map(targetOf));
  const read = new Set([...files, ...folders]);
  const awaited = new Set<string>();
  const made = new Set<string>();
  const repeats = new Repeats();
  const rules: Rule[] = [];
  const status = await forEachFile(
    files,
    async (input, progress) => {
      const result = await project.transpile(input);
      const { output, headers } = result;
      const diagnostics = repeats.drop(result.diagnostics);
      if (diagnostics.length > 0) progress.clear();
      printDiagnostics(diagnostics);
      for (const path of result.awaited) awaited.add(path);
      for (const header of headers.filter((path) => !read.has(path))) {
        read.add(header);
        // What the tree includes from itself, such as a .inc file, has to be in the mirror too.
        const name = settings.preprocessor ? undefined : mirrored(header);
        if (name === undefined || listed.has(targetOf(header))) continue;
        overlap.add([targetOf(header)], [header]);
        listed.add(targetOf(header));
        files.push(name);
      }
      const target = targetOf(input);
      if (settings.depfile !== undefined) rules.push(ruleFor(target, input, result, project.outside, settings));
      if (!output) return Status.Errors;
      if (settings.check) return (await import("../../project/staleness")).checkOutput(target, output.bytes);
      update(target, output, made);
      return Status.Success;
    },
    project,
  );
  if (settings.depfile !== undefined && !settings.check && status === Status.Success)
    writeOutput(settings.depfile, formatDepfile(rules));
  // It has this machine's paths, so it is not among the outputs that --check compares.
  if (database !== undefined && !settings.check && status === Status.Success)
    update(databaseCopy, databaseOfTree(database, root, outDir, listed), made);
  return { status, read: [...read, ...project.outside, ...awaited] };
}
