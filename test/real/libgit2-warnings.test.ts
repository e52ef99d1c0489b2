// `-Wall` on a part of libgit2 after `cdefer adopt`: nothing in the real code, and most of the mistakes seeded into it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { transpile, workspace } from "../support/tools";
import { copyTree, includeFlags } from "./libgit2.mjs";
import { MISTAKES, seed } from "./seeded.mjs";

test("adopted functions draw no warning, and seeded mistakes do", () => {
  const space = workspace();
  const tree = copyTree(space.path("tree"));
  const flags = includeFlags(tree);
  const paths = tree.files.filter(({ name }) => /^[a-d]\w*\.c$/.test(name)).map(({ name }) => join(tree.src, name));
  const { summary } = JSON.parse(
    space.mustCdefer(["adopt", ...paths, ...flags, "--all", "--write", "--format", "json"]),
  );
  expect(summary.converted).toBeGreaterThan(60);

  const options = { includeDirs: flags.map((flag) => flag.slice(2)), warnings: ["all", "no-missing-header"] };
  const check = (source, fileName) => transpile(source, { ...options, fileName }).diagnostics;
  const sources = paths.map((path) => [readFileSync(path, "utf8"), path]);
  expect(sources.flatMap(([source, path]) => check(source, path))).toEqual([]);

  for (const [code, mistake] of Object.entries(MISTAKES)) {
    const results = sources.flatMap(([source, path]) => {
      const seeded = seed(source, mistake);
      const diagnostics = seeded.lines.length > 0 ? check(seeded.code, path) : [];
      return seeded.lines.map((line) => diagnostics.some((each) => each.line === line && each.code === code));
    });
    const found = results.filter(Boolean).length;
    console.log(`${code}: ${found} of ${results.length}, in ${summary.converted} adopted functions`);
    expect(results.length).toBeGreaterThan(15);
    expect(found / results.length, code).toBeGreaterThan(0.6);
  }
});
