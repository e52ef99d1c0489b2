// Generated programs with headers and macros must be right or refused under every -D, and most must be right.
// CDEFER_FUNCTIONS sets how many are tried in all, and CDEFER_KIND keeps to the kinds whose names hold its text.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { countOfFunctions, Dice, randomStreams, SEED } from "../support/generated";
import { CLANG, lacks, ROOT, workspace } from "../support/tools";
import { withDirectives, withSkippedBlock } from "./programs-directives";
import { withMacros, withTwoSources } from "./programs-macros";
import { numbered, runPrograms } from "./programs-runner";

/** `least` is the share of runs that must be right. The others may end in an error of cdefer's, or in its #error. */
const KINDS = [
  // A condition on a guard often cannot be repeated, because its header has defined the guard.
  { name: "guards", generate: withDirectives({ guards: true }), least: 0.6 },
  { name: "once", generate: withDirectives({ once: true }), least: 0.8 },
  { name: "push_macro", generate: withDirectives({ pushes: true }), least: 0.8 },
  { name: "all-directives", generate: withDirectives({ guards: true, once: true, pushes: true }), least: 0.6 },
  // In half of the runs -D skips the block, and an #error may say so.
  { name: "defaults", generate: withSkippedBlock("1"), least: 0.35 },
  { name: "guard-from-flag", generate: withSkippedBlock(""), least: 0.35 },
  { name: "macros", generate: withMacros({ macros: true }), least: 0.8 },
  { name: "pasted", generate: withMacros({ macros: true, pastes: true }), least: 0.8 },
  { name: "typedefs", generate: withMacros({ typedefs: true }), least: 1 },
  // In five of nine, two includers share a function, and may need different outputs.
  { name: "two-sources", generate: withTwoSources, least: 0.4 },
].filter(({ name }) => name.includes(process.env.CDEFER_KIND ?? ""));

const COUNT = countOfFunctions(250);
const ROUNDS = Math.ceil(COUNT / 400);
const KEPT = join(ROOT, ".cache", "failed-programs");

const listing = ({ files }) =>
  Object.entries(files)
    .map(([name, text]) => `--- ${name}\n${text}`)
    .join("");

/** Shows the shortest of `programs`, and keeps the 50 shortest on disk. */
function report(kind, programs, problemsOf) {
  const sorted = programs.toSorted((left, right) => listing(left).length - listing(right).length);
  rmSync(join(KEPT, kind), { recursive: true, force: true });
  for (const program of sorted.slice(0, 50)) {
    const folder = join(KEPT, kind, String(program.id));
    mkdirSync(folder, { recursive: true });
    const files = { ...program.files, "problems.txt": `${problemsOf(program).join("\n")}\n` };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  }
  return `${kind}, seed ${SEED}, kept in ${join(KEPT, kind)}\n${problemsOf(sorted[0])[0]}\n${listing(sorted[0])}`;
}

test.skipIf(lacks(CLANG))("programs run as with clang 22, or are refused", { timeout: ROUNDS * 300_000 }, () => {
  const space = workspace();
  const tried = KINDS.map(() => []);
  let id = 0;
  for (const [round, numbers] of randomStreams(ROUNDS).entries()) {
    const dice = new Dice(numbers);
    const length = Math.ceil(COUNT / ROUNDS / KINDS.length);
    const batches = KINDS.map(({ generate }) => Array.from({ length }, () => numbered(generate(dice), id++)));
    runPrograms(space, batches.flat(), round);
    for (const [index, batch] of batches.entries()) tried[index].push(...batch);
  }

  expect(KINDS).not.toEqual([]);
  for (const [index, { name, least }] of KINDS.entries()) {
    const programs = tried[index];
    const faulty = programs.filter(({ faults }) => faults.length > 0);
    const outcomes = programs.flatMap((program) => program.outcomes);
    const share = outcomes.filter((outcome) => outcome === "right").length / outcomes.length;
    if (faulty.length > 0) {
      const message = report(name, faulty, ({ faults }) => faults);
      expect.soft(faulty.length, message).toBe(0);
    } else if (share < least) {
      const refused = programs.filter(({ refusal }) => refusal);
      const message = report(name, refused, ({ refusal }) => [refusal]);
      expect.soft(share, `too many are refused: ${message}`).toBeGreaterThanOrEqual(least);
    }
  }
});
