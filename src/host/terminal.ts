// Everything that the commands print to standard error, and the way the process ends.
import { fstatSync } from "node:fs";
import type { Diagnostic } from "../diagnostics/diagnostic";
import { formatText } from "../diagnostics/text";
import { Failure } from "./failure";
import { writeStream } from "./files";

export const enum Status {
  Success,
  /** Errors in the C, or a stale output under --check. */
  Errors,
  /** Usage or I/O. */
  Failure,
}

export function isTerminal(): boolean {
  // Asking `process.stderr` loads Node's streams, which a pipe or a file does not need.
  return fstatSync(2).isCharacterDevice() && process.stderr.isTTY && process.env.TERM !== "dumb";
}

/** Whether a terminal would get colours. */
export function allowsColour(): boolean {
  return !process.env.NO_COLOR && process.env.TERM !== "dumb";
}

export function usesColour(): boolean {
  return allowsColour() && isTerminal();
}

export function printDiagnostics(diagnostics: Diagnostic[], coloured?: boolean): void {
  if (diagnostics.length > 0) writeStream(2, formatText(diagnostics, coloured ?? usesColour()));
}

export function printFailure(thrown: unknown): Status {
  const message = thrown instanceof Failure ? thrown.message : `internal error, please report it: ${String(thrown)}`;
  writeStream(2, `cdefer: error: ${message}\n`);
  return Status.Failure;
}

/** Resolves to the exit code. */
export function runCommand<Result>(command: () => Promise<Result>): Promise<Result | Status> {
  return command().catch((thrown: { signal?: NodeJS.Signals }) => {
    if (!thrown.signal) return printFailure(thrown);
    process.kill(process.pid, thrown.signal);
    return Status.Errors;
  });
}

/** One line that counts files, shown on a terminal once a run has taken half a second. */
export class Progress {
  private due = Date.now() + 500;
  private isShown = false;

  constructor(private readonly total: number) {}

  show(done: number): void {
    if (Date.now() < this.due || !isTerminal()) return;
    this.due = Date.now() + 100;
    this.isShown = true;
    writeStream(2, `\r\x1b[Kcdefer: ${done} of ${this.total} files`);
  }

  clear(): void {
    if (this.isShown) writeStream(2, "\r\x1b[K");
    this.isShown = false;
  }
}
