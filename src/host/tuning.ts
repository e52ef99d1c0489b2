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

/** Node 20 has only the thorough optimiser, and gains by noting types sooner. Later ones lack these flags. */
const EARLY_FLAGS = [
  "--interrupt-budget-for-feedback-allocation=200",
  "--interrupt-budget-factor-for-feedback-allocation=1",
];

/** To touch new memory costs more than to collect often, unless there are many functions to lower. */
const SMALL_YOUNG_HEAP = "--semi-space-growth-factor=1";

/** The most that Node 20 allows. A later one loses by growing further. */
const LARGE_YOUNG_BYTES = 16 * 2 ** 20;

let v8: typeof V8 | undefined;
let growth: number | undefined;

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
  if (v8 || !/^1[123]\./.test(process.versions.v8)) return;
  v8 = require("node:v8") as typeof V8;
  favourMainThread();
  // Node 24 has a quick optimiser too, and no run repays the thorough one.
  const { v8_enable_maglev: hasQuick } = process.config.variables as { v8_enable_maglev?: number };
  const tiers = hasQuick && process.versions.v8.startsWith("13.") ? ["--no-turbofan"] : [];
  const early = process.versions.v8.startsWith("11.3.") ? EARLY_FLAGS : [];
  v8.setFlagsFromString([...FLAGS, ...tiers, ...early, SMALL_YOUNG_HEAP].join(" "));
}

/** To be called again as the work goes on, since V8 cannot be told a size once it runs. */
export function tuneForManyFunctions(): void {
  tuneForLargeWork();
  const space = growth === 1 ? undefined : v8?.getHeapSpaceStatistics().find((each) => each.space_name === "new_space");
  if (!space) return;
  const wanted = Math.max(1, Math.round(LARGE_YOUNG_BYTES / (space.space_used_size + space.space_available_size)));
  if (wanted !== growth) v8?.setFlagsFromString(`--semi-space-growth-factor=${(growth = wanted)}`);
}

/** V8 lets the heap grow to four times what is live. A run that makes much garbage for minutes gets there. */
export function tuneForLongRuns(): void {
  tuneForLargeWork();
  v8?.setFlagsFromString("--heap-growing-percent=100");
}

/**
 * The resident process mostly waits, which V8 takes as the moment for a full collection, after which it needs a fifth
 * more time. It shares its cores with compilers, so more threads for the young heap only add to the work.
 */
export function tuneForResidence(): void {
  tuneForLargeWork();
  v8?.setFlagsFromString("--no-memory-reducer --no-parallel-scavenge");
}
