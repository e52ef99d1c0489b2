// Copies, builds and tests libgit2. A tree is built by libgit2's own CMake files, but without its tests: those of the
// offline suites are compiled once, from the unchanged sources, and linked with the library of each tree.
import { execFile, execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { instrumentThreaded, THREADED_REPORTER } from "./instrument.mjs";
import { cachedFolder, libgit2Folder, readSource } from "./packages.mjs";

/** The suites that use no network, the slowest first. No other suite is compiled. */
export const OFFLINE_SUITES =
  "checkout diff index apply rebase status odb stash config notes attr cherrypick commit reset revert blame patch".split(
    " ",
  );

/** What the offline suites need from the rest of `tests`. */
const TEST_SUPPORT = [
  "main.c",
  "clar.c",
  "clar_libgit2.c",
  "clar_libgit2_timer.c",
  "clar_libgit2_trace.c",
  "merge/merge_helpers.c",
  "repo/repo_helpers.c",
  "submodule/submodule_helpers.c",
];

// The C library's regular expressions save building the bundled PCRE.
const CMAKE_OPTIONS = [
  "-GNinja",
  "-DUSE_HTTPS=OFF",
  "-DUSE_SSH=OFF",
  "-DUSE_NTLMCLIENT=OFF",
  "-DREGEX_BACKEND=regcomp",
  "-DBUILD_CLAR=OFF",
  "-DBUILD_SHARED_LIBS=OFF",
  "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON",
];

const environment = (added) => ({ ...process.env, NODE_EXTRA_CA_CERTS: undefined, LC_ALL: "C", ...added });

/** Returns the standard output of a command that has to succeed. */
function must([command, ...args], { cwd, env } = {}) {
  const options = { cwd, env: environment(env), encoding: "utf8", maxBuffer: 2 ** 30 };
  const { error, status, stdout, stderr } = spawnSync(command, args, options);
  if (error) throw error;
  if (status !== 0) throw new Error(`${command} failed\n${stdout.slice(-6000)}${stderr.slice(-6000)}`);
  return stdout;
}

/** A folder of the cache that is made again when this file, gcc or the place of the sources changes. */
function derivedFolder(name, fill) {
  const inputs = [
    readFileSync(new URL(import.meta.url)),
    THREADED_REPORTER,
    libgit2Folder(),
    execFileSync("gcc", ["--version"]),
  ];
  return cachedFolder(
    `libgit2-${name}-${createHash("sha256").update(inputs.join("\0")).digest("hex").slice(0, 12)}`,
    fill,
  );
}

/** The folder that holds `git2/sys/features.h`, as CMake writes it on this machine. */
function featuresFolder() {
  return derivedFolder("features", (folder) => {
    const { dir } = configure(copyTree(join(folder, "tree")));
    cpSync(join(dir, "src/git2"), join(folder, "git2"), { recursive: true });
    rmSync(join(folder, "tree"), { recursive: true });
  });
}

/**
 * Makes a fresh copy of libgit2, without its tests, in `dir`. With `probed`, every function of `src` gets a counted
 * entry and a deferred counted exit. `files` lists the `.c` and `.h` files from `src`, each with its number of probes.
 */
export function copyTree(dir, { probed = false } = {}) {
  for (const name of ["CMakeLists.txt", "cmake", "deps", "include", "src"]) {
    cpSync(join(libgit2Folder(), name), join(dir, name), { recursive: true });
  }
  const src = join(dir, "src");
  const names = readdirSync(src, { recursive: true }).filter((name) => /\.[ch]$/.test(name));
  const files = names.sort().map((name) => {
    if (!probed) return { name, probes: 0 };
    const { code, functions } = instrumentThreaded(readSource(src, name));
    if (functions > 0) writeFileSync(join(src, name), code, "latin1");
    return { name, probes: functions };
  });
  return { dir, src, probed, files };
}

/** The `-I` flags for the sources of a tree, which need not be configured. */
export function includeFlags({ dir }) {
  const folders = [featuresFolder(), ...["src", "include", "deps/http-parser"].map((name) => join(dir, name))];
  return folders.map((folder) => `-I${folder}`);
}

/**
 * Runs CMake, by default into the tree's `build`. `launcher` is a list of words, and `flags` follow libgit2's own and
 * `-O0`. `env` also holds for the build.
 */
export function configure(tree, options = {}) {
  const { compiler = "gcc", launcher = [], flags = [], cmakeArgs = [], env, dir = join(tree.dir, "build") } = options;
  // A probe is a statement, and stands before the declarations of its function.
  const allFlags = ["-O0", ...(tree.probed ? ["-Wno-declaration-after-statement"] : []), ...flags];
  const settings = [
    `-DCMAKE_C_COMPILER=${compiler}`,
    `-DCMAKE_C_COMPILER_LAUNCHER=${launcher.join(";")}`,
    "-DCMAKE_BUILD_TYPE=Trial",
    `-DCMAKE_C_FLAGS_TRIAL=${allFlags.join(" ")}`,
  ];
  must(["cmake", "-S", tree.dir, "-B", dir, ...CMAKE_OPTIONS, ...settings, ...cmakeArgs], { env });
  return { tree, dir, compiler, flags, env, compileCommands: join(dir, "compile_commands.json") };
}

function ninja({ dir, env }, targets) {
  const log = must(["ninja", `-j${availableParallelism()}`, ...targets], {
    cwd: dir,
    env: { ...env, NINJA_STATUS: "@ " },
  });
  const warnings = [];
  let object;
  for (const text of log.split("\n")) {
    object = /^@ Building C object (.*)/.exec(text)?.[1] ?? object;
    const [, place, message] = /^(\S.*?): warning: (.*)/.exec(text) ?? [];
    if (message) warnings.push({ object, file: basename(place.replace(/(:\d+)+$/, "")), message, text });
  }
  return { log, warnings };
}

/** Builds the library of a configured tree, or throws. Adds Ninja's `log`, and the `warnings` in it. */
export function build(configured) {
  return { ...configured, ...ninja(configured, ["git2"]) };
}

/**
 * The warnings of a build that unchanged libgit2 does not draw from the same compiler and flags, as printed. Lines are
 * not compared, since they move. Only the objects that drew a warning are built for the comparison.
 */
export function newWarnings({ dir, compiler, flags, env, warnings }) {
  if (warnings.length === 0) return [];
  const plain = configure(copyTree(mkdtempSync(join(dir, "plain-"))), { compiler, flags, env });
  const key = ({ object, file, message }) => `${object} ${file} ${message}`;
  const known = ninja(plain, [...new Set(warnings.map(({ object }) => object))]).warnings.map(key);
  const added = [];
  for (const warning of warnings) {
    const index = known.indexOf(key(warning));
    if (index < 0) added.push(warning.text);
    else known.splice(index, 1);
  }
  return added;
}

/** The objects of the offline suites, of their runner, and of the reporter of the counts. */
function testObjects() {
  const features = featuresFolder();
  const folder = derivedFolder("tests", (cwd) => {
    const root = libgit2Folder();
    const tests = join(root, "tests");
    // The table of tests is made from every source below the folder that the generator is given.
    for (const suite of OFFLINE_SUITES) cpSync(join(tests, suite), join(cwd, "suites", suite), { recursive: true });
    must(["python3", join(tests, "generate.py"), "-f", "-o", cwd, "."], { cwd: join(cwd, "suites") });
    const sources = readdirSync(join(cwd, "suites"), { recursive: true }).filter((name) => name.endsWith(".c"));

    const flags = [
      ...["-std=gnu90", "-w", "-D_GNU_SOURCE", "-D_FILE_OFFSET_BITS=64", '-DCLAR_TMPDIR="libgit2_tests"'],
      `-DCLAR_FIXTURE_PATH=${JSON.stringify(`${tests}/resources/`)}`,
      ...[cwd, tests, features, join(root, "src"), join(root, "include")].map((dir) => `-I${dir}`),
    ];
    // Most of the time would go into reading this header for each source.
    must(["gcc", ...flags, join(tests, "clar_libgit2.h"), "-o", "clar_libgit2.h.gch"], { cwd });
    for (const name of [...sources, ...TEST_SUPPORT]) {
      must(["gcc", ...flags, "-c", join(tests, name), "-o", `${name.replaceAll("/", "-")}.o`], { cwd });
    }
    writeFileSync(join(cwd, "reporter.c"), THREADED_REPORTER);
    must(["gcc", "-c", "reporter.c"], { cwd });
    for (const name of ["suites", "clar_libgit2.h.gch"]) rmSync(join(cwd, name), { recursive: true });
  });
  return readdirSync(folder)
    .filter((name) => name.endsWith(".o"))
    .map((name) => join(folder, name));
}

async function runSuite(runner, suite, dir) {
  mkdirSync(dir);
  const options = { cwd: dir, env: environment({ CLAR_TMP: dir, COUNTS: join(dir, "counts") }), timeout: 300_000 };
  const { error, output } = await new Promise((resolve) => {
    execFile(runner, [`-s${suite}`], options, (error, stdout, stderr) => resolve({ error, output: stdout + stderr }));
  });
  if (error) return { failures: [`${suite}: ${error.signal ?? error.code}\n${output.slice(-3000)}`] };
  const [entries, exits] = readFileSync(join(dir, "counts"), "utf8").split(" ").map(Number);
  // After the heading, each test that passes prints a dot.
  const passed = output.slice(output.indexOf("SKIPPED='S')")).split(".").length - 1;
  return { failures: [], passed, entries, exits };
}

/**
 * Runs offline suites against a built library, one process for each. `failures` has the output of those that fail;
 * `passed` counts the tests of the others, and `entries` and `exits` their probes.
 */
export async function runSuites({ dir }, suites = OFFLINE_SUITES) {
  const features = (folder) => readFileSync(join(folder, "git2/sys/features.h"), "utf8");
  if (features(join(dir, "src")) !== features(featuresFolder())) {
    throw new Error(`${dir} is configured with other features than the tests`);
  }
  const scratch = mkdtempSync(join(dir, "suites-"));
  const runner = join(scratch, "libgit2_clar");
  must(["gcc", ...testObjects(), join(dir, "libgit2.a"), "-pthread", "-lrt", "-lz", "-o", runner]);

  const waiting = [...suites];
  const results = [];
  const work = async () => {
    for (let suite; (suite = waiting.shift());) results.push(await runSuite(runner, suite, join(scratch, suite)));
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  const sum = (field) => results.reduce((total, result) => total + (result[field] ?? 0), 0);
  const failures = results.flatMap((result) => result.failures);
  return { failures, passed: sum("passed"), entries: sum("entries"), exits: sum("exits") };
}
