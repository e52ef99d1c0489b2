// Runs other programs, always from an argument list, and passes signals on to them.
import { spawn, type StdioOptions } from "node:child_process";
import { failure } from "./failure";
import { statusOf } from "./files";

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

/**
 * Make's jobserver, which `-flto` uses, and which Node would close. Make does not give the pipe to every command, and
 * the numbers are then Node's own. Only Linux shows the difference, by the descriptors of the parent.
 */
function jobserverDescriptors(): number[] {
  const named = [...(process.env.MAKEFLAGS ?? "").matchAll(/--jobserver-(?:auth|fds)=(\d{1,3}),(\d{1,3})\b/g)].at(-1);
  return (named?.slice(1).map(Number) ?? []).filter((descriptor) => {
    const [own, parents] = ["self", process.ppid].map((id) => statusOf(`/proc/${id}/fd/${descriptor}`));
    return own?.isFIFO() && own.ino === parents?.ino;
  });
}

/** Node would close these too. */
function namedDescriptors(args: string[]): number[] {
  const named = args.flatMap((word) => /\/dev\/fd\/(\d{1,3})$/.exec(word)?.[1] ?? []).map(Number);
  return named.filter((descriptor) => statusOf(`/dev/fd/${descriptor}`));
}

/** Without `input` the child shares standard input. */
export function run(
  [command, ...args]: string[],
  captures: boolean,
  input?: Buffer,
  cwd?: string,
): Promise<Completion> {
  return new Promise((resolve, reject) => {
    const output = captures ? "pipe" : "inherit";
    const stdio: StdioOptions = [input ? "pipe" : captures ? "ignore" : "inherit", output, output];
    const shared = captures ? [] : [...jobserverDescriptors(), ...namedDescriptors(args)];
    for (let at = 3; at <= Math.max(...shared); at++) stdio.push(shared.includes(at) ? at : "ignore");
    const child = spawn(command, args, { stdio, cwd });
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
