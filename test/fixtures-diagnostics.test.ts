// Fixtures mark each error and warning on its line. Nothing else may be reported.
import { expect, test } from "vitest";
import { fixturesIn } from "./support/fixtures.mjs";
import { transpile, workspace } from "./support/tools";

const found = (diagnostics) => diagnostics.map(({ line, severity, code }) => ({ line, severity, code }));

test.each(fixturesIn("reject"))("$name is refused", ({ path, source, marks }) => {
  const { code, diagnostics } = transpile(source, { fileName: path, warnings: ["none"] });
  expect(code).toBeUndefined();
  expect(found(diagnostics)).toEqual(marks.map((mark) => ({ ...mark, code: mark.code ?? expect.any(String) })));
});

test.each(fixturesIn("warn"))("$name warns, and its correct twins do not", ({ path, source, marks }) => {
  const { code, diagnostics } = transpile(source, { fileName: path, warnings: ["all"] });
  expect(found(diagnostics)).toEqual(marks);
  for (const each of diagnostics) expect(each.message.endsWith(`[-W${each.code}]`)).toBe(true);
  workspace({ "out.c": code }).must(["gcc", "-fsyntax-only", "out.c"]);
  const byDefault = marks.filter((mark) => !["skipped-by-exit", "reassigned", "unreachable"].includes(mark.code));
  expect(found(transpile(source, { fileName: path }).diagnostics)).toEqual(byDefault);
});

const USE = "void g(void);\nvoid f(void) { defer(g()); g(); }\n";

test.each([
  ["a macro with parameters", `#define defer(x) cleanup(x)\n${USE}`, [3]],
  ["one without", "#define defer __attribute__((cleanup(release)))\nvoid f(void) { defer char *p = 0; }\n", [2]],
  [
    "one for some compilers",
    `#ifdef __GNUC__\n#define defer(x) cleanup(x)\n#endif\n${USE}${USE.replace("f(", "h(")}`,
    [5],
  ],
  ["one that gives the keyword", `#define defer(x) _Defer x\n${USE}`, []],
  ["the standard header", `#include <stddefer.h>\n${USE}`, []],
  ["a fallback", `#ifndef __STDC_DEFER_TS25755__\n#define defer(x) cleanup(x)\n#endif\n${USE}`, []],
  ["one that is not used", "#define defer(x) cleanup(x)\nint defer;\n", []],
  ["one that is gone", `#define defer(x) cleanup(x)\n#undef defer\nvoid defer();\n${USE}`, []],
  ["a use that is switched off", `#define defer(x) cleanup(x)\n#if 0\n${USE}#endif\n`, []],
])("own-defer-macro, with %s", (_, source, lines) => {
  const marks = lines.map((line) => ({ line, severity: "warning", code: "own-defer-macro" }));
  expect(found(transpile(source, { warnings: ["all"] }).diagnostics)).toEqual(marks);
  expect(transpile(source).diagnostics).toEqual([]);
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
