// `cdefer cc` with each kind of compiler: what is particular to clang, cl's command line, and the others.
import { chmodSync, readdirSync, rmSync, symlinkSync, utimesSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { PRINTS, PROGRAM } from "../support/samples";
import { CLANG, CLI, lacks, STRICT, which, workspace } from "../support/tools";

const cc = (...args) => [process.execPath, CLI, "cc", ...args];
const CLANG_CL = "clang-cl-22";
const SMALL = "void put(void);\nint f(int n) { defer put(); return n; }\n";

function script(space, name, text) {
  space.write(name, `#!/bin/sh\n${text}\n`);
  chmodSync(space.path(name), 0o755);
}

describe.each(["gcc", CLANG])("with %s", (compiler) => {
  const it = test.skipIf(lacks(compiler));

  it("-fdefer-ts is accepted in a probe, a compilation and a link", () => {
    const space = workspace({ "in.c": `#include <stddefer.h>\n${PROGRAM}`, flags: "-fdefer-ts -Werror" });
    space.must(cc(compiler, "@flags", "-xc", "-", "-c", "-o", "/dev/null"), { input: "int probe;\n" });
    space.must(cc(compiler, "-fdefer-ts", "-c", "in.c"));
    expect(space.execute(cc(compiler, "-fdefer-ts", "in.o"))).toBe(PRINTS);
  });

  it("only the branches that the compiler takes count, for defers and for macros", () => {
    const space = workspace({
      "in.c": `#include <stdio.h>
#ifdef __has_include
#define LEAVE return
#endif
#pragma push_macro("LEAVE")
#undef LEAVE
#pragma pop_macro("LEAVE")
#ifndef __INT_MAX__
#undef LEAVE
#elif defined GIVEN
#ifdef LEAVE
#define RESULT(x) LEAVE x
#endif
#else
#define RESULT(x) (void)x
#endif
static int f(void) {
#ifdef _WIN32
    _Defer { return 1; }
#endif
    _Defer printf("line %d\\n", __LINE__);
    RESULT(__LINE__);
}
int main(void) { printf("%d\\n", f()); }
`,
    });
    expect(space.run(cc(compiler, ...STRICT, "-DGIVEN", "in.c"))).toMatchObject({ status: 0, stderr: "" });
    expect(space.must([space.path("a.out")])).toBe("line 21\n22\n");
  });

  it("long spellings mean what the short ones do", () => {
    const space = workspace({
      "inc/n.h": "#define LEAVE return\n",
      "m.h": "#define ZERO 0\n",
      "in.c": `#include <n.h>\n${PROGRAM.replace("return 0", "LEAVE ZERO + NONE")}`,
    });
    const reading = ["--imacros", "m.h", "--include-directory", "inc", "--define-macro", "NONE=0", "--std", "c11"];
    space.must(cc(compiler, ...reading, "--write-user-dependencies", "--compile", "in.c", "--output", "x.o"));
    expect([space.execute([compiler, "x.o"]), space.read("x.d")]).toEqual([
      PRINTS,
      expect.stringMatching(/^x.o: .*n.h/),
    ]);
  });

  it("a failed preprocessing step shows its own error, once", () => {
    const space = workspace({ "a.h": '#include <stddefer.h>\n#include "lost.h"\n', "in.c": '#include "a.h"\n' });
    const { status, stderr } = space.run(cc(compiler, "-c", "in.c"));
    expect([status, stderr.match(/error: .*/g)]).toEqual([1, [expect.stringContaining("lost.h")]]);
  });

  it("-save-temps keeps the preprocessed source", () => {
    const space = workspace({ "in.c": PROGRAM, "out/keep": "" });
    space.must(cc(compiler, "-save-temps=obj", "-c", "in.c", "-o", "out/in.o"));
    expect(space.execute([compiler, "out/in.i"])).toBe(PRINTS);
  });

  it.skipIf(lacks("cmake", "ninja"))("CMake's precompiled headers work, also one with <stddefer.h>", () => {
    const space = workspace({
      "CMakeLists.txt": `cmake_minimum_required(VERSION 3.16)
project(p C)
add_executable(app in.c plain.c)
set_target_properties(app PROPERTIES C_COMPILER_LAUNCHER "${cc().join(";")}")
target_precompile_headers(app PRIVATE <stdio.h> <stddefer.h> once.h)
`,
      "once.h": "struct defined_once { int n; };\n",
      "in.c": PROGRAM,
      "plain.c": "struct defined_once plain;\n",
    });
    space.must(["cmake", "-GNinja", "-Bb", `-DCMAKE_C_COMPILER=${compiler}`, "-DCMAKE_C_FLAGS=-Werror"]);
    space.must(["ninja", "-Cb"]);
    expect(space.must([space.path("b/app")])).toBe(PRINTS);
  });
});

describe.skipIf(lacks(CLANG))("with clang", () => {
  test("a working folder that a symbolic link leads to", () => {
    const space = workspace({ "real/in.c": PROGRAM });
    symlinkSync("real", space.path("link"));
    space.must(cc(CLANG, "-c", "--", "in.c"), { cwd: space.path("link"), env: { PWD: space.path("link") } });
    expect(space.execute([CLANG, "real/in.o"])).toBe(PRINTS);
  });

  test("#embed in a header looks beside that header", () => {
    const space = workspace({
      "inc/data": "right",
      data: "wrong",
      "inc/data.h": 'static const char data[] = {\n#embed "data"\n, 0};\n',
      "in.c": `#include "inc/data.h"\n${PROGRAM.replace('"cleanup"', "data")}`,
    });
    expect(space.execute(cc(CLANG, "-std=c23", "in.c"))).toBe("body\nright\n");
  });

  test("a forced header is read once, however it is named, and still reaches a source in another language", () => {
    const space = workspace({
      "once.h": "struct defined_once { int n; };\n",
      "in.c": PROGRAM,
      "other.cpp": "defined_once other;\n",
    });
    space.must(cc(CLANG, "-Xarch_host", "-includeonce.h", "-c", "in.c"));
    expect(space.execute(cc(CLANG, "-include", "once.h", "in.c", "other.cpp"))).toBe(PRINTS);
  });

  test("a header that asks whether _Defer is a keyword is told yes", () => {
    const space = workspace({ "in.c": `#if __is_identifier(_Defer)\n#error\n#endif\n${PROGRAM}` });
    expect(space.execute(cc(CLANG, ...STRICT, "in.c"))).toBe(PRINTS);
  });

  test("what records the command records the user's, and a trace is left only for the object", () => {
    const space = workspace({ "in.c": SMALL.replace("defer", "") });
    const args = ["-MJ", "entry", "-frecord-gcc-switches", "-g", "-grecord-command-line", "-ftime-trace", "-c", "in.c"];
    const results = () => ({
      files: readdirSync(space.dir),
      entry: space.read("entry"),
      recorded: space.read("in.o", "latin1").match(/[^\0]*record-command-line[^\0]*/g),
    });
    space.must([CLANG, ...args]);
    const expected = results();
    for (const name of ["entry", "in.o", "in.json"]) rmSync(space.path(name));
    space.write("in.c", SMALL);
    space.must(cc(CLANG, ...args));
    expect([results(), expected.recorded.length]).toEqual([expected, 2]);
  });
});

// Under the name cl, clang-cl stands in for Microsoft's compiler, and gets only the options that that one has.
describe.skipIf(lacks(CLANG_CL)).each([CLANG_CL, "./cl"])("cl's command line, with %s", (compiler) => {
  const SOURCE = `#include <stddefer.h>
#include <leave.h>
int puts(const char *);
int main(void) { defer puts(LAST); if (puts(FIRST) >= 0) LEAVE ZERO; return 1; }
`;
  function project(files) {
    const space = workspace({
      "my inc/leave.h": "#define LEAVE return\n",
      "forced.h": '#define FIRST "body"\nstruct defined_once { int member; };\n',
      "out/keep": "",
      ...files,
    });
    symlinkSync(which(CLANG_CL), space.path("cl"));
    return space;
  }
  /** clang-cl makes objects for Windows only, but its intermediate code can be compiled for this machine. */
  function printedBy(space, object) {
    space.write(
      "code.ll",
      space
        .must([CLANG, "-S", "-emit-llvm", "-w", "-xir", object, "-o-"])
        .replace(/^!llvm.*|"target-\w+"="[^"]*"/gm, ""),
    );
    return space.execute([CLANG, "-w", "code.ll"]);
  }

  test("options, a response file in UTF-16, and the list of headers", () => {
    const options = '/I "my inc" "/DLAST=\\"cleanup\\"" /link none.lib\r\n/D ZERO#0 -FIforced.h\r\n';
    const space = project({ "in.txt": SOURCE, args: Buffer.from(`\ufeff${options}`, "utf16le") });
    const { status, stdout, stderr } = space.run(
      cc(
        compiler,
        "/nologo",
        "-flto",
        "-Qunused-arguments",
        "/W4",
        "/WX",
        "/showIncludes",
        "@args",
        "/c",
        "/Tc",
        "in.txt",
        "/Foout/",
      ),
    );
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    expect(stdout.split("\n").map((line) => line.replace(/^Note: including file: .*\//, ""))).toEqual([
      "forced.h",
      "stddefer.h",
      "leave.h",
      "",
    ]);
    expect(printedBy(space, "out/in.obj")).toBe(PRINTS);
  });

  test("a macro of /D is expanded once, and each source gets the forced header once", () => {
    const space = project({
      "in.c": 'int puts(const char *);\nint main(void) { defer puts("cleanup"); puts(FIRST); return n - 2; }\n',
      "plain.c": "struct defined_once plain;\n",
      "n.h": '#pragma push_macro("n")\n#undef n\nstatic const int n = 1;\n#pragma pop_macro("n")\n',
    });
    space.must(
      cc(compiler, "-flto", "/c", "/Dn=(n+1)", "/FI", "n.h", "/FIforced.h", "--", space.path("in.c"), "plain.c"),
    );
    expect([printedBy(space, "in.obj"), space.has("plain.obj")]).toEqual([PRINTS, true]);
  });

  test("an error in a defer stops the command", () => {
    const space = project({ "in.c": "\nint f(void) { defer return 1; }\n" });
    const { status, stderr } = space.run(cc(compiler, "/c", "in.c"));
    expect([status, space.has("in.obj"), stderr]).toEqual([1, false, expect.stringMatching(/^in.c:2:21: error/)]);
  });
});

test.skipIf(lacks(CLANG_CL, "cmake", "ninja"))(
  "clang-cl under CMake and Ninja builds again when a header changes",
  () => {
    const space = workspace({
      "CMakeLists.txt": "cmake_minimum_required(VERSION 3.16)\nproject(p C)\nadd_library(code OBJECT in.c)\n",
      "in.c": '#include "name.h"\nvoid CALLEE(void);\nint f(int n) { defer CALLEE(); return n; }\n',
      "name.h": "#define CALLEE first_callee\n",
    });
    // There is no Windows SDK to link with.
    const cross = ["-DCMAKE_SYSTEM_NAME=Windows", "-DCMAKE_C_COMPILER_WORKS=1", "-DCMAKE_C_ABI_COMPILED=1"];
    const launcher = `-DCMAKE_C_COMPILER_LAUNCHER=${cc().join(";")}`;
    space.must(["cmake", "-GNinja", "-Bb", ...cross, `-DCMAKE_C_COMPILER=${CLANG_CL}`, launcher]);
    const object = () => space.read("b/CMakeFiles/code.dir/in.c.obj", "latin1");
    expect(space.must(["ninja", "-Cb"])).not.toMatch(/Note:|warning/);
    expect([object(), space.must(["ninja", "-Cb"])]).toEqual([
      expect.stringContaining("first_callee"),
      expect.stringContaining("no work to do"),
    ]);
    space.write("name.h", "#define CALLEE second_callee\n");
    utimesSync(space.path("name.h"), new Date(), new Date(Date.now() + 2000));
    space.must(["ninja", "-Cb"]);
    expect(object()).toContain("second_callee");
  },
);

describe("other compilers", () => {
  const FILES = {
    "src/own.h": "#define LEAVE return\n",
    // It must not hide the compiler's.
    "src/stdio.h": "#error\n",
    "inc/n.h": "#include <stddefer.h>\n#define N 3\n",
    "src/in.c": `#include <stdio.h>
#include <n.h>
#include "own.h"
static int f(int n) { defer puts("cleanup"); if (n == N) LEAVE VALUE; return 0; }
int main(void) { puts(f(3) == 7 ? "right" : "wrong"); return 0; }
`,
  };
  const READING = ["-Iinc", "-DVALUE=7", "-fdefer-ts"];
  const RIGHT = "cleanup\nright\n";

  function expectDependencies(space, depfile) {
    const names = space
      .read(depfile)
      .split(/[\s:\\]+/)
      .filter((name) => /\.[chi]$/.test(name));
    expect(names).toEqual(expect.arrayContaining(["src/in.c", "inc/n.h", expect.stringMatching(/src\/own.h$/)]));
    expect(space.read(depfile)).not.toMatch(/cdefer-\w{6}\//);
  }

  for (const compiler of ["tcc", "pcc"]) {
    test.skipIf(lacks(compiler))(`${compiler} builds a program, and names the user's files in its depfile`, () => {
      const space = workspace(FILES);
      space.must(cc(compiler, ...READING, "-MD", "-c", "src/in.c", "-o", "in.o"));
      expectDependencies(space, "in.d");
      expect(space.execute(cc(compiler, "in.o"))).toBe(RIGHT);
    });
  }

  test.skipIf(lacks("tcc"))("tcc -run gives the program its arguments", () => {
    const space = workspace({ "in.c": "int main(int n, char **v) { defer n = 0; return n + (v[2][1] == 'E'); }\n" });
    expect(space.run(cc("tcc", "-run", "in.c", "other.c", "-E")).status).toBe(4);
  });

  test.skipIf(lacks("cl65", "sim65"))("cc65 leaves its object beside the source, and the program runs", () => {
    const space = workspace(FILES);
    space.must(cc("cl65", "-t", "sim6502", ...READING, "--create-full-dep", "in.d", "-c", "-T", "src/in.c"));
    expectDependencies(space, "in.d");
    space.must(cc("cl65", "-t", "sim6502", "src/in.o", "-o", "program"));
    expect(space.must(["sim65", "program"])).toBe(RIGHT);
  });

  test.skipIf(lacks("sdcc", "s51"))("sdcc builds a program for the 8051, which runs", () => {
    const space = workspace({
      ...FILES,
      // The simulator writes a byte that follows `w` at this address to a file, and stops at `s`.
      "io.c": `static volatile __xdata __at(0xffff) char simulator;
int putchar(int c) { static char lines; simulator = 'w'; simulator = c; if (c == '\\n' && ++lines == 2) simulator = 's'; return c; }
`,
    });
    space.must(cc("sdcc", ...READING, "-MMD", "-c", "src/in.c"));
    expectDependencies(space, "in.d");
    space.must(cc("sdcc", "-c", "io.c"));
    space.must(cc("sdcc", "in.rel", "io.rel", "-o", "program.ihx"));
    space.must(["s51", "-I", "if=xram[0xffff],out=printed", "-e", "run", "-e", "quit", "program.ihx"], { input: "" });
    expect(space.read("printed")).toBe(RIGHT);
  });

  for (const compiler of ["avr-gcc", "x86_64-w64-mingw32-gcc"]) {
    test.skipIf(lacks(compiler))(`${compiler} compiles with its own headers`, () => {
      const space = workspace(FILES);
      expect(space.run(cc(compiler, ...STRICT, ...READING, "-c", "src/in.c"))).toMatchObject({ status: 0, stderr: "" });
      expect(space.read("in.o", "latin1")).toContain("cleanup");
    });
  }

  test("a compiler that knows none of gcc's options gets source mode", () => {
    const space = workspace(FILES);
    script(space, "odd", 'for a; do case $a in -[IDo]*|[!-]*) ;; *) exit 9;; esac; done; exec gcc "$@"');
    expect(space.execute(cc("./odd", ...READING, "src/in.c"))).toBe(RIGHT);
  });

  test("a script around gcc gets the defers of headers lowered", () => {
    const space = workspace({ "all.h": PROGRAM, "in.c": '#include "all.h"\n' });
    script(space, "mpicc", 'exec gcc "$@"');
    expect(space.execute(cc("./mpicc", "in.c"))).toBe(PRINTS);
  });

  test.each(["gcc", "clang", "cl", "clang-cl", "tcc", "sdcc", "odd"])(
    "a source without defer reaches %s untouched, though it cannot preprocess",
    (name) => {
      const space = workspace({ "in.c": '/* we defer, with no <stddefer.h> */ char *s = "defer x;";\n' });
      script(space, name, 'case " $* " in *" -E "*) exit 9;; esac; echo "$@"');
      expect(space.must(cc(`./${name}`, "-c", "in.c"))).toBe("-c in.c\n");
    },
  );
});

test("an argument that is not UTF-8 is refused, not changed", () => {
  const space = workspace({ "in.c": PROGRAM });
  const { status, stderr } = space.run(["sh", "-c", `"$@" "-DX=$(printf '\\351')"`, "sh", ...cc("gcc", "in.c")]);
  expect([status, stderr]).toEqual([2, expect.stringContaining("is not UTF-8")]);
});
