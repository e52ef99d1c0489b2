// The ways in which a running fixture is built. `npm test` takes a few, and test/slow the others.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fixturesIn } from "./fixtures.mjs";
import { CLI, lacks, lower, STRICT, workspace } from "./tools";

export const SANITIZE = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];

// In each of these, `execute` gives what a fixture prints under some `defines`.

export const inSourceMode = (compiler, ...options) => ({
  compiler,
  execute({ path, folder, source, flags }, defines) {
    const space = workspace({ "out.c": lower(source, { fileName: path }) });
    return space.execute([compiler, ...options, ...flags, ...defines, `-I${folder}`, "out.c"]);
  },
});

export const preprocessed = (compiler) => ({
  compiler,
  execute({ path, std, flags }, defines) {
    const space = workspace();
    space.mustCdefer(["--preprocess", "--cc", compiler, `--std=${std}`, ...defines, path, "-o", "out.i"]);
    return space.execute([compiler, "-w", ...flags, "out.i"]);
  },
});

export const wrapped = (compiler) => ({
  compiler,
  execute: ({ path, flags }, defines) =>
    workspace().execute([process.execPath, CLI, "cc", compiler, "-O2", ...STRICT, ...flags, ...defines, path]),
});

/** Declares a test for each of `fixtures`: it prints what it should in each of its configurations. */
export function testFixtures(title, { compiler, execute }, fixtures = fixturesIn("run")) {
  test.skipIf(lacks(compiler)).each(fixtures)(`$name runs ${title}`, (fixture) => {
    for (const { defines, expected } of fixture.configurations)
      expect(execute(fixture, defines)).toBe(readFileSync(expected, "utf8"));
  });
}
