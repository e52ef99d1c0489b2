// `npm run test:sqlite`: SQLite's amalgamation, with a counted entry and a deferred counted exit in every function.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { workspace } from "../support/tools";
import { instrument, REPORTER } from "./instrument.mjs";
import { readSource, sqliteFolder } from "./packages.mjs";

const WORKLOAD = readFileSync(join(import.meta.dirname, "workload.sql"));
const SECOND = [
  "DEBUG",
  "ENABLE_FTS5",
  "ENABLE_FTS4",
  "ENABLE_RTREE",
  "ENABLE_STAT4",
  "ENABLE_API_ARMOR",
  "THREADSAFE=0",
].map((name) => `-DSQLITE_${name}`);

function prepare() {
  const { code, functions } = instrument(readSource(sqliteFolder(), "sqlite3.c"));
  expect(functions).toBeGreaterThan(4700);
  return workspace({ "counted.c": Buffer.from(code, "latin1"), "reporter.c": REPORTER });
}

function expectSameAnswers(space, lowered, flags) {
  const answers = (source) => {
    const sources = [source, join(import.meta.dirname, "workload.c"), "reporter.c"];
    // Expanded macros have warnings of their own.
    space.must([
      "gcc",
      ...(source.endsWith(".i") ? [] : ["-Wall", "-Werror"]),
      ...flags,
      "-I",
      sqliteFolder(),
      ...sources,
      "-lm",
      "-o",
      "sql",
    ]);
    rmSync(space.path("db"), { force: true });
    return space.must([space.path("sql"), "db"], { input: WORKLOAD, env: { COUNTS: "counts" } });
  };
  const expected = answers(join(sqliteFolder(), "sqlite3.c"));
  expect(expected).toMatch(/FOREIGN KEY constraint failed[^]*\nok\n$/);
  expect(expected.includes("no such module")).toBe(flags.length === 0);
  expect(answers(lowered)).toBe(expected);
  const [entries, exits] = space.read("counts").split(" ").map(Number);
  console.log(`${entries} entries, ${exits} exits`);
  expect(entries).toBeGreaterThan(1_000_000);
  expect(exits).toBe(entries);
}

test("one output from source mode is right under two sets of options", () => {
  const space = prepare();
  space.mustCdefer(["counted.c", "-o", "lowered.c"]);
  expectSameAnswers(space, "lowered.c", []);
  expectSameAnswers(space, "lowered.c", SECOND);
});

test("--preprocess is right too", () => {
  const space = prepare();
  space.mustCdefer(["--preprocess", "--cc", "gcc", ...SECOND, "counted.c", "-o", "lowered.i"]);
  expectSameAnswers(space, "lowered.i", SECOND);
});

test("every default warning is true", () => {
  const space = prepare();
  const lines = space.read("counted.c", "latin1").split("\n");
  const { diagnostics } = JSON.parse(space.mustCdefer(["check", "counted.c", "--format", "json"]));
  for (const { code, line, message, sourceLine, notes } of diagnostics) {
    const after = lines
      .slice(line - 1, line + 20)
      .join("\n")
      .split("defer counted_exits++;")[1];
    // An empty function, a result's type without a word that -D could give, or a header of another system.
    if (code === "immediate") expect(after.replace(/\/\*[^]*?\*\//g, "").trimStart()[0]).toBe("}");
    else if (code === "default-macro") expect(lines[notes[0].line - 2]).toBe(`#ifndef ${message.split("'")[1]}`);
    else {
      expect([code, sourceLine]).toEqual(["missing-header", expect.stringMatching(/^# *include/)]);
      expect(space.run(["gcc", "-E", "-"], { input: `${sourceLine}\n` }).status).not.toBe(0);
    }
  }
  expect(diagnostics.length).toBeGreaterThan(0);
});
