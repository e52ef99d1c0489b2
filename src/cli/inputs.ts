// Turns the files and folders of a command line into a list of files.
import { readdirSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import type { Settings } from "../config/settings";
import { Failure, failure } from "../host/failure";
import { statusOf } from "../host/files";
import { sourcesListedIn } from "../project/database";

export interface Inputs {
  files: string[];
  /** Every folder that was searched. */
  folders: string[];
}

export function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** The operands of a command that takes several inputs. With none, it takes the C sources of `-p`. */
export function inputsOrSources(paths: string[], { database }: Settings): string[] {
  if (paths.length > 0) return paths;
  if (database === undefined) throw new Failure("no input; name files and folders, or a compilation database with -p");
  const sources = sourcesListedIn(database);
  if (sources.length === 0) throw new Failure(`the compilation database of '${database}' has no C source`);
  return sources;
}

/** Folders are searched for `.c` and `.h`, leaving out hidden folders and `skipped`. */
export function collectInputs(paths: string[], skipped?: string): Inputs {
  const inputs: Inputs = { files: [], folders: [] };
  const excluded = skipped !== undefined && statusOf(skipped) ? realpathSync(skipped) : undefined;
  const search = (folder: string, ancestors: string[]): void => {
    try {
      const real = realpathSync(folder);
      if (ancestors.includes(real) || (real === excluded && ancestors.length > 0)) return;
      inputs.folders.push(folder);
      for (const entry of readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1))) {
        const path = join(folder, entry.name);
        const status = entry.isSymbolicLink() ? statusOf(path) : entry;
        if (entry.name.startsWith(".")) continue;
        if (status?.isDirectory()) search(path, [...ancestors, real]);
        else if (status?.isFile() && /\.[ch]$/.test(entry.name)) inputs.files.push(path);
      }
    } catch (cause) {
      throw "code" in (cause as Error) ? failure("read", folder, cause) : cause;
    }
  };
  for (const path of paths) {
    if (statusOf(path)?.isDirectory()) search(path, []);
    else inputs.files.push(path);
  }
  return { ...inputs, files: [...new Map(inputs.files.map((path) => [resolve(path), path])).values()] };
}

/** The deepest folder that holds all the paths. */
export function commonFolder(paths: string[]): string {
  return paths
    .map((path) => resolve(statusOf(path)?.isDirectory() ? path : dirname(path)))
    .reduce((common, folder) => {
      let result = common;
      while (!isWithin(result, folder) && dirname(result) !== result) result = dirname(result);
      return result;
    });
}
