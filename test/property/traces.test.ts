// Generated functions must do the same once lowered as clang 22 and an independent model say, with no new warning.
// CDEFER_FUNCTIONS sets how many each property takes, and CDEFER_SEED which.
import { cpSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { countOfFunctions, SEED } from "../support/generated";
import { CLANG, lacks, lower, ROOT, STRICT, workspace } from "../support/tools";
import { functions } from "./generator";
import { expectedOutput } from "./model";
import { printProgram } from "./printer";

const BATCH = 40;
const COUNT = countOfFunctions(40);
const TIMEOUT = Math.max(180_000, COUNT * 500);
const CONFIGURATIONS = [[], ["A"], ["B"], ["A", "B"]];

function forAllPrograms(features, check, count = COUNT) {
  const space = workspace();
  let round = 0;
  const property = fc.property(fc.array(functions(features), { minLength: BATCH, maxLength: BATCH }), (bodies) => {
    const source = printProgram(bodies, features);
    space.write("in.c", source);
    space.write("out.c", lower(source, { lineDirectives: round % 2 === 0, warnings: ["none"] }));
    const configurations = features.macros ? [round % 4, 3 - (round % 4)].map((index) => CONFIGURATIONS[index]) : [[]];
    for (const defined of configurations)
      check({ space, bodies, defined, flags: defined.map((name) => `-D${name}`), round });
    round++;
  });
  const { failed, errorInstance } = fc.check(property, {
    seed: SEED,
    numRuns: Math.ceil(count / BATCH),
    endOnFailure: !process.env.CDEFER_SHRINK,
  });
  if (!failed) return;
  // The program says more than fast-check's dump of its tree.
  const kept = join(
    ROOT,
    ".cache",
    `failed-${Object.keys(features)
      .filter((name) => features[name])
      .join("-")}`,
  );
  cpSync(space.dir, kept, { recursive: true });
  throw new Error(`seed ${SEED} fails; the last program is in ${kept}`, { cause: errorInstance });
}

// gcc 12 finds dangling pointers to variable-length arrays in these programs before they are lowered too.
const gccFlags = (round) => [["-O2", "-O0", "-O1", "-Os"][(round >> 1) % 4], ...STRICT, "-Wno-dangling-pointer"];

for (const macros of [false, true]) {
  const features = { macros };
  test.skipIf(lacks(CLANG))(
    `traces equal clang 22's${macros ? ", through macros and #if" : ""}`,
    { timeout: TIMEOUT },
    () => {
      forAllPrograms(features, ({ space, bodies, defined, flags, round }) => {
        const reference = space.execute([CLANG, "-fdefer-ts", "-fno-elide-constructors", "-w", ...flags, "in.c"]);
        expect(expectedOutput(bodies, defined, features)).toBe(reference);
        expect(space.execute(["gcc", ...gccFlags(round), ...flags, "out.c"])).toBe(reference);
        expect(space.execute([CLANG, ...STRICT, ...flags, "out.c"])).toBe(reference);
      });
    },
  );

  test(`extensions do what the model does${macros ? ", through macros and #if" : ""}`, { timeout: TIMEOUT }, () => {
    forAllPrograms({ macros, extensions: true }, ({ space, bodies, defined, flags, round }) => {
      expect(space.execute(["gcc", ...gccFlags(round), ...flags, "out.c"])).toBe(
        expectedOutput(bodies, defined, features),
      );
    });
  });
}

test("unwinding changes nothing where nothing panics", { timeout: TIMEOUT }, () => {
  const features = { macros: true, extensions: true, unwinds: true };
  forAllPrograms(
    features,
    ({ space, bodies, defined, flags, round }) => {
      expect(space.execute(["gcc", ...gccFlags(round), ...flags, "out.c"])).toBe(
        expectedOutput(bodies, defined, features),
      );
    },
    COUNT / 2,
  );
});

/** Each exit in a trace, with the lines of the deferred blocks that ran directly after it. */
function chainsIn(trace) {
  const chains = [];
  const open = [undefined];
  for (const [, event, line] of trace.matchAll(/ (exit|enter|leave)(\d+)/g)) {
    if (event === "leave") open.pop();
    else if (event === "exit") chains.push((open[open.length - 1] = { line: Number(line), cleanups: [] }));
    else {
      open.at(-1).cleanups.push(Number(line));
      open.push(undefined);
    }
  }
  return chains;
}

test("the chains that explain reports are the ones that run", { timeout: TIMEOUT }, () => {
  let cleanupsSeen = 0;
  forAllPrograms({ macros: true, marksExits: true }, ({ space, defined, flags }) => {
    const holds = ({ conditions }) =>
      conditions.every(
        (text) => defined.includes(/defined\((\w)\)/.exec(text)[1]) === (text.split("!").length % 2 === 1),
      );
    const reported = new Map();
    for (const { defers, exits } of JSON.parse(
      space.mustCdefer(["explain", "in.c", "-w", "--format", "json"]),
    ).functions.filter(holds)) {
      for (const { line, cleanups } of exits.filter(holds)) {
        reported.set(
          line,
          cleanups
            .map((id) => defers.find((defer) => defer.id === id))
            .filter(holds)
            .map((defer) => defer.line),
        );
      }
    }
    space.mustCdefer(["in.c", "-w", "-o", "out.c"]);
    const chains = chainsIn(space.execute(["gcc", ...flags, "out.c"]));
    expect(chains).toEqual(chains.map(({ line }) => ({ line, cleanups: reported.get(line) ?? [] })));
    cleanupsSeen += chains.reduce((sum, { cleanups }) => sum + cleanups.length, 0);
  });
  expect(cleanupsSeen).toBeGreaterThan(COUNT);
});
