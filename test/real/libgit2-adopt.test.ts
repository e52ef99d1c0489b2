// libgit2 after `cdefer adopt --write`, and after `cdefer eject` on that: how much converts, and that both results build
// and pass the offline suites.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CLANG, lacks, workspace } from "../support/tools";
import { build, configure, copyTree, newWarnings, runSuites } from "./libgit2.mjs";

async function expectToWork(configured) {
  const built = build(configured);
  expect(newWarnings(built)).toEqual([]);
  const { failures, passed } = await runSuites(built);
  expect(failures).toEqual([]);
  expect(passed).toBeGreaterThan(1000);
}

test.skipIf(lacks(CLANG))(
  "most functions lose their gotos; clang builds that, and gcc alone what eject makes of it",
  async () => {
    const space = workspace();
    const tree = copyTree(space.path("tree"));
    const configured = configure(tree);
    const adopt = (...flags) =>
      JSON.parse(space.mustCdefer(["adopt", tree.src, "-p", configured.dir, "--write", "--format", "json", ...flags]));
    const { functions, summary } = adopt();
    const more = adopt("--all").summary;
    console.log(summary, more);
    expect(summary.lostAllGotos).toBeGreaterThanOrEqual(250);
    expect(summary.lostAllGotos + more.lostAllGotos).toBeGreaterThanOrEqual(327);
    expect(more.converted).toBe(summary.convertsWithAll);
    // `GIT_ERROR_CHECK_BLOBSIZE` returns without freeing the blob.
    expect(functions.find(({ name }) => name === "tree_reader_read").possibleLeaks).toHaveLength(1);
    await expectToWork(configure(tree, { compiler: CLANG, flags: ["-fdefer-ts"], dir: space.path("clang") }));

    space.mustCdefer(["eject", tree.src, "-p", configured.dir, "--write"]);
    const isLeft = ({ name }) => /cdefer|stddefer|^\s*defer\b/m.test(readFileSync(join(tree.src, name), "latin1"));
    expect(tree.files.filter(isLeft)).toEqual([]);
    await expectToWork(configured);
  },
);
