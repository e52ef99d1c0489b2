// `cdefer --print-launcher`. The client is compiled on first use, so that installing cdefer needs no compiler. It is
// kept outside the package, where the path that a build has recorded outlives an update.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "../host/cache-folder";
import { failure } from "../host/failure";
import { readInput, statusOf, writeOutput } from "../host/files";
import { DIST_DIR } from "../host/installation";
import { fileLiteral } from "../print/writer";

/** Not `$CC`, which may be for another machine, or be cdefer itself. */
const COMPILERS = ["cc", "gcc", "clang"];

const NODE_LAUNCHER = join(DIST_DIR, "launch.js");

/** A folder for each content, so that a file in it is never out of date. */
function folderFor(content: string): string {
  const key = createHash("sha256").update(`${process.platform} ${process.arch} ${content}`).digest("hex");
  return join(cacheFolder(), key.slice(0, 16));
}

/** The folder may be one that programs cannot run from, or be shared with a machine that has another C library. */
function works(client: string): boolean {
  const options = { env: { ...process.env, CDEFER_RESIDENT: "off" }, timeout: 60_000 };
  const status = statusOf(client);
  return status?.uid === process.geteuid?.() && spawnSync(client, ["--help"], options).status === 0;
}

function compiledClient(): string | undefined {
  const paths = `#define NODE_PATH ${fileLiteral(process.execPath)}\n#define DIST_PATH ${fileLiteral(DIST_DIR)}\n`;
  const source = paths + readInput(join(DIST_DIR, "client.c")).toString();
  let work: string | undefined;
  try {
    const folder = folderFor(source);
    const client = join(folder, "cdefer-launcher");
    if (works(client)) return client;
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const cwd = (work = mkdtempSync(join(folder, "build-")));
    writeFileSync(join(cwd, "client.c"), source);
    const builds = (compiler: string): boolean =>
      spawnSync(compiler, ["-O1", "client.c", "-o", "client"], { cwd, timeout: 60_000 }).status === 0;
    if (!COMPILERS.some((compiler) => builds(compiler) && works(join(cwd, "client")))) return undefined;
    renameSync(join(cwd, "client"), client);
    return client;
  } catch {
    // There is no folder to keep it in.
    return undefined;
  } finally {
    if (work) rmSync(work, { recursive: true, force: true });
  }
}

/** Windows cannot start a script of Node's as a program. */
function batchFile(): string {
  const quoted = [process.execPath, NODE_LAUNCHER].map((path) => `"${path.replaceAll("%", "%%")}"`);
  const content = `@${quoted.join(" ")} %*\r\n`;
  const folder = folderFor(content);
  try {
    mkdirSync(folder, { recursive: true });
  } catch (cause) {
    throw failure("write", folder, cause);
  }
  const path = join(folder, "cdefer-launcher.cmd");
  if (!statusOf(path)) writeOutput(path, content);
  return path;
}

export function launcherPath(): string {
  return process.platform === "win32" ? batchFile() : (compiledClient() ?? NODE_LAUNCHER);
}
