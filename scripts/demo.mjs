// `npm run demo`: transpiles the example, shows the result, compiles it and runs it.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";

function run(title, command, ...args) {
  console.log(`\n$ ${[title, ...args].join(" ")}`);
  execFileSync(command[0], [...command.slice(1), ...args], { stdio: "inherit" });
}

mkdirSync("build", { recursive: true });
run("cdefer", [process.execPath, "dist/cli.js"], "examples/src/words.c", "--no-line-directives", "-o", "build/words.c");
const lowered = readFileSync("build/words.c", "utf8");
console.log(lowered.slice(lowered.indexOf("static int count_words"), lowered.indexOf("int main")).trimEnd());
run(
  "gcc",
  ["gcc"],
  "-std=c99",
  "-Wall",
  "-Wextra",
  "-pedantic",
  "-iquote",
  "examples/src",
  "build/words.c",
  "-o",
  "build/words",
);
run("build/words", [resolve("build/words")]);
