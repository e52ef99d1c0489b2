// Generated declarations and heads: one output must do what clang 22 does with the input, under each -D, with no new
// warning. CDEFER_FUNCTIONS sets how many functions are tried, and CDEFER_SEED which.
import { expect, test } from "vitest";
import { countOfFunctions, randomStreams, SEED } from "../support/generated";
import { CLANG, lacks, STRICT, transpile, workspace } from "../support/tools";
import { generate } from "./declarations-generator";
import { printProgram } from "./declarations-program";

const COUNT = countOfFunctions(250);
const BATCH = Math.min(250, Math.ceil(COUNT / 4));

/** The switches of a batch, in turn. Each one doubles the compilations. */
const SWITCHES = [[], ["A"], ["A", "B"], ["A"]];
const FLAGS = { A: ["-DA", "-DELEMENT=long"], B: ["-DB"] };

/** What the input draws itself: `a * b;`, `const int f()`, `int static f()` and old-style heads. */
const ALLOWED = ["-Wno-unused-value", "-Wno-ignored-qualifiers"];
const GCC = ["gcc", ...STRICT, ...ALLOWED, "-Wno-old-style-declaration"];
const CLANG_STRICT = [CLANG, ...STRICT, ...ALLOWED, "-Wno-deprecated-non-prototype"];
const REFERENCE = [...CLANG_STRICT, "-fdefer-ts", "-fno-elide-constructors"];

function configurationsOf(switches) {
  return switches.reduce((all, name) => all.flatMap((flags) => [flags, [...flags, ...FLAGS[name]]]), [[]]);
}

/** The `trace` of a program, or the `problem` that kept it from giving one. */
function execute(space, argv) {
  const compiled = space.run([...argv, "-o", "program"]);
  if (compiled.status !== 0) return { problem: `${argv.join(" ")}\n${compiled.stderr.slice(0, 1500)}` };
  const { status, signal, stdout } = space.run(["timeout", "20", space.path("program")]);
  return status === 0 ? { trace: stdout } : { problem: `${argv.join(" ")}\nthe program ends with ${signal ?? status}` };
}

/** What is wrong with cdefer's output for these functions, if anything. */
function problemWith(space, functions, { switches, round }) {
  const files = printProgram(functions);
  for (const [name, text] of Object.entries(files)) space.write(name, text);
  const options = { fileName: space.path("in.c"), lineDirectives: round % 3 === 0, warnings: ["none"] };
  const { code, diagnostics } = transpile(files["in.c"], options);
  space.write("out.c", code ?? "");

  const configurations = configurationsOf(switches);
  for (const [index, flags] of configurations.entries()) {
    const reference = execute(space, [...REFERENCE, ...flags, "in.c"]);
    if (reference.problem) return `the generator is at fault: ${reference.problem}`;
    if (code === undefined)
      return `refused: ${diagnostics.map(({ line, message }) => `in.c:${line}: ${message}`).join("\n")}`;
    // One configuration is enough for the warnings of a second compiler.
    for (const compiler of index === (round >> 2) % configurations.length ? [GCC, CLANG_STRICT] : [GCC]) {
      const argv = [...compiler, ...flags, "out.c"];
      const { problem, trace } = execute(space, argv);
      if (problem) return problem;
      if (trace !== reference.trace) return `${argv.join(" ")}\nexpected:${reference.trace}but got: ${trace}`;
    }
  }
  return undefined;
}

/** Halves a failing batch down to its shortest failing function, or to the last part that still fails. */
function narrow(functions, fails) {
  let suspects = functions.toSorted((left, right) => left.file.length - right.file.length);
  while (suspects.length > 1) {
    const middle = suspects.length >> 1;
    const half = [suspects.slice(0, middle), suspects.slice(middle)].find(fails);
    if (!half) break;
    suspects = half;
  }
  return fails(suspects) ? suspects : functions;
}

function report(space, functions, batch) {
  const culprits = narrow(functions, (part) => problemWith(space, part, batch) !== undefined);
  const problem = problemWith(space, culprits, batch);
  const lowered = space.read("out.c");
  const excerpt = lowered.slice(lowered.indexOf('#include "in.h"'), lowered.lastIndexOf("static void run"));
  return [
    `seed ${SEED}, batch ${batch.round}: ${problem}`,
    `--- in.h\n${space.read("in.h")}`,
    `--- in.c\n${space.read("in.c")}`,
    `--- from out.c\n${excerpt}`,
  ].join("\n");
}

test.skipIf(lacks(CLANG))(
  "declarations and heads mean what they mean to clang 22",
  { timeout: Math.max(180_000, COUNT * 200) },
  () => {
    const space = workspace();
    for (const [round, numbers] of randomStreams(Math.ceil(COUNT / BATCH)).entries()) {
      const batch = { round, switches: SWITCHES[round % SWITCHES.length] };
      const functions = Array.from({ length: BATCH }, () => generate(numbers, batch.switches));
      if (problemWith(space, functions, batch)) expect.fail(report(space, functions, batch));
    }
  },
);
