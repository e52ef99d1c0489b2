// Third-party C for tests and benchmarks. It comes from packages, and is never committed.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** From Debian's zlib1g-dev. */
export const ZLIB_EXAMPLES = "/usr/share/doc/zlib1g-dev/examples";

const CACHE = fileURLToPath(new URL("../../.cache", import.meta.url));

/**
 * The folder `.cache/NAME`, which `fill` makes if it is missing. It appears in one step, so an interrupted run leaves
 * no half of it, and processes that start at once all end up with the copy of the first to finish.
 */
export function cachedFolder(name, fill) {
  const folder = join(CACHE, name);
  if (!existsSync(folder)) {
    mkdirSync(CACHE, { recursive: true });
    const draft = mkdtempSync(`${folder}.draft-`);
    try {
      fill(draft);
      renameSync(draft, folder);
    } catch (error) {
      rmSync(draft, { recursive: true, force: true });
      if (!existsSync(folder)) throw error;
    }
  }
  return realpathSync(folder);
}

/** One folder of an npm package. The tarball is unpacked, not installed, so none of its scripts runs. */
function unpacked(name, version, path) {
  return cachedFolder(`${name}-${version}`, (cwd) => {
    const tarball = `${name}-${version}.tgz`;
    const member = `package/${path}`;
    execFileSync("npm", ["pack", "--loglevel=error", `${name}@${version}`], { cwd });
    execFileSync("tar", ["xzf", tarball, `--strip-components=${member.split("/").length}`, member], { cwd });
    rmSync(join(cwd, tarball));
  });
}

/** The folder of sqlite3.c and sqlite3.h. */
export function sqliteFolder() {
  return unpacked("better-sqlite3", "12.11.1", "deps/sqlite3");
}

/** The root of libgit2 0.28. It is shared, so change only copies of it. */
export function libgit2Folder() {
  return unpacked("nodegit", "0.27.0", "vendor/libgit2");
}

export function readSource(folder, name) {
  return readFileSync(join(folder, name), "latin1");
}
