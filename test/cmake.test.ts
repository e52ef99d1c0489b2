// cdefer_target_sources. In each project, a flag or a header that cdefer did not get would skip a cleanup.
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lacks, ROOT, workspace } from "./support/tools";

const START = `cmake_minimum_required(VERSION 3.21)\nproject(p C)\ninclude("${join(ROOT, "cmake/cdefer.cmake")}")\n`;

/** A function for each macro, which prints the macro's name if its `return` runs the cleanup. */
const leaving = (...macros) =>
  `#include <stdio.h>\n${macros.map((name) => `static void by_${name}(void) { defer puts("${name}"); ${name}; puts("stayed"); }\n`).join("")}` +
  `static void all(void) { ${macros.map((name) => `by_${name}();`).join(" ")} }\n`;
const MAIN = "int main(void) { all(); return 0; }\n";

function project(generator, files) {
  const space = workspace(files);
  space.must(["cmake", "-G", generator, "-B", "build dir"]);
  const build = (...args) => space.must(["cmake", "--build", "build dir", "-j", "4", ...args]);
  const printed = (program) =>
    space
      .must([space.path(`build dir/${program}`)])
      .trim()
      .split("\n");
  return { space, build, printed };
}

describe.each([
  ["Ninja", "ninja"],
  ["Unix Makefiles", "make"],
])("with %s", (generator, tool) => {
  test.skipIf(lacks("cmake", tool))("the flags of a target and of a source reach cdefer, from any folder", () => {
    const macros = ["FOLDER", "TARGET", "LINKED", "OPTION", "FLAGS", "LANGUAGE", "SOURCE", "OWN_DIR", "PRECOMPILED"];
    const { build, printed } = project(generator, {
      "CMakeLists.txt": `${START}
add_subdirectory(lib)
add_executable(app)
add_subdirectory(src)
cdefer_target_sources(lib late.c)
target_link_libraries(app PRIVATE lib)
add_compile_definitions(FOLDER=return)
target_compile_definitions(app PRIVATE TARGET=return [[TEXT="a \\\\ \\"b\\""]] "$<$<COMPILE_LANGUAGE:C>:LANGUAGE=return>")
target_compile_options(app PRIVATE "SHELL:-D OPTION=return")
target_precompile_headers(app PRIVATE <stdlib.h> first.h)
string(APPEND CMAKE_C_FLAGS " -DFLAGS=return")
set_source_files_properties(src/a.c PROPERTIES COMPILE_DEFINITIONS SOURCE=return INCLUDE_DIRECTORIES "\${CMAKE_SOURCE_DIR}/own")
`,
      "lib/CMakeLists.txt": "add_library(lib STATIC plain.c)\ntarget_compile_definitions(lib PUBLIC LINKED=return)\n",
      "lib/plain.c": "int plain;\n",
      "late.c": `${leaving("LINKED")}void late(void) { all(); }\n`,
      "first.h": "#define PRECOMPILED return\n",
      "own/own.h": "#define OWN_DIR return\n",
      "src/CMakeLists.txt": "cdefer_target_sources(app a.c part.h OPTIONS -Werror)\n",
      "src/time.h": "#define INCLUDER return\nvoid late(void);\n",
      "src/part.h": 'static void part(void) { defer puts("part"); INCLUDER; }\n',
      "src/a.c": `#include <time.h>\n#include "time.h"\n#include <own.h>\n${leaving(...macros)}#include "part.h"
int main(void) { struct tm t = {0}; all(); late(); part(); puts(TEXT); return t.tm_sec; }\n`,
    });
    build();
    expect(printed("app")).toEqual([...macros, "LINKED", "part", 'a \\ "b"']);
    expect(build()).not.toContain("Transpiling");
  });

  test.skipIf(lacks("cmake", tool))("generated headers are waited for, and one that appears later is noticed", () => {
    const generate = (name) =>
      `add_custom_command(OUTPUT ${name}.h COMMAND "\${CMAKE_COMMAND}" -E sleep 0.3 COMMAND "\${CMAKE_COMMAND}" -E copy "\${CMAKE_SOURCE_DIR}/${name}.in" ${name}.h)\n`;
    const { space, build, printed } = project(generator, {
      "CMakeLists.txt": `${START}add_executable(app)
cdefer_target_sources(app a.c)
${generate("listed")}${generate("other")}target_sources(app PRIVATE listed.h)
add_custom_target(other DEPENDS other.h)
add_dependencies(app other)
target_include_directories(app PRIVATE "\${CMAKE_BINARY_DIR}" include)
`,
      "listed.in": "#define LISTED return\n",
      "other.in": "#define OTHER return\n",
      "include/keep": "",
      "a.c": `#include "listed.h"\n#include "other.h"\n#include "late.h"\n${leaving("LISTED", "OTHER", "LATE")}${MAIN}`,
    });
    expect(space.run(["cmake", "--build", "build dir", "-j", "4"]).status).not.toBe(0);
    expect(space.read("build dir/cdefer/app/a.c")).not.toMatch(/; (LISTED|OTHER);/);
    space.write("include/late.h", "#define LATE return\n");
    build();
    expect(printed("app")).toEqual(["LISTED", "OTHER", "LATE"]);
  });
});

test.skipIf(lacks("cmake", "ninja"))("one output serves every configuration of a generator that has several", () => {
  const { build, printed } = project("Ninja Multi-Config", {
    "CMakeLists.txt": `${START}add_executable(app)\ncdefer_target_sources(app a.c)\n`,
    "a.c": `#ifdef NDEBUG\n#define CHECK (void)0\n#else\n#define CHECK return\n#endif\n${leaving("CHECK")}${MAIN}`,
  });
  for (const configuration of ["Debug", "Release"]) build("--config", configuration);
  expect([printed("Debug/app"), printed("Release/app")]).toEqual([["CHECK"], ["stayed", "CHECK"]]);
});

test.skipIf(lacks("cmake", "ninja"))("a generated header that cannot be waited for stops the configuration", () => {
  const space = workspace({
    "CMakeLists.txt": `${START}add_subdirectory(lib)\ncdefer_target_sources(lib a.c)\n`,
    "lib/CMakeLists.txt": "add_custom_command(OUTPUT made.h COMMAND true)\nadd_library(lib STATIC made.h)\n",
  });
  expect(space.run(["cmake", "-G", "Ninja", "-B", "build"]).stderr).toContain("cdefer cannot wait for");
});

test.skipIf(lacks("cmake", "ninja", "ccache")).each([
  ["before", "set_property(GLOBAL PROPERTY RULE_LAUNCH_COMPILE ccache)", ""],
  ["after", "", 'set_property(DIRECTORY PROPERTY RULE_LAUNCH_COMPILE "CCACHE_NOHASHDIR=1 ccache")'],
])("ccache in a RULE_LAUNCH_COMPILE that is set %s cdefer_enable gets hits", (_, before, after) => {
  const space = workspace({
    "CMakeLists.txt": `${START}${before}\nadd_executable(app a.c b.c)\ncdefer_enable(app EXTENSIONS)\n${after}\n`,
    "a.c": "void put(int);\nint main(void) { int n = 1; defer [n] put(n); n++; return 0; }\n",
    "b.c": '#include <stdio.h>\nvoid put(int n) { printf("%d", n); }\n',
  });
  const env = { CCACHE_DIR: space.path("ccache"), XDG_CACHE_HOME: space.path("my cache"), CDEFER_RESIDENT: "off" };
  for (const command of ["cmake -GNinja -Bb", "ninja -Cb", "ninja -Cb clean", "ninja -Cb"])
    space.must(command.split(" "), { env });
  const hits = space.must(["ccache", "--print-stats"], { env }).matchAll(/^(?:direct|preprocessed)_cache_hit\t(\d+)/gm);
  expect([...hits].reduce((sum, [, count]) => sum + Number(count), 0)).toBe(2);
  expect(space.must([space.path("b/app")])).toBe("1");
});
