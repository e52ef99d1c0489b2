// A temporary folder that is made on first use.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { failure } from "./failure";
import { type Content, writeContent } from "./files";

export class Scratch {
  root: string | undefined = undefined;
  private count = 0;

  /** `beforeFirstUse` is the moment to arrange for `remove`. */
  constructor(private readonly beforeFirstUse?: () => void) {}

  /** Returns the path of a new file with exactly that name, alone in its folder. */
  write(name: string, content: Content): string {
    // `tmpdir` would not see the environment that the resident process takes on for a command.
    const parent = resolve((process.platform !== "win32" && process.env.TMPDIR) || tmpdir());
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
