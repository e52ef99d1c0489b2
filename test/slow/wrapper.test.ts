// `cdefer cc` with clang, with ccache, and with signals.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, readdirSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { PROGRAM } from "../support/samples";
import { CLANG, CLI, lacks, workspace } from "../support/tools";
import { wrapperCases } from "../wrapper-cases";

const PLAIN = "int plain(void) { return 1; }\n";

describe("with clang", () => wrapperCases(CLANG));

test.skipIf(lacks("ccache", CLANG))("ccache inside the wrapper finds its results again, and only its own", () => {
  const space = workspace({
    "in.c": `#include "a.h"\n${PROGRAM.replace('"cleanup"', "WHO")}`,
    "a.h": '#ifdef __clang__\n#define WHO "clang"\n#else\n#define WHO "gcc"\n#endif\n',
  });
  const env = { CCACHE_DIR: space.path("cache") };
  const printed = (...args) => {
    space.must([process.execPath, CLI, "cc", "ccache", ...args, "-MMD", "-c", "in.c", "-o", "in.o"], { env });
    return space.execute(["gcc", "in.o"]).replace("body\n", "") + space.read("in.d");
  };
  for (const compiler of ["gcc", "gcc", CLANG])
    expect(printed(compiler)).toBe(`${compiler.split("-")[0]}\nin.o: in.c a.h\n`);
  expect(space.must(["ccache", "--print-stats"], { env })).toMatch(/^(direct|preprocessed)_cache_hit\t1$/m);
  space.write("a.h", '#define WHO "edited"\n');
  expect(printed("gcc")).toBe("edited\nin.o: in.c a.h\n");
});

describe("with a compiler that records what it gets", () => {
  /** It preprocesses with gcc, and otherwise does what `ending` says. */
  function recording(ending) {
    const space = workspace({
      "in.c": PROGRAM,
      "plain.c": PLAIN,
      "x.cpp": "",
      "x.S": "",
      list: "-c plain.c",
      "tmp/keep": "",
      compiler: `#!${process.execPath}
const args = process.argv.slice(2);
if (args.includes("-E")) process.exit(require("child_process").spawnSync("gcc", args, { stdio: "inherit" }).status);
require("fs").writeFileSync("received", JSON.stringify(args));
${ending}`,
    });
    chmodSync(space.path("compiler"), 0o755);
    return { space, argv: [process.execPath, CLI, "cc", "./compiler"], env: { TMPDIR: space.path("tmp") } };
  }

  test.each([
    ["--version"],
    ["-print-search-dirs"],
    ["-O2", "-c", "plain.c", "-o", "$x; y"],
    ["a.o", "-lz", "b.a", "-o", "p"],
    ["-c", "x.cpp"],
    ["-c", "x.S"],
    ["-xc++", "-c", "in.c"],
    ["@list"],
  ])("%s %s %s arrives unchanged, and its status comes back", (...args) => {
    const { space, argv } = recording("process.exit(42);");
    expect(space.run([...argv, ...args]).status).toBe(42);
    expect(JSON.parse(space.read("received"))).toEqual(args);
  });

  test("a lowered source keeps its place among the flags", () => {
    const { space, argv } = recording("");
    space.must([...argv, "-lfirst", "in.c", "-O1", "plain.c", "-lsecond"]);
    expect(JSON.parse(space.read("received")).slice(0, 5)).toEqual([
      "-lfirst",
      expect.stringMatching(/in\.i$/),
      "-O1",
      "plain.c",
      "-lsecond",
    ]);
  });

  test("a compiler that dies of a signal takes the wrapper with it", () => {
    const { space, argv, env } = recording('process.kill(process.pid, "SIGKILL");');
    expect(space.run([...argv, "-c", "in.c"], { env }).signal).toBe("SIGKILL");
    expect(readdirSync(space.path("tmp"))).toEqual(["keep"]);
  });

  test.each(["SIGINT", "SIGTERM"])("%s reaches the compiler, and the temporary files go", async (signal) => {
    const { space, argv, env } =
      recording(`process.on("${signal}", () => { require("fs").writeFileSync("signalled", ""); process.exit(1); });
require("fs").writeFileSync("waiting", "");
setTimeout(() => {}, 60000);`);
    const child = spawn(argv[0], [...argv.slice(1), "-c", "in.c"], { cwd: space.dir, env: { ...process.env, ...env } });
    await vi.waitFor(() => expect(space.has("waiting")).toBe(true), { timeout: 30_000 });
    child.kill(signal);
    expect(await once(child, "exit")).toEqual([null, signal]);
    expect([space.has("signalled"), readdirSync(space.path("tmp"))]).toEqual([true, ["keep"]]);
  });
});
