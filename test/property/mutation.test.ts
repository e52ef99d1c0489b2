// Damaged fixtures must give output or a located error, and nothing else. CDEFER_CASES sets how many.
import fc from "fast-check";
import { expect, test } from "vitest";
import { Kind } from "../../src/scan/lexer";
import { SourceFile } from "../../src/scan/source";
import { fixturesIn } from "../support/fixtures.mjs";
import { transpile } from "../support/tools";

const COUNT = Number(process.env.CDEFER_CASES ?? 6000);
const FIXTURES = ["run", "reject", "warn"].flatMap(fixturesIn);

const SPLINTERS = [
  ..."{}()[];:,\"'\\#?=*\0\xff\x95\r\n",
  ...["/*", "*/", "//", "##", "({", "})", "\\\n", "<%", "??<", 'R"(', "[[", "&&", "..."],
  ...[
    "defer",
    "_Defer",
    "return",
    "break",
    "continue",
    "goto",
    "else",
    "do",
    "case",
    "default",
    "while",
    "if",
    "switch",
    "for",
  ].map((word) => ` ${word} `),
  ...[
    "using",
    "use",
    "defer_return",
    "defer_function",
    "struct",
    "enum",
    "typedef",
    "__label__",
    "asm goto",
    "__VA_OPT__",
    "_Pragma",
  ].map((word) => ` ${word} `),
  ...[
    "if X",
    "ifdef ALT",
    "else",
    "elif 1",
    "endif",
    "define",
    "define X(",
    "undef defer",
    "include",
    "line",
    "pragma",
  ].map((line) => `\n#${line}\n`),
];

const place = fc.noBias(fc.nat(100_000));
const mutation = fc.oneof(
  { weight: 1, arbitrary: place.map((at) => (parts) => parts.slice(0, at % parts.length)) },
  {
    weight: 6,
    arbitrary: fc.tuple(place, fc.constantFrom(1, 1, 2, 9)).map(
      ([at, count]) =>
        (parts) =>
          parts.toSpliced(at % parts.length, count),
    ),
  },
  {
    weight: 6,
    arbitrary: fc.tuple(place, fc.nat(1), fc.constantFrom(...SPLINTERS)).map(
      ([at, count, text]) =>
        (parts) =>
          parts.toSpliced(at % parts.length, count, text),
    ),
  },
  {
    weight: 3,
    arbitrary: fc.tuple(place, place, fc.nat(12)).map(
      ([at, from, count]) =>
        (parts) =>
          parts.toSpliced(at % parts.length, 0, ...parts.slice(from % parts.length).slice(0, count)),
    ),
  },
);

const damaged = fc
  .tuple(fc.noBias(fc.nat(FIXTURES.length - 1)), fc.array(mutation, { minLength: 1, maxLength: 3 }))
  .map(([index, mutations]) => ({
    fileName: FIXTURES[index].path,
    text: mutations.reduce((parts, mutate) => mutate(parts), FIXTURES[index].source.match(/\w+\s*|[^]\s*/g)).join(""),
  }));

test("damaged input gives output or a located error", { timeout: Math.max(180_000, COUNT * 20) }, () => {
  const outcomes = { accepted: 0, refused: 0 };
  const property = fc.property(damaged, fc.boolean(), ({ fileName, text }, lineDirectives) => {
    const { code, diagnostics } = transpile(Buffer.from(text, "latin1"), {
      fileName,
      lineDirectives,
      warnings: ["all"],
    });
    expect(diagnostics.some(({ severity }) => severity === "error")).toBe(code === undefined);
    expect(diagnostics.every(({ line, column }) => Number.isInteger(line) && column >= 1)).toBe(true);
    outcomes[code ? "accepted" : "refused"]++;
  });
  fc.assert(property, { seed: Number(process.env.CDEFER_SEED ?? 25755), numRuns: COUNT, endOnFailure: true });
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
  fc.assert(property, { seed: Number(process.env.CDEFER_SEED ?? 25755), numRuns: COUNT });
});

test.each([
  ["a line marker that is no number", "#0include <stdio.h>\nvoid f(void) { defer return; }\n"],
  ["a macro named by a number", "#define A 1\n#define B 2\n#define 1 }\nvoid f(void) { defer return; }\n"],
])("%s leaves the errors located", (_, text) => {
  expect(transpile(text).diagnostics.map(({ line }) => Number.isInteger(line))).toEqual([true]);
});
