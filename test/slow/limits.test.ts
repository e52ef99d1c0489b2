// Past a limit there is a located error, in a heap of 512 MB. Long ordinary code works.
import { truncateSync } from "node:fs";
import { expect, test } from "vitest";
import { CLANG, CLI, lacks, lower, workspace } from "../support/tools";

const repeat = (count, piece) => Array.from({ length: count }, (_, index) => piece(index)).join("");
const inFunction = (code) => `int g(int);\nint f(int n) {\ndefer g(0);\n${code}\nreturn 0;\n}\n`;
const N = 200_000;

test.each([
  ["braces", inFunction(`${"{".repeat(N)}return 1;${"}".repeat(N)}`)],
  ["parentheses", inFunction(`return ${"(".repeat(N)}1${")".repeat(N)};`)],
  ["braceless statements", inFunction(`${"if (n) ".repeat(N)}return 1;`)],
  ["defers", inFunction(`${"defer ".repeat(N)}g(1);`)],
  ["statements and braces", inFunction(`${"if (n) while (n) {".repeat(400)}return 1;${"}".repeat(400)}`)],
  ["conditionals", inFunction(`${"#ifdef A\n".repeat(N)}return 1;\n${"#endif\n".repeat(N)}`)],
  [
    "a macro that doubles",
    `#define M0 return 1;\n${repeat(40, (n) => `#define M${n + 1} M${n} M${n}\n`)}${inFunction("M40")}`,
  ],
  ["an argument that doubles", `#define D(x) x x\n${inFunction(`${"D(".repeat(40)}return 1;${")".repeat(40)}`)}`],
  [
    "a string that doubles",
    `#define S_(x) #x #x\n#define S(x) S_(x)\n${inFunction(`${"S(".repeat(40)}return;${")".repeat(40)}`)}`,
  ],
  [
    "a name that doubles",
    `#define P_(x) x##x\n#define P(x) P_(x)\n${inFunction(`${"P(".repeat(40)}a${")".repeat(40)};`)}`,
  ],
  [
    "a condition that doubles",
    `#define M0 1\n${repeat(40, (n) => `#define M${n + 1} M${n}+M${n}\n`)}#if M40\n#endif\n${inFunction("")}`,
  ],
  ["macro calls", `#define I(x) x\n${inFunction(`${"I(".repeat(N)}return 1;${")".repeat(N)}`)}`],
  ["an include cycle", `#include "in.c"\n#include "in.c"\n${inFunction("")}`],
  ["configurations", inFunction(repeat(12, (n) => `#ifdef A${n}\nwhile (n)\n#endif\n{ defer g(1); n--; }\n`))],
])("too much: %s", (_, source) => {
  const { status, stderr } = workspace({ "in.c": source }).run([
    process.execPath,
    "--max-old-space-size=512",
    CLI,
    "in.c",
  ]);
  expect([status, stderr.split("\n")[0]]).toEqual([
    1,
    expect.stringMatching(/^in.c:\d+:\d+: error: .*(cdefer's limit|more than 256 configurations)/),
  ]);
  expect(stderr.length).toBeLessThan(5000);
});

test("too much: file size", () => {
  const space = workspace({ "in.c": inFunction("").repeat(20) });
  truncateSync(space.path("in.c"), 2 ** 32);
  expect(space.cdefer(["in.c"])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^in.c:1:1: error: .*128 MiB/),
  });
});

const DRIVER =
  '#include <stdio.h>\nint f(int);\nstatic long sum;\nint g(int n) { sum = sum * 3 % 1000003 + n + 1; return 0; }\nint main(void) { int r = f(2500); printf("%d %ld", r, sum); }';
const sumOf = (numbers) => numbers.reduce((sum, n) => ((sum * 3) % 1000003) + n + 1, 0);
const downFrom = (top) => Array.from({ length: top + 1 }, (_, index) => top - index);

test.each([
  ["a chain of 5,000 else if", repeat(5000, (n) => `if (n == ${n}) return ${n};\nelse `) + ";", [0]],
  [
    "a switch of 10,000 cases",
    `switch (n) {\n${repeat(10_000, (n) => `case ${n}: { defer g(${n}); return ${n}; }\n`)}}`,
    [2500, 0],
  ],
  ["3,000 defers in a block", repeat(3000, (n) => `defer g(${n + 1});\nif (n == ${n}) return ${n};\n`), downFrom(2501)],
  [
    "3,000 defers that stay in place",
    `${repeat(3000, (n) => `defer g(${n + 1});\nif (n == ${n}) return ${n};\n`)}int a[n]; g(sizeof a);`,
    downFrom(2501),
  ],
  [
    "3,000 conditionals in a row",
    `${repeat(3000, (n) => `#ifndef A${n}\nif (n == ${n}) return ${n};\n#endif\n`)}`,
    [0],
  ],
  [
    "400 nested blocks",
    `${repeat(400, () => "{ defer g(1);\n")}return n;${"}".repeat(400)}`,
    [...Array(400).fill(1), 0],
  ],
  ["a chain of 3,000 macros", `#define M0 return n\n${repeat(3000, (n) => `#define M${n + 1} M${n}\n`)}M3000;`, [0]],
  [
    "a macro defined in 3,000 conditionals",
    `${repeat(3000, (n) => `#ifdef A${n}\n#define V ${n}\n#endif\n`)}#ifndef V\n#define V 0\n#endif\nreturn n + V;`,
    [0],
  ],
])("%s works", (_, code, calls) => {
  const space = workspace({ "out.c": lower(inFunction(code)), "driver.c": DRIVER });
  for (const compiler of [["gcc"], ...(lacks(CLANG) ? [] : [[CLANG, "-fbracket-depth=1000"]])]) {
    expect(space.execute([...compiler, "-w", "out.c", "driver.c"])).toBe(`2500 ${sumOf(calls)}`);
  }
});

test("the warnings come to an end in a function with thousands of suspect paths", () => {
  const branches = Array.from({ length: 1000 }, (_, n) => `if (n == ${n}) free(p); if (n < ${n}) p = malloc(1);\n`);
  const source = `#include <stdlib.h>
int f(char *p, int n) { defer free(p); if (rand()) { free(p); return 1; }\n${branches.join("")}return 0; }\n`;
  const { status, stderr } = workspace({ "a.c": source }).cdefer(["check", "-Wall", "a.c"]);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^a.c:2:.*-Wdouble-release/)]);
});
