// cdefer reads the headers that gcc reads, and knows what the compiler will make of those that it leaves.
import { mkdirSync, realpathSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { PRINTS, PROGRAM } from "../support/samples";
import { CLANG, lacks, lower, outputOf, ROOT, transpile, workspace } from "../support/tools";

/** Each x.h goes on to the next, so the headers that are read show the whole search path. */
const CHAIN = "#if __has_include_next(<x.h>)\n#include_next <x.h>\n#endif\n";
const FOLDERS = ["a", "b", "c", "d", "root/usr/include", "root/usr/local/include", "root/opt"];

test.each([
  ["-I before -isystem before -idirafter", "<x.h>", "-idirafter a -isystem b -I c -iquote d"],
  ["-iquote", '"x.h"', "-I a -iquote b -iquote c"],
  ["CPATH before -isystem", "<x.h>", "-isystem a -I d", { CPATH: "b", C_INCLUDE_PATH: "c" }],
  ["an empty entry of CPATH", "<here.h>", "", { CPATH: "a:" }],
  ["a folder given twice", "<x.h>", "-I a -I b -I ./a -I link-to-b -I c"],
  ["-I for a system folder", "<x.h>", "-I a -I b -isystem c -isystem a -I d -idirafter d"],
  ["-iquote for a folder of -I", '"x.h"', "-iquote b -iquote a -I a -I b"],
  ["--sysroot", "<x.h>", "--sysroot root -I=/opt -idirafter a"],
  ["-nostdinc", "<x.h>", "--sysroot root -nostdinc -idirafter a"],
  ["-nostdinc with an ISO header", "<stdio.h>", "-nostdinc -idirafter a"],
  ["an ISO header in CPATH", "<stdio.h>", "", { CPATH: "a" }],
  ["a Windows header's name in -idirafter", "<process.h>", "-idirafter a"],
  ["#include_next beside the includer", '"b/x.h"', "-iquote a -I c"],
  [".. across a link", '"link-to-opt/../usr/include/x.h"', ""],
  [".. across a link in -I", "<x.h>", "-I link-to-opt/../usr/include"],
  [".. out of a missing folder", "<none/../x.h>", "-I a -I c"],
  ["#pragma once through a link", '"b/once.h"\n#undef NEXT\n#define NEXT "x.h"\n#include "link-to-b/once.h"', ""],
])("the search is gcc's: %s", (_, name, flags, env = {}) => {
  const space = workspace({
    ...Object.fromEntries(FOLDERS.map((folder) => [`${folder}/x.h`, `/* ${folder} */\n${CHAIN}`])),
    "main.c": `#define NEXT "../here.h"\n#include ${name}\n`,
    "here.h": "",
    "end/x.h": "",
    "a/stdio.h": "",
    "a/process.h": "",
    "b/once.h": "#pragma once\n#include NEXT\n",
  });
  mkdirSync(space.path("c/none"));
  symlinkSync("b", space.path("link-to-b"));
  symlinkSync("root/opt", space.path("link-to-opt"));
  // gcc fails when #include_next finds the search path at its end.
  const args = [...flags.split(" ").filter(Boolean), ...(name.includes("x.h") ? ["-idirafter", "end"] : []), "main.c"];
  const filesIn = (rule) => [
    ...new Set(
      rule
        .replaceAll("\\\n", "")
        .split("\n")[0]
        .trim()
        .split(/\s+/)
        .slice(2)
        .map((path) => realpathSync.native(path.startsWith("/") ? path : `${space.dir}/${path}`)),
    ),
  ];
  const expected = filesIn(space.must(["gcc", "-M", "-ffreestanding", ...args], { env }));
  space.mustCdefer([...args, "-o", "out.c", "--depfile", "out.d"], { env });
  expect(expected.length).toBeGreaterThan(0);
  expect(filesIn(space.read("out.d"))).toEqual(expected);
});

test("an ISO header in quotes is found, and a header of the project's with a system header's name is not", () => {
  const codesFor = (name) =>
    transpile(`#include "${name}"\nvoid f(char *p) {\n    defer p[0] = 0;\n    WORK(p);\n}\n`).diagnostics.map(
      ({ code }) => code,
    );
  expect(["float.h", "stdio.h", "process.h"].map(codesFor)).toEqual([[], [], ["missing-header"]]);
});

describe("a stddefer.h on the search path", () => {
  const source = `#include <stddefer.h>\n${PROGRAM}`;

  test("means the same in source mode and under the wrapper if it is the project's own", () => {
    const space = workspace({ "in.c": source, "compat/stddefer.h": "#define defer if (0)\n" });
    space.mustCdefer(["-Icompat", "in.c", "-o", "out.c"]);
    space.mustCdefer(["cc", "gcc", "-Icompat", "in.c", "-o", "wrapped"]);
    expect([space.execute(["gcc", "-Icompat", "out.c"]), space.must(["./wrapped"])]).toEqual(["body\n", "body\n"]);
  });

  test("is not needed by the output if it is the standard one", () => {
    expect(outputOf(source, [], { includeDirs: [join(ROOT, "include")] })).toBe(PRINTS);
  });
});

describe("the warning included-defer", () => {
  const warningsFor = (header, options = {}) => {
    const space = workspace({ "part.h": header });
    const source = `#define LATER defer\n#include "part.h"\n${PROGRAM}`;
    const { diagnostics } = transpile(source, { fileName: space.path("in.c"), ...options });
    return diagnostics.map(({ code, file, line }) => `${code} ${file.slice(space.dir.length + 1)}:${line}`);
  };

  test.each([
    ["a defer", "void g(void);\nstatic void part(void) { defer g(); g(); }\n"],
    ["a defer in its includer's macro", "void g(void);\nstatic void part(void) { LATER g(); g(); }\n"],
    ["<stddefer.h>", "\n#include <stddefer.h>\n"],
    ["<stddefer.h> behind the feature macro", "#ifdef __STDC_DEFER_TS25755__\n#include <stddefer.h>\n#endif\n"],
  ])("names a header with %s", (_, header) => {
    expect(warningsFor(header)).toEqual(["included-defer part.h:2"]);
    expect(warningsFor(header, { warnings: ["no-included-defer"] })).toEqual([]);
  });

  test.each([
    ["defer as a name", "struct job { int defer; };\nstatic int get(struct job *j) { return j->defer; }\n"],
    ["defer in a dead branch", "#if 0\nvoid f(void) { defer f(); }\n#endif\n"],
    ["defer in a macro", "#define LOCK(m) _Defer unlock(m)\n"],
    ["a probe before <stddefer.h>", "#if __has_include(<stddefer.h>)\n#include <stddefer.h>\n#endif\n"],
    ["a <stddefer.h> that is found", "#include <stddefer.h>\n", { includeDirs: [join(ROOT, "include")] }],
  ])("passes over %s", (_, header, options) => {
    expect(warningsFor(header, options)).toEqual([]);
  });

  test("concerns a tree only for what lies outside it, and is given once", () => {
    const part = "void g(void);\nstatic void part(void) { defer g(); g(); }\n";
    const user = '#include "../lib/part.h"\n';
    const space = workspace({ "lib/part.h": part, "src/a.c": user, "src/b.c": user });
    expect(space.cdefer(["src", "--out-dir", "one"]).stderr.match(/\[-Wincluded-defer\]/g)).toHaveLength(1);
    expect(space.cdefer(["src", "--root", ".", "--out-dir", "two"]).stderr).toBe("");
    expect(space.cdefer(["check", "src"]).stderr).toBe("");
  });
});

test
  .skipIf(lacks(CLANG))
  .each([
    ["#ifdef __is_identifier\n#if __is_identifier(_Defer)\n#error no\n#endif\n#endif\n"],
    ["#define HAS_DEFER (!__is_identifier( _Defer ))\n#if !HAS_DEFER\n#error no\n#endif\n"],
    ["#define __has_keyword(word) !__is_identifier(word)\n#if !__has_keyword(_Defer)\n#error no\n#endif\n"],
    ['#if !__has_include("stddefer.h") || !__has_include_next(<stddefer.h>)\n#error no\n#endif\n'],
  ])("a program that asks clang for defer is told that it has it: %j", (probe) => {
  expect(workspace({ "out.c": lower(probe + PROGRAM) }).execute([CLANG, "out.c"])).toBe(PRINTS);
});

describe("a macro with a long past", () => {
  const nested = (depth, inner) => `${"#ifdef OUTER\n".repeat(depth)}${inner}${"#endif\n".repeat(depth)}`;

  test.each([
    [
      "thousands of branches before its default",
      `${nested(20, "#undef N\n").repeat(600)}#ifndef N\n#define N 1\n#endif\n`,
    ],
    ["branches that nest through many headers", '#include "0.h"\n'],
  ])("is worked out after %s", (_, past) => {
    const chain = Array.from({ length: 15 }, (__, at) => [
      `${at}.h`,
      nested(400, at < 14 ? `#include "${at + 1}.h"\n` : "#define N 1\n"),
    ]);
    const space = workspace(Object.fromEntries(chain));
    const source = `${past}#if defined N\n#endif\n${PROGRAM}`;
    space.write("out.c", lower(source, { fileName: space.path("in.c") }));
    expect(space.execute(["gcc", "out.c"])).toBe(PRINTS);
  });

  const MINGW = "/usr/x86_64-w64-mingw32/include";
  test.skipIf(lacks(MINGW, "x86_64-w64-mingw32-gcc"))("does not stop <windows.h>", () => {
    const source =
      "#include <windows.h>\nDWORD WINAPI run(LPVOID h) { defer CloseHandle(h); return WaitForSingleObject(h, INFINITE); }\n";
    const space = workspace({ "out.c": lower(source, { includeDirs: [MINGW] }) });
    space.must(["x86_64-w64-mingw32-gcc", "-fsyntax-only", "-Wall", "-Werror", "out.c"]);
  });
});
