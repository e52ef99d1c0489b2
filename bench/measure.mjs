// Times whole processes. Candidates take turns, so that a busy moment on the machine falls on all of them.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
export const WORK = join(ROOT, ".cache/bench");
export const CDEFER = [process.execPath, join(ROOT, "dist/cli.js")];

const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

export function run([command, ...args]) {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd: WORK,
    env,
    encoding: "utf8",
    maxBuffer: 2 ** 30,
  });
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed: ${error ?? stderr}`);
  return stdout;
}

function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** The median milliseconds of each candidate: a list of commands, or of functions that prepare for them untimed. */
export function times(rounds, ...candidates) {
  const samples = candidates.map(() => []);
  for (let round = -1; round < rounds; round++) {
    candidates.forEach((steps, index) => {
      let total = 0;
      for (const step of steps) {
        const start = performance.now();
        if (typeof step === "function") step();
        else total += (run(step), performance.now() - start);
      }
      if (round >= 0) samples[index].push(total);
    });
  }
  return samples.map(median);
}

/** The peak resident memory of a command in MB, by GNU time. */
export function megabytes(argv) {
  run(["/usr/bin/time", "-f", "%M", "-o", "peak", ...argv]);
  return Number(readFileSync(join(WORK, "peak"), "utf8")) / 1000;
}
