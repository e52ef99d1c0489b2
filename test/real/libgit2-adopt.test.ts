// libgit2 after `cdefer adopt --write`: how much converts, and that the result builds and passes the offline suites.
import { expect, test } from "vitest";
import { CLANG, CLI, lacks, workspace } from "../support/tools";
import { build, configure, copyTree, newWarnings, runSuites } from "./libgit2.mjs";

async function expectToWork(configured) {
  const built = build(configured);
  expect(newWarnings(built)).toEqual([]);
  const { failures, passed } = await runSuites(built);
  expect(failures).toEqual([]);
  expect(passed).toBeGreaterThan(1000);
}

test.skipIf(lacks(CLANG))("most functions lose their gotos, and clang and gcc build the same library", async () => {
  const space = workspace();
  const tree = copyTree(space.path("tree"));
  const args = ["adopt", tree.src, "-p", configure(tree).dir, "--write", "--format", "json"];
  const { functions, summary } = JSON.parse(space.mustCdefer(args));
  console.log(summary);
  expect(summary.lostAllGotos).toBeGreaterThanOrEqual(300);
  // `GIT_ERROR_CHECK_BLOBSIZE` returns without freeing the blob.
  expect(functions.find(({ name }) => name === "tree_reader_read").possibleLeaks).toHaveLength(1);

  await expectToWork(configure(tree, { compiler: CLANG, flags: ["-fdefer-ts"], dir: space.path("clang") }));
  await expectToWork(configure(tree, { launcher: [process.execPath, CLI, "cc"], dir: space.path("gcc") }));
});
