// libgit2, probed, with no flag given to cdefer but the compilation database that its own build writes.
import { expect, test } from "vitest";
import { workspace } from "../support/tools";
import { build, configure, copyTree, runSuites } from "./libgit2.mjs";

test("the output of -p builds, passes the offline suites, and runs every defer", async () => {
  const space = workspace();
  const [probed, lowered] = ["probed", "lowered"].map((name) => copyTree(space.path(name), { probed: true }));
  space.mustCdefer([probed.src, "-p", configure(probed).dir, "--out-dir", lowered.src]);

  const { failures, passed, entries, exits } = await runSuites(build(configure(lowered)));
  expect(failures).toEqual([]);
  expect(passed).toBeGreaterThan(1000);
  expect(entries).toBeGreaterThan(10_000_000);
  expect(exits).toBe(entries);
});
