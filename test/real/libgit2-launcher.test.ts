// `npm run test:libgit2`: probed libgit2, built by its own CMake files with cdefer's launcher.
import { mkdtempSync, rmSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { residentsIn } from "../support/residents.mjs";
import { CLANG, lacks, workspace } from "../support/tools";
import { build, configure, copyTree, newWarnings, OFFLINE_SUITES, runSuites } from "./libgit2.mjs";

for (const [compiler, suites, leastPassed] of [
  ["gcc", OFFLINE_SUITES, 1000],
  [CLANG, ["diff", "index", "config"], 300],
]) {
  test.skipIf(lacks(compiler))(
    `with ${compiler} it has no new warning, passes its suites, and runs every defer`,
    async () => {
      const space = workspace();
      const env = { XDG_CACHE_HOME: space.dir, XDG_RUNTIME_DIR: mkdtempSync("/tmp/defertest-") };
      onTestFinished(() => {
        space.mustCdefer(["--stop-resident"], { env });
        rmSync(env.XDG_RUNTIME_DIR, { recursive: true });
      });
      // Only the compiler's warnings are compared.
      const launcher = [space.mustCdefer(["--print-launcher"], { env }).trim(), "-w"];
      const built = build(configure(copyTree(space.path("probed"), { probed: true }), { compiler, launcher, env }));
      expect(residentsIn(env.XDG_RUNTIME_DIR)).not.toEqual([]);
      expect.soft(newWarnings(built)).toEqual([]);

      const { failures, passed, entries, exits } = await runSuites(built, suites);
      console.log(`${compiler}: ${passed} tests, ${entries} entries, ${exits} exits`);
      expect(failures).toEqual([]);
      expect(passed).toBeGreaterThan(leastPassed);
      expect(entries).toBeGreaterThan(1_000_000);
      expect(exits).toBe(entries);
    },
  );
}
