import { defineConfig } from "vitest/config";

// Most tests wait for a compiler, hence the time limit. The generated ones set their own.
const project = (name, test) => ({ test: { name, testTimeout: 180_000, ...test } });
const PATIENT = { testTimeout: 900_000, hookTimeout: 900_000 };

const BUILDS = "test/{builds,cmake,packaging,recipes}.test.ts";

export default defineConfig({
  test: {
    // By default one core is left idle, which is half of a small machine.
    maxWorkers: "100%",
    projects: [
      project("quick", { include: ["test/*.test.ts", "test/property/*.test.ts"], exclude: [BUILDS] }),
      project("slow", {
        include: ["test/slow/*.test.ts", BUILDS, "test/real/*.test.ts"],
        exclude: ["test/real/{sqlite,libgit2}*.test.ts"],
      }),
      project("sqlite", { include: ["test/real/sqlite*.test.ts"] }),
      project("libgit2", { include: ["test/real/libgit2*.test.ts"], ...PATIENT }),
      project("large", { include: ["test/large/*.test.ts"], ...PATIENT }),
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
