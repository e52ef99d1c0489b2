// Loads the bundled commands with V8's code cache, which spares every run the compiling of what it calls. A cache
// serves one version of V8. The build makes one, and the first run under any other makes one for the user.
import type * as ChildProcess from "node:child_process";
import { closeSync, fstatSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { Script } from "node:vm";
import type * as Light from "../cli/light";
import type * as Main from "../cli/main";
import { cacheFolder } from "../host/cache-folder";

/** The build defines these: the V8 that it ran under, and a hash of the bundles. */
declare const BUILT_FOR: string;
declare const BUNDLES_HASH: string;

/**
 * The code caches, and what each is of. Loading one takes as long as a small file does, so the plainest command has two
 * of its own: `small` for a file with defer, and `light` for one without.
 */
export interface Caches {
  main: typeof Main;
  small: typeof Main;
  light: typeof Light;
}

export function compile<Name extends keyof Caches>(
  name: Name,
  cachedData: Buffer | undefined,
): { commands: Caches[Name]; script: Script } {
  const filename = `${__dirname}/${name === "light" ? "light" : "main"}.js`;
  const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
  const module = { exports: {} };
  (script.runInThisContext() as (...scope: unknown[]) => void)(module, require, __dirname);
  return { commands: module.exports as Caches[Name], script };
}

/** The cache is code, so that of another user is not run. */
function readOwn(path: string): Buffer | undefined {
  const descriptor = openSync(path, "r");
  const isOwn = !process.geteuid || fstatSync(descriptor).uid === process.geteuid();
  const content = isOwn ? readFileSync(descriptor) : undefined;
  closeSync(descriptor);
  return content?.length ? content : undefined;
}

function cacheOfUser(engine: string, name: keyof Caches): Buffer | undefined {
  const folder = cacheFolder();
  const prefix = `${folder}/${BUNDLES_HASH}-${engine}-`;
  try {
    return readOwn(`${prefix}${name}.cache`);
  } catch {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    // The empty file keeps other runs from trying too, now and if this fails.
    writeFileSync(`${prefix}main.cache`, "", { flag: "wx" });
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- few runs need it
    const { spawnSync } = require("node:child_process") as typeof ChildProcess;
    const env = { ...process.env, NODE_OPTIONS: "", CDEFER_FLAGS: "" };
    spawnSync(process.execPath, [`${__dirname}/warm.js`, prefix], { stdio: "ignore", env });
    return readOwn(`${prefix}${name}.cache`);
  }
}

export function load<Name extends keyof Caches>(name: Name): Caches[Name] {
  const engine = `${process.versions.v8}-${process.platform}-${process.arch}`;
  let cachedData: Buffer | undefined;
  try {
    cachedData = engine === BUILT_FOR ? readFileSync(`${__dirname}/${name}.cache`) : cacheOfUser(engine, name);
  } catch {
    // Without a cache, V8 compiles as usual.
  }
  return compile(name, cachedData).commands;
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
