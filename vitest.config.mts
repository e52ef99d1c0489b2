import { randomInt } from "node:crypto";
import { defineConfig } from "vitest/config";

// Most tests wait for a compiler, hence the time limit. The generated ones set their own.
const project = (name, test) => ({
  test: { name, testTimeout: 180_000, setupFiles: ["test/support/setup.ts"], ...test },
});
const PATIENT = { testTimeout: 900_000, hookTimeout: 900_000 };

const BUILDS = "test/{builds,cmake,packaging,recipes}.test.ts";
/** The property tests that take their sizes from test/support/generated.ts. */
const SCALED = "test/property/{cuts,declarations,expander,macro-table,mutation,programs,traces,verify}.test.ts";

const { CDEFER_SEED, CDEFER_FUNCTIONS, CDEFER_CASES } = process.env;

export default defineConfig({
  test: {
    // By default one core is left idle, which is half of a small machine.
    maxWorkers: "100%",
    projects: [
      project("quick", { include: ["test/*.test.ts", "test/property/*.test.ts"], exclude: [BUILDS] }),
      project("slow", {
        include: ["test/slow/*.test.ts", BUILDS, SCALED, "test/real/*.test.ts"],
        exclude: ["test/real/{sqlite,libgit2}*.test.ts"],
        // Other cases than in `quick`, but the same in each run, so that a failure always comes from a change.
        env: { CDEFER_SEED: CDEFER_SEED ?? "2", CDEFER_SCALE: "6" },
      }),
      project("sqlite", { include: ["test/real/sqlite*.test.ts"] }),
      project("libgit2", { include: ["test/real/libgit2*.test.ts"], ...PATIENT }),
      project("large", { include: ["test/large/*.test.ts"], ...PATIENT }),
      project("vscode", { include: ["test/vscode/*.test.ts"], ...PATIENT }),
      project("long", {
        include: ["test/property/*.test.ts"],
        env: {
          // New cases in each run. A failure shows its seed or its program.
          CDEFER_SEED: CDEFER_SEED ?? String(randomInt(1_000_000)),
          CDEFER_FUNCTIONS: CDEFER_FUNCTIONS ?? "20000",
          CDEFER_CASES: CDEFER_CASES ?? "200000",
        },
      }),
    ],
  },
});
