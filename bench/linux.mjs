// The rows on Linux, whose macros have the most definitions. Their bounds are on CPU time.
import { join } from "node:path";
import { LINUX_SAMPLE, probedLinux } from "../test/large/corpus.mjs";
import { addTime, cdefer, compare, megabytes, withMemory, WORK } from "./measure.mjs";

/** For gcc, `-Ddefer=` makes each deferred statement a plain one. */
function addCompile(total, { directory, flags, path }) {
  addTime(total, ["env", "-C", directory, "gcc", ...flags, "-w", "-Ddefer=", "-c", path, "-o", join(WORK, "object.o")]);
}

export function linuxFiles(nodes) {
  const dir = join(WORK, "linux-sample");
  const entries = probedLinux(dir, LINUX_SAMPLE.length);
  const command = (node, { path }) => cdefer(node, path, "-p", dir, "-o", "linux.c");
  const [base, ...own] = [undefined, ...nodes].map(() => ({ wall: 0, cpu: 0 }));
  for (const entry of entries) {
    addCompile(base, entry);
    nodes.forEach((node, index) => addTime(own[index], command(node, entry)));
  }
  return nodes.map((node, index) => {
    const peak = Math.max(...entries.map((entry) => megabytes(command(node, entry))));
    return withMemory(compare(own[index], base), peak, 500);
  });
}

export function linuxTree(nodes) {
  const dir = join(WORK, "linux");
  const base = { wall: 0, cpu: 0 };
  for (const entry of probedLinux(dir)) addCompile(base, entry);
  return nodes.map((node, index) => {
    const own = { wall: 0, cpu: 0 };
    const peak = megabytes(cdefer(node, join(dir, "src"), "-p", dir, "--out-dir", `linux-${index}`), own);
    return withMemory(compare(own, base), peak, 1000);
  });
}
