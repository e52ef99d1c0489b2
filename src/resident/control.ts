// `cdefer --stop-resident`
import { accessSync, constants, readdirSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Failure } from "../host/failure";
import { statusOf } from "../host/files";
import { encode } from "./protocol";

/** The folder that client.c chooses. */
function folderOfSockets(): string {
  const { XDG_RUNTIME_DIR: runtime = "" } = process.env;
  try {
    accessSync(runtime, constants.W_OK);
    if (runtime.startsWith("/") && Buffer.byteLength(runtime) <= 70)
      return join(runtime, `cdefer-${process.geteuid?.()}`);
  } catch {
    // It is not set, or is that of another user.
  }
  return `/tmp/cdefer-${process.geteuid?.()}`;
}

/** How long a process has to end when it is asked to, and again when it is killed. */
const PATIENCE_MS = 2000;

function socketsIn(folder: string): string[] {
  const status = statusOf(folder);
  if (!status?.isDirectory() || status.uid !== process.geteuid?.()) return [];
  return readdirSync(folder)
    .map((name) => join(folder, name))
    .filter((path) => statusOf(path)?.isSocket());
}

/** The user's resident processes for a folder, with a socket or without. Only Linux shows them. */
function processesFor(folder: string): number[] {
  const serves = (pid: string): boolean => {
    try {
      const [script, socket] = readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0").slice(-3);
      const isOwn = statusOf(`/proc/${pid}`)?.uid === process.geteuid?.();
      return isOwn && script.endsWith("/resident.js") && join(socket, "..") === folder;
    } catch {
      // It has ended, or is no process.
      return false;
    }
  };
  // A /proc from another namespace has numbers that mean other processes here.
  return statusOf(`/proc/self/task/${process.pid}`) ? readdirSync("/proc").filter(serves).map(Number) : [];
}

/** Resolves to whether the process has hung up. */
function askToStop(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => socket.write(encode("K")));
    // The socket of a process that was killed refuses the call.
    socket.on("error", () => undefined).on("close", () => resolve(true));
    socket.setTimeout(PATIENCE_MS, () => (resolve(false), socket.destroy())).resume();
  });
}

function kill(pid: number): void {
  try {
    process.kill(pid, "SIGKILL");
  } catch {
    // It has ended by itself, or is reported as one that is left.
  }
}

/** Those of other versions of cdefer are stopped too. */
export async function stopResidents(): Promise<void> {
  const folder = folderOfSockets();
  const before = processesFor(folder);
  const left = (): number[] => processesFor(folder).filter((pid) => before.includes(pid));
  const answers = await Promise.all(socketsIn(folder).map(askToStop));
  if (before.length === 0 && answers.includes(false))
    throw new Failure(`a resident process in '${folder}' does not answer; the next compile replaces it`);
  left().forEach(kill);
  for (const end = Date.now() + PATIENCE_MS; left().length > 0; await sleep(10))
    if (Date.now() > end) throw new Failure(`cannot stop the resident process ${left().join(", ")}`);
}
