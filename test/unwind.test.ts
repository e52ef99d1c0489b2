// Panics, recovery and the runtime, in programs that are built and run.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fixturesIn } from "./support/fixtures.mjs";
import { CLANG, CLI, lacks, lower, outputOf, ROOT, STRICT, transpile, workspace } from "./support/tools";

const FIXTURES = Object.fromEntries(fixturesIn("unwind").map((fixture) => [fixture.name, fixture]));
const ADDRESS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
const wrapper = (...words) => [process.execPath, CLI, "cc", ...words];

test.skipIf(lacks(CLANG)).each([
  ["rules", "source", "gcc", ["-O2"]],
  ["rules", "source", CLANG, ADDRESS],
  ["rules", "wrapper", CLANG, ["-O2"]],
  ["rules", "preprocess", "gcc", ["-fsanitize=thread"]],
  ["variables", "source", CLANG, ["-O2", "-DWIDE"]],
  ["variables", "source", "gcc", ADDRESS],
  ["variables", "wrapper", "gcc", ["-O2"]],
  ["variables", "preprocess", CLANG, ["-O2"]],
  ["meaning", "source", "gcc", ["-O2"]],
  ["meaning", "wrapper", CLANG, ["-O2"]],
  ["threads", "source", CLANG, ["-O2", "-fsanitize=thread"]],
  ["threads", "wrapper", "gcc", ADDRESS],
])("%s, in %s mode with %s %s", (name, mode, compiler, own) => {
  const { path, source, std, flags, configurations } = FIXTURES[name];
  const space = workspace({ "out.c": lower(source, { fileName: path }) });
  if (mode === "preprocess") space.mustCdefer([path, "--preprocess", "--cc", compiler, `--std=${std}`, "-o", "out.i"]);
  const command = {
    source: [compiler, ...STRICT, ...flags, ...own, "out.c"],
    wrapper: wrapper(compiler, ...STRICT, ...flags, ...own, path),
    preprocess: [compiler, `-std=${std}`, ...own, "out.i"],
  }[mode];
  const { expected } = configurations[own.includes("-DWIDE") ? 1 : 0];
  expect(space.execute(command)).toBe(readFileSync(expected, "utf8"));
});

test("what cannot be made right is refused, and what is undefined is warned of", () => {
  const { source, marks } = FIXTURES.diagnostics;
  const { diagnostics } = transpile(source);
  expect(diagnostics.map(({ line, severity, code }) => ({ line, severity, code }))).toEqual(marks);
});

test("a panic that nothing recovers is printed after the last defer, and aborts", () => {
  const source = '#include <stdio.h>\nint main(void) {\n  defer puts("last");\n  defer_panic(7, "100%s");\n}\n';
  const space = workspace({ "out.c": lower(source, { unwind: true, fileName: "in.c" }) });
  space.must(["gcc", ...STRICT, "out.c", "-o", "program"]);
  const { stdout, stderr, signal } = space.run([space.path("program")]);
  expect([stdout, stderr, signal]).toEqual(["last\n", "in.c:4: panic: 100%s (code 7)\n", "SIGABRT"]);
});

const PROJECT = {
  "src/guarded.h": `#pragma cdefer unwind
#include <stdio.h>
void library(int code);
inline void guarded(int code) { defer puts("header"); if (code > 9) defer_panic(0, ""); library(code); }
`,
  "src/library.c": `#include "guarded.h"
extern inline void guarded(int code);
void library(int code) { defer puts("library"); defer_panic(code, "from the library"); }
`,
  "src/main.c": `#include "guarded.h"
int main(void) { defer_recover (p) printf("%d %s\\n", p.code, p.message); guarded(3); return 1; }
`,
};
const PROJECT_OUTPUT = "library\nheader\n3 from the library\n";

test.skipIf(lacks(CLANG))("a header, a shared library and a program of two compilers share one runtime", () => {
  const space = workspace(PROJECT);
  space.mustCdefer(["src", "--out-dir", "out"]);
  const flags = [...STRICT, "-std=c11", "-pedantic", "-O2"];
  space.must([CLANG, ...flags, "-shared", "-fPIC", "out/library.c", "-o", "library.so"]);
  expect(space.execute(["gcc", ...flags, "out/main.c", space.path("library.so")])).toBe(PROJECT_OUTPUT);
  // Here the header has brought the runtime before the source is lowered.
  space.write("out/second.c", PROJECT["src/main.c"]);
  expect(space.execute(wrapper("--unwind", "gcc", ...flags, "out/second.c", space.path("library.so")))).toBe(
    PROJECT_OUTPUT,
  );
});

test.skipIf(lacks("cmake", "ninja"))("CMake's UNWIND turns it on", () => {
  const space = workspace({
    "main.c": PROJECT["src/main.c"],
    "library.c": PROJECT["src/library.c"],
    "guarded.h": PROJECT["src/guarded.h"].replace("#pragma cdefer unwind", ""),
    "CMakeLists.txt": `cmake_minimum_required(VERSION 3.21)
set(CMAKE_C_COMPILER_WORKS ON)
project(panics C)
include("${ROOT}/cmake/cdefer.cmake")
add_executable(program main.c library.c)
cdefer_enable(program UNWIND)
`,
  });
  space.must(["cmake", "-G", "Ninja", "-B", "build"]);
  space.must(["cmake", "--build", "build"]);
  expect(space.must([space.path("build/program")])).toBe(PROJECT_OUTPUT);
});

test.skipIf(lacks("tcc"))("a compiler without weak symbols needs one line", () => {
  const { source, path, configurations } = FIXTURES.rules;
  const line = "struct cdefer_unwind_thread cdefer_unwind_state;\n";
  const space = workspace({ "out.c": lower(source + line, { fileName: path }) });
  expect(space.execute(["tcc", "out.c"])).toBe(readFileSync(configurations[0].expected, "utf8"));
});

test("the runtime for other systems than Linux works too", () => {
  const { source, path, configurations } = FIXTURES.rules;
  const expected = readFileSync(configurations[0].expected, "utf8");
  expect(outputOf(source, ["-U__linux__", "-U__ELF__"], { fileName: path })).toBe(expected);
  // Preprocessed text that does not show its system gets gcc's built-in jumps.
  const space = workspace();
  space.write("in.i", space.must(["gcc", "-E", "-ffreestanding", path]).replaceAll("stdc-predef", "other"));
  space.mustCdefer(["in.i", "-o", "out.i"]);
  expect(space.read("out.i")).toContain("__builtin_setjmp");
  expect(space.execute(["gcc", "-O2", ...STRICT, "out.i"])).toBe(expected);
});

const OWN_NAMES = `#include <stdio.h>
#define defer_mark() 4
static int defer_recover(int n) { return n; }
static void defer_panic(int n) { printf("own %d\\n", n); }
struct hooks { int (*defer_panicking)(int); };
static int use(struct hooks hooks, void (*defer_unwind)(int)) {
    defer puts("deferred");
    defer_recover (1);
    defer_unwind(hooks.defer_panicking(defer_mark()));
    defer_panic(2);
    return 0;
}
int main(void) { return use((struct hooks){defer_recover}, defer_panic); }
`;

test.each([false, true])("a program keeps its own names, with unwind: %s", (unwind) => {
  expect(outputOf(OWN_NAMES, [], { unwind })).toBe("own 4\nown 2\ndeferred\n");
});

test("without the switch, the calls stay as they are and defer_recover names it", () => {
  const calls = 'void f(void) { defer_unwind(defer_mark()); if (defer_panicking()) defer_panic(1, ""); }\n';
  expect(lower(calls, { extensions: true })).toBe(calls);
  const { diagnostics } = transpile("void f(void) { defer_recover (p) f(); f(); }", { extensions: true });
  expect(diagnostics.map(({ message }) => message)).toEqual([expect.stringContaining("--unwind")]);
});

test("explain lists what a panic would run", () => {
  const space = workspace({
    "in.c": `int f(void) {
    defer_return (r) log(r);
    defer_recover (p, r) r = -1;
    defer_return () commit();
    defer unlock();
    if (work()) defer_panic(1, "work");
    return 0;
}
`,
  });
  const [{ exits }] = JSON.parse(space.mustCdefer(["explain", "in.c", "--unwind", "--format", "json"])).functions;
  expect(exits.map(({ kind, line, cleanups }) => `${kind} ${line}: ${cleanups}`)).toEqual([
    "panic 2: ",
    "panic 3: 2,1",
    "panic 4: 2,1",
    "panic 5: 4,2,1",
    "panic 6: 4,2,1",
    "return 7: 4,3,1",
  ]);
  expect(space.mustCdefer(["explain", "in.c", "--unwind"])).toContain(
    "  line 5: a panic after this line's defer\n      1. unlock();  (line 5)\n      2. r = -1;  (line 3, recovers)\n",
  );
});

const ENCODER = `#include <stdio.h>
#include <jpeglib.h>
int main(void) {
    struct jpeg_error_mgr errors;
    struct jpeg_compress_struct codec = {.err = jpeg_std_error(&errors)};
    JSAMPLE pixels[64], *row = pixels;
    jpeg_create_compress(&codec);
    jpeg_stdio_dest(&codec, stdout);
    codec.image_width = codec.image_height = 64, codec.input_components = 1, codec.in_color_space = JCS_GRAYSCALE;
    jpeg_set_defaults(&codec);
    jpeg_start_compress(&codec, TRUE);
    for (int y = 0; y < 64; y++, jpeg_write_scanlines(&codec, &row, 1))
        for (int x = 0; x < 64; x++) pixels[x] = (x + y) % 2 * 200;
    jpeg_finish_compress(&codec);
}
`;

test.skipIf(lacks("/usr/include/jpeglib.h"))(
  "the JPEG example recovers from libjpeg's errors, and leaks nothing",
  () => {
    const space = workspace({ "encode.c": ENCODER, "text.jpg": "no picture" });
    space.must(["gcc", "encode.c", "-ljpeg", "-o", "encode"]);
    const picture = space.must([space.path("encode")], { encoding: "buffer" });
    space.write("whole.jpg", picture);
    space.write("cut.jpg", picture.subarray(0, picture.length - 500));
    space.must(
      wrapper("gcc", ...STRICT, ...ADDRESS, join(ROOT, "examples/jpeg/brightness.c"), "-ljpeg", "-o", "program"),
    );
    // ASan does not count an open file as a leak, so there are more damaged files than the process may have open.
    const files = ["text.jpg", "none.jpg", ...Array(40).fill("cut.jpg"), "whole.jpg"];
    const { stdout, stderr, status } = space.run(["prlimit", "--nofile=20", space.path("program"), ...files]);
    expect([stderr, status]).toEqual(["", 1]);
    expect([...new Set(stdout.trim().split("\n"))]).toEqual([
      "text.jpg: Not a JPEG file: starts with 0x6e 0x6f",
      "none.jpg: No such file or directory",
      "cut.jpg: Premature end of JPEG file",
      expect.stringMatching(/^whole.jpg: brightness (99|100|101)$/),
    ]);
  },
);

test("the examples of docs/unwinding.md run", () => {
  const examples = [...readFileSync(join(ROOT, "docs/unwinding.md"), "utf8").matchAll(/^```c\n([^]*?)^```/gm)];
  const source = `#include <setjmp.h>
#include <stdio.h>
static void begin(void) { puts("begin"); }
static void commit(void) { puts("commit"); }
static void roll_back(void) { puts("roll back"); }
${examples.map((match) => match[1]).join("")}
static void body(void) { defer puts("cleaned"); throw_error(); }
int main(void) {
    printf("%d\\n", try_transfer(1));
    printf("%d\\n", try_transfer(-1));
    printf("%d\\n", protected_call(body));
}
`;
  expect(outputOf(source)).toBe("begin\ncommit\n0\nbegin\nroll back\nfailed: negative amount\n22\ncleaned\n1\n");
});
