// Every running fixture again, through the compiler's own preprocessor.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fixturesIn } from "./support/fixtures.mjs";
import { CLANG, CLI, lacks, STRICT, workspace } from "./support/tools";

describe.each(fixturesIn("run"))("$name", ({ path, std, flags, configurations }) => {
  for (const compiler of ["gcc", CLANG]) {
    test.skipIf(lacks(compiler))(`--preprocess and cc, with ${compiler}`, () => {
      const space = workspace();
      for (const { defines, expected } of configurations) {
        const output = readFileSync(expected, "utf8");
        space.mustCdefer(["--preprocess", "--cc", compiler, `--std=${std}`, ...defines, path, "-o", "out.i"]);
        expect(space.execute([compiler, "-w", ...flags, "out.i"])).toBe(output);
        expect(
          space.execute([process.execPath, CLI, "cc", compiler, "-O2", ...STRICT, ...flags, ...defines, path]),
        ).toBe(output);
      }
    });
  }
});
