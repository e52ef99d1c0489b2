// The cost of a defer with unwinding, against a plain one and against pthread_cleanup_push.
import { join } from "node:path";
import { cdefer, compare, ROOT, run, times } from "./measure.mjs";

const COUNT = 30_000_000;

/** Its ratio is to plain defer. It fails if it is slower than pthread_cleanup_push. */
export function unwinding([node], compiler) {
  const build = (name, switches, defines) => {
    const flags = ["-O2", "-pthread", `-DCOUNT=${COUNT}`, ...defines, join(ROOT, "bench/unwinding.c")];
    run(cdefer(node, "cc", ...switches, compiler, ...flags, "-o", name));
    return `./${name}`;
  };
  const recovering = build("recovering", ["--unwind"], ["-DPANICS"]);
  const commands = [
    [build("unwinding", ["--unwind"], [])],
    [build("plain", [], [])],
    [build("pthread", [], ["-DPTHREAD"])],
    [recovering],
    [recovering, "panic"],
  ];
  const all = times(5, ...commands.map((command) => [command]));
  const [own, plain, pthread, recover, panic] = all.map(({ cpu }) => `${((cpu * 1e6) / COUNT).toFixed(1)} ns`);
  const detail = `${own} against ${plain} plain and ${pthread} with pthread_cleanup_push; ${recover} under defer_recover, ${panic} with a panic`;
  return [{ ...compare(all[0], all[1]), detail, failed: all[0].cpu > all[2].cpu }];
}
