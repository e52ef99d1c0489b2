// The checker of `cdefer verify`, without the start of a process.
import { ProofCache } from "../../src/verify/compiled/proofs";
import { compareUnits } from "../../src/verify/compiled/translation";
import { PreprocessedUnit } from "../../src/verify/compiled/unit";
import { must, ROOT } from "./tools";

/** For two preprocessed texts: the verdict on each function by its name, and under "" that on the rest. */
export function verdictsOn(source, output, proofs = new ProofCache()) {
  const verdicts = compareUnits(
    ...[source, output].map((text) => new PreprocessedUnit(Buffer.from(text))),
    false,
    proofs,
  );
  return Object.fromEntries(verdicts.map(({ name, finding }) => [name?.word.text ?? "", finding?.kind ?? "proved"]));
}

export function preprocess(text, flags = []) {
  return must(["gcc", "-E", "-w", `-I${ROOT}/include`, ...flags, "-"], { input: text });
}
