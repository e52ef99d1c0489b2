// What cdefer cannot know ends in a form that is right either way, in output that does not compile, or in a warning.
import { describe, expect, test } from "vitest";
import { lower, outputOf, ROOT, STRICT, transpile, workspace } from "./support/tools";

const codes = (source, options) => transpile(source, options).diagnostics.map(({ code }) => code);
const STDIO = "#include <stdio.h>\n";

describe("a missing header is reported", () => {
  const program = (body, before = "") =>
    `#include "gone.h"\n${STDIO}${before}\nint f(int n) { defer puts("d"); ${body} }`;

  test.each([
    ["a statement in braces", "if (n) { bail_out(n); } return 0;"],
    ["an initializer", "int v = unwrap(n); return v;"],
    ["an argument", 'printf("%d", unwrap(n)); return 0;'],
    ["a condition", "while (next(n)) n++; return 0;"],
    ["a deferred block", "defer { finish(n); } return 0;"],
    ["a macro of the file", "POSITIVE(n); return 0;", "#define POSITIVE(n) check(n > 0)"],
    ["a block in such a macro", "TWICE(n); return 0;", "#define TWICE(n) do { int i = n; check(i); } while (0)"],
    ["a name that is only a parameter elsewhere", "check(n); return 0;", "void other(int check);"],
    [
      "a macro that is defined only without it",
      "CHECK(n); return 0;",
      "#ifdef A\n#define CHECK(n)\n#else\n#include <b.h>\n#endif",
    ],
    ["a default that it can replace", "CHECK(n); return 0;", "#ifndef CHECK\n#define CHECK(n) (void)(n)\n#endif"],
    [
      "a name that a macro has as a member too",
      "BOTH(n); return 0;",
      "struct s { int check; } one;\n#define BOTH(n) one.check = check(n)",
    ],
    ["a name that is only a member", "check(n); return 0;", "struct s { int check; };"],
  ])("for %s", (_, body, before) => expect(codes(program(body, before))).toEqual(["missing-header"]));

  test.each([
    ["a function behind a macro", "own(n); return 0;", "#define API(type) extern type\nAPI(int) own(int);"],
    ["a function with unknown words", "own(n); return 0;", "EXPORT int own(int n) NOTHROW;"],
    ["a pasted function", "list_clear(); return 0;", "#define LIST(t) static void t##_clear(void) {}\nLIST(list)"],
    [
      "a function pasted from an argument, a number and another macro",
      "list_2_clear(); return 0;",
      "#define JOIN(a, b, c) a %:%: _ ## b ## c\n#define LIST(t, n) void JOIN(t, n, _clear)(void);\nLIST(list, 2)",
    ],
    ["a member in a macro", "FIRST(n); return 0;", "struct s { int first; } one;\n#define FIRST(n) one.first = n"],
    [
      "an enumerator from a list",
      "return RED;",
      "#define COLOURS(X) X(RED) X(BLUE)\n#define E(c) c,\nenum { COLOURS(E) };",
    ],
    ["an operand", "return 1 + value;"],
    ["a word after a name", "int v autofree = 0; return v;"],
    ["a variable after a cast", "KEEP(n); return 0;", "#define KEEP(n) do { int ATTRIBUTE *p; (void)p; } while (0)"],
    ["an argument that is only pasted", "return REG(ON);", "enum { REG_ON };\n#define REG(name) REG_##name"],
    ["members, tags and labels", "struct point p = { .x = 1 }; goto out; out: return p.y;"],
    ["a macro's own variable", "TWICE(n); return 0;", "#define TWICE(n) do { int i = n; putchar(i); } while (0)"],
    ["a variable in a passed-over block", "if (n) { int inner = n; inner++; } return 0;"],
    ["the standard library", "return setvbuf(stdout, NULL, _IONBF, 0) + ftello(stdin);"],
  ])("but not for %s", (_, body, before) => expect(codes(program(body, before))).toEqual([]));

  test("but not where its condition is false", () => {
    const source = (test) =>
      `#ifdef A\n#include "gone.h"\n#endif\n#${test} A\nvoid f(void) { defer one(); two(); }\n#endif`;
    expect([codes(source("ifdef")), codes(source("ifndef"))]).toEqual([["missing-header"], []]);
  });
});

describe("a word of the head that was not seen", () => {
  const program = (head) =>
    `${STDIO}${head} f(int n) { defer if (n) f(0); return n ? 1L << 40 : 0; }\nint main(void) { printf("%ld", (long)f(1)); }`;

  test.each([
    ["WIDE int", "-DWIDE=long"],
    ["static NUMBER(64)", "-DNUMBER(bits)=long"],
    ["static unsigned WIDE", "-DWIDE=long"],
    ["#ifndef WIDE\n#define WIDE\n#endif\nstatic WIDE int", "-DWIDE=long"],
    ["typedef long wide;\nLOCAL wide", "-DLOCAL=static"],
  ])("stays in the type unless it cannot matter: %j", (head, flag) => {
    expect(outputOf(program(head), [flag])).toBe(String(2 ** 40));
  });

  test.each(["-DLOCAL(type)=static type", "-DLOCAL(type)=extern type"])("does not compile with %s", (flag) => {
    const { status, stderr } = workspace({ "out.c": lower(program("LOCAL(long)")) }).run(["gcc", "-c", flag, "out.c"]);
    expect([status, stderr]).toEqual([1, expect.stringContaining("multiple storage classes")]);
  });

  test("a default that is left out gets a warning", () => {
    const source = program("#ifndef API\n#define API\n#endif\nAPI long");
    expect([codes(source), codes(source, { macros: [{ undefine: "API" }] })]).toEqual([["default-macro"], []]);
    expect(outputOf(source, ["-DAPI=static"])).toBe(String(2 ** 40));
  });
});

test("a word after a variable that was not seen may be a cleanup", () => {
  const source = `${STDIO}static void drop(int *p) { printf("drop %d ", *p); }
int main(void) { defer printf("defer"); int n AUTO = 1; if (n) return 0; }`;
  expect(outputOf(source, ["-DAUTO=__attribute__((cleanup(drop)))"])).toBe("drop 1 defer");
});

test.each([
  ["a break that was not seen", "for (;;) { STOP; }", "-DSTOP=break"],
  ["a label that was not seen", "switch (n) { default: return; CASE(1); }", "-DCASE(n)=case n:"],
  ["an exit that returns", "exit(1);", "-Dexit=putchar"],
])("the end of a block keeps its cleanup after %s", (_, statement, flag) => {
  const source = `int puts(const char *), putchar(int);
static void f(int n) { { defer puts("inner"); char text[n]; (void)text; if (n > 5) return; ${statement} } puts("after"); }
int main(void) { f(1); }`;
  expect(outputOf(source, [flag])).toMatch(/inner\nafter\n$/);
});

describe("macros that are written out", () => {
  test("a statement from a macro stays as typed, also at the end of another", () => {
    const source = `${STDIO}#ifndef GIVE\n#define GIVE(s) do { puts("default"); } while (0)\n#endif
#define HOLD(s) puts("take"); defer GIVE(s)\nint main(void) { HOLD("x"); puts("work"); }`;
    expect([codes(source), outputOf(source, ["-DGIVE(s)=puts(s)"])]).toEqual([[], "take\nwork\nx\n"]);
  });

  test("a default without a jump is not settled in silence", () => {
    const source =
      "#ifndef OPEN\n#define OPEN if (1) {\n#endif\n#define TRY OPEN return 1; }\nint f(void) { defer g(); TRY }";
    expect(codes(source)).toEqual(["default-macro"]);
  });

  test("the compiler pastes a name that only it may know", () => {
    const source = `${STDIO}#define JOIN_(a, b) a##b\n#define JOIN(a, b) JOIN_(a, b)\n#define FAIL(n) return JOIN(code_, n)
enum { code_8 = 3 };\nstatic int f(void) { defer puts("d"); FAIL(__CHAR_BIT__); }\nint main(void) { printf("%d", f()); }`;
    expect([codes(source), outputOf(source)]).toEqual([[], "d\n3"]);
  });

  test("__COUNTER__ goes on as if they were not", () => {
    const source = `${STDIO}#define JOIN_(a, b) a##b\n#define JOIN(a, b) JOIN_(a, b)
#define SCOPED_(v) int v = 0; defer (void)v\n#define SCOPED() SCOPED_(JOIN(v, __COUNTER__))\n#define NEXT __COUNTER__
int main(void) { int a = NEXT; SCOPED(); SCOPED(); printf("%d %d", a, NEXT); }`;
    expect(outputOf(source)).toBe("0 3");
  });
});

describe("pragmas", () => {
  test("one between defer and its statement moves with the statement", () => {
    const source = `#define OMP(x) _Pragma(#x)\nint total;\nvoid add(int n) { defer OMP(omp critical) total += n; n++; }`;
    expect(workspace({ "out.c": lower(source) }).must(["gcc", "-fopenmp", "-S", "-o", "-", "out.c"])).toContain(
      "GOMP_critical",
    );
  });

  test("one that would pass to the next statement is refused", () => {
    expect(codes("void f(int n) {\n#pragma omp critical\ndefer n++;\nn--; }")).toEqual(["unsupported"]);
    expect(codes("void f(int n) {\n#pragma omp barrier\ndefer n++;\nn--; }")).toEqual([]);
  });

  test("a capture is private in a parallel region", () => {
    const source = `#include <omp.h>\n${STDIO}int main(void) {\n int id, seen[2] = { 0, 0 };
#pragma omp parallel private(id) num_threads(2)\n { id = omp_get_thread_num(); defer [id] seen[id] = 1;\n#pragma omp barrier\n }
 printf("%d%d", seen[0], seen[1]); }`;
    expect(outputOf(source, ["-fopenmp"], { extensions: true })).toBe("11");
  });
});

test("a refused function under an open #if costs only that configuration", () => {
  const source = `${STDIO}#ifdef OLD\nint main(void) { defer { return 1; } puts("old"); }\n#else\nint main(void) { defer puts("d"); puts("new"); }\n#endif\n`;
  expect([codes(source), outputOf(source)]).toEqual([["configuration"], "new\nd\n"]);
  expect(workspace({ "out.c": lower(source) }).run(["gcc", ...STRICT, "-DOLD", "-c", "out.c"]).stderr).toContain(
    "cannot leave a deferred block",
  );
  expect(codes("#ifndef A_H\n#define A_H\nint f(void) { defer { return 1; } g(); }\n#endif\n")).toEqual([
    "jump-out-of-defer",
  ]);
});

test("without the addon, the commands and the library give the same output", () => {
  const source =
    "typedef int T;\nT (*f(int n))[2] { defer g(); if (n) return 0; else do n++; while (n < 3); T (g); return h(); }\n";
  const space = workspace({ "in.c": source });
  const env = { NODE_OPTIONS: "--no-addons" };
  const library = `process.stdout.write(require(process.argv[1]).transpile(process.argv[2], { fileName: "in.c" }).code)`;
  const expected = lower(source, { fileName: "in.c" });
  expect(space.mustCdefer(["in.c"], { env })).toBe(expected);
  expect(space.must([process.execPath, "-e", library, `${ROOT}/dist/index.js`, source], { env })).toBe(expected);
});
