// Finds headers in gcc's order: beside the includer, -iquote, -I, -isystem, then the system's folders.
import { dirname, isAbsolute, join } from "node:path";
import type { TranspileOptions } from "../options";
import type { SourceFile } from "../scan/source";
import { isQuietHeader } from "./standard-library";

/** The file system, as far as the pipeline sees it. */
export interface Host {
  /** Undefined when the path names no regular file. */
  readHeader(path: string): SourceFile | undefined;
  systemDirs(): string[];
}

export interface Header {
  file: SourceFile;
  /** The position of its folder in the search path, from which `#include_next` goes on. */
  position: number;
  isSystem: boolean;
}

export class HeaderSearch {
  private readonly path: string[];
  private readonly firstAngled: number;
  private readonly firstSystem: number;
  private hasDefaults = false;
  private readonly firstDefault: number;

  constructor(
    { quoteDirs = [], includeDirs = [], systemDirs = [] }: TranspileOptions,
    private readonly host: Host,
  ) {
    this.path = [...quoteDirs, ...includeDirs, ...systemDirs];
    this.firstAngled = quoteDirs.length;
    this.firstSystem = quoteDirs.length + includeDirs.length;
    this.firstDefault = this.path.length;
  }

  readSystem(name: string): SourceFile | undefined {
    for (const dir of this.host.systemDirs()) {
      const file = this.host.readHeader(join(dir, name));
      if (file) return file;
    }
    return undefined;
  }

  /** `quiet` stands for a standard header that is not worth reading. */
  find(name: string, quoted: boolean, includer: Header, next: boolean): Header | "quiet" | undefined {
    if (isAbsolute(name) || (quoted && !next)) {
      const file = this.host.readHeader(isAbsolute(name) ? name : join(dirname(includer.file.name), name));
      if (file) return { file, position: -1, isSystem: includer.isSystem };
      if (isAbsolute(name)) return undefined;
    }
    const first = next && includer.position >= 0 ? includer.position + 1 : quoted ? 0 : this.firstAngled;
    for (let position = first; ; position++) {
      if (position >= this.firstDefault) {
        if (!quoted && isQuietHeader(name)) return "quiet";
        if (!this.hasDefaults) this.path.push(...this.host.systemDirs());
        this.hasDefaults = true;
        if (position >= this.path.length) return undefined;
      }
      const file = this.host.readHeader(join(this.path[position], name));
      if (file && position >= this.firstDefault && isQuietHeader(name)) return "quiet";
      if (file) return { file, position, isSystem: position >= this.firstSystem };
    }
  }
}
