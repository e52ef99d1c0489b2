// Part of the build. V8 caches only the functions that have run, so this runs the commands on the fixtures first.
import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import v8 from "node:v8";
import { load } from "../src/bin/load";

// V8 rejects a cache that was made under other flags than those that a process starts with.
v8.setFlagsFromString = () => undefined;

const { main, script } = load();
const runs = [
  ["fixtures/overhead/with_defer.c", "-o", ".cache/warm/one.c"],
  ["fixtures/run", "-w", "--out-dir", ".cache/warm"],
  // A build must not need a compiler. The first of these starts none, and Node stands in for one in the second.
  ["cc", "gcc", "-E", ".cache/warm/one.i", "-o", ".cache/warm/two.i"],
  ["cc", process.execPath, "-e", "0"],
];

mkdirSync(".cache/warm", { recursive: true });
copyFileSync("fixtures/overhead/with_defer.c", ".cache/warm/one.i");
runs
  .reduce((before, args) => before.then(() => main.cdefer(args)), Promise.resolve())
  .then(() => writeFileSync("dist/main.cache", script.createCachedData()));
