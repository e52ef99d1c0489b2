// Beyond a small file, much of a run goes to V8's optimising compiler. Having it do less, and do that out of the way,
// takes about a third off the time for SQLite. Only the commands do this, since the library shares its process.
import { readdirSync } from "node:fs";
import type * as Os from "node:os";
import type * as V8 from "node:v8";

/** Do not add one of the inlining budgets: changing one during a run crashes V8. */
const FLAGS = [
  "--no-turbo-inlining",
  "--no-turbo-inline-array-builtins",
  "--no-turbo-loop-peeling",
  "--no-turbo-escape",
  "--no-allocation-site-pretenuring",
];

/** Node 20 keeps 16 MB for young objects at most. A later one would grow to many times that, and lose by it. */
const EARLY_FLAGS = ["--semi-space-growth-factor=16"];

let isTuned = false;

/* eslint-disable @typescript-eslint/no-require-imports -- most runs are too short to repay loading these */

/**
 * V8 compiles on four threads however few the cores are, and they crowd out the one that does the work. Five steps of
 * niceness give the four about the weight of one. Ten would starve them on a busy machine.
 */
function favourMainThread(): void {
  try {
    const threads = readdirSync("/proc/self/task").map(Number);
    // A /proc from another namespace has numbers that mean other processes here.
    if (!threads.includes(process.pid)) return;
    const { getPriority, setPriority } = require("node:os") as typeof Os;
    for (const thread of threads) if (thread !== process.pid) setPriority(thread, Math.min(getPriority() + 5, 19));
  } catch {
    // Only Linux lists a process's threads, and has a priority for each.
  }
}

export function tuneForLargeWork(): void {
  // These are Node 20 to 24. A later V8 would complain of a flag that it has dropped.
  if (isTuned || !/^1[123]\./.test(process.versions.v8)) return;
  isTuned = true;
  favourMainThread();
  const flags = process.versions.v8.startsWith("11.") ? [...FLAGS, ...EARLY_FLAGS] : FLAGS;
  (require("node:v8") as typeof V8).setFlagsFromString(flags.join(" "));
}
