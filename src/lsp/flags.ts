// Finds a file's flags where clangd does: in compile_commands.json or compile_flags.txt, in the nearest folder above it.
import { dirname, join, resolve } from "node:path";
import type { TranspileOptions } from "../config/options";
import { parseGnuArguments } from "../driver/arguments/gnu-arguments";
import { readingOptions } from "../driver/arguments/reading-options";
import { readInput, statusOf } from "../host/files";
import { DiskHost } from "../host/headers";
import { narrow } from "../scan/encoding";
import { Database } from "../project/database";
import { WatchedPaths } from "./disk";

const DATABASE = "compile_commands.json";
const FLAG_LIST = "compile_flags.txt";

/** One argument on each line, with paths relative to the file. */
function readFlagList(path: string): TranspileOptions {
  const locate = (name: string): string => resolve(dirname(path), name);
  const exists = (name: string): boolean => statusOf(locate(name)) !== undefined;
  const lines = narrow(readInput(path)).content.toString("utf8").split("\n");
  const options = readingOptions(parseGnuArguments(lines.map((line) => line.trim()).filter(Boolean), exists), locate);
  return { ...options, forcedIncludes: options.forcedIncludes?.map((name) => (exists(name) ? locate(name) : name)) };
}

/** Like a host, it is replaced when one of its files has changed. */
export class BuildFlags {
  readonly watched = new WatchedPaths();
  private readonly databases = new Map<string, Database>();

  /** `given` is the value of `-p`, which then serves every file. */
  constructor(private readonly given: string | undefined) {}

  /** Throws a `Failure` for flags that cannot be read. */
  readingsOf(path: string): TranspileOptions[] {
    const found = this.find(dirname(path));
    if (found === undefined) return [{}];
    if (found.endsWith(FLAG_LIST)) return [readFlagList(found)];
    let database = this.databases.get(found);
    if (!database) this.databases.set(found, (database = new Database(found, new DiskHost(undefined))));
    return database.readingsOf(path);
  }

  private find(folder: string): string | undefined {
    const { given, watched } = this;
    if (given !== undefined) {
      const path = statusOf(given)?.isFile() ? given : join(given, DATABASE);
      watched.add(path);
      return path;
    }
    const paths = [join(folder, DATABASE), join(folder, "build", DATABASE), join(folder, FLAG_LIST)];
    return (
      paths.find((path) => watched.add(path)) ?? (dirname(folder) === folder ? undefined : this.find(dirname(folder)))
    );
  }
}
