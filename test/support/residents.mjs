// Finds the launcher's resident processes, through Linux's /proc.
import { readdirSync, readFileSync } from "node:fs";

function read(pid, name) {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "utf8");
  } catch {
    // It has ended, or is no process.
    return "";
  }
}

/** The ids of those whose sockets are below `runtime`, a value of XDG_RUNTIME_DIR. */
export function residentsIn(runtime) {
  const serves = (pid) => read(pid, "cmdline").includes(`/resident.js\0${runtime}/`);
  return readdirSync("/proc").filter(serves).map(Number);
}

/** The CPU time in milliseconds of a process itself, and of the children that it has waited for. */
export function cpuOf(pid) {
  const [user, system, childUser, childSystem] = read(pid, "stat").split(") ")[1].split(" ").slice(11).map(Number);
  // The file counts in hundredths of a second.
  return { own: 10 * (user + system), children: 10 * (childUser + childSystem) };
}

export function peakMegabytesOf(pid) {
  return Number(/VmHWM:\s*(\d+)/.exec(read(pid, "status"))[1]) / 1000;
}
