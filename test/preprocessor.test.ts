// Headers, options and conditions in source mode, and --preprocess.
import { describe, expect, test } from "vitest";
import { BROKEN, PRINTS, PROGRAM } from "./support/samples";
import { lacks, lower, must, outputOf, STRICT, transpile, workspace } from "./support/tools";

const LEAVE = "#define LEAVE() return 0\n";
const USES_LEAVE =
  '#include <stdio.h>\nint main(void) {\n    defer puts("cleanup");\n    puts("body");\n    LEAVE();\n}\n';
const codes = (source, options) =>
  transpile(source, options).diagnostics.map(({ severity, code }) => `${severity} ${code}`);

describe("headers", () => {
  test.each([
    ['#include "leave.h"', ["-I", "dir"]],
    ['#include "leave.h"', ["-iquote", "dir"]],
    ["#include <leave.h>", ["-Idir"]],
    ["#include <leave.h>", ["-isystemdir"]],
    ["#include <leave.h>", ["-Ifirst", "-Idir", "-w"]],
    ['#define NAME "dir/leave.h"\n#include NAME', []],
    ["", ["-include", "dir/leave.h"]],
    ["", ["-DLEAVE()=return 0"]],
  ])("%j with %j", (directive, flags) => {
    const space = workspace({
      "in.c": `${directive}\n${USES_LEAVE}`,
      "dir/leave.h": `#pragma once\n${LEAVE}`,
      "first/leave.h": "#include_next <leave.h>\n",
    });
    expect(space.cdefer(["in.c", ...flags, "-o", "out.c"])).toMatchObject({ status: 0, stderr: "" });
    expect(space.execute(["gcc", ...flags, "out.c"])).toBe(PRINTS);
  });

  test.each([
    ["CHECK(n) else return 1;", "c0 d c1 d "],
    ["CHECK(n) else { return 1; }", "c0 d c1 d "],
    ["if (n) SAY(n) else return 1;", "d s1 d "],
    ["if (n > 1) SAY(2) else if (n) SAY(n) else return 1;", "d s1 d "],
    ["if (n >= 0) CHECK(n) else return 1; else return 2;", "c0 d c1 d "],
    ['for (;;) { defer printf("s3 "); CHECK(n--) else break; }', "c0 s3 d c1 s3 c0 s3 d "],
    ['if (n) while (n--) SAY(n) else printf("e ");', "e d s0 d "],
  ])("a macro that only the compiler sees, before an else: %s", (statement, trace) => {
    const source = `int f(int n) { defer printf("d "); ${statement} return 0; }
int main(void) { f(0); f(1); return 0; }\n`;
    const space = workspace({
      "out.c": lower(source),
      "macros.h": `#include <stdio.h>
static int check(int n) { printf("c%d ", n); return n; }
#define CHECK(n) if (check(n)) {}
#define SAY(n) { printf("s%d ", n); }\n`,
    });
    expect(space.execute(["gcc", "-w", "-include", "macros.h", "out.c"])).toBe(trace);
  });

  test("a macro for the word struct keeps its tag in a result and in a capture", () => {
    const source = `#include <stdio.h>
#pragma cdefer extensions
#define STRUCT struct
#define BOX STRUCT box
STRUCT box { int n; };
static STRUCT box one(int n) { STRUCT box b; b.n = n; defer [b] printf("%d ", b.n); b.n++; return b; }
static BOX two(int n) { defer printf("two "); return one(n); }
int main(void) { printf("%d", two(1).n); return 0; }\n`;
    expect(outputOf(source)).toBe("1 two 2");
  });

  test.each([
    ["a line splice in the keyword", '#define LATER de\\\nfer puts("cleanup")', "{ LATER;", "}"],
    ["digraphs for its braces", "#define BEGIN <%\n#define END %>", 'BEGIN defer puts("cleanup");', "END"],
    ["a pasted name", '#define DO(x) DO_ %:%: x\n#define DO_IT defer puts("cleanup")', "{ DO(IT);", "}"],
  ])("a macro of a header is found with %s", (_, macros, start, end) => {
    const space = workspace({
      "in.c": `#include <stdio.h>\n#include "macros.h"\nint main(void) ${start} puts("body"); return 0; ${end}\n`,
      "macros.h": `${macros}\n`,
    });
    space.mustCdefer(["in.c", "-o", "out.c"]);
    expect(space.execute(["gcc", "out.c"])).toBe(PRINTS);
  });

  test("#undef and push_macro", () => {
    const history = `${LEAVE}#pragma push_macro("LEAVE")\n#undef LEAVE\n#define LEAVE() (void)0\n#pragma pop_macro("LEAVE")\n`;
    expect(outputOf(history + USES_LEAVE)).toBe(PRINTS);
  });

  test.skipIf(lacks("pkg-config", "/usr/include/glib-2.0"))(
    "GLib's checks are right with and without them, from one output",
    () => {
      const flags = must(["pkg-config", "--cflags", "glib-2.0"]).trim().split(" ");
      const space = workspace({
        "in.c": `#include <glib.h>
#include <stdio.h>
static int f(int n) {
    defer puts("cleanup");
    g_return_val_if_fail(n > 0, -1);
    g_autofree char *text = g_strdup("text");
    defer puts(text);
    return n;
}
int main(void) { printf("%d\\n", f(0)); }
`,
      });
      expect(space.cdefer(["in.c", ...flags, "-o", "out.c"])).toMatchObject({ status: 0, stderr: "" });
      const build = (...more) => space.execute(["gcc", ...STRICT, ...flags, ...more, "out.c", "-lglib-2.0"]);
      for (const level of ["-O0", "-O2"]) expect(build(level)).toBe("cleanup\n-1\n");
      expect(build("-DG_DISABLE_CHECKS")).toBe("text\ncleanup\n0\n");
    },
  );

  test("a header that includes <stddefer.h> compiles with the one that cdefer ships", () => {
    const space = workspace({
      "in.c": PROGRAM.replace("<stdio.h>", '"a.h"').replace("defer", "LATER"),
      "a.h": "#include <stdio.h>\n#include <stddefer.h>\n#define LATER defer\n",
    });
    space.mustCdefer(["in.c", "-o", "out.c"]);
    expect(space.execute(["gcc", ...STRICT, "-I", space.mustCdefer(["--print-include-dir"]).trim(), "out.c"])).toBe(
      PRINTS,
    );
  });

  test("a missing header warns once, and only if a macro from it could matter", () => {
    const missing = '#include "one.h"\n#include <two.h>\n';
    expect(codes(missing + PROGRAM)).toEqual([]);
    expect(
      codes(`${missing}void own(void);\nvoid f(void (*call)(void)) { CHECK(1); defer own(); own(); call(); }`),
    ).toEqual([]);
    expect(
      codes(
        `${missing}#include <sys/stat.h>\nvoid (own)(void);\nvoid f(void) { defer own(); mode_t n; chmod("x", S_ISREG(n)); }`,
      ),
    ).toEqual([]);
    expect(codes(`#include "io.h"\n${USES_LEAVE}`)).toEqual(["warning missing-header"]);
    expect(codes(missing + USES_LEAVE + USES_LEAVE)).toEqual(["warning missing-header"]);
    expect(codes(missing + USES_LEAVE.replace("LEAVE", "lib_return_if_fail"))).toEqual(["warning missing-header"]);
  });

  test("an unknown loop macro is fine as long as nothing jumps to it", () => {
    const source = PROGRAM.replace("    if (", '    EACH(i) { defer puts("each"); (void)i; }\n    if (');
    expect(outputOf(source, ["-DEACH(i)=for (int i = 0; i < 2; i++)"])).toBe(`each\neach\n${PRINTS}`);
  });
});

describe("configurations", () => {
  test("twenty optional branches of one chain need no copies of the function", () => {
    const arms = Array.from({ length: 20 }, (_, n) => `#ifdef A${n}\n} else if (n == ${n}) {\nreturn ${n};\n#endif`);
    const source = `#include <stdio.h>\nstatic int f(int n) {\ndefer puts("cleanup");\nif (n < 0) {\nreturn -1;\n${arms.join("\n")}\n}\nreturn 0;\n}\nint main(void) { printf("%d\\n", f(7)); }\n`;
    expect(lower(source).match(/"cleanup"/g)).toHaveLength(1);
    expect([outputOf(source), outputOf(source, ["-DA7", "-DA8"])]).toEqual(["cleanup\n0\n", "cleanup\n7\n"]);
  });

  test("an error in one configuration becomes an #error in it, and a warning", () => {
    const source = PROGRAM.replace("    if (", "#ifdef BAD\n    defer return 2;\n#endif\n    if (");
    expect(codes(source)).toEqual(["warning configuration"]);
    expect(outputOf(source)).toBe(PRINTS);
    expect(workspace({ "out.c": lower(source) }).run(["gcc", "-DBAD", "-c", "out.c"]).stderr).toContain(
      "cannot leave a deferred block",
    );
    expect(codes(source, { macros: [{ define: "BAD" }] })).toEqual(["error jump-out-of-defer"]);
  });

  test("a branch that an option ruled out cannot be compiled with its jump unlowered", () => {
    const source = PROGRAM.replace("    if (", "#ifdef EARLY\n    return 0;\n#endif\n    if (");
    const space = workspace({ "out.c": lower(source, { macros: [{ undefine: "EARLY" }] }) });
    expect(space.execute(["gcc", "out.c"])).toBe(PRINTS);
    expect(space.run(["gcc", "-DEARLY", "-c", "out.c"]).stderr).toContain("ruled out");
  });

  test("a condition that cannot be repeated names the macro, its definitions and the way out", () => {
    const source = `#ifdef A\n${LEAVE}#else\n#define LEAVE() (void)0\n#endif\n#undef A\n${USES_LEAVE}`;
    const [{ message, notes }] = transpile(source).diagnostics;
    expect(message).toContain("macro 'LEAVE' depends on the configuration");
    expect(notes.map(({ line }) => line).sort()).toEqual([1, 2, 4]);
    expect(notes.at(-1).message).toMatch(/-D or -U.*--preprocess/);
    expect(outputOf(source, ["-DA"], { macros: [{ define: "A" }] })).toBe(PRINTS);
  });

  test("a macro that may not exist is not taken for granted", () => {
    expect(codes(`#ifdef A\n${LEAVE}#endif\n#undef A\n${USES_LEAVE}`)).toEqual(["error configuration"]);
  });

  test("a branch that its surroundings rule out is guarded too, since a missing header may change them", () => {
    const source = `#ifndef A\n#include "sets_a.h"\n${PROGRAM.replace("    if (", "#ifdef A\n    return 0;\n#endif\n    if (")}#endif\n`;
    const space = workspace({ "out.c": lower(source), "sets_a.h": "#define A\n" });
    expect(space.run(["gcc", "-c", "out.c"]).stderr).toContain("ruled out");
  });

  test("a default that -D could replace is used, with a warning that -U ends", () => {
    const source = `#ifndef LEAVE\n${LEAVE}#endif\n${USES_LEAVE}`;
    expect(outputOf(source)).toBe(PRINTS);
    expect([codes(source), codes(source, { macros: [{ undefine: "LEAVE" }] })]).toEqual([
      ["warning default-macro"],
      [],
    ]);
  });

  test("--std settles __STDC_VERSION__", () => {
    const source = `#if __STDC_VERSION__ >= 201112L\n${BROKEN}#endif\n`;
    expect([codes(source, { std: "c99" }), codes(source, { std: "gnu17" })]).toEqual([[], ["error jump-out-of-defer"]]);
  });
});

describe("--preprocess", () => {
  test("diagnostics have the user's file, line and column", () => {
    const space = workspace({
      "in.c": '#include <stdio.h>\n#include "a.h"\n',
      "a.h": `#define WIDE (1 + 1)\n${BROKEN.replace("defer {", "defer { (void)WIDE;   ")}`,
    });
    expect(space.cdefer(["--preprocess", "in.c"]).stderr).toMatch(
      /^a.h:4:28: error: .*\n {4}defer \{ \(void\)WIDE; {4}return/,
    );
  });

  test("takes the compiler from $CC, and a .i file as it is", () => {
    const space = workspace({ "in.c": USES_LEAVE });
    const CC = "gcc '-DLEAVE()=return 0'";
    space.mustCdefer(["--preprocess", "--no-line-directives", "in.c", "-o", "out.c"], { env: { CC } });
    expect(space.read("out.c")).not.toMatch(/^# \d/m);
    space.must(["gcc", "-E", "-DLEAVE()=return 0", "in.c", "-o", "in.i"]);
    space.mustCdefer(["in.i", "-o", "out.i"]);
    for (const output of ["out.c", "out.i"]) expect(space.execute(["gcc", output])).toBe(PRINTS);
  });

  test("the preprocessor's own error exits 1", () => {
    const result = workspace({ "in.c": '#include "missing.h"\n' }).cdefer(["--preprocess", "in.c"]);
    expect(result).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining("missing.h") });
  });
});
