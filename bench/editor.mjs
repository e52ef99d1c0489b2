// The rows on `cdefer lsp`: typing in libgit2's index.c, with a defer in every function.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { copyTree, includeFlags } from "../test/real/libgit2.mjs";
import { libgit2Folder } from "../test/real/packages.mjs";
import { linesRange, startEditor } from "../test/support/editor.mjs";
import { cpuOf } from "../test/support/residents.mjs";
import { addTime, compare, ms, WORK, write } from "./measure.mjs";

const VISIBLE_LINES = 60;

/** `type` adds a statement to another function each time, and waits for the hints of the lines around it. */
async function openIndex(node) {
  const tree = copyTree(join(WORK, "editor"), { probed: true });
  write("editor/compile_flags.txt", includeFlags(tree).join("\n"));
  const editor = await startEditor({ node: [node] });
  const path = join(tree.src, "index.c");
  const text = readFileSync(path, "utf8");
  const file = editor.open(path, text);
  const places = [...text.matchAll(/^\treturn /gm)].map(({ index }) => file.document.positionAt(index));
  await file.diagnostics();
  let count = 0;
  async function type() {
    const start = places[(37 * count++) % places.length];
    file.change({ range: { start, end: start }, text: "(void)0;" });
    const first = Math.max(0, start.line - VISIBLE_LINES / 2);
    const hints = await file.hints(linesRange(first, first + VISIBLE_LINES));
    if (hints.length === 0) throw new Error(`no hints around line ${start.line + 1}`);
  }
  return { editor, file, type };
}

/** From the first edit on. gcc checks the file as libgit2 has it, in turns, while the server waits. */
export async function editorHints(nodes) {
  const ROUNDS = 101;
  const gcc = ["gcc", "-fsyntax-only", ...includeFlags({ dir: libgit2Folder() }), join(libgit2Folder(), "src/index.c")];
  const summary = (samples) => ({
    wall: samples.map(({ wall }) => wall).sort((a, b) => a - b)[ROUNDS >> 1],
    cpu: samples.reduce((sum, { cpu }) => sum + cpu, 0) / ROUNDS,
  });
  const results = [];
  for (const node of nodes) {
    const { editor, file, type } = await openIndex(node);
    const [own, base] = [[], []];
    let waited = 0;
    for (let round = 0; round < ROUNDS; round++) {
      const [start, before] = [performance.now(), cpuOf(editor.server.pid).own];
      await type();
      own.push({ wall: performance.now() - start, cpu: cpuOf(editor.server.pid).own - before });
      await file.diagnostics();
      waited += performance.now() - start;
      base.push({ wall: 0, cpu: 0 });
      addTime(base.at(-1), gcc);
    }
    await editor.stop();
    const result = compare(summary(own), summary(base));
    results.push({ ...result, detail: `${result.detail}; diagnostics after ${ms(waited / ROUNDS)}` });
  }
  return results;
}

/** The resident memory over the last 200 of 1,000 edits, against that over the second 200, when the heap has its size. */
export async function editorMemory(nodes) {
  const results = [];
  for (const node of nodes) {
    const { editor, file, type } = await openIndex(node);
    const samples = [];
    for (let count = 0; count < 1000; count++) {
      await type();
      if (count % 5 === 0) await Promise.all([file.diagnostics(), file.actions("goto ")]);
      samples.push(Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${editor.server.pid}/status`, "utf8"))[1]) / 1000);
    }
    await editor.stop();
    const [early, late] = [200, 800].map((from) => Math.max(...samples.slice(from, from + 200)));
    results.push({ ratio: late / early, detail: `${late.toFixed(0)} MB against ${early.toFixed(0)} MB` });
  }
  return results;
}
