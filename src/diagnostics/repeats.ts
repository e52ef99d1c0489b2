// Files that share a header would each report what is wrong with it. A run says it once.
import type { Diagnostic } from "./diagnostic";

export class Repeats {
  private readonly seen = new Set<string>();

  /** The diagnostics that are new to this run. */
  drop(diagnostics: Diagnostic[]): Diagnostic[] {
    return diagnostics.filter(({ code, message, file, line, column }) => {
      // That message names the header, which is missing wherever it is included.
      const key = code === "missing-header" ? message : JSON.stringify([file, line, column, message]);
      return this.seen.size < this.seen.add(key).size;
    });
  }
}
