// Every running fixture again, through the compiler's own preprocessor.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fixturesIn } from "./support/fixtures.mjs";
import { CLANG, CLI, lacks, STRICT, workspace } from "./support/tools";

const COMPILERS = ["gcc", CLANG];

// The wrapper differs much between the compilers and --preprocess hardly, so for that they take turns.
const FIXTURES = fixturesIn("run").map((fixture, index) => ({ ...fixture, preprocessor: COMPILERS[index % 2] }));

describe.each(FIXTURES)("$name", ({ path, std, flags, configurations, preprocessor }) => {
  const expectOutputs = (outputOf) => {
    for (const { defines, expected } of configurations)
      expect(outputOf(workspace(), defines)).toBe(readFileSync(expected, "utf8"));
  };

  test("--preprocess", () =>
    expectOutputs((space, defines) => {
      const compiler = lacks(preprocessor) ? "gcc" : preprocessor;
      space.mustCdefer(["--preprocess", "--cc", compiler, `--std=${std}`, ...defines, path, "-o", "out.i"]);
      return space.execute([compiler, "-w", ...flags, "out.i"]);
    }));

  for (const compiler of COMPILERS) {
    test.skipIf(lacks(compiler))(`cc, with ${compiler}`, () =>
      expectOutputs((space, defines) =>
        space.execute([process.execPath, CLI, "cc", compiler, "-O2", ...STRICT, ...flags, ...defines, path]),
      ),
    );
  }
});
