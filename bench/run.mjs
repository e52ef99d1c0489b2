// `npm run bench [-- WORD...]`: measures the rows of docs/performance.md, or those whose names have one of the words.
import { mkdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { instrument } from "../test/real/instrument.mjs";
import { readSource, sqliteFolder, ZLIB_EXAMPLES } from "../test/real/packages.mjs";
import { HOT_CALLEES, hotLoop, manyDefers, manyFunctions, withoutDefer } from "./inputs.mjs";
import { CDEFER, megabytes, ROOT, run, times, WORK } from "./measure.mjs";

const CLANG = "clang-22";
const write = (name, text) => writeFileSync(join(WORK, name), text, "latin1");
const lowering = (name) => [...CDEFER, `${name}.c`, "-o", `${name}.out.c`];
const ms = (value) => `${value.toFixed(value < 100 ? 1 : 0)} ms`;
const compare = ([own, base]) => ({ ratio: own / base, detail: `${ms(own)} against ${ms(base)}` });

function smallFile(source) {
  write("small.c", source);
  write("empty.js", "");
  return compare(times(41, [lowering("small")], [[process.execPath, "empty.js"]]));
}

function tree() {
  mkdirSync(join(WORK, "tree"));
  const paths = Array.from({ length: 200 }, (_, index) => `tree/file${index}.c`);
  paths.forEach((path, index) => write(path, manyFunctions(3, 3 * index)));
  const clean = () => rmSync(join(WORK, "mirror"), { recursive: true, force: true });
  return compare(
    times(
      5,
      [clean, [...CDEFER, "tree", "--out-dir", "mirror"]],
      paths.map((path) => ["gcc", "-E", path, "-o", "tree.i"]),
    ),
  );
}

function sqlite(every) {
  write("sqlite.c", instrument(readSource(sqliteFolder(), "sqlite3.c"), every).code);
  const { ratio, detail } = compare(times(11, [lowering("sqlite")], [["gcc", "-E", "sqlite.c", "-o", "sqlite.i"]]));
  const peak = megabytes(lowering("sqlite"));
  return { ratio, detail: `${detail}, ${peak.toFixed(0)} MB`, failed: peak > 600 };
}

function wrapper() {
  const names = ["enough", "example", "gun", "gzappend", "gzjoin", "gzlog", "minigzip"];
  for (const name of names) {
    write(`${name}.c`, instrument(readSource(ZLIB_EXAMPLES, `${name}.c`)).code);
    run([...lowering(name), "-I", ZLIB_EXAMPLES]);
  }
  const build = (suffix) => ["gcc", "-O2", "-w", "-I", ZLIB_EXAMPLES, "-c", ...names.map((name) => name + suffix)];
  const each = (command) =>
    names.map((_, index) => [...command.slice(0, -names.length), command.at(index - names.length)]);
  const [wrapped, plain] = [[...CDEFER, "cc", ...build(".c")], build(".out.c")];
  const [together, base, apart, baseApart] = times(7, [wrapped], [plain], each(wrapped), each(plain));
  const { ratio, detail } = compare([together, base]);
  return { ratio, detail: `${detail} in one command; ${(apart / baseApart).toFixed(2)}x with a command for each file` };
}

function machineCode() {
  const folder = join(ROOT, "fixtures/overhead");
  run([...CDEFER, join(folder, "with_defer.c"), "-o", "with_defer.c"]);
  const textSize = (argv) => {
    run([...argv, "-c", "-o", "size.o"]);
    return [...run(["size", "-A", "size.o"]).matchAll(/^\.text\S*\s+(\d+)/gm)].reduce(
      (sum, match) => sum + Number(match[1]),
      0,
    );
  };
  const total = (path) =>
    ["gcc", CLANG].flatMap((cc) => ["-O2", "-Os"].map((level) => textSize([cc, level, path]))).reduce((a, b) => a + b);
  const [own, base] = [total("with_defer.c"), total(join(folder, "by_hand.c"))];
  return { ratio: own / base, detail: `${own} bytes against ${base}` };
}

function scaling(generate) {
  const names = [3000, 300].map((count) => (write(`scale${count}.c`, generate(count)), `scale${count}`));
  const [large, small] = times(9, ...names.map((name) => [lowering(name)]));
  const ratioOf = (measure) => measure(names[0]) / measure(names[1]);
  const ratios = {
    time: large / small,
    memory: ratioOf((name) => megabytes(lowering(name))),
    size: ratioOf((name) => statSync(join(WORK, `${name}.out.c`)).size),
  };
  const detail = Object.entries(ratios).map(([name, value]) => `${name} ${value.toFixed(1)}x`);
  return { ratio: Math.max(...Object.values(ratios)), detail: detail.join(", ") };
}

function hot(compiler) {
  write("callees.c", HOT_CALLEES);
  for (const style of ["defer", "byHand"]) write(`${style}.c`, hotLoop(style));
  run(lowering("defer"));
  const builds = [["defer.out.c"], ["byHand.c"], ...(compiler === CLANG ? [["-fdefer-ts", "defer.c"]] : [])];
  builds.forEach((args, index) => run([compiler, "-O2", ...args, "callees.c", "-o", `hot${index}`]));
  const [own, byHand, native] = times(7, ...builds.map((_, index) => [[`./hot${index}`]]));
  const { ratio, detail } = compare([own, byHand]);
  return { ratio, detail: `${detail} by hand${native ? ` and ${ms(native)} with clang's own defer` : ""}` };
}

const ROWS = [
  ["small file with defer", 2.3, 1.7, () => smallFile(manyFunctions(3))],
  ["small file without defer", 1.4, 1.15, () => smallFile(withoutDefer(manyFunctions(3)))],
  ["tree of 200 files", 1 / 6, 1 / 15, tree],
  ["SQLite, every function", 6, 2, () => sqlite(1)],
  ["SQLite, one function of 50", 2, 0.7, () => sqlite(50)],
  ["wrapper, gcc -O2", 1.3, 1.1, wrapper],
  ["machine code", 1.03, 1, machineCode],
  ["scaling, functions", 12, 10, () => scaling(manyFunctions)],
  ["scaling, defers in one function", 12, 10, () => scaling(manyDefers)],
  ["hot loop, gcc", undefined, undefined, () => hot("gcc")],
  ["hot loop, clang", undefined, undefined, () => hot(CLANG)],
];

rmSync(WORK, { recursive: true, force: true });
mkdirSync(WORK, { recursive: true });
console.log(
  `${cpus().length} x ${cpus()[0].model}, Node ${process.versions.node}, ${run(["gcc", "--version"]).split("\n")[0]}\n`,
);
const words = process.argv.slice(2);
for (const [name, bound, goal, measure] of ROWS.filter(
  ([title]) => words.length === 0 || words.some((word) => title.includes(word)),
)) {
  const { ratio, detail, failed } = measure();
  const misses = failed || ratio > bound;
  const verdict =
    bound === undefined ? "" : misses ? `MISSES ${bound.toPrecision(3)}` : ratio <= goal ? "meets the goal" : "holds";
  console.log(`${name.padEnd(32)} ${ratio.toPrecision(3).padStart(6)}x  ${verdict.padEnd(14)}  ${detail}`);
  if (misses) process.exitCode = 1;
}
