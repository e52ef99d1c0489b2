import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, linkSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { BROKEN, PRINTS, PROGRAM, SUSPECT } from "./support/samples";
import { CLI, lacks, must, ROOT, workspace } from "./support/tools";

describe("input and output", () => {
  test("a file, standard input and standard output give the same C", () => {
    const space = workspace({ "in.c": PROGRAM });
    space.mustCdefer(["in.c", "-o", "out.c"]);
    expect(space.execute(["gcc", "out.c"])).toBe(PRINTS);
    expect(space.mustCdefer(["in.c"])).toBe(space.read("out.c"));
    space.mustCdefer(["-o", "first.c", "in.c"]);
    expect(space.read("first.c")).toBe(space.read("out.c"));
    expect(space.mustCdefer(["-"], { input: PROGRAM })).toBe(space.read("out.c").replace("in.c", "<stdin>"));
    expect(space.mustCdefer(["in.c", "--no-line-directives"])).not.toContain("#line");
  });

  test("a file that never spells defer is lowered if its header's macro has one", () => {
    const space = workspace({
      "later.h": "#define LATER(statement) _Defer statement\n",
      "in.c": `#include <stdio.h>\n#include "later.h"\nint main(void) { LATER(puts("c");) { LATER(puts("a");) } puts("b"); }\n`,
    });
    space.mustCdefer(["in.c", "-o", "out.c"]);
    expect(space.execute(["gcc", "out.c"])).toBe("a\nb\nc\n");
  });

  test("a file without defer whose header has one is printed once, with one warning", () => {
    const space = workspace({ "lib.h": PROGRAM, "in.c": '#include "lib.h"\n' });
    const { status, stdout, stderr } = space.cdefer(["in.c"]);
    expect([status, stdout, stderr.match(/\[-W.*\]/g)]).toEqual([0, space.read("in.c"), ["[-Wincluded-defer]"]]);
  });

  test("an error exits 1, writes nothing, and leaves the old output", () => {
    const space = workspace({ "in.c": BROKEN, "old.c": "old" });
    for (const output of ["old.c", "new.c"])
      expect(space.cdefer(["in.c", "-o", output])).toMatchObject({ status: 1, stdout: "" });
    expect(space.read("old.c")).toBe("old");
    expect(readdirSync(space.dir)).toEqual(["in.c", "old.c"]);
  });

  test("an output that is an input, by any path, is refused", () => {
    const source = `#include "a.h"\n${PROGRAM}`;
    const space = workspace({ "in.c": source, "a.h": "" });
    symlinkSync("in.c", space.path("soft.c"));
    linkSync(space.path("in.c"), space.path("hard.c"));
    for (const output of ["in.c", "./in.c", "soft.c", "hard.c", "a.h"]) {
      expect(space.cdefer(["in.c", "-o", output])).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("would overwrite"),
      });
    }
    expect([space.read("in.c"), space.read("a.h")]).toEqual([source, ""]);
  });

  test("an output keeps its mode, and a link to it stays a link", () => {
    const space = workspace({ "in.c": PROGRAM, "real.c": "old" });
    chmodSync(space.path("real.c"), 0o640);
    symlinkSync("real.c", space.path("link.c"));
    space.mustCdefer(["in.c", "-o", "link.c"]);
    expect(lstatSync(space.path("link.c")).isSymbolicLink()).toBe(true);
    expect(statSync(space.path("real.c")).mode & 0o777).toBe(0o640);
    expect(space.read("real.c")).toContain("cdefer_result");
  });

  test.skipIf(lacks("/dev/null", "/dev/full"))("devices are written to, not replaced", () => {
    const space = workspace({ "in.c": PROGRAM });
    space.mustCdefer(["in.c", "-o", "/dev/null"]);
    expect(statSync("/dev/null").isCharacterDevice()).toBe(true);
    expect(space.cdefer(["in.c", "-o", "/dev/full"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("no space"),
    });
  });

  test("a closed pipe ends the run quietly", async () => {
    const space = workspace({ "in.c": `${PROGRAM}/*${"x".repeat(500_000)}*/` });
    const child = spawn(process.execPath, [CLI, "in.c"], { cwd: space.dir });
    let errors = "";
    child.stderr.on("data", (text) => (errors += text));
    child.stdout.once("data", () => child.stdout.destroy());
    expect([...(await once(child, "close")), errors]).toEqual([0, null, ""]);
  });

  test.each([
    [[], "no input file"],
    [["missing.c"], "cannot read 'missing.c': no such file"],
    [["in.c", "-o", "no/folder/out.c"], "cannot write 'no/folder/out.c'"],
    [["in.c", "-o", "."], "it is a directory"],
    [["in.c", "--bogus"], "unknown option '--bogus'"],
    [["in.c", "in.c"], "need --out-dir"],
    [["in.c", "--check"], "--check needs -o"],
    [["in.c", "--std=c77"], "unknown language standard"],
    [["in.c", "-Wbogus"], "unknown warning option '-Wbogus'"],
    [["in.c", "-D=1"], "not the name of a macro"],
    [["in.c", "--cc", "gcc"], "--cc needs --preprocess"],
    [["in.c", "--preprocess", "--cc", "no-such-compiler"], "cannot run 'no-such-compiler'"],
    [["check", "in.c", "--format", "xml"], "Allowed choices"],
    [["explain", "in.c", "--function", "g"], "these do: main"],
    [["cc"], "no compiler given"],
    [["check"], "no input"],
    [["chekc", "in.c"], "did you mean 'cdefer check'?"],
    [["help"], "try 'cdefer --help'"],
    [["adpt", "-p", "."], "did you mean 'cdefer adopt'?"],
    [["ccache", "gcc", "-c", "in.c"], "write 'cdefer cc ccache gcc -c in.c'"],
  ])("%j exits 2 with one line", (args, message) => {
    const { status, stderr } = workspace({ "in.c": PROGRAM }).cdefer(args);
    expect([status, stderr.trimEnd().split("\n").length]).toEqual([2, 1]);
    expect(stderr).toContain(message);
  });

  test("--help, --version and the folders", () => {
    const space = workspace();
    expect(space.mustCdefer(["--help"])).toContain("Examples:");
    expect(space.mustCdefer(["--version"]).trim()).toBe(
      JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version,
    );
    expect(readdirSync(space.mustCdefer(["--print-include-dir"]).trim())).toEqual(["stddefer.h"]);
    expect(readdirSync(space.mustCdefer(["--print-cmake-dir"]).trim())).toContain("cdefer.cmake");
  });
});

describe("a command takes no line that was one to transpile", () => {
  // Every command in the help, so that a later one is tested too.
  const names = must([process.execPath, CLI, "--help"])
    .split("Commands:")[1]
    .match(/^ {2}(?!(cdefer|make|cc|check|explain) )[a-z]+/gm)
    .map((line) => line.trim());

  test.each(names)("with an input called %s", (name) => {
    const space = workspace({ [`tree/${name}/in.c`]: PROGRAM, "tree/other/in.c": PROGRAM, [name]: PROGRAM });
    const inTree = { cwd: space.path("tree") };
    space.mustCdefer([name, "--out-dir", "gen"], inTree);
    space.mustCdefer(["--out-dir", "gen", name, "other"], inTree);
    space.mustCdefer([name, "-o", "out.c"]);
    expect(space.execute(["gcc", "out.c"])).toBe(PRINTS);
    expect(readdirSync(space.path("tree/gen")).sort()).toEqual([name, "in.c", "other"].sort());
    expect(space.mustCdefer([name, "--help"])).toContain(`Usage: cdefer ${name}`);
  });

  test("and is still itself beside a folder of its name", () => {
    expect(names).toEqual(expect.arrayContaining(["adopt", "eject"]));
    expect(workspace({ "eject/in.c": PROGRAM }).mustCdefer(["eject", "eject"])).toMatch(/^-.*defer/m);
  });
});

test("with -p and no inputs, a command takes the database's C sources", () => {
  const entry = (file) => ({ directory: ".", file, command: `gcc -c ${file}` });
  const space = workspace({
    "src/a.c": SUSPECT,
    "src/b.c": PROGRAM,
    "src/unbuilt.c": BROKEN,
    // The name of a command's stamp does not hide the command.
    check: "",
    "build/compile_commands.json": JSON.stringify(["../src/a.c", "../src/b.c", "../src/a.c", "x.cpp"].map(entry)),
  });
  const { status, stderr } = space.cdefer(["check", "-p", "build"]);
  expect([status, stderr.match(/^\S+(?=:\d+:\d+: (warning|error))/gm)]).toEqual([0, ["src/a.c"]]);
  space.mustCdefer(["-p", "build", "--out-dir", "gen"]);
  expect(readdirSync(space.path("gen"))).toEqual(["a.c", "b.c"]);
});

describe("diagnostics", () => {
  test("look like clang's", () => {
    expect(workspace({ "in.c": BROKEN }).cdefer(["in.c"]).stderr).toBe(
      [
        "in.c:3:13: error: 'return' cannot leave a deferred block",
        "    defer { return 1; }",
        "            ^",
        "in.c:3:5: note: the deferred block is here; let it run to its end, with 'if' or a label inside it",
        "    defer { return 1; }",
        "    ^\n",
      ].join("\n"),
    );
  });

  test.skipIf(lacks("script"))("have colour on a terminal, unless NO_COLOR is set", () => {
    const space = workspace({ "in.c": BROKEN });
    const onTerminal = (NO_COLOR) =>
      space.run(["script", "-qc", '"$NODE" "$CLI" in.c', "/dev/null"], {
        env: { NO_COLOR, TERM: "xterm", CLI, NODE: process.execPath },
      }).stdout;
    expect(onTerminal("")).toContain("\x1b[1;31merror:");
    expect(onTerminal("1")).toContain("in.c:3:13: error:");
  });

  test("pass no control character on to the terminal", () => {
    const { stderr } = workspace({ "in.c": BROKEN.replace("1; }", "1; } /* \x1b[2J */") }).cdefer(["in.c"]);
    expect(stderr).toContain("[2J");
    expect(stderr).not.toContain("\x1b");
  });

  test.each([
    [[], 0, "warning"],
    [["-Werror"], 1, "error"],
    [["-Werror=immediate"], 1, "error"],
    [["-Werror", "-Wno-error=immediate"], 0, "warning"],
    [["-Wno-immediate", "-Wall"], 0, undefined],
    [["-Wno-immediate", "-Wimmediate"], 0, "warning"],
    [["-w", "-Werror"], 0, undefined],
  ])("with %j, a warning exits %i", (flags, status, severity) => {
    const space = workspace({ "in.c": SUSPECT });
    for (const command of [
      ["in.c", "-o", "out.c"],
      ["check", "."],
    ]) {
      const result = space.cdefer([...command, ...flags]);
      expect([result.status, /^in.c:2:16: (\w+): .* \[-Wimmediate\]$/m.exec(result.stderr)?.[1]]).toEqual([
        status,
        severity,
      ]);
    }
    expect(space.has("out.c")).toBe(status === 0);
  });
});
