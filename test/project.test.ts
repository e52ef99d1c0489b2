// Files are read as their build reads them: headers with their includers' macros, and sources with the flags of -p.
import { describe, expect, test } from "vitest";
import { PROGRAM } from "./support/samples";
import { lower, workspace } from "./support/tools";

const TRY = "#define TRY(x) if (!(x)) return -1\n";
/** Prints "cleanup" if the `return` in TRY was seen, and "on" first if TRY has none. */
const PART =
  '#include <stdio.h>\nstatic int part(void) {\n    defer puts("cleanup");\n    TRY(0);\n    puts("on");\n    return 0;\n}\n';
const MAIN = "int main(void) { part(); return 0; }\n";
const USER = `#include "part.h"\n${MAIN}`;

describe("a header in a tree", () => {
  const printed = (files, flags = [], programs = ["a.c"]) => {
    const space = workspace(Object.fromEntries(Object.entries(files).map(([name, text]) => [`src/${name}`, text])));
    space.mustCdefer(["src", "--out-dir", "gen", "-Werror", ...flags]);
    return programs.map((name) => space.execute(["gcc", "-w", `gen/${name}`, ...flags])).join("");
  };

  test.each([
    ["its source", { "a.c": TRY + USER, "part.h": PART }],
    ["a header before it", { "a.c": `#include "try.h"\n${USER}`, "try.h": TRY, "part.h": PART }],
    [
      "an includer that replaces its default",
      { "a.c": TRY + USER, "part.h": `#ifndef TRY\n#define TRY(x) (void)(x)\n#endif\n${PART}` },
    ],
    [
      "an includer that supplies a pasted name",
      { "a.c": `#define CHECK_ALL return -1\n${USER}`, "part.h": `#define TRY(x) CHECK_ ## ALL\n${PART}` },
    ],
    [
      "an includer whose macro holds the defer",
      { "a.c": `${TRY}#define LATER defer\n${USER}`, "part.h": PART.replace("defer", "LATER") },
    ],
    ["a source, if it is a .inc file", { "a.c": TRY + USER.replace(".h", ".inc"), "part.inc": PART }],
    ["a source, if it is a .c file", { "a.c": TRY + USER.replace(".h", ".c"), "part.c": PART }],
    ["an includer, though it undefines them", { "a.c": TRY + USER, "part.h": `${PART}#undef TRY\n` }],
  ])("has the macros of %s", (_, files) => {
    expect(printed(files)).toBe("cleanup\n");
  });

  test("has the macros of another header where there is no source", () => {
    const space = workspace({
      "lib/part.h": PART,
      "lib/whole.h": `${TRY}#include "part.h"\n`,
      "a.c": `#include "gen/whole.h"\n${MAIN}`,
    });
    space.mustCdefer(["lib", "--out-dir", "gen"]);
    expect(space.execute(["gcc", "a.c"])).toBe("cleanup\n");
  });

  test("has the macros of an umbrella header that is forced in", () => {
    const guarded = (name, text) => `#ifndef ${name}\n#define ${name}\n${text}#endif\n`;
    const space = workspace({
      "all.h": guarded("ALL_H", `${TRY}#include "part.h"\n`),
      "part.h": guarded("PART_H", PART),
    });
    space.write("out.c", TRY + space.mustCdefer(["part.h", "-include", "all.h"]) + MAIN);
    expect(space.execute(["gcc", "out.c"])).toBe("cleanup\n");
  });

  test("keeps the branches that its includers choose between", () => {
    const files = {
      "part.h": `#ifdef QUIET\n${PART.replace("cleanup", "quiet")}#else\n${PART}#endif\n`,
      "a.c": `#define QUIET\n${TRY}${USER}`,
      "b.c": `#undef QUIET\n${TRY}${USER}`,
    };
    expect(printed(files, [], ["a.c", "b.c"])).toBe("quiet\ncleanup\n");
  });

  test("serves includers that differ only in what it leaves as typed", () => {
    const part = PART.replace('"cleanup"', "NAME");
    const files = {
      "part.h": part,
      "a.c": `#define NAME "a"\n${TRY}${USER}`,
      "b.c": `#define NAME "b"\n${TRY}${USER}`,
    };
    expect(printed(files, [], ["a.c", "b.c"])).toBe("a\nb\n");
  });

  test("serves includers of which one defines a keyword away, or a constant", () => {
    const part = `#ifdef QUIET\n#define NOTE (void)0\n#else\n#define NOTE return 0\n#endif\n${PART.replace("static int", "static const char *").replace("TRY(0)", "const char text[SIZE] = {0}; (void)text; NOTE")}`;
    const files = {
      "part.h": part,
      "a.c": `#define QUIET\n#define const\n#define SIZE 1\n${USER}`,
      "b.c": `#define SIZE 2\n${USER}`,
    };
    expect(printed(files, [], ["a.c", "b.c"])).toBe("on\ncleanup\ncleanup\n");
  });

  test.each([
    ["a constant", "#define SIZE 1\n", { status: 0 }],
    [
      "a constant and a jump",
      `#define SIZE 1\n${TRY}`,
      { status: 1, stderr: expect.stringContaining("meanings of 'TRY'") },
    ],
  ])("where one includer gives it nothing and another %s", (_, given, result) => {
    const part = PART.replace("TRY(0)", "TRY(SIZE)");
    const space = workspace({ "src/part.h": part, "src/a.c": `enum { SIZE };\n${USER}`, "src/b.c": given + USER });
    expect(space.cdefer(["src", "-w", "--out-dir", "gen"])).toMatchObject(result);
    if (result.status === 0) expect(space.read("gen/part.h")).toBe(space.mustCdefer(["src/part.h"]));
  });

  test("unwinds if its includer does, and is refused where only one does", () => {
    const part = PART.replace("TRY(0)", "fail()");
    const files = {
      "part.h": `static void fail(void);\n${part}`,
      "a.c": `#pragma cdefer unwind\n#include "part.h"\nstatic void fail(void) { defer_panic(1, "no"); }
int main(void) { defer_recover (p, r) r = p.code - 1; part(); return 1; }\n`,
    };
    expect(printed(files)).toBe("cleanup\n");
    const space = workspace({ ...files, "b.c": USER });
    expect(space.cdefer(["check", "."]).stderr).toContain("with unwinding and without");
  });

  test.each([
    ["two sources", { "src/b.c": `#define TRY(x) (void)(x)\n${USER}` }, "'src/a.c' and 'src/b.c' include this file"],
    ["a macro and a function", { "src/b.c": `void TRY(int);\n${USER}` }, "'src/a.c' and 'src/b.c' include this file"],
    [
      "one source",
      { "src/a.c": `${TRY}#include "part.h"\n#undef TRY\n#define TRY(x) return 1\n#define part other\n${USER}` },
      "in two ways",
    ],
  ])("is refused where %s disagree on a jump", (_, files, message) => {
    const space = workspace({ "src/part.h": PART, "src/a.c": TRY + USER, ...files });
    for (const command of [
      ["src", "--out-dir", "gen"],
      ["check", "src"],
    ]) {
      const { status, stderr } = space.cdefer(command);
      expect([status, stderr]).toEqual([1, expect.stringMatching(/^src\/part\.h:4:5: error: .* meanings of 'TRY'/)]);
      expect(stderr).toContain(message);
    }
    expect([space.has("gen/a.c"), space.has("gen/part.h")]).toEqual([true, false]);
  });
});

describe("a source that another includes", () => {
  const CHECKS = `#ifdef TESTING\n#define TRY(x) (void)(x)\n#else\n${TRY}#endif\n`;

  test("serves its own build too", () => {
    const space = workspace({
      "src/check.h": CHECKS,
      "src/part.c": `#include "check.h"\n${PART}${MAIN}`,
      "src/test.c": '#define TESTING\n#include "part.c"\n',
    });
    space.mustCdefer(["src", "--out-dir", "gen"]);
    expect(["part", "test"].map((name) => space.execute(["gcc", `gen/${name}.c`]))).toEqual([
      "cleanup\n",
      "on\ncleanup\n",
    ]);
  });

  test("is refused where no output serves both", () => {
    const space = workspace({
      "src/part.c": `#ifndef TRY\n${TRY}#endif\n${PART}${MAIN}`,
      "src/test.c": '#define TRY(x) (void)(x)\n#include "part.c"\n',
    });
    expect(space.cdefer(["src", "--out-dir", "gen"])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("on its own and as a part of 'src/test.c' with different meanings of 'TRY'"),
    });
  });
});

test("the order of the inputs changes no output", () => {
  const user = (type) =>
    `#define NET_API static ${type}\n#include "part.h"\nAPI(NET) f(int n) { defer n++; return 300; }\n`;
  const space = workspace({
    "src/part.h": "#define API(module) module##_API\nstatic inline int part(int n) { defer n++; return n; }\n",
    "src/a.c": user("char"),
    "src/sub/b.c": `${user("long")}int main(void) { return f(0) != 300; }\n`,
  });
  const inputs = ["src/a.c", "src/sub/b.c"];
  const [one, other] = [inputs, inputs.toReversed()].map((order, at) => {
    space.mustCdefer([...order, "--root", "src", `-I${space.path("src")}`, "--out-dir", `gen${at}`]);
    return ["part.h", "a.c", "sub/b.c"].map((name) => space.read(`gen${at}/${name}`));
  });
  expect(one).toEqual(other);
  expect(one[0]).toContain('#line 1 "src/part.h"');
  space.execute(["gcc", "-Igen0", "gen0/sub/b.c"]);
});

test("check warns of the defers that a panic in another file would pass over", () => {
  const space = workspace({
    "src/a.c": PROGRAM,
    "src/b.c": "#pragma cdefer unwind\nvoid b(void) { defer b(); b(); }\n",
    "src/c.c": "int plain;\n",
    "src/d.c": "void d(void) { defer d(); d(); }\n#pragma cdefer unwind\n",
  });
  const found = (...args) =>
    JSON.parse(space.cdefer(["check", "--format", "json", ...args]).stdout).diagnostics.map(
      ({ code, file, line, notes }) => `${code} ${file}:${line} ${notes[0].file}:${notes[0].line}`,
    );
  expect(found("src")).toEqual(["mixed-unwind src/d.c:1 src/d.c:2", "mixed-unwind src/a.c:3 src/b.c:1"]);
  expect([found("src", "--unwind"), found("src/a.c", "src/c.c")]).toEqual([[], []]);
  expect(space.cdefer(["check", "src/a.c", "src/b.c", "-Werror"]).status).toBe(1);
});

test("a missing header is reported once in a run", () => {
  const user = (name) => `#include "${name}"\nvoid f(char *p) {\n    defer p[0] = 0;\n    WORK(p);\n}\n`;
  const space = workspace({ "src/a.c": user("one.h"), "src/b.c": user("one.h"), "src/c.c": user("two.h") });
  for (const command of [
    ["src", "--out-dir", "gen"],
    ["check", "src"],
  ])
    expect(space.cdefer(command).stderr.match(/^\S+(?=:\d+:\d+: warning)/gm)).toEqual(["src/a.c", "src/c.c"]);
});

test("files that share their headers come out as each does alone, and run as they should", () => {
  // Each start, with what TRY then returns without -DMAYBE and with it.
  const starts = [
    ["", -1, -1],
    ["#define UNRELATED 1\n", -1, -1],
    ["#define STRICT\n", -3, -3],
    ["#ifdef MAYBE\n#define STRICT\n#endif\n", -1, -3],
    ["#define STRICT\n#define FAILURE -2\n", -2, -2],
    ["#define CHECK_H\n#define TRY(x) return 5\n", 5, 5],
    ['#pragma push_macro("TRY")\n', -1, -1],
    ['#include "check.h"\n#undef TRY\n#define TRY(x) return 7\n', 7, 7],
    ['#ifdef MAYBE\n#include "check.h"\n#endif\n', -1, -1],
  ];
  const ends = ["", "#undef TRY\n#define TRY(x) goto out\n", '#include "switch.h"\n', '#include "missing.h"\n'];
  const cases = ends.flatMap((end) =>
    starts.map(([start, ...results]) => ({ start, end, results: end.includes("goto") ? [0, 0] : results })),
  );
  const sources = cases.map(
    ({ start, end }, at) => `${start}#include "all.h"\n${end}int puts(const char *);
int part${at}(void) {
    defer puts("cleanup");
    TRY(0);
    puts("on");
out:
    return 0;
}\n`,
  );
  const space = workspace({
    "inc/all.h": '#pragma once\n#include "check.h"\n#include "check.h"\n',
    "inc/check.h": `#ifndef CHECK_H\n#define CHECK_H\n#include "all.h"\n#ifdef STRICT\n#define TRY(x) return FAILURE\n#else\n${TRY}#endif\n#endif\n`,
    "inc/switch.h": "#pragma cdefer extensions\n",
    ...Object.fromEntries(sources.map((source, at) => [`src/${at}.c`, source])),
  });
  space.mustCdefer(["src", "-Iinc", "-w", "--no-line-directives", "--out-dir", "gen"]);
  const alone = sources.map((source) => lower(source, { includeDirs: [space.path("inc")], lineDirectives: false }));
  const outputs = sources.map((_, at) => `gen/${at}.c`);
  expect(outputs.map((name) => space.read(name))).toEqual(alone);

  const calls = sources.map((_, at) => `{ int part${at}(void); printf("%d\\n", part${at}()); }\n`);
  space.write("main.c", `#include <stdio.h>\nint main(void) {\n${calls.join("")}}\n`);
  space.write("late/missing.h", "");
  for (const [side, flag] of ["-UMAYBE", "-DMAYBE"].entries()) {
    expect(space.execute(["gcc", "-w", "-Iinc", "-Ilate", "-DFAILURE=-3", flag, "main.c", ...outputs])).toBe(
      cases.map(({ results }) => `cleanup\n${results[side]}\n`).join(""),
    );
  }
});

describe("-p", () => {
  const withDatabase = (files, entries) => {
    const space = workspace(files);
    space.write(
      "build/compile_commands.json",
      JSON.stringify(entries.map((entry) => ({ directory: space.path("build"), ...entry }))),
    );
    return space;
  };
  const entry = (name, ...flags) => ({ file: `../src/${name}`, arguments: ["cc", ...flags, "-c", `../src/${name}`] });

  test("gives each source its own flags, in either form", () => {
    const space = withDatabase(
      {
        ...Object.fromEntries(["define", "forced", "response", "cl"].map((name) => [`src/${name}.c`, PART + MAIN])),
        "src/folder.c": `#include <try.h>\n${PART}${MAIN}`,
        "src/std.c": `#if __STDC_VERSION__ == 199901L\n${TRY}#else\n#define TRY(x) goto nowhere\n#endif\n${PART}${MAIN}`,
        "my headers/try.h": TRY,
        "build/flags": '-include "../my headers/try.h"',
      },
      [
        entry("define.c", "-DTRY(x)=return 1"),
        { file: "../src/folder.c", command: 'ccache cc -I"../my headers" -o folder.o -c ../src/folder.c' },
        entry("forced.c", "-I", "../my headers", "-include", "try.h"),
        entry("response.c", "@flags"),
        entry("std.c", "-std=c99"),
        { file: "../src/cl.c", command: 'cl.exe /nologo /I"../my headers" /FItry.h /c ../src/cl.c' },
      ],
    );
    expect(space.cdefer(["src", "-p", "build", "--out-dir", "gen"])).toMatchObject({ status: 0, stderr: "" });
    for (const name of ["define", "folder", "forced", "response", "std", "cl"])
      expect(space.execute(["gcc", "-std=c99", "-Imy headers", `gen/${name}.c`]), name).toBe("cleanup\n");
  });

  test("gives a header the flags and macros of a source that is no input", () => {
    const space = withDatabase(
      { "src/a.c": `#define TRY(x) LEAVE\n${USER}`, "src/b.c": PROGRAM, "include/part.h": PART },
      [entry("b.c"), entry("a.c", "-I../include", "-DLEAVE=return 1")],
    );
    const database = ["-p", "build/compile_commands.json"];
    space.mustCdefer(["include/part.h", ...database, "-o", "part.h", "--depfile", "part.d"]);
    expect(space.execute(["gcc", "-I.", "src/a.c"])).toBe("cleanup\n");
    expect(space.read("part.d")).toMatch(/compile_commands\.json[^]*src\/a\.c/);
    const { functions } = JSON.parse(space.mustCdefer(["explain", "include/part.h", ...database, "--format", "json"]));
    expect(functions[0].exits).toMatchObject([{ macro: "TRY" }, { macro: null }]);
  });

  test("puts no absolute path into a file that is mirrored because it is included", () => {
    const files = { "src/a.c": `${TRY}#include <part.inc>\n${MAIN}`, "src/parts/part.inc": PART };
    const space = withDatabase(files, [entry("a.c", "-I../src/parts")]);
    space.mustCdefer(["src", "-p", "build", "--out-dir", "gen"]);
    expect(space.read("gen/parts/part.inc")).toContain('#line 1 "src/parts/part.inc"');
  });

  test("works for check and --preprocess, and comes before the command line's options", () => {
    const space = withDatabase({ "src/a.c": `void f(void) { defer { WORK; } f(); }\n` }, [
      entry("a.c", "-DWORK=return"),
    ]);
    expect(space.cdefer(["check", "src", "-p", "build"]).status).toBe(1);
    expect(space.cdefer(["check", "src", "-p", "build", "--preprocess"]).status).toBe(1);
    expect(space.cdefer(["check", "src", "-p", "build", "-UWORK"]).status).toBe(0);
  });

  test("makes one output for a source that is compiled twice, or says that it cannot", () => {
    const source = `#ifdef STRICT\n${TRY}#else\n#define TRY(x) (void)(x)\n#endif\n${PART}${MAIN}`;
    const space = withDatabase({ "src/a.c": source, "src/b.c": PART }, [
      entry("a.c", "-DSTRICT"),
      entry("a.c"),
      entry("b.c", "-DTRY(x)=return 1"),
      entry("b.c", "-DTRY(x)=(void)0"),
    ]);
    expect(space.cdefer(["src", "-p", "build", "--out-dir", "gen"])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^src\/b\.c:1:1: error: the build reads this file with different macros/),
    });
    expect([space.execute(["gcc", "-DSTRICT", "gen/a.c"]), space.execute(["gcc", "gen/a.c"])]).toEqual([
      "cleanup\n",
      "on\ncleanup\n",
    ]);
  });

  test("lends a source that has no command its neighbour's folders, and says so", () => {
    const space = withDatabase({ "src/a.c": "", "src/win/b.c": `#include <try.h>\n${PART}${MAIN}`, "inc/try.h": TRY }, [
      entry("a.c", "-I../inc"),
    ]);
    expect(space.cdefer(["src", "-p", "build", "--out-dir", "gen"]).stderr).toContain("no command for 'src/win/b.c'");
    expect(space.execute(["gcc", "-Iinc", "gen/win/b.c"])).toBe("cleanup\n");
  });

  test.each([
    [undefined, "no such file"],
    ["[{", "is not JSON"],
    ["{}", "is not a compilation database"],
    ['[{ "directory": ".", "file": "a.c", "arguments": "cc" }]', "entry 1 of"],
  ])("refuses the database %j", (text, message) => {
    const space = workspace({ "a.c": PROGRAM, ...(text && { "compile_commands.json": text }) });
    expect(space.cdefer(["a.c", "-p", "."])).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(message),
    });
  });
});
