// Runs other programs, always from an argument list, and passes signals on to them.
import { spawn } from "node:child_process";
import { failure } from "./failure";

export interface Completion {
  status: number;
  /** Empty unless captured. */
  stdout: Buffer;
  stderr: Buffer;
}

/** A child, or cdefer itself, got a signal. Whoever catches this cleans up, and then dies of the same signal. */
export class Interrupted {
  constructor(readonly signal: NodeJS.Signals) {}
}

export const FORWARDED_SIGNALS: NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];

/** Without `input` the child shares standard input. */
export function run([command, ...args]: string[], captures: boolean, input?: Buffer): Promise<Completion> {
  return new Promise((resolve, reject) => {
    const output = captures ? "pipe" : "inherit";
    const child = spawn(command, args, { stdio: [input ? "pipe" : captures ? "ignore" : "inherit", output, output] });
    const [stdout, stderr]: Buffer[][] = [[], []];
    let received: NodeJS.Signals | undefined;
    const forward = (signal: NodeJS.Signals): void => void child.kill((received = signal));
    const finish = (): void => FORWARDED_SIGNALS.forEach((signal) => process.off(signal, forward));
    FORWARDED_SIGNALS.forEach((signal) => process.on(signal, forward));
    child.stdout?.on("data", (chunk: Buffer) => stdout.push(chunk));
    child.stderr?.on("data", (chunk: Buffer) => stderr.push(chunk));
    // A child that stops reading early reports that by its status.
    child.stdin?.on("error", () => undefined).end(input);
    child.on("error", (cause) => {
      finish();
      reject(failure("run", command, cause));
    });
    child.on("exit", (_, signal) => {
      const cause = signal ?? received;
      if (!cause) return;
      finish();
      reject(new Interrupted(cause));
    });
    child.on("close", (status) => {
      finish();
      resolve({ status: status ?? 1, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr) });
    });
  });
}
