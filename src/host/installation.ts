// The files that ship with cdefer. The code runs from `dist`.
import { readFileSync } from "node:fs";
import { join } from "node:path";

const ROOT = join(__dirname, "..");

export const DIST_DIR = __dirname;
export const INCLUDE_DIR = join(ROOT, "include");
export const CMAKE_DIR = join(ROOT, "cmake");

export function version(): string {
  return (JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")) as { version: string }).version;
}
