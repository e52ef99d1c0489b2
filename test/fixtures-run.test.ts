// Every running fixture in source mode. test/slow has the other compilers and modes.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { inSourceMode, testFixtures } from "./support/fixture-builds";
import { fixturesIn } from "./support/fixtures.mjs";
import { lower, STRICT, transpile } from "./support/tools";

describe.each(fixturesIn("run"))("$name", ({ path, source, golden }) => {
  const lowered = (lineDirectives) => lower(source, { fileName: path, lineDirectives });

  test("matches its golden C", () => {
    expect(lowered(false)).toBe(readFileSync(golden, "utf8"));
  });

  test("is unchanged by a second run", () => {
    for (const code of [lowered(true), lowered(false)]) expect(transpile(code, { fileName: path }).code).toBe(code);
  });
});

testFixtures("with gcc -O2", inSourceMode("gcc", "-O2", ...STRICT));
