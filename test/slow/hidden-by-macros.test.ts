// What a macro, a typedef or a header can hide from the analysis. Each program is transpiled once, and has to run as it
// does with clang 22's own defer, with -DA and without.
import { describe, expect, test } from "vitest";
import { CLANG, lacks, transpile, workspace } from "../support/tools";

const START = `int printf(const char *, ...);
static int say(long n) { return printf("%ld ", n), 1; }
static void drop(int *p) { say(*p); }
`;
const MAIN = "int main(void) { say(f(0)); say(f(1)); return 0; }\n";
const JOIN = "#define PASTE(a, b) a##b\n#define JOIN(a, b) PASTE(a, b)\n";
const either = (name, withA, without) =>
  `#ifdef A\n#define ${name} ${withA}\n#else\n#define ${name} ${without}\n#endif\n`;
const inFunction = (body) => `static long f(int n) {\nint v = 1;\n{\n${body}\n}\nout: say(v);\nreturn 7;\n}\n`;

/** "right", or "stopped" where cdefer or its `#error` refuses, for each configuration. */
function outcomesOf(program, headers = {}, flags = ["-UA", "-DA"]) {
  const space = workspace({ ...headers, "in.c": START + program + MAIN });
  const { code } = transpile(space.read("in.c"), { fileName: space.path("in.c") });
  if (code === undefined) return flags.map(() => "stopped");
  space.write("out.c", code);
  return flags.map((flag) => {
    const expected = space.execute([CLANG, "-fdefer-ts", "-include", "stddefer.h", "-w", flag, "in.c"]);
    const { status, stderr } = space.run(["gcc", "-w", flag, "out.c", "-o", "lowered"]);
    if (status !== 0) return stderr.includes('#error "cdefer') ? "stopped" : stderr;
    const printed = space.must([space.path("lowered")]);
    return printed === expected ? "right" : `printed ${printed}and not ${expected}`;
  });
}

const isRight = (_, before, body) => expect(outcomesOf(before + inFunction(body))).toEqual(["right", "right"]);

describe.skipIf(lacks(CLANG))("a macro that could stay as typed", () => {
  test.each([
    ["a comma in a result", "#define TWO say(2), 3\n", "defer say(1); return TWO;"],
    ["a comma in one configuration", either("R", "say(2), 3", "4"), "defer say(1); return R;"],
    ["a comma from an argument", "#define ID(...) __VA_ARGS__\n", "defer say(1); return ID(say(2), 3);"],
    ["a comma after an operand", "#define MORE , 3\n", "defer say(1); return say(2) MORE;"],
    ["a pasted comma", `${JOIN}#define R_1 say(2), 3\n`, "defer say(1); return JOIN(R_, 1);"],
    ["a declarator in an initializer", "#define INIT 1, v = 5\n", "defer say(v); int w = INIT; say(v + w);"],
    ["a declaration after an initializer", "#define INIT 1; int v = 5\n", "defer say(v); int w = INIT; say(v + w);"],
    ["a declaration after a call", "#define THEN ; int v = 5\n", "defer say(v); say(2) THEN; say(v);"],
    ["a declaration in an operand", "#define TWO 2; int v = 5\n", "defer say(v); n += TWO; say(v);"],
    ["a declarator", "#define NAME v\n", "defer say(v); int NAME = 5; say(v);"],
    ["a pasted declarator", JOIN, "int v2 = 1; { defer say(v2); int JOIN(v, 2) = 5; say(v2); }"],
    ["a pasted use", JOIN, "int v2 = 1; { defer say(JOIN(v, 2)); int v2 = 5; say(v2); }"],
    ["a declaration in one configuration", either("D", "int v = 5", "say(3)"), "defer say(v); D; say(v);"],
    ["an enumerator in an operand", "#define N sizeof(enum { v = 9 })\n", "defer say(v); say(N); say(v);"],
    [
      "a tag",
      "#define T struct s { char c[9]; }\nstruct s { char c; };\n",
      "defer say(sizeof(struct s)); T x; say(sizeof x);",
    ],
    ["an array's length", "#define N (n + 1)\n", "defer say(1); if (n) return 2; char a[N]; say(sizeof a);"],
    [
      "a pasted length",
      `${JOIN}#define N_1 (n + 1)\n`,
      "defer say(1); if (n) return 2; char a[JOIN(N_, 1)]; say(sizeof a);",
    ],
    [
      "a cleanup attribute",
      "#define AUTO(k) __attribute__((AUTO_##k))\n#define AUTO_i cleanup(drop)\n",
      "defer say(1); AUTO(i) int w = 2;",
    ],
    [
      "a cleanup after an initializer",
      "#define MORE , w __attribute__((cleanup(drop))) = 2\n",
      "defer say(1); int u = 0 MORE;",
    ],
    ["the value of a statement expression", "#define LAST say(2); v + 3\n", "say(({ defer v = 9; LAST; }));"],
    ["no value for one", either("LAST", "", "v"), "({ defer say(2); v + 1; LAST; });"],
    ["a compound literal", "#define P ((int[]){ 5 })\n", "int *p = &v; defer say(*p); return *(p = P);"],
    ["two statements after defer", "#define BOTH say(2); say(3)\n", "defer BOTH; say(4);"],
    ["two statements after a colon", "#define BOTH say(2); say(3)\n", "defer 0 ? 0 : BOTH; say(4);"],
    ["two statements after a head", "#define BOTH say(2); say(3)\n", "defer if (n) BOTH; say(4);"],
    ["two statements in a result", "#define BOTH 2; say(3)\n", "defer say(1); if (n) return BOTH;"],
    ["an open if", "#define MAYBE if (n) say(2)\n", "defer say(1); if (v) MAYBE; else return 3;"],
    ["an else", "#define OR else\n", "defer if (n) say(2); OR say(3); say(4);"],
    ["the start of a conditional operator", "#define PICK n ? 2\n", "defer say(1); return PICK : 3;"],
    ["nothing after a loop", "#define NONE\n", "defer say(1); do { if (n) return 2; } while (0) NONE;"],
    ["the keyword in one configuration", either("LATER", "defer", ""), "LATER say(2); say(3);"],
    [
      "another statement than its keyword",
      "#define continue (void)0\n",
      "do { defer say(1); if (n) continue; say(2); } while (0);",
    ],
    ["a jump from a macro that it names", "#define GO(x) return x\n#define PICK GO\n", "defer say(1); PICK(2);"],
    ["a jump from its argument's call", "#define GO() return 2\n#define CALL(m) m()\n", "defer say(1); CALL(GO);"],
    [
      "a jump by the count of arguments",
      `${JOIN}#define COUNT(a, b, c, ...) c\n#define GO(...) JOIN(GO_, COUNT(__VA_ARGS__, 2, 1))\n#define GO_1 say(5)\n#define GO_2 return 6\n`,
      "defer say(1); GO(a); GO(a, b);",
    ],
    ["a jump from __VA_OPT__", "#define GO(...) say(2); __VA_OPT__(return 3)\n", "defer say(1); GO(); GO(x);"],
    ["a pasted keyword", JOIN, "defer say(1); JOIN(ret, urn) 2;"],
    ["a pasted defer", JOIN, "defer say(1); JOIN(de, fer) say(2); say(3);"],
  ])("supplies %s", isRight);
});

describe.skipIf(lacks(CLANG))("a pasted switch", () => {
  const CHECKS = `${JOIN}#define CHECK_0 say(2)\n#define CHECK_1 if (n) return 3\n`;
  const BODY = "defer say(1); JOIN(CHECK_, LEVEL);";

  test.each([
    ["a condition", CHECKS + either("LEVEL", "1", "0"), BODY],
    [
      "the kernel's test of an option",
      `${CHECKS}#ifdef A\n#define OPTION 1\n#endif\n#define COMMA_1 0,\n#define SECOND(a, b, ...) b\n#define SPLIT(words) SECOND(words 1, 0, 0)\n#define LEVEL SPLIT(JOIN(COMMA_, OPTION))\n`,
      BODY,
    ],
    [
      "a condition, for a declaration",
      `${JOIN}#define D_0 say(2)\n#define D_1 int v = 5\n${either("LEVEL", "1", "0")}`,
      "defer say(v); JOIN(D_, LEVEL); say(v);",
    ],
  ])("is followed where it is set by %s", isRight);

  test.each([
    [
      "has a default",
      `${CHECKS}#ifndef LEVEL\n#define LEVEL 0\n#endif\n`,
      ["-DLEVEL=0", "-DLEVEL=1"],
      ["right", "stopped"],
    ],
    ["has no value", `${CHECKS}#define CHECK_LEVEL say(4)\n`, ["-ULEVEL", "-DLEVEL=1"], ["right", "stopped"]],
    ["comes from -D alone", CHECKS, ["-DLEVEL=1"], ["stopped"]],
  ])("is checked where it %s", (_, before, flags, outcomes) => {
    expect(outcomesOf(before + inFunction(BODY), {}, flags)).toEqual(outcomes);
  });
});

describe.skipIf(lacks(CLANG))("a type that is looked up", () => {
  test.each([
    ["is named like a library function", "typedef int err;\n", "defer say(v); err v = 5; say(v);"],
    ["has a name in parentheses", "typedef int time;\n", "defer say(v); time (v); v = 5; say(v);"],
    [
      "has a library's name from a macro",
      "#define DECLARE typedef int time;\nDECLARE\n",
      "defer say(v); time (v); v = 5; say(v);",
    ],
    ["has a library's name by pasting", `${JOIN}typedef int JOIN(ti, me);\n`, "defer say(v); time (v); v = 5; say(v);"],
    ["is pasted", `${JOIN}typedef int JOIN(my, int);\n`, "defer say(v); myint (v); v = 5; say(v);"],
    [
      "is a function in one configuration",
      "#ifdef A\ntypedef int t;\n#else\n#define t say\n#endif\n",
      "defer say(v); t (v); v = 5;",
    ],
  ])("%s", isRight);

  test.each([
    [
      "void in one branch, and pasted in the other",
      `${JOIN}#ifdef A\ntypedef long JOIN(res, ult);\n#else\ntypedef void result;\n#endif\n`,
    ],
    [
      "void in one branch, and from a macro in the other",
      "#define DECLARE typedef long result;\n#ifdef A\nDECLARE\n#else\ntypedef void result;\n#endif\n",
    ],
    ["a macro for either", either("result", "long", "void")],
    ["a typedef of a macro for either", `${either("T", "long", "void")}typedef T result;\n`],
  ])("is not taken for void where it is %s", (_, before) => {
    const program = `${before}static result g(void) { defer say(1); return (result)say(2); }
#ifdef A\n#define f(n) g()\n#else\n#define f(n) (g(), 0)\n#endif\n`;
    expect(outcomesOf(program)).toEqual(["right", "right"]);
  });
});

describe.skipIf(lacks(CLANG))("a header", () => {
  const QUIET = "#define CHECK(ok) (void)(ok)\n";
  const STRICT = "#undef CHECK\n#define CHECK(ok) if (!(ok)) return 2\n";
  const guarded = (text, name = "H") => `#ifndef ${name}\n#define ${name}\n${text}#endif\n`;
  const USER = inFunction("defer say(1); CHECK(n);");

  test.each([
    ["a guard", "include", guarded(QUIET)],
    ["a guard after a check", "include", `#ifdef NEVER\n#error no\n#endif\n${guarded(QUIET)}`],
    ["#pragma once", "include", `#pragma once\n${QUIET}`],
    ["#import", "import", QUIET],
  ])("with %s is entered once in each configuration", (_, form, header) => {
    const program = `#ifdef A\n#${form} "h.h"\n${STRICT}#endif\n#${form} "h.h"\n${USER}`;
    expect(outcomesOf(program, { "h.h": header })).toEqual(["right", "right"]);
  });

  test("keeps a stack of macros for each configuration", () => {
    const [push, pop] = ["push", "pop"].map((word) => `#pragma ${word}_macro("CHECK")\n`);
    expect(outcomesOf(`${STRICT}${push}#undef CHECK\n${QUIET}#ifdef A\n${push}#endif\n${pop}${USER}`)).toEqual([
      "right",
      "right",
    ]);
  });

  test.each([
    ["replaces a jump", `${STRICT}#include "h.h"\n`, guarded(`#undef CHECK\n${QUIET}`, "A")],
    [
      "settles a condition",
      `#include "h.h"\n#ifdef SEEN\n${QUIET}#else\n${STRICT}#endif\n`,
      guarded("#define SEEN\nint h;\n", "A"),
    ],
    ["stands in the file", `${guarded(`${STRICT}int h;\n`, "A")}#if A + 0\n${QUIET}#endif\n`, ""],
  ])("whose guard comes from -D is checked where it %s", (_, before, header) => {
    const [without, withA] = outcomesOf(before + USER, { "h.h": header });
    expect([without, withA]).toEqual(["right", expect.stringMatching(/^(right|stopped)$/)]);
  });

  test("of the library can change a condition", () => {
    const program = `#define _POSIX_C_SOURCE 200112L\n#define _DEFAULT_SOURCE\n#include <unistd.h>
#if _POSIX_C_SOURCE >= 200809L\n${STRICT}#else\n${QUIET}#endif\n${USER}`;
    expect(outcomesOf(program)).toEqual(["right", "right"]);
  });
});

describe.skipIf(lacks(CLANG))("a call that cannot matter", () => {
  const OPTIONS = Array.from({ length: 30 }, (_, at) => at);
  const hooks = OPTIONS.map(
    (at) =>
      `#ifdef O${at}\n#define H${at}(x) do { if (x) break; } while (0)\n#else\n#define H${at}(x) (void)(x)\n#endif\n`,
  ).join("");
  const calls = OPTIONS.map((at) => `H${at}(x);`).join(" ");
  const QUIETLY = either("QUIETLY(what)", '_Pragma("GCC diagnostic push") _Pragma("GCC diagnostic pop")', "");
  const COUNTED = `${JOIN}#ifdef __COUNTER__\n#define ID JOIN(t, __COUNTER__)\n#else\n#define ID JOIN(t, __LINE__)\n#endif\n`;

  test.each([
    ["has thirty options", `${hooks}#define M(x) do { ${calls} } while (0)\n`, "M(n);"],
    ["has them in an expression", `${hooks}#define M(x) ({ int k_##x = x; ${calls} k_##x; })\n`, "say(M(n));"],
    [
      "has them inside a macro that jumps",
      `${hooks}#define M(x) ({ ${calls} x; })\n#define NEED(c) if (!(c)) return 3\n`,
      "NEED(M(n));",
    ],
    ["has them in the deferred block", `${hooks}#define M(x) do { ${calls} } while (0)\n`, "defer M(n); say(2);"],
    ["has them in a declaration", `${hooks}#define M(x) ({ ${calls} x; })\n`, "int w = M(n); say(w);"],
    ["has a label of its own", "#define M(x) ({ __label__ done; if (x) goto done; say(5); done: 1; })\n", "M(n);"],
    ["has a switch", "#define M(x) switch (x) { case 1: say(5); break; default: break; }\n", "M(n);"],
    [
      "numbers a name",
      `${COUNTED}#define M(x) ({ typedef char ID[1]; x; })\n#define NEED(c) if (!(c)) return 3\n`,
      "NEED(M(n));",
    ],
    ["has a bit-field without a name", "#define M(x) (x + (int)sizeof(struct { int : 0; }))\n", "if (M(n)) return 3;"],
    ["is a pragma before a defer and a jump", QUIETLY, "QUIETLY(M(n)) defer say(2); QUIETLY(M(n)) if (n) goto out;"],
  ])("stays as typed, and once, where it %s", (_, before, body) => {
    const program = before + inFunction(`defer say(1); ${body}`);
    expect(outcomesOf(program)).toEqual(["right", "right"]);
    const { code } = transpile(START + program);
    const lowered = code.slice(code.indexOf("static long f"));
    expect([lowered.split("M(n)").length, /if \(0\)|#if/.test(lowered)]).toEqual([body.split("M(n)").length, false]);
  });

  test("does not repeat a function for the definitions of its head", () => {
    const program = `${either("API", '__attribute__((visibility("default"))) long', "extern long")}API f(int n) { defer say(1); return n; }\n`;
    expect(outcomesOf(program)).toEqual(["right", "right"]);
    expect(transpile(START + program).code.split("f(int n)")).toHaveLength(2);
  });

  test.skipIf(lacks("pkg-config"))("is any of GLib's that clear a variable", () => {
    const space = workspace({
      "in.c": `#include <glib-object.h>\n${START}static int f(int n) {
char *text = g_strdup("x"); GObject *object = g_object_new(G_TYPE_OBJECT, NULL);
defer say(!text && !object); defer g_clear_pointer(&text, g_free); defer g_clear_object(&object);
g_return_val_if_fail(g_atomic_int_get(&n) > 0, 2); return 3; }\n${MAIN}`,
    });
    const flags = (kind) => space.must(["pkg-config", kind, "gobject-2.0"]).trim().split(" ");
    space.mustCdefer(["in.c", ...flags("--cflags").filter((each) => each.startsWith("-I")), "-o", "out.c"]);
    expect(space.execute(["gcc", "-w", ...flags("--cflags"), "out.c", ...flags("--libs")])).toBe("1 2 1 3 ");
  });
});

test.each([
  ["a member", "struct e { struct { int n; } defer; };\nint f(struct e e) { return e.defer.n; }\n"],
  ["a variable", "int f(void) { enum { NOW } defer; defer = NOW; return defer; }\n"],
])("%s called defer is left alone after the braces of its type", (_, source) => {
  expect(transpile(source)).toEqual({ code: source, diagnostics: [] });
});

test.each([
  ["a name with two spellings", "int f(int \\u00e9) { defer \u00e9++; return 0; }", "encoding"],
  ["a type from an included file", '#include "type.inc"\nf(int n) { defer n++; return 2.5; }', "result-type"],
  [
    "a type that changes before the body",
    "#define T long\nT f(int n)\n#undef T\n#define T char\n{ defer n++; return 300; }",
    "result-type",
  ],
])("%s is refused", (_, source, code) => {
  const fileName = workspace({ "type.inc": "static double\n" }).path("in.c");
  expect(transpile(source, { fileName })).toMatchObject({ code: undefined, diagnostics: [{ code }] });
});
