// The rows on single files, and on the code that cdefer writes.
import { statSync } from "node:fs";
import { join } from "node:path";
import { instrument } from "../test/real/instrument.mjs";
import { readSource, sqliteFolder } from "../test/real/packages.mjs";
import { HOT_CALLEES, hotLoop } from "./inputs.mjs";
import { cdefer, compare, less, megabytes, ms, ROOT, run, times, withMemory, WORK, write } from "./measure.mjs";

export const CLANG = "clang-22";

const lowering = (node, name) => cdefer(node, `${name}.c`, "-o", `${name}.out.c`);

export function smallFile(nodes, source) {
  write("small.c", source);
  write("empty.js", "");
  return nodes.map((node) => compare(...times(41, [lowering(node, "small")], [[node, "empty.js"]])));
}

export function sqlite(nodes, every) {
  write("sqlite.c", instrument(readSource(sqliteFolder(), "sqlite3.c"), every).code);
  const commands = nodes.map((node) => lowering(node, "sqlite"));
  const [base, ...own] = times(9, [["gcc", "-E", "sqlite.c", "-o", "sqlite.i"]], ...commands.map((each) => [each]));
  return commands.map((command, index) => withMemory(compare(own[index], base), megabytes(command)));
}

export function scaling(nodes, generate) {
  const names = [10_000, 1000, 1].map((count) => (write(`scale${count}.c`, generate(count)), `scale${count}`));
  return nodes.map((node) => {
    const [large, small, start] = times(5, ...names.map((name) => [lowering(node, name)]));
    const { ratio: time, cpu } = compare(less(large, start), less(small, start));
    const ratioOf = (measure) => {
      const [large, small, start] = names.map(measure);
      return (large - start) / (small - start);
    };
    const ratios = {
      time,
      memory: ratioOf((name) => megabytes(lowering(node, name))),
      size: ratioOf((name) => statSync(join(WORK, `${name}.out.c`)).size),
    };
    const detail = Object.entries(ratios).map(([name, value]) => `${name} ${value.toFixed(1)}x`);
    return { ratio: Math.max(...Object.values(ratios)), cpu, detail: detail.join(", ") };
  });
}

/** The generated code is the same under every Node, so this row and the next have one result. */
export function machineCode([node]) {
  const folder = join(ROOT, "fixtures/overhead");
  run(cdefer(node, join(folder, "with_defer.c"), "-o", "with_defer.c"));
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
  return [{ ratio: own / base, detail: `${own} bytes against ${base}` }];
}

export function hot([node], compiler) {
  write("callees.c", HOT_CALLEES);
  for (const style of ["defer", "byHand"]) write(`${style}.c`, hotLoop(style));
  run(lowering(node, "defer"));
  const builds = [["defer.out.c"], ["byHand.c"], ...(compiler === CLANG ? [["-fdefer-ts", "defer.c"]] : [])];
  builds.forEach((args, index) => run([compiler, "-O2", ...args, "callees.c", "-o", `hot${index}`]));
  const [own, byHand, native] = times(7, ...builds.map((_, index) => [[`./hot${index}`]]));
  const result = compare(own, byHand);
  const detail = `${result.detail} by hand${native ? ` and ${ms(native.wall)} with clang's own defer` : ""}`;
  return [{ ...result, detail }];
}
