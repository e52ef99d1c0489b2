// A long run spends much of its time waiting for V8's optimising compiler. Without inlining that finishes sooner,
// which takes a fifth off the time for SQLite. Only the commands do this, since the library shares its process.
//
// V8 reads this flag once for each function, on the main thread. Do not trade it for one of the inlining budgets:
// those are read in the background, and changing one during a run crashes V8.
export async function tuneForLargeWork(): Promise<void> {
  (await import("node:v8")).setFlagsFromString("--no-turbo-inlining");
}
