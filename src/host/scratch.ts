// A temporary folder that is made on first use.
import { accessSync, constants, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { failure } from "./failure";
import { type FileContent, writeContent } from "./files";

function isWritableFolder(path: string): boolean {
  try {
    accessSync(`${path}/.`, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** As gcc chooses it. `tmpdir` would not see the environment that the resident process takes on for a command. */
function temporaryFolder(): string {
  if (process.platform === "win32") return tmpdir();
  const { TMPDIR, TMP, TEMP } = process.env;
  return resolve([TMPDIR, TMP, TEMP, "/tmp", "/var/tmp"].find((path) => path && isWritableFolder(path)) ?? ".");
}

export class Scratch {
  root: string | undefined = undefined;
  private count = 0;

  /** `beforeFirstUse` is the moment to arrange for `remove`. */
  constructor(private readonly beforeFirstUse?: () => void) {}

  /** Returns the path of a new file with exactly that name, alone in its folder. */
  write(name: string, content: FileContent): string {
    const parent = temporaryFolder();
    try {
      if (!this.root) this.beforeFirstUse?.();
      this.root ??= mkdtempSync(join(parent, "cdefer-"));
      const folder = join(this.root, String(this.count++));
      mkdirSync(folder);
      writeContent(join(folder, name), content, "w");
      return join(folder, name);
    } catch (cause) {
      throw failure("write a temporary file in", parent, cause);
    }
  }

  remove(): void {
    if (this.root) rmSync(this.root, { recursive: true, force: true });
  }
}
