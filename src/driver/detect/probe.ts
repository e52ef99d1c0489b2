// Finds out what a compiler of an unknown name is.
import { readIfPresent } from "../../host/files";
import { wordsOf } from "../arguments/arguments";
import { type Family, familyOfOutput } from "../arguments/compiler";
import type { Job } from "../job";
import type { Asking } from "../steps";

const PROBE = `#if defined __clang__
cdefer_found_clang
#elif defined __TINYC__
cdefer_found_tcc
#elif defined __GNUC__
cdefer_found_gcc
#endif
typedef int not_empty;
`;

/** POSIX asks `-E` and `-o` of every C compiler. One that overlooks `-E` still writes nothing into the build. */
export function* probeFamily(job: Job): Asking<Family> {
  // These belong to the command, as in `tool compile`.
  const count = job.args.findIndex(({ kind, words }) => kind !== "other" || words[0].startsWith("-"));
  const command = wordsOf(job.args.slice(0, Math.max(count, 0)));
  const source = job.context.scratch.write("probe.c", PROBE);
  const output = source.replace(/c$/, "i");
  const { status, stdout } = yield* job.ask([...command, "-E", source, "-o", output]);
  const text = readIfPresent(output) ?? stdout;
  const found = [...text.toString("latin1").matchAll(/cdefer_found_(\w+)/g)].map((match) => match[1] as Family);
  // Many compilers define `__GNUC__`.
  const isSure = status === 0 && found.length === 1 && (found[0] !== "gcc" || familyOfOutput(text) === "gcc");
  return isSure ? found[0] : "other";
}
