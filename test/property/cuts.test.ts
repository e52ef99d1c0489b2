// Conditionals that cut through statements: an optional head, an optional body, an optional `else`. One output must do
// what clang 22 does with the source, under every -D. `@` stands for a fresh number.
import fc from "fast-check";
import { expect, test } from "vitest";
import { countOfFunctions, SEED } from "../support/generated";
import { CLANG, lacks, lower, workspace } from "../support/tools";

const BATCH = 40;
const ROUNDS = Math.ceil(countOfFunctions(80) / BATCH);

const PRELUDE = `#include <stddefer.h>
#include <stdio.h>
static unsigned state, fuel;
static int two = 2;
static int coin(void) { state = state * 1103515245u + 12345u; return fuel && fuel-- && (state >> 16 & 1); }
static void say(int id, int value) { printf(" %d:%d", id, value); }
`;

const lines = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === "string" ? fc.constant(part) : part))).map((all) => all.join("\n"));
const IF = fc.constantFrom("#ifdef A", "#ifndef A", "#ifdef B");
const HEAD = fc.oneof(
  fc.constantFrom("if (coin())", "if (coin()) say(@, v); else"),
  fc.constantFrom("while (coin())", "for (int v = @; coin();)", "switch (coin()) case 1:", "if (coin()) label@:"),
);

// Every function is a loop's body, so that `break` and `continue` can stand anywhere.
const single = (depth) =>
  fc.oneof(
    fc.constantFrom("say(@, v++);", "say(@, v++);", "if (coin()) return @; else say(@, v);"),
    fc.constantFrom("return @ + v;", "break;", "continue;"),
    ...(depth > 0 ? [lines("{", list(depth - 1), "}")] : []),
  );

function item(depth) {
  const simple = [
    fc.constantFrom("say(@, v++);", "defer say(@, v);", "defer say(@, v);", "if (coin()) continue;"),
    // These keep the defers before them in place.
    fc.constantFrom("defer say(@, v);", "#define CHANGE_@", "int array@[two];", "if (coin()) return @;"),
  ];
  if (depth === 0) return fc.oneof(...simple);
  const [one, some] = [single(depth - 1), list(depth - 1)];
  return fc.oneof(
    ...[...simple, ...simple, lines(HEAD, one)],
    lines(IF, some, HEAD, "#endif", one),
    lines(IF, some, HEAD, "#else", some, HEAD, "#endif", one),
    lines(HEAD, IF, one, some, "#endif", one),
    lines(HEAD, IF, one, some, "#else", one, some, "#endif"),
    lines("if (coin()) {", some, "}", IF, "else", one, some, "#endif"),
    lines(IF, some, "if (coin()) {}", "#else", some, "if (!coin()) {}", "#endif", "else", one),
    lines(IF, some, "defer", "#endif", "say(@, v++);"),
    lines("do", IF, one, "#else", one, "#endif", "while (coin());"),
    lines("{", IF, "int v = @;", some, "#endif", some, "}"),
    lines("switch (coin()) {", IF, "case 0: {", some, "}", "#endif", "default:", one, some, "}"),
    lines(IF, some, "if (coin()) {", "#else", "{", "#endif", some, "}"),
  );
}

function list(depth) {
  return fc.array(item(depth), { maxLength: 3 }).map((items) => items.join("\n"));
}

function program(bodies) {
  let count = 0;
  const functions = bodies.map(
    (body, index) =>
      `static int f${index}(int v) {\nfor (int i = 0; i < 2; i++) {\n${body}\nsay(@, v);\n}\nreturn v;\n}\n`,
  );
  const calls = bodies.map((_, index) => `state = run * 7919; fuel = 30; printf(" =%d\\n", f${index}(1));\n`);
  const main = `int main(void) {\nfor (unsigned run = 0; run < 8; run++) {\n${calls.join("")}}\n}\n`;
  return (PRELUDE + functions.join("") + main).replace(/@/g, () => String(++count));
}

test.skipIf(lacks(CLANG))("statements that conditionals cut run as with clang 22", { timeout: 3_600_000 }, () => {
  const space = workspace();
  const property = fc.property(fc.array(list(2), { minLength: BATCH, maxLength: BATCH }), (bodies) => {
    space.write("in.c", program(bodies));
    space.write("out.c", lower(program(bodies), { warnings: ["none"] }));
    for (const flags of [[], ["-DA"], ["-DB"], ["-DA", "-DB"]]) {
      const reference = space.execute([CLANG, "-fdefer-ts", "-fno-elide-constructors", "-w", ...flags, "in.c"]);
      expect(space.execute(["gcc", "-w", ...flags, "out.c"])).toBe(reference);
    }
  });
  fc.assert(property, { seed: SEED, numRuns: ROUNDS, endOnFailure: !process.env.CDEFER_SHRINK });
});
