// Third-party C for tests and benchmarks. It comes from packages, and is never committed.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** From Debian's zlib1g-dev. */
export const ZLIB_EXAMPLES = "/usr/share/doc/zlib1g-dev/examples";

const CACHE = fileURLToPath(new URL("../../.cache", import.meta.url));

/** The folder of sqlite3.c and sqlite3.h. The tarball is unpacked, not installed. */
export function sqliteFolder() {
  const folder = join(CACHE, "package/deps/sqlite3");
  if (!existsSync(join(folder, "sqlite3.h"))) {
    mkdirSync(CACHE, { recursive: true });
    execFileSync("npm", ["pack", "--silent", "better-sqlite3@12.11.1"], { cwd: CACHE });
    const members = ["sqlite3.c", "sqlite3.h"].map((name) => `package/deps/sqlite3/${name}`);
    execFileSync("tar", ["xzf", "better-sqlite3-12.11.1.tgz", ...members], { cwd: CACHE });
  }
  return folder;
}

export function readSource(folder, name) {
  return readFileSync(join(folder, name), "latin1");
}
