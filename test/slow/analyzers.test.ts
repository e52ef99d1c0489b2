// `cdefer tool` with real analyzers, and the recipes of docs/editors.md as they stand there.
import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { CLANG, CLI, lacks, must, ROOT, withCommands, workspace } from "../support/tools";

const PAGE = readFileSync(join(ROOT, "docs/editors.md"), "utf8");
const yamlIn = (text) => [...text.matchAll(/^```yaml\n(?:#.*\n)?([^]*?)^```/gm)].map((match) => match[1]);
const [CLANGD_22, CLANGD_OLD, CLANGD_FORCED, CLANG_FORMAT] = yamlIn(PAGE);
const RECIPES = [...PAGE.matchAll(/^\| (\w+) \| `(.+)` \|$/gm)].map((match) => match.slice(1));
const TIDY = "clang-tidy-22";

const FILES = {
  "my include/part.h": `#include <stdlib.h>
static inline int part(void) {
    int *none = NULL, two[2];
    defer *none = two[2] = 1;
    if (rand()) return 1;
    return 0;
}
`,
  "src/main.c": `#include <stddefer.h>
#include <stdio.h>
#include "part.h"
#define TRY(x) do { if (!(x)) return -3; } while (0)
static int sound(int n) {
    char *p = malloc(MARK);
    defer free(p);
    TRY(p);
    for (int i = 0; i < n; i++) {
        defer puts("x");
        if (i == 1) { break; }
        if (i == 2) { return 2; }
    }
    p[0] = 1;
    return p[0];
}
static int faulty(int n) {
    int small[2] = {0, 0};
    defer small[2] = 1;
    if (n) { return (int)(n / 2 * 1.0); }
    return small[0];
}
int main(int argc, char **argv) { return sound(argc) + faulty(argc) + part() + !argv; }
`,
  "src/plain.c": "double half(int n) { return n / MARK * 1.0; }\n",
};
const FLAGS = ["-Imy include", "-DMARK=2"];
const DIVISION = "--checks=-*,bugprone-integer-division";

const home = mkdtempSync("/tmp/defertest-");
const SHARED = { XDG_CACHE_HOME: home, XDG_RUNTIME_DIR: home };

afterAll(() => {
  must([process.execPath, CLI, "--stop-resident"], { env: SHARED });
  rmSync(home, { recursive: true });
});

/** With a database whose commands are Meson's for `CC="$launcher gcc"`. */
function project(files = {}) {
  const space = workspace({ ...FILES, ...files });
  const entries = ["../src/main.c", "../src/plain.c"].map((file) => ({
    directory: space.path("build"),
    file,
    command: `/x/cdefer-launcher gcc -fdefer-ts '-I../my include' -DMARK=2 -c ${file}`,
  }));
  space.write("build/compile_commands.json", JSON.stringify(entries));
  return space;
}

/** `FILE:LINE:COLUMN` of each finding, with the file's base name. */
function findings({ stdout, stderr }) {
  const headings = (stdout + stderr).matchAll(/(\w+\.[ch]:\d+:\d+): (?:warning|error|style)/g);
  return [...new Set(Array.from(headings, (match) => match[1]))].sort();
}

describe.each(["clang-tidy-14", TIDY])("%s", (tidy) => {
  const only = test.skipIf(lacks(tidy));

  only.each([
    ["a database", ["-p", "build", "src/main.c", "src/plain.c"]],
    ["flags after --", ["src/main.c", "src/plain.c", "--", "-fdefer-ts", ...FLAGS]],
  ])("finds the real faults and no others, with %s", (_, args) => {
    const space = project();
    const checks = `${DIVISION},clang-analyzer-unix.Malloc,clang-analyzer-core.*`;
    const result = space.cdefer(["tool", tidy, checks, "--header-filter=part", ...args]);
    expect([result.status, findings(result)]).toEqual([0, ["main.c:20:27", "part.h:4:17", "plain.c:1:29"]]);
    expect(result.stdout).toMatch(/ {4}defer \*none = two\[2\] = 1;\n( +\| )? {16}\^\n/);
    expect(result.stdout).not.toContain("cdefer");
  });

  only("fails for a finding about the source, and not for one about generated code", () => {
    const space = project();
    const runWith = (checks) =>
      space.cdefer(["tool", tidy, checks, "--warnings-as-errors=*", "-p=build", "src/main.c"]);
    expect(runWith(DIVISION).status).toBe(1);
    const style = "--checks=-*,cppcoreguidelines-init-variables,readability-braces-around-statements";
    expect(runWith(style)).toMatchObject({ status: 0, stdout: "" });
    space.mustCdefer(["--out-dir", "gen", "-p", "build", "--compile-commands"]);
    expect(findings(space.run([tidy, style, "-p", "gen", "gen/main.c"]))).not.toEqual([]);
  });
});

describe.skipIf(lacks(TIDY))("clang-tidy", () => {
  const tidy = (space, ...args) => space.cdefer(["tool", TIDY, ...args]);

  test("keeps a finding about a value that shows in generated code", () => {
    const space = workspace({
      "a.c": "#include <stdlib.h>\nchar *f(void) {\n  char *p = malloc(1);\n  defer free(p);\n  return p;\n}\n",
    });
    const result = tidy(space, "--checks=-*,clang-analyzer-*", "--warnings-as-errors=*", "a.c", "--");
    expect([result.status, findings(result)]).toEqual([1, expect.arrayContaining(["a.c:6:1"])]);
  });

  test("finds the flags by itself, from a folder that a link leads to, and follows NOLINT to the deferred code", () => {
    const lines = ["defer g(n / 2 * 1.0); // NOLINT", "// NOLINTNEXTLINE(bugprone-*)", "defer g(n / 3 * 1.0);"];
    const body = [...lines, "g(0);", "\tLATER g(n / 4 * 1.0);", "g(0);"];
    const space = workspace({
      "real/compile_flags.txt": "-DLATER=defer\n",
      "real/é a.c": ["void g(double);", "void f(int n) {", ...body, "}", ""].join("\r\n"),
    });
    symlinkSync("real", space.path("link"));
    const options = { cwd: space.path("link"), env: { PWD: space.path("link") } };
    expect(findings(space.cdefer(["tool", TIDY, DIVISION, "é a.c"], options))).toEqual(["a.c:7:10"]);
  });

  test("says nothing of the unwinding runtime", () => {
    const space = workspace({ "a.c": "void run(void);\nvoid f(void) {\n  defer run();\n  run();\n}\n" });
    const checks = "--checks=-*,readability-*,bugprone-*,clang-analyzer-*";
    expect(space.cdefer(["tool", "--unwind", TIDY, checks, "a.c", "--"])).toMatchObject({ status: 0, stdout: "" });
  });

  test("fixes only files that are not lowered", () => {
    const space = project({ "src/plain.c": "int f(int n) { if (n) return 1; return 0; }\n" });
    const fix = ["--checks=-*,readability-braces-around-statements", "--fix", "-p", "build"];
    const refused = tidy(space, ...fix, "src/main.c");
    expect([refused.status, refused.stderr]).toEqual([2, expect.stringContaining("'--fix' cannot be used")]);
    expect(space.read("src/main.c")).toBe(FILES["src/main.c"]);
    expect(tidy(space, ...fix, "src/plain.c").status).toBe(0);
    expect(space.read("src/plain.c")).toContain("if (n) {");
  });

  test("does not run on a source that cannot be lowered", () => {
    const result = tidy(workspace({ "a.c": "void f(void) { defer return; }\n" }), "a.c", "--");
    expect([result.status, result.stdout, result.stderr]).toEqual([1, "", expect.stringMatching(/^a\.c:1:22: error/)]);
  });
});

describe.skipIf(lacks("cppcheck"))("cppcheck", () => {
  const FAULTS = ["main.c:19:16", "part.h:4:22"];
  const cppcheck = (space, ...args) => space.cdefer(["tool", "cppcheck", "-q", ...args]);

  test("reads folders, absolute paths and a database", () => {
    const space = project();
    const filter = `--file-filter=${space.path("src")}/m*`;
    const absolute = [filter, "-I", space.path("my include"), "-DMARK=2", space.path("src/main.c")];
    for (const args of [[...FLAGS, "src"], absolute, ["--project=build/compile_commands.json"]]) {
      const result = cppcheck(space, "--error-exitcode=7", ...args);
      expect([result.status, findings(result)]).toEqual([7, FAULTS]);
      expect(result.stderr).not.toContain("cdefer");
    }
  });

  test("has standard error to itself for its XML", () => {
    const space = workspace({ "a.c": "void g(void);\nvoid f(int n) { if (n) defer g(); }\n" });
    const { stdout, stderr } = cppcheck(space, "--xml", "a.c");
    expect([stdout, stderr]).toEqual([expect.stringContaining("-Wimmediate"), expect.stringMatching(/^<\?xml/)]);
  });

  test("writes its other forms with the sources' lines", () => {
    const space = project();
    cppcheck(space, ...FLAGS, "--xml", "--output-file=build/report.xml", "src");
    expect(space.read("build/report.xml")).toContain('<location file="src/main.c" line="19" column="16"');
    expect(cppcheck(space, ...FLAGS, "--template=vs", "src").stderr).toContain("my include/part.h(4): error");
  });

  test.skipIf(lacks("python3"))("does not fail for the form of generated code", () => {
    const loop = "while (n > 0) {\n  defer g();\n  if (n == 1) { return; }\n  g();\n}\ng();";
    const space = workspace({ "a.c": `void g(void);\nstatic void f(int n) {\n${loop}\n}\n` });
    const options = ["--addon=misra", "--enable=style", "--error-exitcode=7", "--suppress=misra-c2012-15.5"];
    space.mustCdefer(["a.c", "-o", "out.c", "--no-line-directives"]);
    expect(space.run(["cppcheck", ...options, "out.c"]).status).toBe(7);
    expect(cppcheck(space, ...options, "a.c")).toMatchObject({ status: 0, stderr: "" });
  });
});

describe("another tool", () => {
  test("gcc's analyzer, whose object lands where it was asked for", () => {
    const space = project();
    const result = space.cdefer(["tool", "gcc", "-fanalyzer", ...FLAGS, "-c", "src/main.c", "-o", "build/main.o"]);
    expect([result.status, findings(result), space.has("build/main.o")]).toEqual([0, ["part.h:4:17"], true]);
  });

  test.skipIf(lacks("run-clang-tidy-22"))("one that takes only a database", () => {
    const result = project().cdefer(["tool", "run-clang-tidy-22", "-j1", "-p", "build", DIVISION.slice(1)]);
    expect([result.status, findings(result)]).toEqual([0, ["main.c:20:27", "plain.c:1:29"]]);
  });

  test("one that dislikes goto is left with the user's own", () => {
    const source =
      "void g(void);\nvoid f(int n) {\n  defer g();\n  if (n) return; else goto out;\n  g();\nout:\n  g();\n}\n";
    const space = workspace({
      "a.c": source,
      "lint.js": `require("fs").readFileSync("a.c", "utf8").split("\\n").forEach((line, at) => {
        for (const { index } of line.matchAll(/goto/g)) console.log(\`a.c:\${at + 1}:\${index + 1}: warning: avoid goto\`);
      });`,
    });
    expect(space.mustCdefer(["tool", process.execPath, "lint.js", "a.c"])).toBe("a.c:4:23: warning: avoid goto\n");
  });

  test("cannot change a source, passes its status on, and leaves nothing behind", () => {
    const space = project();
    mkdirSync(space.path("tmp"));
    const runs = (...args) => space.cdefer(["tool", ...args], { env: { TMPDIR: space.path("tmp") } });
    const changed = runs("sed", "-i", "s/small/tiny/", "src/main.c");
    expect([changed.status, changed.stderr]).toEqual([2, expect.stringContaining("the change was discarded")]);
    expect(space.read("src/main.c")).toBe(FILES["src/main.c"]);
    expect(runs("sh", "-c", "exit 9", "src/main.c").status).toBe(9);
    expect(runs("no-such-tool", "src/main.c").stderr).toContain("cannot run 'no-such-tool'");
    expect(readdirSync(space.path("tmp"))).toEqual([]);
  });

  test("a folder called tool is still an input", () => {
    const space = workspace({ "tool/a.c": "void g(void);\nvoid f(void) { defer g(); }\n" });
    space.mustCdefer(["tool", "--out-dir", "gen"]);
    expect(space.read("gen/a.c")).not.toContain("defer g");
    expect(space.mustCdefer(["tool", "cat", "tool/a.c"])).not.toContain("defer g");
  });
});

test("the database of a generated tree builds it", () => {
  const space = project();
  space.mustCdefer(["src", "my include", "--out-dir", "gen", "-p", "build", "--compile-commands"]);
  const entries = JSON.parse(space.read("gen/compile_commands.json"));
  expect(entries.map(({ file }) => file)).toEqual([space.path("gen/src/main.c"), space.path("gen/src/plain.c")]);
  for (const { directory, arguments: words } of entries) space.must(words, { cwd: directory });
  expect(space.cdefer(["src", "--out-dir", "build", "-p", "build", "--compile-commands"]).status).toBe(2);
});

const BUILDS = {
  Makefile: "CFLAGS = '-Imy include' -DMARK=2\nall: src/main.o src/plain.o\n",
  "meson.build": `project('p', 'c')
executable('p', 'src/main.c', 'src/plain.c', c_args: '-DMARK=2', include_directories: 'my include')
`,
  "CMakeLists.txt": `cmake_minimum_required(VERSION 3.21)
project(p C)
add_executable(p src/main.c src/plain.c)
target_include_directories(p PRIVATE "my include")
target_compile_definitions(p PRIVATE MARK=2)
`,
};

test.skipIf(lacks("cmake", "ninja", "cppcheck", TIDY))("cdefer_enable serves CMake's analyzers", () => {
  const enable = `include("${join(ROOT, "cmake/cdefer.cmake")}")\ncdefer_enable(p EXTENSIONS)\n`;
  const late = 'set_property(TARGET p PROPERTY C_CPPCHECK cppcheck -q)\ntarget_sources(p PRIVATE "more.c")\n';
  const space = workspace({
    ...FILES,
    "more.c": "void more(int *n) { defer_function ++*n; }\n",
    "CMakeLists.txt": BUILDS["CMakeLists.txt"] + enable + late,
  });
  space.must(["cmake", "-GNinja", "-Bbuild", `-DCMAKE_C_CLANG_TIDY=${TIDY};${DIVISION}`], { env: SHARED });
  const result = space.run(["ninja", "-Cbuild"], { env: SHARED });
  expect([result.status, findings(result)]).toEqual([
    0,
    expect.arrayContaining(["main.c:19:16", "main.c:20:27", "part.h:4:22", "plain.c:1:29"]),
  ]);
});

function clangdErrors(space, clangd, file) {
  const { stderr } = space.run([clangd, `--check=${file}`, "--check-lines=1"], { env: SHARED });
  expect(stderr).toContain("All checks completed");
  return stderr.match(/^E.*Line \d.*/gm) ?? [];
}

describe.skipIf(lacks("bear", "make", "meson", "ninja", "cmake", "clangd-22", TIDY, CLANG))("databases", () => {
  const STEPS = { Make: ["true", "."], Meson: ["ninja -C build", "build"], CMake: ["cmake --build build", "build"] };

  test("every recipe is tested", () => expect(RECIPES.map(([name]) => name)).toEqual(Object.keys(STEPS)));

  test.each([...RECIPES, ["Make", RECIPES[0][1].replace("gcc", CLANG)]])("%s: %s", (name, recipe) => {
    const space = workspace({ ...FILES, ...BUILDS, ".clangd": CLANGD_22 });
    const [build, folder] = STEPS[name];
    space.must(["sh", "-c", `${recipe} && ${build}`], { env: { ...withCommands(space), ...SHARED } });
    expect(JSON.parse(space.read(`${folder}/compile_commands.json`))).toHaveLength(2);
    expect(clangdErrors(space, "clangd-22", "src/main.c")).toEqual([]);
    expect(findings(space.run([TIDY, DIVISION, "-p", folder, "src/plain.c"]))).toEqual(["plain.c:1:29"]);
    expect(findings(space.cdefer(["tool", TIDY, DIVISION, "-p", folder, "src/main.c"]))).toEqual(["main.c:20:27"]);
    expect(space.cdefer(["check", "-p", folder]).status).toBe(0);
  });

  test("-p reads the options in the script of --print-compiler", () => {
    const space = workspace({ "a.c": "void f(int *n) { defer_function ++*n; }\n" });
    const compiler = space.mustCdefer(["--print-compiler", "--extensions", "gcc"], { env: SHARED }).trim();
    space.must(["bear", "--", compiler, "-c", "a.c"], { env: SHARED });
    expect(space.mustCdefer(["a.c", "-p", "."])).not.toContain("defer_function");
    for (const args of [[], ["no-such-cc"], ["gcc", "-DA"], ["--wrong", "gcc"]])
      expect(space.cdefer(["--print-compiler", ...args], { env: SHARED }).status).toBe(2);
  });
});

for (const [clangd, recipe] of [
  ["clangd-22", CLANGD_22],
  ["clangd-14", CLANGD_OLD],
]) {
  test.skipIf(lacks(clangd))(`${clangd} accepts defer, as a keyword and as a name`, () => {
    const uses = "void g(void);\nint f(int n) { defer g(); defer { g(); } if (n) { defer g(); } return 0; }\n";
    const space = workspace({
      ".clangd": recipe.replace("INCLUDE_DIR", join(ROOT, "include")) + CLANGD_FORCED,
      "compile_flags.txt": "-fdefer-ts\n-Wall\n-Werror\n",
      "with.c": `#include <stddefer.h>\n${uses}`,
      "src/without.c": uses,
      "unlisted.c": uses,
      "member.c": "struct job { int defer; };\nint g(struct job *j) { return j->defer; }\n",
    });
    expect(["with.c", "src/without.c", "member.c"].flatMap((file) => clangdErrors(space, clangd, file))).toEqual([]);
    expect(clangdErrors(space, clangd, "unlisted.c")).not.toEqual([]);
  });
}

test.skipIf(lacks("clang-format-22"))("clang-format leaves a tidy defer as it is", () => {
  const body = ["defer free(p);", "defer (void)fclose(file);", "defer --*depth;", "defer {", "  a();", "  b();", "}"];
  const source = `void f(void) {\n${body.map((line) => `  ${line}\n`).join("")}}\n`;
  expect(workspace({ ".clang-format": CLANG_FORMAT, "a.c": source }).must(["clang-format-22", "a.c"])).toBe(source);
  expect(yamlIn(readFileSync(join(ROOT, "docs/build-systems.md"), "utf8"))).toEqual([CLANGD_22, CLANG_FORMAT]);
});

describe("check", () => {
  const USES_MACROS = '#include "beside.h"\n#include "part.h"\nint f(void) {\n  defer LEAVE;\n}\n';

  test("standard input takes the name, the headers and the flags of a file", () => {
    const space = project({ "src/beside.h": "#define LEAVE return MARK\n" });
    for (const name of ["src/main.c", "src/unsaved.c"]) {
      const args = ["check", "--stdin-filename", name, "-p", "build", "--format", "json", "-"];
      const { status, stdout } = space.cdefer(args, { input: USES_MACROS });
      expect([status, JSON.parse(stdout).diagnostics]).toMatchObject([1, [{ file: name, line: 4, severity: "error" }]]);
    }
    expect(space.cdefer(["check", "--stdin-filename", "a.c", "src"]).status).toBe(2);
    expect(space.cdefer(["check", "--watch", "-"]).status).toBe(2);
  });

  test("--watch follows headers and new files", async () => {
    const space = workspace({ "src/a.c": USES_MACROS, "inc/beside.h": "#define LEAVE f()\n", "inc/part.h": "" });
    const child = spawn(process.execPath, [CLI, "check", "src", "-Iinc", "--watch"], { cwd: space.dir });
    onTestFinished(() => void child.kill());
    let log = "";
    child.stderr.on("data", (text) => (log += text));
    const shows = (pattern) => vi.waitFor(() => expect(log).toMatch(pattern), { timeout: 30_000 });
    await shows(/up to date; watching/);
    space.write("inc/beside.h", "#define LEAVE return 1\n");
    await shows(/a\.c:4:9: error.*errors; watching/s);
    space.write("src/b.c", "void g(void) { defer return; }\n");
    await shows(/b\.c:1:22: error/);
  });
});
