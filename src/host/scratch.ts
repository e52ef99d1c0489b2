// A temporary folder that is made on first use, and goes away however the process ends.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { failure } from "./failure";
import { FORWARDED_SIGNALS } from "./process";

export class Scratch {
  private root: string | undefined = undefined;
  private count = 0;

  /** Returns the path of a new file with exactly that name. */
  write(name: string, content: Buffer | string): string {
    try {
      if (!this.root) FORWARDED_SIGNALS.forEach((signal) => process.on(signal, this.onSignal));
      this.root ??= mkdtempSync(join(resolve(tmpdir()), "cdefer-"));
      const folder = join(this.root, String(this.count++));
      mkdirSync(folder);
      writeFileSync(join(folder, name), content);
      return join(folder, name);
    } catch (cause) {
      throw failure("write a temporary file in", tmpdir(), cause);
    }
  }

  remove(): void {
    if (this.root) rmSync(this.root, { recursive: true, force: true });
    FORWARDED_SIGNALS.forEach((signal) => process.off(signal, this.onSignal));
  }

  /** While a child runs, it gets the signal first, and its end leads to `remove`. */
  private readonly onSignal = (signal: NodeJS.Signals): void => {
    if (process.listenerCount(signal) > 1) return;
    this.remove();
    process.kill(process.pid, signal);
  };
}
