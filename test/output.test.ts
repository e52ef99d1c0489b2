// The promises of the output that running it does not show.
import { describe, expect, test } from "vitest";
import { PROGRAM } from "./support/samples";
import { CLANG, CLI, lacks, lower, outputOf, transpile, workspace } from "./support/tools";

test("the common case is a plain ladder", () => {
  const source = `int copy(const char *path) {
    FILE *in; char *buffer;
    if (!(in = fopen(path, "r"))) return -1;
    defer fclose(in);
    if (!(buffer = malloc(64))) return -2;
    defer free(buffer);
    return pump(in, buffer);
}
`;
  expect(lower(source, { lineDirectives: false })).toBe(`int copy(const char *path) {
    int cdefer_result;
    FILE *in; char *buffer;
    if (!(in = fopen(path, "r"))) return -1;
    if (!(buffer = malloc(64))) { cdefer_result = -2; goto cdefer_fclose_in; }
    cdefer_result = pump(in, buffer);
    free(buffer);
cdefer_fclose_in:
    fclose(in);
    return cdefer_result;
}
`);
});

test.each([
  "",
  "not C at all } ) '\n#if\n#else\n#else\n\0\xff",
  '/* defer x; */ char *s = "defer x;"; // defer\n#if 0\nvoid f(void) { defer g(); }\n#endif\n',
  "void defer(int);\nvoid f(void) { defer(1); return }",
  "typedef int defer;\nvoid f(void) { defer x; defer *y = &x; }",
  "enum { defer }; struct s { int defer; }; int f(struct s *s) { if (s->defer) defer + 1; return defer; }",
  "#define defer(x) later(x)\nvoid f(void) { defer(1); }",
  "#define defer static\nvoid f(void) { defer int x; }",
  "#undef defer\nvoid f(void) { defer x; }",
  "void f(void) { using(1); use(2); defer_return(3); }",
  '#include "self.c"\n#include "missing.h"\n#endif\nvoid f(void) { {{{ ',
])("a file without defer comes out byte for byte: %j", (text) => {
  const source = Buffer.from(text, "latin1");
  const space = workspace({ "self.c": source });
  expect(space.cdefer(["self.c"], { encoding: "latin1" })).toMatchObject({ status: 0, stdout: text, stderr: "" });
});

test("bytes outside the functions with defer do not change", () => {
  const [before, after] = [
    "int  a ( void )\t{ return 1 ; }  \n\f\n#  define X \\\n 1\n",
    "  /* tail */\nint b(void) { return 2; }",
  ];
  const code = lower(before + PROGRAM.trimEnd() + after, { fileName: "in.c" });
  expect([code.startsWith(`#line 1 "in.c"\n${before}`), code.endsWith(after)]).toEqual([true, true]);
});

describe("line numbers", () => {
  test("__LINE__ is right after every kind of edit, in every configuration", () => {
    const source = `#include <stdio.h>
#define AT(n) printf("%d ", __LINE__ - n)
#define LEAVE(c) do { if (c) { AT(13); return; } } while (0)
static void f(int n) {
    defer { AT(5);
        AT(6); }
#ifdef A
    defer AT(8);
    { defer AT(9); AT(9); }
#else
    AT(11);
#endif
    LEAVE(n); AT(13);
    AT(14);
#line 100
    defer AT(100);
    AT(101);
}
int main(void) { f(0); f(1); AT(103); }
`;
    for (const flags of [[], ["-DA"]]) expect(outputOf(source, flags)).toMatch(/^(0 ){11,}$/);
  });

  test.each(["gcc", CLANG].filter((each) => !lacks(each)))(
    "%s reports an error in a deferred block at the user's line",
    (compiler) => {
      const space = workspace({ "out.c": lower(PROGRAM.replace('"cleanup"', "undeclared"), { fileName: "in.c" }) });
      expect(space.run([compiler, "-c", "out.c"]).stderr).toMatch(/^in.c:3:\d+: error/m);
    },
  );

  test.skipIf(lacks("gdb")).each(["source", "cc"])(
    "gdb stops on the user's line in a deferred block, in %s mode",
    (mode) => {
      const space = workspace({ "in.c": PROGRAM });
      space.mustCdefer(["in.c", "-o", "out.c"]);
      space.execute(mode === "cc" ? [process.execPath, CLI, "cc", "gcc", "-g", "in.c"] : ["gcc", "-g", "out.c"]);
      const session = space.must([
        "gdb",
        "-nx",
        "-batch",
        "-ex",
        "break in.c:3",
        "-ex",
        "run",
        "-ex",
        "print cdefer_result",
        "./program",
      ]);
      expect(session).toMatch(/Breakpoint 1, main \(\) at \S*in.c:3\n3\s+defer puts\("cleanup"\);\n\$1 = 0/);
    },
  );
});

test.each(["gcc", CLANG].filter((each) => !lacks(each)))("%s still reports a missing return", (compiler) => {
  const space = workspace({ "out.c": lower("void g(void);\nint f(int n) { defer g(); if (n) return 1; }") });
  expect(space.run([compiler, "-Wall", "-c", "out.c"]).stderr).toContain("-Wreturn-type");
});

test("an OpenMP loop shares no generated variable", () => {
  const source = `#include <stdio.h>
int main(void) {
    long sum = 0;
    defer printf("%ld\\n", sum);
#pragma omp parallel for reduction(+ : sum) default(none)
    for (int i = 0; i < 1000; i++) for (;;) { defer sum++; if (i >= 0) break; }
}
`;
  expect(outputOf(source, ["-fopenmp"])).toBe("1000\n");
});

describe("the library", () => {
  test("gives a string for a string and bytes for bytes", () => {
    const source = `/* é */${PROGRAM}`;
    const { code } = transpile(new TextEncoder().encode(`xx${source}`).subarray(2));
    expect(code).toBeInstanceOf(Uint8Array);
    expect(transpile(source)).toEqual({ code: new TextDecoder().decode(code), diagnostics: [] });
  });

  test("reports faults in the C as data, and throws only for bad arguments", () => {
    expect(transpile("defer f();", { fileName: "x.c" })).toEqual({
      code: undefined,
      diagnostics: [
        {
          severity: "error",
          code: "defer-outside-function",
          message: expect.any(String),
          file: "x.c",
          line: 1,
          column: 1,
          sourceLine: "defer f();",
          notes: [],
        },
      ],
    });
    expect(() => transpile(1)).toThrow(TypeError);
    expect(() => transpile("", { std: "c77" })).toThrow(TypeError);
  });
});
