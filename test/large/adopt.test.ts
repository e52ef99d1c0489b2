// `cdefer adopt` on OpenSSL and on a folder of Linux: how much converts, in how much memory, and that it compiles.
import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { splitShellLine } from "../../src/driver/arguments/shell";
import { linuxFolder, opensslFolder } from "../real/debian.mjs";
import { CLI, lacks, run, workspace } from "../support/tools";
import { writeDatabase } from "./databases.mjs";

const OPENSSL = ["libcrypto.a", "libssl.a"];

/** Without the compiler, its source and its outputs. */
const flagsOf = (command) =>
  splitShellLine(command.replace(/ (-MF \S+|-Wp,-MMD\S+|-MMD|-c -o .*)/g, "")).words.slice(1);

test.skipIf(lacks("patch", "/usr/bin/time")).each([
  ["crypto", opensslFolder, OPENSSL, 330, 600],
  ["ssl", opensslFolder, OPENSSL, 40, 600],
  ["fs/ext4", linuxFolder, ["fs/ext4/"], 45, 1500],
])("%s", (folder, rootOf, targets, leastFunctions, mostMegabytes) => {
  const [space, cwd] = [workspace(), rootOf()];
  const entries = writeDatabase(space.dir, cwd, targets);
  const command = ["/usr/bin/time", "-f", "%U s, %M kB", process.execPath, CLI, "adopt", folder, "-p", space.dir];
  const { status, stdout, stderr } = run(command, { cwd, encoding: "latin1", timeout: 800_000 });
  console.log(stderr.trimEnd().split("\n").slice(-2).join("\n"));
  expect(status).toBe(0);
  expect(Number(/would convert (\d+) functions/.exec(stderr)[1])).toBeGreaterThanOrEqual(leastFunctions);
  expect(Number(/(\d+) kB\n$/.exec(stderr)[1])).toBeLessThan(mostMegabytes * 1000);

  cpSync(join(cwd, folder), space.path(folder), { recursive: true });
  space.must(["patch", "-p1"], { input: Buffer.from(stdout, "latin1") });
  const changed = entries.filter(({ file }) => stdout.includes(`+++ b/${file}\n`));
  const failures = [...new Map(changed.map((each) => [each.file, each])).values()].flatMap(({ file, command }) => {
    const compiler = [
      "gcc",
      ...flagsOf(command),
      "-iquote",
      dirname(file),
      "-Werror",
      "-fsyntax-only",
      space.path(file),
    ];
    const { status, stderr } = run([process.execPath, CLI, "cc", ...compiler], { cwd });
    return status === 0 ? [] : stderr.slice(0, 1000);
  });
  expect(changed.length).toBeGreaterThan(5);
  expect(failures).toEqual([]);
});
