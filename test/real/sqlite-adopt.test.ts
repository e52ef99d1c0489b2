// SQLite's amalgamation after `cdefer adopt --write` gives the same answers.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CLANG, lacks, workspace } from "../support/tools";
import { sqliteFolder } from "./packages.mjs";

const OPTIONS = ["DEBUG", "ENABLE_FTS5", "ENABLE_FTS4", "ENABLE_RTREE", "ENABLE_STAT4"].map(
  (name) => `-DSQLITE_${name}`,
);

test.skipIf(lacks(CLANG))("with gcc through cdefer, and with clang and other options", () => {
  const original = join(sqliteFolder(), "sqlite3.c");
  const space = workspace({ "adopted.c": readFileSync(original) });
  const { summary } = JSON.parse(space.mustCdefer(["adopt", "adopted.c", "--all", "--write", "--format", "json"]));
  console.log(summary);
  expect(summary.lostAllGotos).toBeGreaterThan(50);
  space.mustCdefer(["adopted.c", "-o", "lowered.c"]);

  const answers = (...argv) => {
    const workload = join(import.meta.dirname, "workload");
    space.must([...argv, "-Wall", "-Werror", "-I", sqliteFolder(), `${workload}.c`, "-lm", "-o", "sql"]);
    rmSync(space.path("db"), { force: true });
    return space.must([space.path("sql"), "db"], { input: readFileSync(`${workload}.sql`) });
  };
  const expected = answers("gcc", original);
  expect(expected).toMatch(/FOREIGN KEY constraint failed[^]*\nok\n$/);
  expect(answers("gcc", "lowered.c")).toBe(expected);
  expect(answers(CLANG, "-fdefer-ts", ...OPTIONS, "adopted.c")).toBe(answers(CLANG, ...OPTIONS, original));
});
