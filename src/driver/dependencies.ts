// The depfile of a lowered source is written while it is preprocessed, since the compiler then reads no header.
import { extname } from "node:path";
import { type Argument, hasFlag, ofKind, stemOf, valuesOf, wordsOf } from "./arguments/arguments";
import type { Job } from "./job";

/** That step has no `-o`, so the names that the compiler would have derived from it are spelled out. */
export function dependencyFlags(job: Job, source: Argument): string[] {
  const { args, compiler } = job;
  if (compiler.family === "tcc") return [];
  const isClang = compiler.family === "clang";
  const words = wordsOf(ofKind(args, "dependency"));
  const output = valuesOf(args, "-o").at(-1);
  const writesFile = hasFlag(args, "-MD", "-MMD");
  // gcc hands `-Wp,-MD` to the preprocessor alone, which knows nothing of `-o`.
  const usesOutput = writesFile || (isClang && hasFlag(ofKind(args, "dependency"), "-Wp"));
  if (usesOutput && output !== undefined && !hasFlag(args, "-MT", "-MQ")) words.push(...job.gnuOptions("-MQ", output));
  if (writesFile && !hasFlag(args, "-MF")) {
    const links = ofKind(args, "stage").length === 0;
    const own = stemOf(source.value);
    const stem =
      output === undefined
        ? (links && !isClang && own !== "a" ? "a-" : "") + own
        : output.slice(0, output.length - extname(output).length);
    words.push(...job.gnuOptions("-MF", `${stem}.d`));
  }
  return words;
}
