// `npm run bench [-- [--node MAJOR] [--every N] WORD...]`: measures the rows of docs/performance.md, or those whose
// names have one of the words. `--every` builds only one of each N sources of libgit2, for a quick look.
import { mkdirSync, rmSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { libgit2Tree, scalingFiles, sharedHeader, throughLauncher, throughNode } from "./builds.mjs";
import { editorHints, editorMemory } from "./editor.mjs";
import { CLANG, hot, machineCode, scaling, smallFile, sqlite } from "./files.mjs";
import { manyDefers, manyFunctions, withoutDefer } from "./inputs.mjs";
import { linuxFiles, linuxTree } from "./linux.mjs";
import { run, WORK } from "./measure.mjs";
import { nodesFor } from "./nodes.mjs";
import { unwinding } from "./unwinding.mjs";
import { verifyLibgit2 } from "./verify.mjs";

const { values, positionals: words } = parseArgs({
  allowPositionals: true,
  options: { node: { type: "string", multiple: true }, every: { type: "string", default: "1" } },
});
const every = Number(values.every);
if (!Number.isInteger(every) || every < 1) throw new Error("--every takes a count");

/**
 * A name, a bound and the measure. The bound holds for wall time and for CPU time. A result is `failed` if it is over a
 * limit of its own, as on memory.
 */
const ROWS = [
  ["Linux, a command each", 1, linuxFiles],
  ["Linux, 100 files in one run", 0.5, linuxTree],
  ["launcher, libgit2 without defer", 1.1, (nodes) => throughLauncher(nodes, false, every)],
  ["launcher, libgit2 with defer", 1.3, (nodes) => throughLauncher(nodes, true, every)],
  ["cdefer cc, libgit2 without defer", undefined, (nodes) => throughNode(nodes, false, 10)],
  ["cdefer cc, libgit2 with defer", undefined, (nodes) => throughNode(nodes, true, 10)],
  ["tree, libgit2", 0.7, libgit2Tree],
  ["verify, libgit2", 1, verifyLibgit2],
  ["editor, hints after an edit", 1 / 3, editorHints],
  ["editor, memory over 1,000 edits", 1.1, editorMemory],
  ["tree, 100 files behind one header", undefined, sharedHeader],
  ["small file with defer", 2.8, (nodes) => smallFile(nodes, manyFunctions(3))],
  ["small file without defer", 2.8, (nodes) => smallFile(nodes, withoutDefer(manyFunctions(3)))],
  ["SQLite, every function", 10, (nodes) => sqlite(nodes, 1)],
  ["SQLite, one function of 50", undefined, (nodes) => sqlite(nodes, 50)],
  ["scaling, files", 12, scalingFiles],
  ["scaling, functions", 12, (nodes) => scaling(nodes, manyFunctions)],
  ["scaling, defers in one function", 12, (nodes) => scaling(nodes, manyDefers)],
  ["machine code", 1.03, machineCode],
  ["unwinding, gcc", Infinity, (nodes) => unwinding(nodes, "gcc")],
  ["unwinding, clang", Infinity, (nodes) => unwinding(nodes, CLANG)],
  ["hot loop, gcc", undefined, (nodes) => hot(nodes, "gcc")],
  ["hot loop, clang", undefined, (nodes) => hot(nodes, CLANG)],
];

function verdictOf({ ratio, cpu = ratio, failed }, bound) {
  if (failed || Math.max(ratio, cpu) > bound) return `MISSES ${failed ? "a limit" : bound.toPrecision(3)}`;
  return bound === undefined ? "" : "holds";
}

function printLine(name, node, wall, cpu, verdict, detail) {
  const cells = [name.padEnd(34), node.padStart(4), wall.padStart(7), cpu.padStart(7), verdict.padEnd(14), detail];
  console.log(cells.join("  ").trimEnd());
}

const rows = ROWS.filter(([name]) => words.length === 0 || words.some((word) => name.includes(word)));
if (rows.length === 0) throw new Error(`no row is named so; the rows are:\n${ROWS.map(([name]) => name).join("\n")}`);
const nodes = nodesFor(values.node);
rmSync(WORK, { recursive: true, force: true });
mkdirSync(WORK, { recursive: true });
const versions = [...nodes.values()].map((node) => run([node, "--version"]).trim()).join(" and ");
console.log(`${cpus().length} x ${cpus()[0].model}, Node ${versions}, ${run(["gcc", "--version"]).split("\n")[0]}\n`);

printLine("", "Node", "wall", "CPU", "", "");
const shown = (ratio) => (ratio === undefined ? "" : `${ratio.toPrecision(3)}x`);
for (const [name, bound, measure] of rows) {
  try {
    (await measure([...nodes.values()])).forEach((result, index) => {
      const verdict = verdictOf(result, bound);
      printLine(name, [...nodes.keys()][index], shown(result.ratio), shown(result.cpu), verdict, result.detail);
      if (verdict.startsWith("MISSES")) process.exitCode = 1;
    });
  } catch (error) {
    printLine(name, "", "", "", "FAILS", error.message);
    process.exitCode = 1;
  }
}
