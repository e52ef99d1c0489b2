// The rows on builds and trees. Each takes the paths of some versions of Node, and gives a result for each.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { copyTree, includeFlags } from "../test/real/libgit2.mjs";
import { cpuOf, peakMegabytesOf, residentsIn } from "../test/support/residents.mjs";
import { behindHeader, manyFunctions, UMBRELLA } from "./inputs.mjs";
import { addTime, cdefer, compare, less, megabytes, run, times, withMemory, WORK, write } from "./measure.mjs";

const FLAGS = ["-std=gnu90", "-D_GNU_SOURCE", "-D_FILE_OFFSET_BITS=64", "-DHAVE_QSORT_R_GNU"];

/** One of each `every` sources at the top of libgit2's `src`, and the options to read them with. */
function libgit2(probed, every = 1) {
  const dir = join(WORK, probed ? "libgit2-probed" : "libgit2");
  if (!existsSync(dir)) copyTree(dir, { probed });
  const src = join(dir, "src");
  const names = readdirSync(src).filter((name) => name.endsWith(".c"));
  const sources = names.sort().flatMap((name, index) => (index % every === 0 ? [join(src, name)] : []));
  return { src, sources, flags: [...FLAGS, ...includeFlags({ dir })] };
}

/** A command for each file. For gcc alone, `-Ddefer=` makes each deferred statement a plain one. */
function build(probed, every, wrappers) {
  const { sources, flags } = libgit2(probed, every);
  const [alone, ...wrapped] = [undefined, ...wrappers].map(() => ({ wall: 0, cpu: 0 }));
  for (const source of sources) {
    const command = ["gcc", ...flags, "-O2", "-Wall", "-MD", "-c", source, "-o", "object.o"];
    addTime(alone, [...command, ...(probed ? ["-Ddefer="] : [])]);
    wrappers.forEach(({ words, env }, index) => addTime(wrapped[index], [...words, ...command], env));
  }
  return { alone, wrapped };
}

/** The start of the resident process, and all of its CPU time, count. */
export function throughLauncher(nodes, probed, every) {
  const launchers = nodes.map((node) => ({
    words: [run(cdefer(node, "--print-launcher")).trim()],
    env: { XDG_RUNTIME_DIR: mkdtempSync("/tmp/cdefer-bench-") },
  }));
  try {
    const { alone, wrapped } = build(probed, every, launchers);
    return launchers.map(({ env }, index) => {
      const residents = residentsIn(env.XDG_RUNTIME_DIR);
      if (residents.length === 0) throw new Error("the launcher has no resident process");
      const { wall, cpu } = wrapped[index];
      const result = compare({ wall, cpu: residents.reduce((sum, pid) => sum + cpuOf(pid).own, cpu) }, alone);
      return withMemory(result, Math.max(...residents.map(peakMegabytesOf)));
    });
  } finally {
    for (const { env } of launchers) {
      run(cdefer(process.execPath, "--stop-resident"), env);
      rmSync(env.XDG_RUNTIME_DIR, { recursive: true });
    }
  }
}

export function throughNode(nodes, probed, every) {
  const wrappers = nodes.map((node) => ({ words: cdefer(node, "cc") }));
  const { alone, wrapped } = build(probed, every, wrappers);
  return wrapped.map((own) => compare(own, alone));
}

const clean = () => rmSync(join(WORK, "mirror"), { recursive: true, force: true });
const mirroring = (node, ...args) => cdefer(node, ...args, "--out-dir", "mirror");

const SHARES = [0, 1, 2];

/** gcc takes five times as long, so it does a share of the sources at each turn, and both sides meet the same moments. */
export function libgit2Tree(nodes) {
  const { src, sources, flags } = libgit2(true);
  const command = (node) => mirroring(node, ...sources, "--root", src, ...flags);
  const preprocessing = sources.map((source) => ["gcc", ...flags, "-E", source, "-o", "tree.i"]);
  const turns = SHARES.flatMap((share) => [
    preprocessing.filter((_, index) => index % SHARES.length === share),
    ...nodes.map((node) => [clean, command(node)]),
  ]);
  const results = times(5, ...turns);
  const sum = (side, divisor) => {
    const own = results.filter((_, index) => index % (nodes.length + 1) === side);
    const of = (kind) => own.reduce((total, each) => total + each[kind], 0) / divisor;
    return { wall: of("wall"), cpu: of("cpu") };
  };
  return nodes.map((node, index) =>
    withMemory(compare(sum(index + 1, SHARES.length), sum(0, 1)), (clean(), megabytes(command(node)))),
  );
}

/** For each Node, the times for folders with so many sources. */
function timeFolders(nodes, counts, source, ...flags) {
  const folders = counts.map((size) => {
    const folder = `files${size}`;
    rmSync(join(WORK, folder), { recursive: true, force: true });
    mkdirSync(join(WORK, folder));
    for (let index = 0; index < size; index++) write(`${folder}/file${index}.c`, source(index));
    return folder;
  });
  return nodes.map((node) => times(5, ...folders.map((name) => [clean, mirroring(node, name, ...flags)])));
}

export function sharedHeader(nodes) {
  write("umbrella.h", UMBRELLA);
  if (!existsSync("/usr/include/openssl/ssl.h")) throw new Error("OpenSSL's headers are not installed");
  return timeFolders(nodes, [100, 1], behindHeader, "-I.").map((each) => compare(...each));
}

export function scalingFiles(nodes) {
  return timeFolders(nodes, [3000, 300, 1], (index) => manyFunctions(3, 3 * index)).map(([large, small, start]) =>
    compare(less(large, start), less(small, start)),
  );
}
