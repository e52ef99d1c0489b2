// Call chains that panic at random points must do what an independent model says, and what their twins in Go do.
// CDEFER_FUNCTIONS sets how many functions each property takes, and CDEFER_SEED which.
import { cpSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { CLANG, lacks, lower, ROOT, STRICT, workspace } from "../support/tools";
import { chains, LENGTH } from "./panics-generator";
import { expectedOutput } from "./panics-model";
import { printC, printGo } from "./panics-printer";

const BATCH = 16;
const COUNT = Number(process.env.CDEFER_FUNCTIONS ?? 160);
const TIMEOUT = Math.max(180_000, COUNT * 500);

function forAllPrograms(fitsGo, count, check) {
  const space = workspace();
  let [round, expected] = [0, ""];
  const property = fc.property(fc.array(chains(fitsGo), { minLength: BATCH, maxLength: BATCH }), (batch) => {
    const source = printC(batch, !fitsGo);
    space.write("in.c", source);
    space.write("out.c", lower(source, { lineDirectives: round % 2 === 0, warnings: ["none"] }));
    expected = expectedOutput(batch, !fitsGo);
    check({ space, batch, expected, round: round++ });
  });
  const seed = Number(process.env.CDEFER_SEED ?? 25755);
  const numRuns = Math.ceil(count / LENGTH / BATCH);
  const { failed, errorInstance } = fc.check(property, { seed, numRuns, endOnFailure: !process.env.CDEFER_SHRINK });
  // Some panics have to get to the top, and some runs to return.
  if (!failed) return expect([/ =-\d/.test(expected), / =\d/.test(expected)]).toEqual([true, true]);
  const kept = join(ROOT, ".cache", "failed-panics");
  cpSync(space.dir, kept, { recursive: true });
  throw new Error(`seed ${seed} fails; the last program is in ${kept}`, { cause: errorInstance });
}

test.skipIf(lacks(CLANG))("panics do what the model does, at -O0 and -O2", { timeout: TIMEOUT }, () => {
  forAllPrograms(false, COUNT, ({ space, expected, round }) => {
    const compilers = round % 2 === 0 ? ["gcc", CLANG] : [CLANG, "gcc"];
    expect(space.execute([compilers[0], "-O0", ...STRICT, "out.c"])).toBe(expected);
    expect(space.execute([compilers[1], "-O2", ...STRICT, "out.c"])).toBe(expected);
  });
});

test.skipIf(lacks("go"))("panics do what their twins in Go do", { timeout: TIMEOUT }, () => {
  forAllPrograms(true, COUNT / 2, ({ space, batch, expected }) => {
    space.write("twin.go", printGo(batch));
    const env = { GOCACHE: join(ROOT, ".cache/go"), GOPATH: space.path("go"), GOPROXY: "off", CGO_ENABLED: "0" };
    const reference = space.must(["go", "run", "twin.go"], { env });
    expect(expected).toBe(reference);
    expect(space.execute(["gcc", "-O1", ...STRICT, "out.c"])).toBe(reference);
  });
});
