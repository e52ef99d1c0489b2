// The examples, built by their own build systems in a folder with a space in its name.
import { cpSync, readdirSync, utimesSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, test } from "vitest";
import { CLANG, lacks, ROOT, withCommands, workspace } from "./support/tools";

const expected = (failure) => `result 7, longest "cleans", 0 blocks still held
result 2, longest "Read", 0 blocks still held
failed to fit a word
result ${failure}, longest "", 0 blocks still held
`;

const cmake = (generator) => ({
  folder: "cmake",
  setup: ["cmake", "-G", generator, "-B", "build"],
  build: ["cmake", "--build", "build"],
  programs: ["wrapped", "generated"],
});
const meson = {
  folder: "meson",
  setup: ["meson", "setup", "build"],
  build: ["ninja", "-C", "build"],
  programs: ["generated"],
};
const SYSTEMS = [
  ["Make", ["make"], { folder: "make", build: ["make"], programs: ["wrapped", "generated"] }],
  ["CMake and Ninja", ["cmake", "ninja"], cmake("Ninja")],
  ["CMake and Make", ["cmake", "make"], cmake("Unix Makefiles")],
  ["Meson", ["meson", "ninja"], meson],
];

function buildAndRebuild({ folder, setup, build, programs }, variables, files = {}) {
  const space = workspace();
  cpSync(join(ROOT, "examples"), space.path("my project"), {
    recursive: true,
    filter: (path) => basename(path) !== "build",
  });
  for (const [name, content] of Object.entries(files)) space.write(`my project/${folder}/${name}`, content);
  const options = {
    cwd: space.path(`my project/${folder}`),
    env: { ...withCommands(space), CDEFER_RESIDENT_IDLE: "2", ...variables },
  };
  const check = (failure) => {
    space.must(build, options);
    for (const program of programs) expect(space.must([join(options.cwd, "build", program)])).toBe(expected(failure));
  };
  if (setup) space.must(setup, options);
  check(-1);
  // The change is in a macro that cdefer writes out, so compiling again is not enough.
  const header = "my project/src/check.h";
  space.write(header, space.read(header).replace("return FAILURE;", "return 2 * FAILURE;"));
  utimesSync(space.path(header), new Date(), new Date());
  check(-2);
}

describe.each(["gcc", CLANG])("with %s", (CC) => {
  for (const [name, tools, system] of SYSTEMS) {
    test.skipIf(lacks(CC, ...tools))(`${name} builds the example, and again when a header changes`, () =>
      buildAndRebuild(system, { CC }),
    );
  }

  test.skipIf(lacks(CC, "meson", "ninja"))("Meson takes the wrapper as its compiler", () => {
    const files = {
      "meson.build":
        "project('words', 'c', default_options: ['werror=true'])\nexecutable('generated', '../src/words.c')\n",
    };
    buildAndRebuild(meson, { CC: `cdefer cc ${CC}` }, files);
  });

  test.skipIf(lacks(CC, "cmake", "ninja"))("CMake takes the wrapper as a launcher", () => {
    const files = {
      "CMakeLists.txt":
        "cmake_minimum_required(VERSION 3.10)\nproject(words C)\nadd_executable(wrapped ../src/words.c)\n",
    };
    const system = cmake("Ninja");
    buildAndRebuild(
      { ...system, setup: [...system.setup, "-DCMAKE_C_COMPILER_LAUNCHER=cdefer;cc"], programs: ["wrapped"] },
      { CC },
      files,
    );
  });

  test.skipIf(lacks(CC, "autoconf", "make"))("a configure script gets the compiler's answers from cdefer-cc", () => {
    const space = workspace({
      "configure.ac": `AC_INIT([words], [1])
AC_PROG_CC
AC_PROG_CPP
AC_CHECK_HEADERS([unistd.h no_such.h stddefer.h])
AC_CHECK_FUNCS([strdup no_such])
AC_CHECK_SIZEOF([short])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
`,
      "Makefile.in": "CC = @CC@\nCFLAGS = @CFLAGS@ @DEFS@\nwords: words.o\n",
    });
    cpSync(join(ROOT, "examples/src"), space.dir, { recursive: true });
    const options = { env: { ...withCommands(space), CDEFER_CC: CC } };
    for (const command of [["autoconf"], ["./configure", "CC=cdefer-cc"], ["make"]]) space.must(command, options);
    expect([
      ...new Set(space.read("Makefile").match(/(HAVE_(UNISTD_H|NO_SUCH\w*|STDDEFER_H|STRDUP)|SIZEOF_SHORT)=\d/g)),
    ]).toEqual(["HAVE_UNISTD_H=1", "HAVE_STDDEFER_H=1", "HAVE_STRDUP=1", "SIZEOF_SHORT=2"]);
    expect(space.must([space.path("words")])).toBe(expected(-1));
  });
});

test("no warning is raised on the examples", () => {
  expect(readdirSync(join(ROOT, "examples/src"))).toContain("words.c");
  for (const program of ["examples/src", "examples/jpeg"])
    expect(workspace().cdefer(["check", "-Wall", join(ROOT, program)])).toMatchObject({ status: 0, stderr: "" });
});
