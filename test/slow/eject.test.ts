// Every running fixture after `cdefer eject`.
import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { testFixtures } from "../support/fixture-builds";
import { fixturesIn } from "../support/fixtures.mjs";
import { STRICT, workspace } from "../support/tools";

/** Two print line numbers, which change. One is refused, since it is not valid in every configuration. */
const EXCLUDED = ["line_and_macro_state", "macro_shapes", "brace_opened_in_if_and_elif_only"];

function execute({ name, folder, path, std, flags }, defines) {
  const file = `${name}.c`;
  const space = workspace({ [file]: readFileSync(path) });
  space.mustCdefer(["eject", file, "--write", `--std=${std}`, `-I${folder}`]);
  if (name !== "own_names")
    expect(space.read(file)).not.toMatch(/cdefer\d*_|^#\s*(line|include <stddefer|pragma cdefer)/m);
  return space.execute(["gcc", ...STRICT, ...flags, ...defines, `-I${folder}`, file]);
}

testFixtures(
  "after eject",
  { compiler: "gcc", execute },
  fixturesIn("run").filter(({ name }) => !EXCLUDED.includes(name)),
);
