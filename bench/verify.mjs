// The row on `cdefer verify`: libgit2's tree, with a defer in every function, against its build with gcc -O2.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { configure, copyTree } from "../test/real/libgit2.mjs";
import { addTime, cdefer, compare, megabytes, run, withMemory, WORK } from "./measure.mjs";

const MOST_MEGABYTES = 1000;

/** gcc compiles the lowered sources, one at a time: half of them before the runs of cdefer, and half after. */
export function verifyLibgit2(nodes) {
  const tree = copyTree(join(WORK, "verify-source"), { probed: true });
  const lowered = copyTree(join(WORK, "verify-output"), { probed: true });
  const database = ["-p", configure(tree, { flags: ["-O2"] }).dir];
  run(cdefer(process.execPath, tree.src, ...database, "-w", "--out-dir", lowered.src));
  const { dir, compileCommands } = configure(lowered, { flags: ["-O2"] });
  const objects = JSON.parse(readFileSync(compileCommands, "utf8"))
    .filter(({ file }) => file.startsWith(lowered.src))
    .map(({ command }) => / -o (\S+)/.exec(command)[1]);

  const build = { wall: 0, cpu: 0 };
  const buildHalf = (half) =>
    addTime(build, ["ninja", "-j1", "-C", dir, ...objects.filter((_, at) => at % 2 === half)]);
  buildHalf(0);
  const runs = nodes.map((node) => {
    const total = { wall: 0, cpu: 0 };
    return { total, peak: megabytes(cdefer(node, "verify", tree.src, lowered.src, ...database), total) };
  });
  buildHalf(1);
  return runs.map(({ total, peak }) => withMemory(compare(total, build), peak, MOST_MEGABYTES));
}
