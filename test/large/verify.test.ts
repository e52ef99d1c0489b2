// `cdefer verify` on SQLite, GLib and a hundred files of Linux, with a defer in every function.
import { expect, test } from "vitest";
import { instrument } from "../real/instrument.mjs";
import { readSource, sqliteFolder } from "../real/packages.mjs";
import { CLI, workspace } from "../support/tools";
import { probedGlib, probedLinux } from "./corpus.mjs";

function expectProved(space, options, least) {
  const cdefer = (...args) => space.must([process.execPath, CLI, ...args, ...options], { timeout: 800_000 });
  cdefer("src", "-w", "--out-dir", "gen");
  const { summary } = JSON.parse(cdefer("verify", "src", "gen", "--format", "json"));
  console.log(summary);
  expect(summary.functions).toBeGreaterThan(least);
  expect(summary.proved / summary.functions).toBeGreaterThanOrEqual(0.997);
}

test("SQLite is proved", () => {
  const { code } = instrument(readSource(sqliteFolder(), "sqlite3.c"));
  expectProved(workspace({ "src/sqlite3.c": Buffer.from(code, "latin1") }), [], 2000);
});

test.each([
  ["Linux", probedLinux, 3000],
  ["GLib", probedGlib, 8000],
])("%s is proved", (_, probe, least) => {
  const space = workspace();
  probe(space.dir);
  expectProved(space, ["-p", "."], least);
});
