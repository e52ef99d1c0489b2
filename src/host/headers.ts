// Reads headers from disk, each once, and knows where the system keeps its own.
import { readdirSync, realpathSync } from "node:fs";
import { delimiter, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { error, Refusal } from "../diagnostics/problem";
import type { DefaultDirs, Host } from "../preprocess/directives/header-search";
import type { TranspileOptions } from "../config/options";
import { narrow, whyUnreadable } from "../scan/encoding";
import { SourceFile } from "../scan/source";
import { readInput, statusOf } from "./files";

const MACHINES: Record<string, string> = { x64: "x86_64", arm64: "aarch64", ia32: "i386", ppc64: "powerpc64" };

/** This machine's folder in `include`. A sysroot is for one machine, whichever that is. */
function multiarchDirs(include: string, isSysroot: boolean): string[] {
  const machine = MACHINES[process.arch] ?? process.arch;
  try {
    const all = readdirSync(include).filter((name) => name.includes("-linux-"));
    const own = isSysroot && all.length === 1 ? all : all.filter((name) => name.startsWith(machine));
    return own.map((name) => join(include, name));
  } catch {
    return [];
  }
}

/** As in gcc, an empty entry is the current folder. */
function listedIn(variable: string): string[] {
  const value = process.env[variable];
  return value ? value.split(delimiter).map((dir) => dir || ".") : [];
}

function standardDirs(sysroot: string | undefined): string[] {
  const { env, platform } = process;
  if (platform === "win32" && sysroot === undefined) return env.INCLUDE?.split(delimiter).filter(Boolean) ?? [];
  const sdk = env.SDKROOT ?? "/Library/Developer/CommandLineTools/SDKs/MacOSX.sdk";
  const include = join(sysroot ?? (platform === "darwin" ? sdk : "/"), "usr/include");
  return [join(sysroot ?? "/", "usr/local/include"), ...multiarchDirs(include, sysroot !== undefined), include];
}

/** Node's own `realpathSync` drops `..` before it looks at links. */
function realPath(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}

/** `join`, but `..` leads where the system takes it: to the parent of a link's target, and out of no missing folder. */
function locate(dir: string, name: string): string | undefined {
  const [written, folded] = [`${dir || "."}${sep}${name}`, join(dir, name)];
  if (!written.includes("..")) return folded;
  const folder = realPath(dirname(written));
  if (folder === undefined || folder === realPath(dirname(folded))) return folder && folded;
  const path = join(folder, written.slice(dirname(written).length));
  return isAbsolute(dir) ? path : relative(".", path);
}

export class DiskHost implements Host {
  private readonly files = new Map<string, SourceFile | undefined>();
  private readonly folders = new Map<string, Map<string, SourceFile | undefined>>();
  private readonly identities = new Map<string, string>();

  /** `onRead` is told the size of each header. */
  constructor(
    private readonly encoding: TranspileOptions["encoding"],
    private readonly onRead?: (bytes: number) => void,
  ) {}

  readHeader(path: string): SourceFile | undefined {
    if (!this.files.has(path)) this.files.set(path, this.read(path));
    return this.files.get(path);
  }

  findHeader(dir: string, name: string): SourceFile | undefined {
    let folder = this.folders.get(dir);
    if (!folder) this.folders.set(dir, (folder = new Map()));
    if (!folder.has(name)) {
      const path = locate(dir, name);
      folder.set(name, path === undefined ? undefined : this.readHeader(path));
    }
    return folder.get(name);
  }

  identify(path: string): string {
    let identity = this.identities.get(path);
    if (identity === undefined) this.identities.set(path, (identity = realPath(path) ?? resolve(path)));
    return identity;
  }

  defaultDirs(sysroot: string | undefined): DefaultDirs {
    return { user: listedIn("CPATH"), system: listedIn("C_INCLUDE_PATH"), standard: standardDirs(sysroot) };
  }

  private read(path: string): SourceFile | undefined {
    const status = statusOf(path);
    if (!status?.isFile()) return undefined;
    let saved: Buffer;
    try {
      saved = readInput(path === "-" ? "./-" : path, status);
    } catch {
      // A header that cannot be read is treated as one that is missing, which has its own warning.
      return undefined;
    }
    this.onRead?.(saved.length);
    const { content } = narrow(saved);
    const reason = whyUnreadable(content);
    if (reason)
      throw new Refusal(error(reason.code, { file: new SourceFile(path, Buffer.alloc(0)), offset: 0 }, reason.message));
    return new SourceFile(path, content, content === saved ? this.encoding : "bytes");
  }
}
