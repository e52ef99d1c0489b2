// The recipes of docs/build-systems.md, as they stand there, on a project that was written for clang 22.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { PRINTS, PROGRAM } from "./support/samples";
import { CLI, lacks, must, ROOT, withCommands, workspace } from "./support/tools";

const section = readFileSync(join(ROOT, "docs/build-systems.md"), "utf8").split("\n## ")[1];
const START = /```sh\n(.*)/.exec(section)[1];
const RECIPES = Object.fromEntries([...section.matchAll(/^\| (.+?) \| `(.+)` \|$/gm)].map((match) => match.slice(1)));

const FILES = {
  "main.c": `#include <stddefer.h>\n${PROGRAM}`,
  Makefile: "CFLAGS = -fdefer-ts\nbuild/main: main.o\n\tmkdir -p build && $(CC) $(CFLAGS) $< -o $@\n",
  "CMakeLists.txt": `cmake_minimum_required(VERSION 3.16)
project(main C)
add_compile_options(-fdefer-ts)
add_executable(main main.c)
`,
  "meson.build": `project('main', 'c')
assert(meson.get_compiler('c').has_argument('-fdefer-ts'))
executable('main', 'main.c', c_args: '-fdefer-ts')
`,
  "configure.ac": `AC_INIT([main], [1])
AC_PROG_CC
CFLAGS=-fdefer-ts
AC_LINK_IFELSE([AC_LANG_PROGRAM([#include <stddefer.h>], [defer {}])], [], [AC_MSG_ERROR([no defer])])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
`,
};

/** For each recipe, the tools that it needs, and the commands before and after it. */
const STEPS = {
  Make: [["make"], "true", "true"],
  CMake: [["cmake", "make"], "true", "cmake --build build"],
  Meson: [["meson", "ninja"], "true", "ninja -C build"],
  configure: [["autoconf", "make"], "(echo 'CC = @CC@'; cat Makefile) > Makefile.in && autoconf", "make"],
  "Make with ccache": [["make", "ccache"], "true", "true"],
  "CMake with ccache": [["cmake", "make", "ccache"], "true", "cmake --build build"],
};

const home = mkdtempSync("/tmp/defertest-");
const SHARED = { XDG_CACHE_HOME: home, XDG_RUNTIME_DIR: home };

afterAll(() => {
  must([process.execPath, CLI, "--stop-resident"], { env: SHARED });
  rmSync(home, { recursive: true });
});

test("every recipe is tested", () => {
  expect(Object.keys(RECIPES)).toEqual(Object.keys(STEPS));
});

for (const [name, [tools, before, after]] of Object.entries(STEPS)) {
  test.skipIf(lacks(...tools))(name, () => {
    const space = workspace(FILES);
    const env = { ...withCommands(space), ...SHARED, CCACHE_DIR: space.path("ccache") };
    const build = () => {
      space.must(["sh", "-c", ["rm -rf build main.o", before, START, RECIPES[name], after].join(" && ")], { env });
      expect(space.must([space.path("build/main")])).toBe(PRINTS);
    };
    build();
    if (!tools.includes("ccache")) return;
    build();
    expect(space.must(["ccache", "--print-stats"], { env })).toMatch(/^(direct|preprocessed)_cache_hit\t[1-9]/m);
  });
}
