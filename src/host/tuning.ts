// A long run spends much of its time waiting for V8's optimising compiler, so this has it do less. That takes about a
// quarter off the time for SQLite. Only the commands do this, since the library shares its process.
//
// Do not add one of the inlining budgets: changing one during a run crashes V8.
import type * as V8 from "node:v8";

const FLAGS = [
  "--no-turbo-inlining",
  "--no-turbo-inline-array-builtins",
  "--no-turbo-loop-peeling",
  "--no-turbo-escape",
  "--semi-space-growth-factor=16",
  "--no-allocation-site-pretenuring",
];

let isTuned = false;

export function tuneForLargeWork(): void {
  // The gain is measured for Node 20 only, and a later V8 would complain of a flag that it has dropped.
  if (isTuned || !process.versions.v8.startsWith("11.")) return;
  isTuned = true;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most runs are too short to repay its loading
  (require("node:v8") as typeof V8).setFlagsFromString(FLAGS.join(" "));
}
