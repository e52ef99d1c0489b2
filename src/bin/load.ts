// Loads the bundled commands with V8's code cache, which spares every run the compiling of what it calls. V8 rejects
// a cache from another version of Node, and then compiles as usual.
import { readFileSync } from "node:fs";
import { Script } from "node:vm";
import type * as Main from "../cli/main";

export function load(): { main: typeof Main; script: Script } {
  const filename = `${__dirname}/main.js`;
  let cachedData: Buffer | undefined;
  try {
    cachedData = readFileSync(`${__dirname}/main.cache`);
  } catch {
    // The build makes the cache by running the commands without one.
  }
  const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
  const module = { exports: {} };
  (script.runInThisContext() as (...scope: unknown[]) => void)(module, require, __dirname);
  return { main: module.exports as typeof Main, script };
}

/** All output is written synchronously, so nothing is lost, and Node is spared taking its heap apart. */
export function exit(status: number): never {
  process.exit(status);
}
