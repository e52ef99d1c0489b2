// Runs cdefer as it is built, and the programs around it.
import { spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { expect, onTestFinished } from "vitest";

export const ROOT = resolve(import.meta.dirname, "../..");
export const CLI = join(ROOT, "dist/cli.js");
export const CLANG = "clang-22";
export const STRICT = ["-Wall", "-Wextra", "-Werror"];

export const { transpile } = createRequire(import.meta.url)(join(ROOT, "dist/index.js"));

export function which(tool) {
  return process.env.PATH.split(delimiter)
    .map((dir) => join(dir, tool))
    .find(existsSync);
}

/** For `skipIf`. Takes commands and absolute paths. With CDEFER_NO_SKIP set, a missing one is a failure. */
export function lacks(...tools) {
  const missing = tools.filter((tool) => !(tool.startsWith("/") ? existsSync(tool) : which(tool)));
  if (missing.length > 0 && process.env.CDEFER_NO_SKIP) throw new Error(`not installed: ${missing.join(", ")}`);
  return missing.length > 0;
}

export function run([command, ...args], options = {}) {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...options.env };
  const result = spawnSync(command, args, { encoding: "utf8", maxBuffer: 2 ** 30, timeout: 170_000, ...options, env });
  if (result.error && result.error.code !== "EPIPE") throw result.error;
  return result;
}

/** Returns the standard output of a command that has to succeed. */
export function must(argv, options) {
  const { status, stdout, stderr } = run(argv, options);
  expect(status, `${argv.join(" ")}\n${stderr}\n${String(stdout).slice(-2000)}`).toBe(0);
  return stdout;
}

/** A temporary folder with some files, which goes away with the test. */
export function workspace(files = {}) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), "defertest-")));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  const space = {
    dir,
    path: (name) => join(dir, name),
    has: (name) => existsSync(join(dir, name)),
    read: (name, encoding = "utf8") => readFileSync(join(dir, name), encoding),
    write(name, content) {
      mkdirSync(dirname(join(dir, name)), { recursive: true });
      writeFileSync(join(dir, name), content);
    },
    run: (argv, options) => run(argv, { cwd: dir, ...options }),
    must: (argv, options) => must(argv, { cwd: dir, ...options }),
    cdefer: (args, options) => space.run([process.execPath, CLI, ...args], options),
    mustCdefer: (args, options) => space.must([process.execPath, CLI, ...args], options),
    /** Compiles with `argv`, runs the program, and returns what it prints. */
    execute(argv) {
      space.must([...argv, "-o", "program"]);
      return space.must([space.path("program")]);
    },
  };
  for (const [name, content] of Object.entries(files)) space.write(name, content);
  return space;
}

/** The output for a source that has to be accepted. */
export function lower(source, options) {
  const { code, diagnostics } = transpile(source, options);
  expect(diagnostics.filter(({ severity }) => severity === "error")).toEqual([]);
  return code;
}

/** What a program prints once it is lowered, and built by gcc without a warning. */
export function outputOf(source, flags = [], options = {}) {
  return workspace({ "out.c": lower(source, options) }).execute(["gcc", "-O1", ...STRICT, ...flags, "out.c"]);
}

/** An environment in which `cdefer` and `cdefer-cc` are commands. */
export function withCommands(space) {
  mkdirSync(space.path("bin"));
  symlinkSync(CLI, space.path("bin/cdefer"));
  symlinkSync(join(ROOT, "dist/cc.js"), space.path("bin/cdefer-cc"));
  return { PATH: space.path("bin") + delimiter + process.env.PATH };
}
