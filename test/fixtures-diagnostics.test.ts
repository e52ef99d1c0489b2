// Fixtures mark each error and warning on its line. Nothing else may be reported.
import { expect, test } from "vitest";
import { WARNINGS } from "../src/warnings/selection";
import { fixturesIn } from "./support/fixtures.mjs";
import { transpile, workspace } from "./support/tools";

const found = (diagnostics) => diagnostics.map(({ line, severity, code }) => ({ line, severity, code }));

test.each(fixturesIn("reject"))("$name is refused", ({ path, source, marks }) => {
  const { code, diagnostics } = transpile(source, { fileName: path, warnings: ["none"] });
  expect(code).toBeUndefined();
  expect(found(diagnostics)).toEqual(marks);
});

test.each(fixturesIn("warn"))("$name warns, and its correct twins do not", ({ path, source, marks }) => {
  const { code, diagnostics } = transpile(source, { fileName: path, warnings: ["all"] });
  expect(found(diagnostics)).toEqual(marks);
  for (const each of diagnostics) expect(each.message.endsWith(`[-W${each.code}]`)).toBe(true);
  workspace({ "out.c": code }).must(["gcc", "-fsyntax-only", "out.c"]);
  const byDefault = path.endsWith("all_only.c") ? [] : marks.filter((mark) => WARNINGS[mark.code].isDefault);
  expect(found(transpile(source, { fileName: path }).diagnostics)).toEqual(byDefault);
});

test.each(fixturesIn("warn"))("$name warns alike after gcc's preprocessor", ({ path, marks }) => {
  const { diagnostics } = JSON.parse(
    workspace().mustCdefer(["check", "-Wall", "--preprocess", "--cc", "gcc", "--format", "json", path]),
  );
  // Without the macros, a defer that one wrote looks as if it had been typed.
  expect(
    found(
      diagnostics.filter(
        ({ sourceLine }) =>
          !sourceLine.includes("LOCK(") && !sourceLine.includes("TRACE(") && !/^ +defer free/.test(sourceLine),
      ),
    ),
  ).toEqual(marks);
});
