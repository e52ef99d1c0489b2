// Sources of Linux and GLib with a defer in every function, and the commands that their builds compile them with.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { glibFolders, linuxFolder } from "../real/debian.mjs";
import { instrument } from "../real/instrument.mjs";
import { cachedFolder, readSource } from "../real/packages.mjs";

/** Those that the benchmark runs a command each for. */
export const LINUX_SAMPLE = "fs/namei.c kernel/fork.c mm/mmap.c net/core/sock.c block/blk-core.c lib/vsprintf.c".split(
  " ",
);

const LINUX_FOLDERS = ["fs", "kernel", "mm", "net/core", "lib", "block"];

/** These commands quote with apostrophes alone. */
function wordsOf(command) {
  return command.match(/(?:'[^']*'|\S)+/g).map((word) => word.replace(/'([^']*)'/g, "$1"));
}

/** Without the compiler, its files and its warnings: the probe puts a statement before the declarations. */
function flagsIn(words) {
  const isOperand = (at) => ["-o", "-MF", "-MQ"].includes(words[at - 1]);
  return words
    .slice(words.findIndex((word) => word.startsWith("-")))
    .filter((word, at, all) => !isOperand(at + words.length - all.length) && !/^-([WM].*|[cog])$|\.c$/.test(word));
}

/**
 * Writes each source into `dir/src` with the probe, and `dir/compile_commands.json`. Each of the result has its `name`
 * under `dir/src`, its `path`, the number of its `functions`, and the `flags` that compile it in `directory`.
 */
function probe(dir, sources) {
  const entries = sources.map(({ name, original, directory, flags }) => {
    const path = join(dir, "src", name);
    const { code, functions } = instrument(readSource(original, ""));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, code, "latin1");
    return { name, path, functions, directory, flags: ["-iquote", dirname(original), ...flags] };
  });
  const commands = entries.map(({ path, directory, flags }) => ({
    directory,
    file: path,
    arguments: ["gcc", ...flags, "-c", path],
  }));
  writeFileSync(join(dir, "compile_commands.json"), JSON.stringify(commands));
  return entries;
}

/** 100 files of the default configuration: the sample, and others at even steps through six folders. */
export function probedLinux(dir, count = 100) {
  const directory = linuxFolder();
  const log = cachedFolder("linux-commands", (folder) => {
    const targets = LINUX_FOLDERS.map((each) => `${each}/`);
    const options = { cwd: directory, maxBuffer: 2 ** 30, stdio: ["ignore", "pipe", "ignore"] };
    writeFileSync(join(folder, "log"), execFileSync("make", ["-n", "V=1", ...targets], options));
  });
  const all = [...readFileSync(join(log, "log"), "utf8").matchAll(/PIPE; (gcc [^;]* -c -o \S+ (\S+\.c)) /g)]
    .map(([, command, name]) => ({
      name,
      original: join(directory, name),
      directory,
      flags: flagsIn(wordsOf(command)),
    }))
    .filter(({ name }) => LINUX_FOLDERS.includes(dirname(name)))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const sample = LINUX_SAMPLE.map((name) => all.find((each) => each.name === name));
  const rest = all.filter((each) => !sample.includes(each));
  const more = count - sample.length;
  return probe(dir, [
    ...sample,
    ...Array.from({ length: more }, (_, at) => rest[Math.floor((at * rest.length) / more)]),
  ]);
}

/** The sources of some of GLib's libraries. */
export function probedGlib(dir, libraries = ["glib", "gobject", "gio"]) {
  const { source, build: directory } = glibFolders();
  const sources = new Map();
  for (const { file, command } of JSON.parse(readFileSync(join(directory, "compile_commands.json"), "utf8"))) {
    const original = resolve(directory, file);
    const name = relative(source, original);
    if (libraries.includes(name.split("/")[0]) && !sources.has(name))
      sources.set(name, { name, original, directory, flags: flagsIn(wordsOf(command)) });
  }
  return probe(dir, [...sources.values()]);
}
