// cdefer as a generating step: --out-dir, --check, --depfile and --watch.
import { spawn } from "node:child_process";
import { readdirSync, statSync, utimesSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { BROKEN, PRINTS, PROGRAM } from "./support/samples";
import { CLI, lacks, workspace } from "./support/tools";

const TREE = {
  "src/main.c": '#include "lib/scoped.h"\nint main(void) { LOCK("main");\n#include "call.inc"\nreturn 0; }\n',
  "src/call.inc": "inner();\n",
  "src/lib/scoped.h": `#include <stddefer.h>
#include <stdio.h>
#define LOCK(name) defer puts(name)
static inline void inner(void) { defer puts("inner"); puts("first"); }
`,
  "src/notes.txt": "not C",
};

test("a tree is mirrored with its headers and what it includes", () => {
  const space = workspace(TREE);
  space.mustCdefer(["src", "--out-dir", "gen"]);
  expect(readdirSync(space.path("gen"), { recursive: true }).sort()).toEqual([
    "call.inc",
    "lib",
    "lib/scoped.h",
    "main.c",
  ]);
  expect(space.execute(["gcc", "-Wall", "-Werror", "gen/main.c"])).toBe("first\ninner\nmain\n");
  expect(space.read("gen/main.c")).not.toContain(space.dir);
});

test("--root chooses the folder that is mirrored, and the output folder is no input", () => {
  const space = workspace({ "a/b/x.c": PROGRAM });
  space.mustCdefer(["a/b/x.c", "--root", ".", "--out-dir", "one"]);
  expect(space.has("one/a/b/x.c")).toBe(true);
  for (let round = 0; round < 2; round++) space.mustCdefer(["a", "--out-dir", "a/gen"]);
  expect(readdirSync(space.path("a/gen"))).toEqual(["b"]);
  expect(space.cdefer(["a", "--out-dir", "a"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("would overwrite"),
  });
  expect(space.cdefer(["a", "--root", "one", "--out-dir", "two"]).status).toBe(2);
});

test("unchanged outputs keep their timestamps", () => {
  const space = workspace({ "src/a.c": PROGRAM, "src/b.c": PROGRAM });
  space.mustCdefer(["src", "--out-dir", "gen"]);
  for (const name of ["gen/a.c", "gen/b.c"]) utimesSync(space.path(name), 1, 1);
  space.write("src/b.c", `${PROGRAM}\n`);
  space.mustCdefer(["src", "--out-dir", "gen"]);
  expect(["gen/a.c", "gen/b.c"].map((name) => statSync(space.path(name)).mtimeMs === 1000)).toEqual([true, false]);
});

test("errors in one file hide neither the errors nor the outputs of the others", () => {
  const space = workspace({ "src/a.c": BROKEN, "src/b.c": PROGRAM, "src/c.c": BROKEN });
  const { status, stderr } = space.cdefer(["src", "--out-dir", "gen"]);
  expect([status, stderr.match(/^\S+(?=:3:13: error)/gm)]).toEqual([1, ["src/a.c", "src/c.c"]]);
  expect(readdirSync(space.path("gen"))).toEqual(["b.c"]);
});

test.skipIf(lacks("patch"))("--check writes nothing, and its diff is what a run would change", () => {
  const space = workspace({ "src/a.c": PROGRAM });
  const args = ["src", "--out-dir", "gen"];
  expect(space.cdefer([...args, "--check"])).toMatchObject({ status: 1, stderr: expect.stringContaining("missing") });
  expect(space.has("gen")).toBe(false);
  space.mustCdefer(args);
  expect(space.mustCdefer([...args, "--check"])).toBe("");
  space.write("src/a.c", PROGRAM.replace("cleanup", "other"));
  const { status, stdout } = space.cdefer(["src/a.c", "-o", "gen/a.c", "--check"]);
  expect([status, stdout]).toEqual([1, expect.stringMatching(/^\+.* puts\("other"\);$/m)]);
  space.must(["patch", "-p0"], { input: stdout });
  space.mustCdefer([...args, "--check"]);
});

test.skipIf(lacks("make")).each([[[]], [["--preprocess"]]])(
  "make understands a depfile with odd names, given %j",
  (mode) => {
    const header = "odd $name #1.h";
    const space = workspace({
      "in.c": `#include "${header}"\n${PROGRAM}`,
      [header]: "",
      Makefile: "out.c:\n\t@:\ninclude out.d\n",
    });
    space.mustCdefer(["in.c", ...mode, "-o", "out.c", "--depfile", "out.d"]);
    expect(space.run(["make", "-q"]).status).toBe(0);
    utimesSync(space.path(header), new Date(), new Date(Date.now() + 5000));
    expect(space.run(["make", "-q"]).status).toBe(1);
  },
);

test("--watch follows sources, headers, new files and missing headers, and outlives an error", async () => {
  const space = workspace({
    "src/a.c": '#include "a.h"\nvoid g(int);\nvoid f(void) { LATER; g(0); }\n',
    "include/a.h": "#define LATER defer g(1)\n",
  });
  const child = spawn(process.execPath, [CLI, "src", "-Iinclude", "--out-dir", "gen", "--watch"], { cwd: space.dir });
  onTestFinished(() => void child.kill());
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const after = async (change, check) => {
    log = "";
    change();
    await vi.waitFor(() => (expect(log).toContain("watching"), check()), { timeout: 30_000 });
  };
  await after(
    () => {},
    () => expect(space.read("gen/a.c")).toContain("g(1)"),
  );
  await after(
    () => space.write("include/a.h", "#define LATER defer g(2)\n"),
    () => expect(space.read("gen/a.c")).toContain("g(2)"),
  );
  await after(
    () => space.write("src/new/b.c", BROKEN),
    () => expect(log).toContain("b.c:3:13: error"),
  );
  await after(
    () => space.write("src/new/b.c", PROGRAM),
    () => expect(space.execute(["gcc", "gen/new/b.c"])).toBe(PRINTS),
  );
  await after(
    () => space.write("src/new/b.c", `#include "late.h"\n${PROGRAM.replace("return 0;", "LEAVE;")}`),
    () => expect(log).toContain("missing-header"),
  );
  await after(
    () => space.write("include/late.h", "#define LEAVE return 0\n"),
    () => expect(space.execute(["gcc", "-Iinclude", "gen/new/b.c"])).toBe(PRINTS),
  );
});
