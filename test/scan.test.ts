// The shortcuts that the scanner takes over plain text must find what the lexer finds.
import { expect, test } from "vitest";
import { firstAfter } from "../src/scan/search";
import { outputOf } from "./support/tools";

const MAIN = "#include <stdio.h>\nint main(void) { f(); return 0; }\n";
const BODY = '{ defer puts("cleanup"); puts("body"); LEAVE; }\n';
const PRINTS = "body\ncleanup\n";

test.each([
  "#define LEAVE return",
  "# \t define\tLEAVE return",
  "#define/**/LEAVE/**/return",
  "/* a */ #/* b */define LEAVE return /* c\n */",
  "/* a\n */\n#define LEAVE return // b",
  "#def\\\nine LEAVE return",
  "#define LEA\\\nVE return",
  "%:define LEAVE return",
  "#define LEAVE$ 0\n#define LEAVE return",
  '#define LEAVE return\n#define TEXT "/*"\n/* #undef LEAVE *\\\n/',
  "#define LEAVE return\n// \\\n#undef LEAVE",
])("the directives of %j", (directives) => {
  const source = `int puts(const char *);\n${directives}\nstatic void f(void) ${BODY}${MAIN}`;
  expect(outputOf(source, ["-std=gnu11", "-w"])).toBe(PRINTS);
});

test.each([
  ["a prototype", "struct c { int c; };\nvoid f(void);\nvoid f(void)", ""],
  ["a function", "void g(void) {}\nvoid f(void)", ""],
  ["an initializer", "int c[] = { 1 }, d[] = { 2 };\nvoid f(void)", ""],
  ["its own result's members", "void g(void) {}\nstruct c { int c; } *f(void)", "0"],
  [
    "its result's and its parameter's",
    "struct c { int c; } *f(void), *h(struct d { int d; } *);\nstruct c *f(void)",
    "0",
  ],
  ["a macro that opens a block", "#define OPEN {\nvoid g(void) OPEN {} {} {} }\nvoid f(void)", ""],
])("a function with defer after braces that it need not read, and then %s", (_, head, value) => {
  const before = `int puts(const char *);\n#define LEAVE return ${value}\nstruct a { int a; } a;\nenum b { B };\n`;
  expect(outputOf(`${before}${head} ${BODY}${MAIN}`, ["-w"])).toBe(PRINTS);
});

test("a defer in the last of the blocks that a macro makes a function of", () => {
  const source = `int puts(const char *);
#define STEPS(name, a, b, c) static void name(void) { a b c puts("not reached"); }
STEPS(f, {}, {}, { defer puts("cleanup"); puts("body"); return; })
${MAIN}`;
  expect(outputOf(source)).toBe(PRINTS);
});

test("a search from any guess finds what a plain count finds", () => {
  const numbers = Array.from({ length: 70 }, (_, index) => 2 * Math.floor(index / 2));
  for (let value = -1; value <= 70; value++) {
    const answers = new Set([...numbers.keys(), numbers.length].map((guess) => firstAfter(numbers, value, guess)));
    expect([...answers]).toEqual([numbers.filter((number) => number <= value).length]);
  }
});
