// Times whole processes. Candidates take turns, so that a busy moment on the machine falls on all of them.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cpuOf } from "../test/support/residents.mjs";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
export const WORK = join(ROOT, ".cache/bench");

export const cdefer = (node, ...args) => [node, join(ROOT, "dist/cli.js"), ...args];

export const write = (name, text) => writeFileSync(join(WORK, name), text, "latin1");

const environment = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, XDG_CACHE_HOME: join(WORK, "cache") };

export function run([command, ...args], added = {}) {
  const options = { cwd: WORK, env: { ...environment, ...added }, encoding: "utf8", maxBuffer: 2 ** 30 };
  const { status, stdout, stderr, error } = spawnSync(command, args, options);
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed: ${error ?? stderr.slice(0, 2000)}`);
  return stdout;
}

/** Adds the milliseconds of a command to `total`. Those of the CPU are exact only in a sum of many. */
export function addTime(total, argv, added) {
  const before = cpuOf("self").children;
  const start = performance.now();
  run(argv, added);
  total.wall += performance.now() - start;
  total.cpu += cpuOf("self").children - before;
}

/**
 * The median wall time and the mean CPU time of each candidate: a list of commands, or of functions that prepare for
 * them untimed. A first round is not counted.
 */
export function times(rounds, ...candidates) {
  const samples = candidates.map(() => []);
  for (let round = -1; round < rounds; round++) {
    candidates.forEach((steps, index) => {
      const total = { wall: 0, cpu: 0 };
      for (const step of steps) {
        if (typeof step === "function") step();
        else addTime(total, step);
      }
      if (round >= 0) samples[index].push(total);
    });
  }
  return samples.map((totals) => ({
    wall: totals.map(({ wall }) => wall).sort((a, b) => a - b)[rounds >> 1],
    cpu: totals.reduce((sum, { cpu }) => sum + cpu, 0) / rounds,
  }));
}

export const ms = (value) => `${value.toFixed(value < 100 ? 1 : 0)} ms`;

/** What is left of a time without that of a run that does nothing but start. */
export function less(time, start) {
  return { wall: time.wall - start.wall, cpu: time.cpu - start.cpu };
}

/** A row's result. `ratio` is that of the wall times. */
export function compare(own, base) {
  return { ratio: own.wall / base.wall, cpu: own.cpu / base.cpu, detail: `${ms(own.wall)} against ${ms(base.wall)}` };
}

/** The peak resident memory of a command in MB, by GNU time. Its times are added to `total`. */
export function megabytes(argv, total = { wall: 0, cpu: 0 }) {
  addTime(total, ["/usr/bin/time", "-f", "%M", "-o", "peak", ...argv]);
  return Number(readFileSync(join(WORK, "peak"), "utf8")) / 1000;
}

export function withMemory(result, peak, most = 600) {
  return { ...result, detail: `${result.detail}, ${peak.toFixed(0)} MB`, failed: peak > most };
}
