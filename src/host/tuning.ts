// A long run spends much of its time waiting for V8's optimising compiler, so this has it do less. That takes about a
// third off the time for SQLite. Only the commands do this, since the library shares its process.
//
// Do not add one of the inlining budgets: changing one during a run crashes V8.
const FLAGS = [
  "--no-turbo-inlining",
  "--no-turbo-inline-array-builtins",
  "--no-turbo-loop-peeling",
  "--no-turbo-escape",
  "--semi-space-growth-factor=16",
  "--no-allocation-site-pretenuring",
];

let isTuned = false;

export async function tuneForLargeWork(): Promise<void> {
  // Later versions of V8 have a compiler that is quick already, and complain of a flag that they have dropped.
  if (isTuned || !process.versions.v8.startsWith("11.")) return;
  isTuned = true;
  (await import("node:v8")).setFlagsFromString(FLAGS.join(" "));
}
