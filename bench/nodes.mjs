// The versions of Node that the benchmark runs cdefer under.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { cachedFolder } from "../test/real/packages.mjs";

const VERSIONS = { 20: "20.19.5", 24: "24.11.1" };

/** The npm package `node` installs its binary from this one. */
function downloaded(version) {
  const name = `node-${process.platform}-${process.arch}`;
  const folder = cachedFolder(`${name}-${version}`, (cwd) => {
    const tarball = `${name}-${version}.tgz`;
    execFileSync("npm", ["pack", "--loglevel=error", `${name}@${version}`], { cwd });
    execFileSync("tar", ["xzf", tarball, "--strip-components=2", "package/bin/node"], { cwd });
    rmSync(join(cwd, tarball));
  });
  return join(folder, "node");
}

/** Maps each of the major versions, or by default this one and another, to its binary. */
export function nodesFor(majors) {
  const own = process.versions.node.split(".")[0];
  const unknown = majors?.find((major) => major !== own && !VERSIONS[major]);
  if (unknown) throw new Error(`--node takes ${[...new Set([own, ...Object.keys(VERSIONS)])].join(" or ")}`);
  const chosen = majors ?? [own, own === "20" ? "24" : "20"];
  return new Map(chosen.map((major) => [major, major === own ? process.execPath : downloaded(VERSIONS[major])]));
}
