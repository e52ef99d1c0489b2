// A view of the file system in which some files have other contents, for a tool that cannot be given an overlay. The
// folders on the way to those files are made anew below a temporary one, and all their other entries are links. So a
// relative path means the same in both.
import { cpSync, lstatSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, parse, resolve } from "node:path";
import { failure } from "../host/failure";
import { readIfPresent } from "../host/files";

function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder).map((name) => join(folder, name));
  } catch {
    // A folder that can be entered but not listed has only the entries that lead to the files.
    return [];
  }
}

export class Mirror {
  private readonly folders = new Set<string>();

  /** `files` and `folders` have real paths, which `identify` gives. */
  constructor(
    readonly root: string,
    private readonly files: Map<string, Buffer>,
    folders: string[],
    private readonly identify: (path: string) => string,
  ) {
    for (let folder of [...folders, ...[...files.keys()].map(dirname)])
      for (; !this.folders.has(folder); folder = dirname(folder)) this.folders.add(folder);
    try {
      for (const folder of this.folders) mkdirSync(this.pathOf(folder), { recursive: true });
      for (const [path, content] of files) writeFileSync(this.pathOf(path), content);
      for (const path of [...this.folders].flatMap(entriesOf))
        if (!this.has(path)) symlinkSync(this.relocate(identify(path)) ?? path, this.pathOf(path));
    } catch (cause) {
      throw failure("copy the sources to", root, cause);
    }
  }

  pathOf(path: string): string {
    return join(this.root, path.slice(parse(path).root.length));
  }

  private has(path: string): boolean {
    return this.files.has(path) || this.folders.has(path);
  }

  /** Undefined for a path that shows the same in both. */
  relocate(path: string): string | undefined {
    const real = this.identify(path);
    if (!this.has(real)) return undefined;
    // The name stays as it was given, where that leads to the same place.
    const named = this.pathOf(resolve(path));
    return this.identify(resolve(path)) === real && this.folders.has(dirname(resolve(path)))
      ? named
      : this.pathOf(real);
  }

  /** Puts what the tool has written where it would be without the mirror, except for sources, which it returns. */
  copyBack(): string[] {
    for (const folder of this.folders) {
      for (const copy of entriesOf(this.pathOf(folder))) {
        const path = join(folder, parse(copy).base);
        if (this.has(path) || lstatSync(copy).isSymbolicLink()) continue;
        try {
          cpSync(copy, path, { recursive: true });
        } catch (cause) {
          throw failure("write", path, cause);
        }
      }
    }
    return [...this.files].flatMap(([path, content]) =>
      readIfPresent(this.pathOf(path))?.equals(content) ? [] : path,
    );
  }
}
