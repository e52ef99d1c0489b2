// Finds headers as gcc does: beside the includer, then in -iquote, -I, -isystem, the system's folders and -idirafter.
import { dirname, isAbsolute } from "node:path";
import { words } from "../../../grammar/word-set";
import type { TranspileOptions } from "../../config/options";
import type { SourceFile } from "../../scan/source";
import { isIsoHeader, isUnreadHeader } from "./standard-library";

/** The folders that no option names. */
export interface DefaultDirs {
  /** `CPATH`, which counts as `-I`. */
  user: string[];
  /** `C_INCLUDE_PATH`, which counts as `-isystem`. */
  system: string[];
  /** Those that `-nostdinc` leaves out. */
  standard: string[];
}

/** The file system, as far as the pipeline sees it. It gives the same answers for as long as it lives. */
export interface Host {
  /** Undefined when the path names no regular file. */
  readHeader(path: string): SourceFile | undefined;
  /** The same for a name in a folder. */
  findHeader(dir: string, name: string): SourceFile | undefined;
  /** The same string for every path to one file or folder. */
  identify(path: string): string;
  defaultDirs(sysroot: string | undefined): DefaultDirs;
}

/** A file, and how it was found. */
export interface Header {
  file: SourceFile;
  /** The position in the search path from which `#include_next` goes on. Undefined for a file that no search found. */
  next: number | undefined;
  isSystem: boolean;
}

interface Folder {
  dir: string;
  kind: "quote" | "user" | "system" | "standard" | "after";
}

/** The ISO headers that come with the compiler, in a folder that only it knows. */
const COMPILER_HEADERS = words(`
  float.h iso646.h limits.h stdalign.h stdarg.h stdatomic.h stdbool.h stdckdint.h stdcountof.h stddef.h stdint.h
  stdnoreturn.h tgmath.h`);

/** A folder that is named twice counts where it first stands, but always as a system folder if it is one. */
function searchPath(options: TranspileOptions, host: Host): Folder[] {
  const { quoteDirs = [], includeDirs = [], systemDirs = [], afterDirs = [], sysroot } = options;
  const defaults = host.defaultDirs(sysroot);
  const folders = (kind: Folder["kind"], dirs: string[]): Folder[] =>
    dirs.map((dir) => ({ kind, dir: sysroot === undefined ? dir : dir.replace(/^(=|\$SYSROOT)/, () => sysroot) }));
  const distinct = (chain: Folder[], taken: Folder[]): Folder[] => {
    const seen = new Set(taken.map(({ dir }) => host.identify(dir)));
    return chain.filter(({ dir }) => seen.size < seen.add(host.identify(dir)).size);
  };
  const system = distinct(
    [
      ...folders("system", [...systemDirs, ...defaults.system]),
      ...folders("standard", options.standardDirs === false ? [] : defaults.standard),
      ...folders("after", afterDirs),
    ],
    [],
  );
  const angled = [...distinct(folders("user", [...includeDirs, ...defaults.user]), system), ...system];
  const quoted = distinct(folders("quote", quoteDirs), system);
  const last = quoted.at(-1);
  if (last && angled.length > 0 && host.identify(last.dir) === host.identify(angled[0].dir)) quoted.pop();
  return [...quoted, ...angled];
}

type Found = Header | "unread" | undefined;

export class HeaderSearch {
  private folders: Folder[] | undefined = undefined;

  constructor(
    private readonly options: TranspileOptions,
    private readonly host: Host,
  ) {}

  private get path(): Folder[] {
    return (this.folders ??= searchPath(this.options, this.host));
  }

  readSystem(name: string): SourceFile | undefined {
    for (const { dir, kind } of this.path) {
      const file = kind === "standard" ? this.host.findHeader(dir, name) : undefined;
      if (file) return file;
    }
    return undefined;
  }

  /** The project's folders in which a header is looked for. */
  foldersFor(quoted: boolean, includer: SourceFile): string[] {
    const dirs = this.path
      .filter(({ kind }) => kind !== "standard" && (quoted || kind !== "quote"))
      .map(({ dir }) => dir);
    return quoted ? [dirname(includer.name), ...dirs] : dirs;
  }

  /**
   * Whether a header is from one of the folders that no option names, and a project could have its own of that name.
   */
  isOnlyInSystem(name: string, header: Header | "unread"): boolean {
    if (header === "unread") return !isIsoHeader(name);
    return !!header.next && this.path[header.next - 1].kind === "standard";
  }

  /** `unread` stands for a standard header that is not worth reading. */
  find(name: string, quoted: boolean, includer: Header, isNext: boolean): Found {
    const { host } = this;
    if (isAbsolute(name)) {
      const file = host.readHeader(name);
      return file && { file, next: undefined, isSystem: includer.isSystem };
    }
    const first = isNext ? includer.next : undefined;
    const beside = quoted && first === undefined ? host.findHeader(dirname(includer.file.name), name) : undefined;
    if (beside) return { file: beside, next: 0, isSystem: includer.isSystem };

    const { path, options } = this;
    const hasStandard = options.standardDirs !== false;
    for (let position = first ?? 0; position < path.length; position++) {
      const { dir, kind } = path[position];
      if (kind === "quote" && !quoted && first === undefined) continue;
      if (kind === "standard" || kind === "after") {
        if (hasStandard && COMPILER_HEADERS.has(name)) return "unread";
        // Whether this system has it matters only if the project could have a header of that name.
        if (hasStandard && !quoted && !options.afterDirs?.length && isUnreadHeader(name)) return "unread";
      }
      const file = host.findHeader(dir, name);
      if (file && kind === "standard" && isUnreadHeader(name)) return "unread";
      if (file) return { file, next: position + 1, isSystem: kind !== "quote" && kind !== "user" };
    }
    return hasStandard && (quoted ? COMPILER_HEADERS.has(name) : isUnreadHeader(name)) ? "unread" : undefined;
  }
}
