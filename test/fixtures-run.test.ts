// Every running fixture, from source mode, through each compiler.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fixturesIn } from "./support/fixtures.mjs";
import { CLANG, lacks, lower, STRICT, transpile, workspace } from "./support/tools";

const SANITIZE = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];

describe.each(fixturesIn("run"))("$name", ({ path, folder, source, std, flags, configurations, golden }) => {
  const lowered = (lineDirectives = true) => lower(source, { fileName: path, lineDirectives });
  const check = (compiler, ...builds) => {
    const space = workspace({ "out.c": lowered() });
    for (const { defines, expected } of configurations) {
      for (const build of builds) {
        expect(space.execute([compiler, ...build, ...defines, `-I${folder}`, "out.c"])).toBe(
          readFileSync(expected, "utf8"),
        );
      }
    }
  };

  test("matches its golden C, which compiles", () => {
    expect(lowered(false)).toBe(readFileSync(golden, "utf8"));
    workspace().must(["gcc", "-fsyntax-only", ...STRICT, ...flags, golden]);
  });

  test("is unchanged by a second run", () => {
    for (const code of [lowered(), lowered(false)]) expect(transpile(code, { fileName: path }).code).toBe(code);
  });

  test("runs with gcc", () => check("gcc", ["-O0", ...STRICT, ...flags], ["-O2", ...STRICT, ...flags]));

  test.skipIf(lacks(CLANG))("runs with clang", () => check(CLANG, ["-O2", ...STRICT, ...flags]));

  test("runs under ASan and UBSan", () => check(lacks(CLANG) ? "gcc" : CLANG, [...SANITIZE, "-w", ...flags]));

  if (std === "c89") test.skipIf(lacks("tcc"))("runs with tcc", () => check("tcc", []));
});
