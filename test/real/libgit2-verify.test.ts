// `cdefer verify` on libgit2, with a defer in every function, under the commands of its build.
import { expect, test } from "vitest";
import { CLI, workspace } from "../support/tools";
import { configure, copyTree } from "./libgit2.mjs";

test("every function that the build compiles is proved", () => {
  const space = workspace();
  const tree = copyTree(space.path("tree"), { probed: true });
  const database = ["-p", configure(tree).dir];
  space.mustCdefer([tree.src, ...database, "-w", "--out-dir", "gen"]);
  const report = space.must([process.execPath, CLI, "verify", tree.src, "gen", ...database, "--format", "json"], {
    timeout: 800_000,
  });
  const { summary } = JSON.parse(report);
  console.log(summary);
  expect(summary.functions).toBeGreaterThan(3400);
  expect(summary.proved).toBe(summary.functions);
});
