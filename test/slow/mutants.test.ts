// A damaged fixture that is still a valid program must do what it does with clang 22, or be refused. Each fixture has
// its own mutants, so that a new fixture changes nothing for the others.
import fc from "fast-check";
import { expect, test } from "vitest";
import { damaged } from "../property/damage";
import { SANITIZE } from "../support/fixture-builds";
import { fixturesIn } from "../support/fixtures.mjs";
import { SEED } from "../support/generated";
import { CLANG, lacks, transpile, workspace } from "../support/tools";

// With threads, damage can make a race.
const FIXTURES = fixturesIn("run").filter(
  ({ followsClang, source }) => followsClang && !source.includes("pthread_create"),
);
const REFERENCE = ["-fdefer-ts", "-fno-elide-constructors", "-Ddefer=_Defer"];

/** clang 22 can skip S in `defer defer S`, which the TS runs. */
const NESTED = /defer\s+_?defer\b/i;

/** With the sanitizers, these rule out the programs whose behaviour is undefined. */
const DEFINED = ["-Werror=format", "-Werror=return-type", "-Werror=uninitialized", "-Werror=return-stack-address"];

/** Damage to whole lines leaves a valid program more often than damage to words. */
function withLineMoved(source) {
  const lines = source.split("\n");
  const places = [...lines.keys()].filter((at) => /^ +\S.*;$/.test(lines[at]));
  const place = fc.constantFrom(...(places.length > 0 ? places : lines.keys()));
  return fc
    .tuple(place, place, fc.constantFrom("", "defer "))
    .map(([from, to, prefix]) => lines.toSpliced(to, 0, prefix + lines[from]).join("\n"));
}

/** What a program `printed`, or the `problem` that it cannot be linked, fails or never ends. */
function execute(space, argv) {
  const built = space.run([CLANG, ...SANITIZE, "-O0", "-ftrivial-auto-var-init=zero", "-w", ...argv, "-o", "program"]);
  if (built.status !== 0) return { problem: built.stderr };
  const { status, stderr } = space.run(["sh", "-c", "ulimit -t 1; ulimit -f 1000; ./program >printed"]);
  return status === 0 ? { printed: space.read("printed") } : { problem: `status ${status}: ${stderr}` };
}

test.skipIf(lacks(CLANG))("valid mutants run as with clang 22, or are refused", { timeout: 900_000 }, () => {
  const space = workspace();
  let compared = 0;
  for (const { name, path, folder, source, flags } of FIXTURES) {
    const options = [...flags, `-I${folder}`];
    const code = source.replace(/\/\*[^]*?\*\//g, " ");
    const samples = (arbitrary, numRuns) => fc.sample(fc.noBias(arbitrary), { seed: SEED, numRuns });
    const isValid = (text) => {
      space.write("in.c", text);
      return space.run([CLANG, "-fsyntax-only", ...REFERENCE, ...DEFINED, ...options, "in.c"]).status === 0;
    };
    const lowered = (text) => transpile(text, { fileName: path }).code;
    const mutant = [...samples(damaged(code), 3), ...samples(withLineMoved(code), 6)].find(
      (text) => !NESTED.test(text) && lowered(text) !== undefined && isValid(text),
    );
    if (mutant === undefined) continue;
    const expected = execute(space, [...REFERENCE, ...options, "in.c"]);
    if (expected.problem) continue;
    space.write("out.c", lowered(mutant));
    expect(execute(space, [...options, "out.c"]), `a mutant of ${name}, seed ${SEED}:\n${mutant}`).toEqual(expected);
    compared++;
  }
  expect(compared).toBeGreaterThan(FIXTURES.length / 2);
});
