// Puts many small programs through the command, and compares what they then print with clang 22.
//
// A program has `sources`, which become 0.c and 1.c and each define `run$`. It may have other `files`, and flags
// `withA` that the compiler gets along with -DA. Each is lowered in a folder of its own, so that one refusal does not
// hide the others, but all are compiled as one translation unit. So each name at file scope holds a `$`, which stands
// for the program's number. `@` stands for a fresh number.
import { rmSync } from "node:fs";
import { expect } from "vitest";
import { CLANG, CLI } from "../support/tools";

const CONFIGURATIONS = [[], ["-DA"], ["-DB"], ["-DA", "-DB"]];
const REFERENCE = [CLANG, "-fdefer-ts", "-fno-elide-constructors", "-Ddefer=_Defer"];
const DECLARATIONS = "void say(int, long), drop(void *);\n";

/** Prints a line for each program. Each has a process of its own, in case it crashes or never ends. */
const RUNTIME = `#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
static int fuel = 1000;
void say(int id, long value) { printf(" %d:%ld", id, value); if (!--fuel) exit(1); }
void drop(void *object) { printf(" drop"); }
void launch(void (*run)(void)) {
    int status;
    if (fork() == 0) { alarm(30); run(); exit(0); }
    wait(&status);
    puts(status ? " and fails" : "");
    fflush(stdout);
}
`;

/** Gives a generated program its number. Its `outcomes` and `faults` are filled in by `runPrograms`. */
export function numbered({ sources, files = {}, withA = [] }, id) {
  let count = 0;
  const fill = (text) => text.replaceAll("$", id).replace(/@/g, () => String(++count));
  const all = [...Object.entries(files), ...sources.map((text, side) => [`${side}.c`, DECLARATIONS + text])];
  return {
    id,
    sides: sources.length,
    files: Object.fromEntries(all.map(([name, text]) => [name, `${fill(text)}\n`])),
    withA: withA.map(fill),
    /** For each source in each configuration, "right", "refused" or "wrong". */
    outcomes: [],
    faults: [],
  };
}

/** The first message of `severity` about each program, by its number. */
function messagesIn(stderr, severity) {
  const found = stderr.matchAll(new RegExp(`^(?:\\./)?\\w+/(\\d+)/\\S+: ${severity}.*`, "gm"));
  return new Map([...found].reverse().map(([line, id]) => [Number(id), line]));
}

/** Lowers all in one run, and again in the opposite order. Returns the errors. */
function lowerAll(space, programs) {
  const inputs = programs.flatMap(({ id, sides }) => Array.from({ length: sides }, (_, side) => `src/${id}/${side}.c`));
  const lower = (order, folder) => space.cdefer([...order, "-w", "--root", "src", "--out-dir", folder]);
  const runs = [lower(inputs, "gen"), lower(inputs.toReversed(), "reversed")];
  const crash = runs.find(({ status, stderr }) => status !== (messagesIn(stderr, "error").size > 0 ? 1 : 0));
  if (crash && programs.length === 1) {
    programs[0].faults.push(`the command ends with ${crash.status}: ${crash.stderr}`);
    return new Map([[programs[0].id, crash.stderr]]);
  }
  // A crash ends the whole run and names no file.
  if (crash) {
    const halves = [programs.slice(0, programs.length >> 1), programs.slice(programs.length >> 1)];
    const errors = new Map(halves.flatMap((half) => [...lowerAll(space, half)]));
    expect(
      programs.flatMap(({ faults }) => faults),
      `only the whole run fails: ${crash.stderr}`,
    ).not.toEqual([]);
    return errors;
  }
  const output = (path) => space.has(path) && space.read(path);
  for (const { id, files, faults } of programs) {
    for (const name of Object.keys(files)) {
      if (output(`gen/${id}/${name}`) !== output(`reversed/${id}/${name}`))
        faults.push(`the output for ${name} depends on the order of the inputs`);
    }
  }
  return messagesIn(runs[0].stderr, "error");
}

/** For each program's number, the `trace` of its source `side` in `folder`, or the `error` that the compiler gave. */
function execute(space, argv, folder, side, programs) {
  const includes = programs.map(({ id }) => `#include "${folder}/${id}/${side}.c"\n`).join("");
  const calls = programs.map(({ id }) => `launch(run${id});\n`).join("");
  space.write("all.c", `${includes}void launch(void (*)(void));\nint main(void) {\n${calls}}\n`);
  const { status, stderr } = space.run([...argv, "-w", "all.c", "runtime.o", "-o", "program"]);
  if (status === 0) {
    const traces = space.must([space.path("program")]).split("\n");
    return new Map(programs.map(({ id }, index) => [id, { trace: traces[index] }]));
  }
  // What follows an #error need not compile, and its errors can spill into the next program.
  const stops = messagesIn(stderr, "error: #error");
  const errors = stops.size > 0 ? stops : messagesIn(stderr, "(fatal )?error");
  const rest = programs.filter(({ id }) => !errors.has(id));
  expect(rest.length, stderr).toBeLessThan(programs.length);
  const failed = [...errors].map(([id, error]) => [id, { error }]);
  return new Map([...execute(space, argv, folder, side, rest), ...failed]);
}

const describe = ({ trace, error }, expected) => error ?? `\n  expected:${expected}\n  but got: ${trace}`;

/** Source mode gets no flags, so one output has to serve every configuration. `round` picks the one for the wrapper. */
export function runPrograms(space, programs, round) {
  for (const folder of ["src", "gen", "reversed"]) rmSync(space.path(folder), { recursive: true, force: true });
  for (const { id, files } of programs) {
    for (const [name, text] of Object.entries(files)) space.write(`src/${id}/${name}`, text);
  }
  space.write("runtime.c", RUNTIME);
  space.must(["gcc", "-c", "runtime.c"]);
  const refusals = lowerAll(space, programs);

  for (const side of [0, 1]) {
    const present = programs.filter(({ sides }) => side < sides);
    if (present.length === 0) continue;
    const accepted = present.filter(({ id }) => !refusals.has(id));
    for (const [index, switches] of CONFIGURATIONS.entries()) {
      const extra = (program) => (switches.includes("-DA") ? program.withA : []);
      const flags = [...switches, ...present.flatMap(extra)];
      const reference = execute(space, [...REFERENCE, ...flags], "src", side, present);
      const lowered = execute(space, ["gcc", ...flags], "gen", side, accepted);
      const wrapped =
        index === (round + side) % CONFIGURATIONS.length &&
        execute(space, [process.execPath, CLI, "cc", "gcc", ...flags], "src", side, present);

      for (const program of present) {
        const { id, outcomes, faults } = program;
        const { trace, error } = reference.get(id);
        const where = [`${side}.c`, ...switches, ...extra(program)].join(" ");
        if (error) {
          faults.push(`${where}: the generator is at fault: ${error}`);
          continue;
        }
        const result = lowered.get(id) ?? { error: refusals.get(id) };
        if (result.trace === trace) outcomes.push("right");
        else if (refusals.has(id) || result.error?.includes("#error")) {
          outcomes.push("refused");
          program.refusal ??= `${where}: ${result.error}`;
        } else {
          outcomes.push("wrong");
          faults.push(`${where}: ${describe(result, trace)}`);
        }
        // The wrapper knows the configuration, and so has no reason to refuse.
        if (wrapped && wrapped.get(id).trace !== trace)
          faults.push(`${where}, through the wrapper: ${describe(wrapped.get(id), trace)}`);
      }
    }
  }
}
