// zlib's examples, with a counted entry and a deferred counted exit in every function, do what the originals do.
import { describe, expect, test } from "vitest";
import { CLANG, lacks, workspace } from "../support/tools";
import { instrument, REPORTER } from "./instrument.mjs";
import { readSource, ZLIB_EXAMPLES } from "./packages.mjs";

const TEXT = Array.from({ length: 5000 }, (_, index) => `line ${index * index}\n`).join("");

/** Each scenario runs a program, and says how many of its calls `exit` cuts short. */
const SCENARIOS = {
  zpipe(run) {
    const packed = run([], TEXT, 0);
    run(["-d"], packed, 0);
    run(["-d"], packed.subarray(0, 100), 0);
    run(["-x", "-y"], "", 0);
  },
  minigzip(run) {
    run(["-d"], run(["-9"], TEXT, 0), 0);
    // main, file_compress
    run(["no-such-file"], "", 2);
  },
  enough(run) {
    run(["40", "6", "10"], "", 0);
    run(["1"], "", 0);
  },
};

describe.each(["gcc", CLANG])("with %s", (compiler) => {
  test.skipIf(lacks(compiler, ZLIB_EXAMPLES)).each(Object.keys(SCENARIOS))("%s", (name) => {
    const source = readSource(ZLIB_EXAMPLES, `${name}.c`);
    const { code, functions } = instrument(source);
    expect(functions).toBeGreaterThan(3);
    const space = workspace({ "original.c": source, "counted.c": code, "reporter.c": REPORTER });
    expect(space.cdefer(["counted.c", "-o", "lowered.c"])).toMatchObject({ status: 0 });
    for (const variant of ["original", "lowered"]) {
      space.must([compiler, "-O2", "-w", `${variant}.c`, "reporter.c", "-lz", "-o", variant]);
    }

    SCENARIOS[name]((args, input, cutShort) => {
      const [expected, actual] = ["original", "lowered"].map((variant) => {
        const { status, stdout, stderr } = space.run([space.path(variant), ...args], {
          argv0: name,
          input,
          encoding: null,
          env: { COUNTS: "counts" },
        });
        return { status, stdout, stderr };
      });
      expect(actual).toEqual(expected);
      const [entries, exits] = space.read("counts").split(" ").map(Number);
      expect(entries).toBeGreaterThan(0);
      expect(entries - exits).toBe(cutShort);
      return actual.stdout;
    });
  });
});
