// `cdefer --print-launcher` gives what `cdefer cc` gives. test/slow has the life of the resident process.
import { readdirSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { FILES, PLAIN, project } from "./launcher-project";
import { PROGRAM } from "./support/samples";
import { CLANG, lacks } from "./support/tools";

describe.skipIf(lacks("/proc/self/stat", CLANG))("the launcher", () => {
  test.each([
    [["gcc", "-g", "-MMD", "-c", "in.c", "plain.c", "broken.c", "asks.c"], 1],
    [[CLANG, "-g", "-Wall", "-c", "suspect.c"], 0],
    [["-Werror", "gcc", "-c", "suspect.c"], 1],
    [["gcc", "-c", "ext.c"], 0, { env: { CDEFER_FLAGS: "--extensions" } }],
    [["--unwind", "gcc", "-g", "-c", "in.c"], 0],
    [["--unwind", CLANG, "-g", "-c", "in.c"], 0],
    [["gcc", "-c", "lost.c"], 1],
    [["gcc", "-E", "-P", "in.c"], 0],
    [["gcc", "-E", "in.c", "-o", "out.i"], 0],
    [["gcc", "-xc", "-", "-c", "-o", "piped.o"], 0, { input: PROGRAM }],
    [["gcc", "-xc", "-", "-c", "-o", "piped.o"], 0, { input: PLAIN }],
    [["gcc", "-xc", "-", "-E", "-o", "out.i"], 0, { input: PROGRAM }],
    [["no-such-gcc", "-c", "in.c"], 2],
    [["no-such-gcc", "a.o"], 2],
    [["--no-such-option", "gcc"], 2],
  ])("%j gives the files, messages and status of 'cdefer cc'", (args, status, options) => {
    const space = project(FILES);
    const outcome = ({ status, stdout, stderr }) => {
      const made = readdirSync(space.dir).filter((name) => !(name in FILES) && name !== "tmp");
      const files = made.map((name) => [name, space.read(name, "latin1"), rmSync(space.path(name))]);
      return { status, stdout, stderr, files, left: readdirSync(space.path("tmp")) };
    };
    const expected = outcome(space.cdefer(["cc", ...args], options));
    expect([outcome(space.launch(args, options)), expected.status]).toEqual([expected, status]);
    expect(space.residents()).not.toEqual([]);
  });

  test("a source without defer is read by the compiler once, whatever its comments and short names", () => {
    const header = "int g(int, int); /* defer this, or (de)(fer) */\n#define G(d, e) g(f, r)\n";
    const space = project({ "in.c": '#include <stdio.h>\n#include "a.h"\n', "a.h": header });
    // gcc starts each of its programs through this one.
    space.script("logger", 'echo "$@" >> log; exec "$@"');
    expect(space.launch(["nice", "-n", "0", "gcc", "-wrapper", "./logger", "-c", "in.c"]).status).toBe(0);
    expect(space.read("log").match(/cc1 .* in\.c /g)).toHaveLength(1);
  });
});
