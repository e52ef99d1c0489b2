// Damaged fixtures must give output or a located error, and nothing else. CDEFER_CASES sets how many.
// test/slow/mutants.test.ts compiles and runs some that are still valid C.
import fc from "fast-check";
import { expect, test } from "vitest";
import { Kind } from "../../src/scan/lexer";
import { SourceFile } from "../../src/scan/source";
import { fixturesIn } from "../support/fixtures.mjs";
import { countOfCases, SEED } from "../support/generated";
import { transpile } from "../support/tools";
import { damaged, SPLINTERS } from "./damage";

const COUNT = countOfCases(900);
const FIXTURES = ["run", "reject", "warn"].flatMap(fixturesIn);

const damagedFixture = fc
  .noBias(fc.constantFrom(...FIXTURES))
  .chain(({ path, source }) => damaged(source).map((text) => ({ fileName: path, text })));

test("damaged input gives output or a located error", { timeout: Math.max(180_000, COUNT * 20) }, () => {
  const outcomes = { accepted: 0, refused: 0 };
  const property = fc.property(damagedFixture, fc.boolean(), ({ fileName, text }, lineDirectives) => {
    const { code, diagnostics } = transpile(Buffer.from(text, "latin1"), {
      fileName,
      lineDirectives,
      warnings: ["all"],
    });
    expect(diagnostics.some(({ severity }) => severity === "error")).toBe(code === undefined);
    expect(diagnostics.every(({ line, column }) => Number.isInteger(line) && column >= 1)).toBe(true);
    outcomes[code ? "accepted" : "refused"]++;
  });
  fc.assert(property, { seed: SEED, numRuns: COUNT, endOnFailure: true });
  expect(Math.min(outcomes.accepted, outcomes.refused)).toBeGreaterThan(COUNT / 10);
});

test("the outline and the search for words agree with the lexer", { timeout: Math.max(180_000, COUNT * 20) }, () => {
  const parts = fc.array(
    fc.constantFrom(...SPLINTERS, ..."aRLu80.<>%'/ \t\v".split(""), "defer", "%>", "%:", "??>", "??="),
    { maxLength: 14, size: "max" },
  );
  const property = fc.property(parts, (pieces) => {
    const file = new SourceFile("case.c", Buffer.from(pieces.join(""), "latin1"), "bytes");
    const tokens = file.tokensIn(0, file.text.length);
    const ends = (test) => tokens.filter(test).map(({ end }) => end);
    expect(file.directives.map(({ end }) => end)).toEqual(ends(({ kind }) => kind === Kind.Directive));
    expect(Array.from(file.outline.braces, (entry) => entry >> 1)).toEqual(
      ends(({ text }) => text === "{" || text === "}"),
    );
    expect(file.occurrences("defer").map(({ end }) => end)).toEqual(ends(({ text }) => text === "defer"));
  });
  fc.assert(property, { seed: SEED, numRuns: 5 * COUNT });
});

test.each([
  ["a line marker that is no number", "#0include <stdio.h>\nvoid f(void) { defer return; }\n"],
  ["a _Pragma without its operand", "void f(void) { defer f(); (_Pragma { return; }); }\n"],
  ["a macro named by a number", "#define A 1\n#define B 2\n#define 1 }\nvoid f(void) { defer return; }\n"],
])("%s leaves the errors located", (_, text) => {
  expect(transpile(text).diagnostics.map(({ line }) => Number.isInteger(line))).toEqual([true]);
});
