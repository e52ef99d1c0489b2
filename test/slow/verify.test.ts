// `cdefer verify` and `cdefer cc --verify` as processes: the fixtures, trees, databases, reports and failures.
import { cpSync, mkdirSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { project } from "../launcher-project";
import { fixturesIn } from "../support/fixtures.mjs";
import { CLANG, CLI, lacks, lower, transpile, workspace } from "../support/tools";

const reportOf = (space, ...args) => {
  const { status, stdout, stderr } = space.cdefer(["verify", ...args, "--format", "json"]);
  expect(stderr).toBe("");
  return { status, ...JSON.parse(stdout) };
};

describe("the fixtures", () => {
  const fixtures = fixturesIn("run");
  const usesDeferFunction = ({ source }) => source.includes("defer_function");

  // One tree for all, with a command for each configuration, takes a fraction of the time of a process each.
  test.for([
    ["gcc", true],
    ["gcc", false],
    [CLANG, true],
  ])("are proved with %s (with #line: %s)", ([compiler, lineDirectives], { skip }) => {
    skip(lacks(compiler));
    const space = workspace();
    for (const folder of ["src", "gen"]) mkdirSync(space.path(folder));
    const commands = fixtures.flatMap(({ name, source, path, folder, flags, configurations }) => {
      const file = `src/${name}.c`;
      space.write(file, source);
      space.write(`gen/${name}.c`, lower(source, { fileName: path, lineDirectives }));
      const words = (defines) => [compiler, ...flags, ...defines, `-I${folder}`, "-c", file];
      return configurations.map(({ defines }) => ({ directory: space.dir, file, arguments: words(defines) }));
    });
    space.write("compile_commands.json", JSON.stringify(commands));
    const { status, diagnostics, summary } = reportOf(space, "src", "gen", "-p", ".");
    console.log(summary);
    expect(diagnostics.filter(({ message }) => !message.includes("it uses 'defer_function'"))).toEqual([]);
    expect([status, summary.proved > fixtures.length]).toEqual([0, true]);
  });

  test.for(["gcc", CLANG])("pass cdefer cc --verify %s", (compiler, { skip }) => {
    skip(lacks(compiler));
    const space = project({});
    for (const { path, flags } of fixtures.filter((each) => !usesDeferFunction(each))) {
      const args = ["--verify", "-Werror=unproved", compiler, ...flags, "-fsyntax-only", path];
      expect(space.launch(args), path).toMatchObject({ status: 0 });
    }
  });
});

const LOCKED = `#include "lock.h"
int work(int n) {
    lock();
    defer unlock();
    NEED(n);
    puts(__FILE__);
    return __LINE__ + __COUNTER__;
}
`;
const HEADER = `void lock(void), unlock(void), (NEED)(int);
int puts(const char *);
static inline int peek(void) { lock(); defer unlock(); return puts(__FILE__); }
`;
const NEED = "-DNEED(x)=if (!(x)) return -1";

function trees(...options) {
  const space = workspace({ "src/a.c": LOCKED, "src/include/lock.h": HEADER });
  space.mustCdefer(["src", "-Isrc/include", "--out-dir", "gen", ...options]);
  const build = (...commands) =>
    space.write(
      "build/compile_commands.json",
      JSON.stringify(
        commands.map((words) => ({ directory: space.path("build"), file: words.at(-1), arguments: words })),
      ),
    );
  return { ...space, build, edit: (name, right, wrong) => space.write(name, space.read(name).replace(right, wrong)) };
}

describe("two trees", () => {
  test.each([[[]], [["--no-line-directives"]]])("are proved, with their headers (%j)", (options) => {
    expect(reportOf(trees(...options), "src", "gen", "-Isrc/include")).toEqual({
      status: 0,
      diagnostics: [],
      summary: { functions: 2, proved: 2, unproved: 0, different: 0 },
    });
  });

  test.each([
    ["a header's cleanup", "gen/include/lock.h", "unlock();", "", "src/include/lock.h"],
    ["a number for __LINE__", "gen/a.c", "__LINE__", "1", "src/a.c"],
    ["another name for __FILE__", "gen/a.c", "__FILE__", '"gen/a.c"', "src/a.c"],
    ["a declaration", "gen/include/lock.h", "(int)", "(long)", "src/include/lock.h"],
  ])("differ in %s", (_, name, right, wrong, file) => {
    const space = trees("--no-line-directives");
    space.edit(name, right, wrong);
    const { status, diagnostics } = reportOf(space, "src", "gen", "-Isrc/include");
    expect([status, diagnostics]).toMatchObject([1, [{ severity: "error", code: "difference", file }]]);
  });

  test.each(["src", "gen"])("are verified under each command of -p, which builds %s", (built) => {
    const space = trees();
    const command = (...flags) => ["gcc", `-I../${built}/include`, ...flags, "-c", `../${built}/a.c`];
    space.build(command());
    expect(reportOf(space, "src", "gen", "-p", "build")).toMatchObject({ status: 0, summary: { proved: 2 } });
    space.build(command(), command(NEED));
    expect(reportOf(space, "src", "gen", "-p", "build")).toMatchObject({
      status: 1,
      diagnostics: [{ file: "src/a.c", line: 5 }],
      summary: { proved: 1, different: 1 },
    });
  });

  test("a file that no command reads, and that cannot be read alone, is unproved", () => {
    const space = trees();
    for (const folder of ["src", "gen"]) space.write(`${folder}/windows.c`, `#include <lost.h>\n${LOCKED}`);
    space.build(["gcc", "-I../src/include", "-c", "../src/a.c"]);
    const { status, diagnostics } = reportOf(space, "src", "gen", "-p", "build");
    expect([status, diagnostics]).toMatchObject([0, [{ code: "unproved", file: "src/windows.c" }]]);
  });

  test("a project and what eject makes of it are proved", () => {
    const space = trees();
    cpSync(space.path("src"), space.path("plain"), { recursive: true });
    space.mustCdefer(["eject", "plain", "-Iplain/include", "--write"]);
    expect(reportOf(space, "src", "plain", "-Isrc/include")).toMatchObject({ status: 0, summary: { proved: 2 } });
  });
});

describe("the command", () => {
  const FILES = ["src/a.c", "gen/a.c", "-Igen/include"];

  test("takes the compiler from --cc, then -p, then CC, and gives status 2 without it", () => {
    const space = trees();
    const tried = (args, env) => {
      const { status, stderr } = space.cdefer(["verify", "src", "gen", "-Isrc/include", ...args], { env });
      return `${status} ${/no-\w+/.exec(stderr)}`;
    };
    space.build(["no-built", "-c", "../src/a.c"]);
    const env = { CC: "no-variable" };
    expect([tried([], env), tried(["-p", "build"], env), tried(["-p", "build", "--cc", "no-given"], env)]).toEqual([
      "2 no-variable",
      "2 no-built",
      "2 no-given",
    ]);
    expect(tried(["-p", "build", "--cc", "gcc"], env)).toBe("0 null");
  });

  test("gives status 2 for a missing output, and for a source that the compiler cannot read", () => {
    const space = trees();
    const statusOf = (...args) => space.cdefer(["verify", ...args]).status;
    expect([statusOf("src/a.c", "none.c"), statusOf("src", "none"), statusOf("src/a.c", "gen/a.c")]).toEqual([2, 2, 2]);
    expect(statusOf(...FILES, "--cc", "true")).toBe(2);
    rmSync(space.path("gen/include/lock.h"));
    expect(statusOf("src", "gen", "-Isrc/include")).toBe(2);
  });

  test("writes SARIF", () => {
    const { status, stdout } = trees().cdefer(["verify", ...FILES, NEED, "--format", "sarif"]);
    const [{ ruleId, level, relatedLocations }] = JSON.parse(stdout).runs[0].results;
    expect([status, ruleId, level, relatedLocations.length]).toEqual([1, "difference", "error", 3]);
  });

  test("never counts a function with unwinding as proved", () => {
    const source = "void done(void);\nvoid f(void) { defer done(); done(); }\n";
    const space = workspace({ "in.c": source, "out.c": transpile(source, { unwind: true }).code });
    expect(reportOf(space, "in.c", "out.c", "--unwind")).toMatchObject({
      status: 0,
      diagnostics: [{ severity: "warning", code: "unproved", line: 2 }],
      summary: { proved: 0, unproved: 1 },
    });
    expect(reportOf(space, "in.c", "out.c", "--unwind", "-Werror=unproved").status).toBe(1);
  });

  test.skipIf(lacks("script"))("prints one line on a terminal", () => {
    const space = trees();
    const line = `${process.execPath} ${CLI} verify src gen -Isrc/include`;
    const shown = space.must(["script", "-qec", line, "/dev/null"], { env: { TERM: "xterm" } });
    expect(shown.split("\x1b[K").at(-1)).toBe("cdefer: proved 2 of 2 functions with a defer\r\n");
  });
});

describe("cdefer cc --verify", () => {
  // It tells cdefer of other macros than it expands, and so has a wrong program lowered.
  const TWO_FACED = `case "$*" in *"-E -fdirectives-only"*) exec gcc "$@";; esac\nexec gcc "$@" '${NEED}'`;
  const FILES = { "in.c": LOCKED, "lock.h": HEADER };

  test.each([
    ["an option", (space, args) => space.cdefer(["cc", "--verify", ...args])],
    ["CDEFER_FLAGS", (space, args) => space.cdefer(["cc", ...args], { env: { CDEFER_FLAGS: "--verify" } })],
    ["the launcher", (space, args) => space.launch(args, { env: { CDEFER_FLAGS: "--verify" } })],
  ])("compiles only what is proved, given by %s", (_, compile) => {
    const space = project(FILES);
    space.script("wrong-gcc", TWO_FACED);
    expect(compile(space, ["gcc", NEED, "-c", "in.c", "-o", "right.o"])).toMatchObject({ status: 0 });
    const { status, stderr } = compile(space, ["./wrong-gcc", "-c", "in.c", "-o", "wrong.o"]);
    expect([status, space.has("right.o"), space.has("wrong.o")]).toEqual([1, true, false]);
    expect(stderr).toMatch(/^in\.c:5:5: error: 'work' does something else/);
  });
});
