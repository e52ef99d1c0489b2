// Reads headers from disk, each once, and knows where the system keeps its own.
import { readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { error, Refusal } from "../diagnostics/problem";
import type { Host } from "../macros/header-search";
import type { TranspileOptions } from "../options";
import { whyUnreadable } from "../scan/encoding";
import { SourceFile } from "../scan/source";
import { readInput, statusOf } from "./files";

const MACHINES: Record<string, string> = { x64: "x86_64", arm64: "aarch64", ia32: "i386", ppc64: "powerpc64" };

function multiarchDirs(): string[] {
  const machine = MACHINES[process.arch] ?? process.arch;
  try {
    return readdirSync("/usr/include")
      .filter((name) => name.startsWith(machine) && name.includes("-linux-"))
      .map((name) => join("/usr/include", name));
  } catch {
    return [];
  }
}

function findSystemDirs(): string[] {
  const { env, platform } = process;
  const listed = (name: string): string[] => env[name]?.split(delimiter).filter(Boolean) ?? [];
  const given = [...listed("CPATH"), ...listed("C_INCLUDE_PATH")];
  if (platform === "win32") return [...given, ...listed("INCLUDE")];
  const sdk = env.SDKROOT ?? "/Library/Developer/CommandLineTools/SDKs/MacOSX.sdk";
  return [
    ...given,
    "/usr/local/include",
    ...(platform === "darwin" ? [join(sdk, "usr/include")] : multiarchDirs()),
    "/usr/include",
  ];
}

export class DiskHost implements Host {
  private readonly files = new Map<string, SourceFile | undefined>();
  private dirs: string[] | undefined = undefined;

  constructor(private readonly encoding: TranspileOptions["encoding"]) {}

  readHeader(path: string): SourceFile | undefined {
    if (!this.files.has(path)) this.files.set(path, this.read(path));
    return this.files.get(path);
  }

  systemDirs(): string[] {
    return (this.dirs ??= findSystemDirs());
  }

  private read(path: string): SourceFile | undefined {
    if (!statusOf(path)?.isFile()) return undefined;
    let content: Buffer;
    try {
      content = readInput(path === "-" ? "./-" : path);
    } catch {
      // A header that cannot be read is treated as one that is missing, which has its own warning.
      return undefined;
    }
    const reason = whyUnreadable(content);
    if (reason)
      throw new Refusal(error(reason.code, { file: new SourceFile(path, Buffer.alloc(0)), offset: 0 }, reason.message));
    return new SourceFile(path, content, this.encoding);
  }
}
