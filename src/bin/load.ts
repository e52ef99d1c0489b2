// Loads the bundled commands with V8's code cache, which spares every run the compiling of what it calls. A cache
// serves one version of V8. The build makes one, and the first run under any other makes one for the user.
import type * as ChildProcess from "node:child_process";
import { closeSync, fstatSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { Script } from "node:vm";
import type * as Main from "../cli/main";
import { cacheFolder } from "../host/cache-folder";

/** The build defines these: the V8 that it ran under, and a hash of the bundle. */
declare const BUILT_FOR: string;
declare const BUNDLE_HASH: string;

export function compile(cachedData: Buffer | undefined): { commands: typeof Main; script: Script } {
  const filename = `${__dirname}/main.js`;
  const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
  const module = { exports: {} };
  (script.runInThisContext() as (...scope: unknown[]) => void)(module, require, __dirname);
  return { commands: module.exports as typeof Main, script };
}

/** The cache is code, so that of another user is not run. */
function readOwn(path: string): Buffer | undefined {
  const descriptor = openSync(path, "r");
  const isOwn = !process.geteuid || fstatSync(descriptor).uid === process.geteuid();
  const content = isOwn ? readFileSync(descriptor) : undefined;
  closeSync(descriptor);
  return content?.length ? content : undefined;
}

function cacheOfUser(engine: string): Buffer | undefined {
  const folder = cacheFolder();
  const path = `${folder}/${BUNDLE_HASH}-${engine}.cache`;
  try {
    return readOwn(path);
  } catch {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    // The empty file keeps other runs from trying too, now and if this fails.
    writeFileSync(path, "", { flag: "wx" });
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- few runs need it
    const { spawnSync } = require("node:child_process") as typeof ChildProcess;
    const env = { ...process.env, NODE_OPTIONS: "", CDEFER_FLAGS: "" };
    spawnSync(process.execPath, [`${__dirname}/warm.js`, path], { stdio: "ignore", env });
    return readOwn(path);
  }
}

export function load(): typeof Main {
  const engine = `${process.versions.v8}-${process.platform}-${process.arch}`;
  let cachedData: Buffer | undefined;
  try {
    cachedData = engine === BUILT_FOR ? readFileSync(`${__dirname}/main.cache`) : cacheOfUser(engine);
  } catch {
    // Without a cache, V8 compiles as usual.
  }
  return compile(cachedData).commands;
}

/** How long a handle that is still open may keep the process alive. */
const GRACE_MS = 200;

/** A heap this small is far from the limit at which an allocation has to wait for a collection. */
const SMALL_HEAP = 8e6;

/**
 * All output is written synchronously, so nothing is lost by `process.exit`, and Node is spared taking its heap apart.
 * But it waits for V8's compilers, and hangs if one of those waits for a collection (nodejs/node#54918), which happens
 * with those of Node 24. From that version on, a process that ends by itself does not wait for them.
 */
export function exit(status: number): void {
  if (parseInt(process.versions.node, 10) < 24 || process.memoryUsage().heapUsed < SMALL_HEAP) process.exit(status);
  process.exitCode = status;
  setTimeout(() => process.exit(), GRACE_MS).unref();
}
