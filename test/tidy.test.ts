// The form of the output: what a reviewer reads, and what gcov reports.
import { describe, expect, test } from "vitest";
import { CLI, lacks, lower, outputOf, STRICT, workspace } from "./support/tools";

const HEAD = `#include <stdio.h>
#define SAY(n) printf("%d ", n)
`;
const FILLER = /if \(0\)|cdefer_never/;

const tidy = (source, options) => lower(source, { lineDirectives: false, ...options });
const labelsOf = (code) => [...code.matchAll(/^\s*(cdefer_\w+):/gm)].map((match) => match[1]);

/** The tidy form of a function `f`, once it has printed `expected` for 0, 1 and 2. */
function checked(text, expected, flags = []) {
  const source = `${HEAD}${text}int main(void) { f(0); f(1); f(2); return 0; }\n`;
  expect(outputOf(source, flags, { lineDirectives: false })).toBe(expected);
  return tidy(source).slice(HEAD.length, -"int main(void) { f(0); f(1); f(2); return 0; }\n".length);
}

describe("labels", () => {
  const withDefers = (...cleanups) =>
    `int f(struct s *s) {\n${cleanups.map((each) => `    defer ${each}\n    if (g()) return 1;\n`).join("")}    return 0;\n}\n`;

  test("say what they do, and have a number only as twins", () => {
    const cleanups = ["unlock(&s->lock);", "s->depth--;", "put(s, a);", "put(s, b);", "pop();", "pop();"];
    expect(labelsOf(tidy(withDefers(...cleanups))).reverse()).toEqual(
      ["unlock_lock", "decrement_depth", "put_a", "put_b", "pop", "pop_2"].map((name) => `cdefer_${name}`),
    );
  });

  test("stay as they are when a defer is added", () => {
    const before = labelsOf(tidy(withDefers("free(a);", "free(b);")));
    expect(labelsOf(tidy(withDefers("fclose(in);", "free(a);", "free(b);")))).toEqual([...before, "cdefer_fclose_in"]);
  });
});

describe("layout", () => {
  test("a jump on its own line becomes lines, with the file's tabs, and each exit value has a comment", () => {
    const source = `static int f(
\t\tint n)
{
\tfor (;;) {
\t\tdefer SAY(n);
\t\tif (n == 1)
\t\t\tbreak; /* done */
\t\treturn n;
\t}
\treturn 0;
}
`;
    expect(checked(source, "0 1 2 ")).toMatchInlineSnapshot(`
      "static int f(
      		int n)
      {
      	int cdefer_result = 0;
      	for (;;) {
      		int cdefer_exit;
      		if (n == 1) {
      			cdefer_exit = 0; /* break */ /* done */
      			goto cdefer_SAY_n;
      		}
      		cdefer_result = n;
      		cdefer_exit = 1; /* return */
      	cdefer_SAY_n:
      		SAY(n);
      		if (cdefer_exit == 0) break;
      		return cdefer_result;
      	}
      	return 0;
      }
      "
    `);
  });

  test.each([
    ["if( n>5 ){\n    n++;\n  }", "  if( n ){\n    cdefer_result = 1;"],
    ["if (n > 5)\n  {\n    n++;\n  }", "  if( n )\n  {\n    cdefer_result = 1;"],
  ])("new braces stand as those in %j", (model, expected) => {
    const source = `static int f(int n){\n  defer SAY(n);\n  ${model}\n  if( n )\n    return 1;\n  return 0;\n}\n`;
    expect(checked(source, "0 1 2 ")).toContain(expected);
  });

  test("a macro that is written out keeps its spacing", () => {
    const source = `#define HOLD(m) SAY(*m); defer SAY(-*m)
static void f(int n) { struct { int gate; } box; box.gate = n; HOLD(&box.gate); SAY(7); }\n`;
    expect(checked(source, "0 7 0 1 7 -1 2 7 -2 ")).not.toMatch(/\. gate/);
  });

  test("a block loses braces that it does not need", () => {
    const source = "#define NOTHING(n)\nstatic void f(int n) {\n    defer { SAY(n); NOTHING(n); }\n    SAY(7);\n}\n";
    expect(checked(source, "7 0 7 1 7 2 ")).toContain("    SAY(7);\n    SAY(n); NOTHING(n);\n}");
  });
});

test.each(["/* a */ { SAY(n); }", "{ /* a */ SAY(n); }", "{ SAY(n); /* a */ SAY(n); }", "{ SAY(n); /* a */ }"])(
  "the comment in 'defer %s' stays",
  (block) => expect(tidy(`${HEAD}void f(int n) {\n    defer ${block}\n    SAY(7);\n}\n`)).toContain("/* a */"),
);

describe("no filler", () => {
  test.each([
    ["a struct", "struct { int a; } st; st.a = n;", "st.a"],
    ["typeof", "__typeof__(n) m = n;", "m"],
    ["__auto_type", "__auto_type m = n;", "m"],
    ["an array that no jump passes", "int m[n + 1]; m[0] = n;", "m[0]"],
    ["a macro that is no concern of the defer", "int m = n;\n#define OTHER 1\n", "m"],
    ["macros that name each other", "struct s { int a; } st = {0}; if (ping(n)) st.a = n;", "st.a"],
  ])("after %s", (_, declaration, value) => {
    const source = `#define ping pong\n#define pong ping\nint ping(int n) { return n; }
static int f(int n) {\n    defer SAY(n);\n    ${declaration}\n    if (${value}) return 1;\n    return 0;\n}\n`;
    expect(checked(source, "0 1 2 ")).not.toMatch(FILLER);
  });

  test("for a defer whose exits lie in its own branch", () => {
    const source = `static int f(int n) {
#ifdef OLD
    return n;
#else
    defer SAY(n);
    if (n) return 1;
    return 0;
#endif
}
`;
    checked(source, "", ["-DOLD"]);
    expect(checked(source, "0 1 2 ")).toMatchInlineSnapshot(`
      "static int f(int n) {
      #ifdef OLD
          return n;
      #else
          int cdefer_result;
          if (n) { cdefer_result = 1; goto cdefer_SAY_n; }
          cdefer_result = 0;
      cdefer_SAY_n:
          SAY(n);
          return cdefer_result;
      #endif
      }
      "
    `);
  });
});

test("a copy of a function leaves out the branches that it never takes", () => {
  const source = `static int f(int n) {
#ifdef LOOP
    while (n < 2) { /* only with */
#else
    if (n < 2) { /* only without */
#endif
        defer SAY(n);
        if (n++) return 1;
    }
    return 0;
}
`;
  checked(source, "1 2 2 ", ["-DLOOP"]);
  expect(checked(source, "1 2 ").match(/only \w+/g)).toEqual(["only with", "only without"]);
});

test("a condition that compilers forgive in a macro draws no warning when that is written out", () => {
  const source = `#define CHECK(p) if ((p) == (void *)0) return -1
int g(int *);
int f(int n) { defer g(&n); CHECK(&n); return n; }
`;
  workspace({ "out.c": tidy(source) }).must(["gcc", ...STRICT, "-c", "out.c"]);
});

describe.skipIf(lacks("gcov"))("gcov", () => {
  const source = `#include <stdio.h>
static int find(int n) {
    defer puts("outer");
    for (int i = 0; i < n; i++) {
        defer {
            puts("inner");
        }
        if (i == 2)
            return i;
        if (i == 9) {
            defer puts("never");
            puts("never");
        } else {
            defer puts("else");
            if (i == 8)
                break; /* never */
        }
    }
    puts("never");
    return -1; /* never */
}
int main(void) { return find(10) - 2; }
`;

  test.each(["source", "cc"])("counts just the lines that ran, in %s mode", (mode) => {
    const space = workspace({ "in.c": source });
    space.mustCdefer(["in.c", "-o", "out.c"]);
    const build = mode === "cc" ? [process.execPath, CLI, "cc", "gcc", "in.c"] : ["gcc", "out.c"];
    space.must([...build, "--coverage", "-c", "-o", "in.o"]);
    space.execute(["gcc", "--coverage", "in.o"]);
    const lines = space.must(["gcov", "--stdout", "in.o"]).split("\n");
    const counted = lines.filter((line) => /^ *\d+\*?:/.test(line)).join("\n");
    expect(lines.filter((line) => line.includes("never"))).toHaveLength(5);
    expect(counted).not.toContain("never");
    for (const text of ['"outer"', '"inner"', '"else"', "return i;"]) expect(counted).toContain(text);
  });
});
