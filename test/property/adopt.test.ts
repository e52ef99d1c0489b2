// Generated ladders must print the same before and after `adopt`, also when its rewriter is broken on purpose.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { adoptFile } from "../../src/adopt/file";
import { surveyFunction } from "../../src/adopt/rewrite/propose";
import { DiskHost } from "../../src/host/headers";
import { Dice } from "../support/generated";
import { CLANG, lacks, lower, ROOT, workspace } from "../support/tools";
import { Expressions } from "./ladder-expressions";
import { plans, printProgram } from "./ladders";

const SEED = Number(process.env.CDEFER_SEED ?? 1);
const BATCH = 100;
const BATCHES = Math.ceil(Number(process.env.CDEFER_FUNCTIONS ?? 0) / 10 / BATCH) || 1;
const seeds = Array.from({ length: BATCHES }, (_, index) => SEED * 1000 + index);

// The trace has to show `free` too, but a macro of that name would hide the library's function from the checker.
const TRACED_FREE = `#include <stdio.h>
void __real_free(void *);
void __wrap_free(void *p) { if (p) printf(" free"); __real_free(p); }
`;

function adoptProgram(all, { extensions = false, survey } = {}) {
  const source = printProgram(all);
  const trace = readFileSync(join(ROOT, "fixtures/adopt/trace.h"));
  const space = workspace({ "before.c": source, "trace.h": trace, "free.c": TRACED_FREE });
  const options = { fileName: space.path("before.c"), extensions };
  const adopt = (content) => adoptFile(content, { readings: [options], host: new DiskHost(), survey, all: true });
  const { output, functions } = adopt(Buffer.from(source));
  space.write("after.c", output);
  space.write("lowered.c", lower(output.toString(), { fileName: space.path("after.c") }));
  const traceOf = (...argv) => space.execute([...argv, "-w", "-fno-builtin", "free.c", "-Wl,--wrap=free"]).split("\n");
  return { functions, output, adopt, traceOf };
}

function expectSameTraces({ traceOf }, usesClang) {
  for (const flags of [[], ["-DEXTRA"]]) {
    const expected = traceOf("gcc", ...flags, "before.c");
    expect(expected.join()).toContain(" free");
    expect(traceOf("gcc", ...flags, "lowered.c")).toEqual(expected);
    if (usesClang) expect(traceOf(CLANG, "-fdefer-ts", ...flags, "after.c")).toEqual(expected);
  }
}

test.skipIf(lacks(CLANG)).each(seeds)("regular ladders convert, and none changes its trace (seed %i)", (seed) => {
  const all = fc.sample(plans, { seed, numRuns: BATCH });
  const adopted = adoptProgram(all);
  expectSameTraces(adopted, true);

  const byName = new Map(adopted.functions.map((each) => [each.name, each]));
  const left = all.flatMap(({ damage, shape }, index) => {
    const { status, gotosLeft, reason } = byName.get(`f${index}`) ?? {};
    return damage || (status === "converted" && gotosLeft === Number(shape === "macro"))
      ? []
      : { index, shape, reason };
  });
  expect(left).toEqual([]);
  expect(adopted.functions.filter(({ status }) => status === "kept").length).toBeGreaterThan(BATCH / 10);
  expect(adopted.adopt(adopted.output).changes).toEqual([]);
});

test.each(seeds)("with --extensions more convert, and none changes its trace (seed %i)", (seed) => {
  const all = fc.sample(plans, { seed, numRuns: 2 * BATCH }).filter(({ damage }) => damage);
  const adopted = adoptProgram(all, { extensions: true });
  expectSameTraces(adopted, false);
  expect(adopted.output.toString()).toContain("defer_return");
});

const RICH_BATCH = process.env.CDEFER_FUNCTIONS ? 250 : 50;
const richSeeds = Array.from(
  { length: Math.ceil(Number(process.env.CDEFER_FUNCTIONS ?? 1) / RICH_BATCH) },
  (_, index) => SEED * 1000 + index,
);

test.each(richSeeds)(
  "no function with random expressions changes its trace (seed %i)",
  { timeout: 900_000 },
  (seed) => {
    const [numbers] = fc.sample(fc.noBias(fc.infiniteStream(fc.nat(), { noHistory: true })), { seed, numRuns: 1 });
    const expressions = new Expressions(new Dice(numbers));
    const all = fc.sample(plans, { seed, numRuns: RICH_BATCH }).map((plan) => ({ ...plan, expressions }));
    const { functions, traceOf } = adoptProgram(all, { extensions: seed % 2 === 1 });
    const flags = seed % 4 < 2 ? [] : ["-DEXTRA"];
    // Only the sanitizer sees that an object has ended too early.
    expect(traceOf("gcc", ...flags, "-fsanitize=address", "lowered.c")).toEqual(traceOf("gcc", ...flags, "before.c"));
    const converted = functions.filter(({ status }) => status === "converted").length;
    console.log(`${converted} of ${RICH_BATCH} converted`);
    expect(converted).toBeGreaterThan(RICH_BATCH / 5);
  },
);

const isDefer = (line) => /^\s*defer/.test(line);

/** Each takes the lines of a proposal, the index of one defer among them, and a number. */
const FAULTS = [
  (lines, at) => lines.toSpliced(at, 1),
  (lines, at) => lines.toSpliced(at, 0, lines[at]),
  (lines, at) => lines.with(at, lines[at].replace(/defer(_return \(\w+\))? /, "")),
  (lines, at, number) => lines.toSpliced(at, 1).toSpliced(at + 1 + (number % 6), 0, lines[at]),
  (lines, at, number) => lines.toSpliced(at, 1).toSpliced(Math.max(2, at - 1 - (number % 6)), 0, lines[at]),
  (lines, at) => lines.with(at, lines[at].replace(/if \([^)]*\) /, "")),
  (lines, at) =>
    lines.with(
      at,
      lines[at].replace(/r(\d)/g, (_, digit) => `r${digit ^ 1}`),
    ),
  (lines, at) => lines.map((line, index) => (index > at ? line.replace("return rc;", "return 1;") : line)),
  (lines) => lines.map((line) => line.replace("continue;", "break;").replace(/return (-\d+);/, "return rc;")),
  (lines) =>
    lines
      .join("\n")
      .replace(/rc = (.*);\n\s*return rc;/g, "return $1;")
      .split("\n"),
];

test.each(seeds)("the checker lets no fault of the rewriter through (seed %i)", (seed) => {
  const numbers = fc.sample(fc.nat(), { seed, numRuns: 3 * BATCH });
  const faulty = new Set();
  const survey = (model, range, style) => {
    const { attempts, leaks } = surveyFunction(model, range, style);
    const [first] = model.defers.length > 0 ? [] : attempts;
    const lines = first?.text?.split("\n") ?? [];
    const defers = [...lines.keys()].filter((index) => isDefer(lines[index]));
    if (defers.length === 0) return { attempts: [], leaks };
    const [fault, which, number] = numbers.splice(0, 3);
    const text = FAULTS[fault % FAULTS.length](lines, defers[which % defers.length], number).join("\n");
    // Braces that no longer match would spill into the next function.
    if (text === first.text || !text.endsWith("}") || /\{$/.test(lines[defers[which % defers.length]]))
      return { attempts: [], leaks };
    faulty.add(/f\d+/.exec(text)[0]);
    return { attempts: [{ text }], leaks };
  };
  const once = new Set();
  const adopted = adoptProgram(fc.sample(plans, { seed, numRuns: BATCH }), {
    extensions: true,
    survey: (model, range, style) => {
      const name = /f\d+/.exec(model.stream.file.text.slice(range.start, range.end))?.[0];
      return once.size < once.add(name).size ? survey(model, range, style) : { attempts: [], leaks: [] };
    },
  });
  expectSameTraces(adopted, false);
  // The others are harmless, such as a guarded release that moves up.
  const caught = adopted.functions.filter(({ name, status }) => faulty.has(name) && status === "kept");
  expect(faulty.size).toBeGreaterThan(BATCH / 4);
  expect(caught.length).toBeGreaterThan(faulty.size / 2);
});
