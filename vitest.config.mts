import { defineConfig } from "vitest/config";

// Most tests wait for a compiler, hence the time limit. The generated ones set their own.
const project = (name, test) => ({ test: { name, testTimeout: 180_000, ...test } });

const BUILDS = "test/{builds,cmake,packaging,recipes}.test.ts";

export default defineConfig({
  test: {
    // By default one core is left idle, which is half of a small machine.
    maxWorkers: "100%",
    projects: [
      project("quick", {
        include: ["test/**/*.test.ts"],
        exclude: ["test/real/{sqlite,libgit2}*.test.ts", BUILDS],
      }),
      project("builds", { include: [BUILDS] }),
      project("sqlite", { include: ["test/real/sqlite*.test.ts"] }),
      project("libgit2", { include: ["test/real/libgit2*.test.ts"], testTimeout: 900_000, hookTimeout: 900_000 }),
      project("long", {
        include: ["test/property/*.test.ts"],
        env: {
          CDEFER_FUNCTIONS: process.env.CDEFER_FUNCTIONS ?? "20000",
          CDEFER_CASES: process.env.CDEFER_CASES ?? "200000",
        },
      }),
    ],
  },
});
