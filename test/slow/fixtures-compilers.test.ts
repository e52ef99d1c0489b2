// Every running fixture from source mode, in the builds that `npm test` leaves out.
import { test } from "vitest";
import { inSourceMode, SANITIZE, testFixtures } from "../support/fixture-builds";
import { fixturesIn } from "../support/fixtures.mjs";
import { CLANG, STRICT, workspace } from "../support/tools";

const FIXTURES = fixturesIn("run");

test.each(FIXTURES)("the golden C of $name compiles", ({ flags, golden }) => {
  workspace().must(["gcc", "-fsyntax-only", ...STRICT, ...flags, golden]);
});

testFixtures("with gcc -O0", inSourceMode("gcc", "-O0", ...STRICT));
testFixtures("with clang", inSourceMode(CLANG, "-O2", ...STRICT));
testFixtures("under ASan and UBSan", inSourceMode(CLANG, ...SANITIZE, "-w"));
testFixtures(
  "with tcc",
  inSourceMode("tcc"),
  FIXTURES.filter(({ std }) => std === "c89").map((fixture) => ({ ...fixture, flags: [] })),
);
