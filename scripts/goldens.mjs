// Rewrites the golden C of every running fixture. Where clang 22 is installed, it also rewrites the expected output of
// the fixtures that follow it. Read the diff before you commit it.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { fixturesIn } from "../test/support/fixtures.mjs";

const hasClang = !spawnSync("clang-22", ["--version"]).error;
const program = resolve(".cache/reference");
mkdirSync(".cache", { recursive: true });
if (!hasClang) console.log("clang-22 is not installed, so the .out files stay as they are");

for (const { path, golden, flags, configurations, followsClang } of fixturesIn("run")) {
  execFileSync(process.execPath, ["dist/cli.js", path, "-w", "--no-line-directives", "-o", golden], {
    stdio: "inherit",
  });
  for (const { defines, expected } of hasClang && followsClang ? configurations : []) {
    const args = ["-fdefer-ts", "-fno-elide-constructors", "-w", ...flags, ...defines, path, "-o", program];
    // cdefer knows `defer` without its header, and clang does not.
    if (spawnSync("clang-22", args).status !== 0)
      execFileSync("clang-22", ["-include", "stddefer.h", ...args], { stdio: "inherit" });
    writeFileSync(expected, execFileSync(program));
  }
}
