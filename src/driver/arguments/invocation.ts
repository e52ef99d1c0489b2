// Finds the compiler in a command, for the wrapper and for `-p` alike:
//
//   sh -c 'cd sub && LC_ALL=C cdefer cc --unwind nice -n 5 ccache gcc -c a.c'
import { realpathSync } from "node:fs";
import { basename, delimiter, dirname, isAbsolute, join, sep } from "node:path";
import { readIfPresent, statusOf } from "../../host/files";
import { gnuOption } from "./gnu-arguments";
import { type ShellLine, simpleCommands, splitShellLine } from "./shell";
import { commandOf } from "./words";

/** A program that runs the rest of the command, with its options. */
export interface Launcher {
  words: string[];
  /**
   * A `cache` may compile elsewhere or not at all, and drop the flags that it takes for the preprocessor's. A `neutral`
   * one changes nothing that the compiler reads, and `env` only its variables. An `unknown` one may do anything.
   */
  kind: "cache" | "neutral" | "env" | "unknown";
}

export interface Invocation {
  /** cdefer's own wrapper is not among them. */
  launchers: Launcher[];
  compiler: string;
  args: string[];
  /** The options of cdefer's own wrapper. */
  ownFlags: string[];
  /** The variables that the command sets. */
  env: Record<string, string>;
  /** Where the compiler runs. */
  directory: string;
  /** A shell reads the command. */
  isScript: boolean;
  /** The words whose text only that shell knows. */
  expanded: Set<string>;
  /** Why the rest may be wrong. */
  doubt: string | undefined;
}

const CACHES = /^(ccache|sccache|distcc|icecc|buildcache)$/;
const NEUTRAL = /^(nice|ionice|chrt|taskset|numactl|prlimit|timeout|time|stdbuf|nohup|setsid|flock|strace|bear|exec)$/;
const COMPILERS = /(^|-)(\w*cc|clang|(g|c|clang)\+\+|cl|icx|cl65|cc65)(-[\d.]+|-posix|-win32)*$/;
const SHELLS = /^(ba|da|k|z|a)?sh$/;
const ASSIGNMENT = /^([A-Za-z_]\w*)=(.*)$/s;

/** The options of those launchers whose operand could be the name of a program. */
const TAKES_OPERAND = /^(-[Cfou]|--(chdir|format|output|unset)|-E|chdir)$/;

/** What may come before the compiler in a script without a change to how it reads C. */
const HARMLESS = /^(mkdir|rm|echo|printf|true|:|test|touch)$/;

/** The folder of each script that `--print-compiler` writes. */
export const SCRIPT_FOLDER = "cdefer-compiler";

/** A compilation database from Windows can be read elsewhere. */
export function programName(path: string): string {
  return path.replace(/^.*[\\/]|\.(exe|cmd)$/gi, "").toLowerCase();
}

export function isCache(path: string): boolean {
  return CACHES.test(programName(path));
}

/** The file that a command's first word leads to. */
export function programFile(word: string, { env, directory }: Invocation): string | undefined {
  const folders = basename(word) === word ? (env.PATH ?? process.env.PATH ?? "").split(delimiter) : [""];
  const path = folders
    .map((folder) => inFolder(directory, folder ? join(folder, word) : word))
    .find((each) => {
      const status = statusOf(each);
      return status?.isFile() && (process.platform === "win32" || (status.mode & 0o111) !== 0);
    });
  return path && realpathSync.native(path);
}

/** Leaves `..` in, because only the file system knows where that leads. */
export function inFolder(directory: string, path: string): string {
  return directory === "." || isAbsolute(path) ? path : `${directory}${sep}${path}`;
}

function kindOf([first, ...rest]: string[]): Launcher["kind"] {
  const name = programName(first);
  if (name === "env" || (name === "cmake" && rest[0] === "-E")) return "env";
  return CACHES.test(name) ? "cache" : NEUTRAL.test(name) ? "neutral" : "unknown";
}

/** How many words start cdefer's own wrapper, if the first ones do. */
function ownWords(words: string[]): number {
  const skipped = /^(node|nodejs|npx)$/.test(programName(words[0])) ? 1 : 0;
  const name = programName(words[skipped] ?? "");
  if (/^(cdefer|cli\.js)$/.test(name) && words[skipped + 1] === "cc") return skipped + 2;
  return /^(cdefer-launcher|launch\.js)$/.test(name) ? skipped + 1 : 0;
}

/** Where the program stands that the first word runs. Undefined if the first word is the compiler itself. */
function nextProgram(words: string[], invocation: Invocation): number | undefined {
  const isKnown = kindOf(words) !== "unknown";
  if (!isKnown && COMPILERS.test(programName(words[0]))) return undefined;
  for (let at = 1; at < words.length && !/\.[chi]$|^@/.test(words[at]); at++) {
    const [before, word] = [words[at - 1], words[at]];
    if (word.startsWith("-") || word.includes("=") || TAKES_OPERAND.test(before)) continue;
    if (!isKnown && before.startsWith("-") && gnuOption([before, word]).words.length > 1) continue;
    const isNamed = COMPILERS.test(programName(word)) || isCache(word) || ownWords(words.slice(at)) > 0;
    if (isNamed || (isKnown && programFile(word, invocation))) return at;
  }
  return undefined;
}

function assign(words: string[], { env }: Invocation): void {
  for (const word of words) {
    const match = ASSIGNMENT.exec(word);
    if (match) env[match[1]] = match[2];
  }
}

function readEnv(words: string[], invocation: Invocation): void {
  assign(words, invocation);
  words.forEach((word, at) => {
    const folder = /^(-C|--chdir|chdir)$/.test(word) ? words[at + 1] : /^(?:-C|--chdir=)(.+)/s.exec(word)?.[1];
    if (folder !== undefined) invocation.directory = inFolder(invocation.directory, folder);
    if (/^(-S|--split-string)/.test(word)) invocation.doubt = `'env ${word}' hides a part of it`;
  });
}

/** Where the operand of a shell's `-c` stands. */
function scriptIn(words: string[]): number | undefined {
  const isOption = (word: string, at: number): boolean =>
    at === 0 || /^[-+]/.test(word) || /^[-+]\w*o$/.test(words[at - 1]);
  const operand = words.findIndex((word, at) => !isOption(word, at));
  return operand > 0 && words.slice(0, operand).some((word) => /^-\w*c\w*$/.test(word)) ? operand : undefined;
}

/** Whether one word holds a program and its options, as that of `cmd /c` does. */
function isCommandLine(word: string, { directory }: Invocation): boolean {
  return /^[^-].*\s[-/]\w/s.test(word) && /\.c\b/.test(word) && !statusOf(inFolder(directory, word));
}

function readSimpleCommand(words: string[], invocation: Invocation, source: string | undefined): void {
  if (words.length === 0) return;
  // Only a shell takes `NAME=value` as the first word.
  if (ASSIGNMENT.test(words[0])) return readSimpleCommand(["env", ...words], invocation, source);
  const own = ownWords(words);
  if (own > 0) {
    const rest = words.slice(own);
    const count = [...rest, ""].findIndex((word) => !word.startsWith("-"));
    invocation.ownFlags.push(...rest.slice(0, count));
    return readSimpleCommand(rest.slice(count), invocation, source);
  }
  if (basename(dirname(words[0])) === SCRIPT_FOLDER) {
    const line = /^exec (.*) "\$@"$/ms.exec(readIfPresent(words[0])?.toString() ?? "")?.[1];
    if (line) return readSimpleCommand([...splitShellLine(line).words, ...words.slice(1)], invocation, source);
    invocation.doubt = `'${words[0]}' is gone, and 'cdefer --print-compiler' has to write it again`;
  }
  const name = programName(words[0]);
  if (name === "cdefer-cc" && invocation.env.CDEFER_CC)
    return readSimpleCommand([...commandOf(invocation.env.CDEFER_CC), ...words.slice(1)], invocation, source);
  const script = SHELLS.test(name) ? scriptIn(words) : undefined;
  if (script === words.length - 1) return readLine(splitShellLine(words[script]), invocation, source);
  if (script !== undefined) invocation.doubt = `the script of '${name} -c' has arguments`;
  const next = nextProgram(words, invocation);
  if (next === undefined) {
    if (!COMPILERS.test(name) && words.slice(1).some((word) => isCommandLine(word, invocation)))
      invocation.doubt ??= `cdefer does not know how '${name}' reads the command that it is given`;
    return void Object.assign(invocation, { compiler: words[0], args: words.slice(1) });
  }
  const launcher = { words: words.slice(0, next), kind: kindOf(words) };
  if (launcher.kind === "env") readEnv(launcher.words, invocation);
  invocation.launchers.push(launcher);
  readSimpleCommand(words.slice(next), invocation, source);
}

function readLine({ words, expanded }: ShellLine, invocation: Invocation, source: string | undefined): void {
  invocation.isScript = true;
  for (const word of expanded) invocation.expanded.add(word);
  const commands = simpleCommands(words);
  const namesSource = (command: string[]): boolean => command.some((word) => word.endsWith(source ?? ".c"));
  for (const [index, command] of commands.entries()) {
    const [name, folder] = command;
    if (name === "cd" && command.length === 2 && !expanded.has(folder))
      invocation.directory = inFolder(invocation.directory, folder);
    else if (name === "export" || command.every((word) => ASSIGNMENT.test(word))) assign(command, invocation);
    else if (!HARMLESS.test(name) && !(name === "set" && folder?.startsWith("-"))) {
      const later = commands.slice(index + 1);
      if (later.length > 0 && (!namesSource(command) || later.some(namesSource)))
        invocation.doubt = `cdefer does not know what '${command.slice(0, 2).join(" ")}' does to the commands after it`;
      return readSimpleCommand(command, invocation, source);
    }
  }
}

/**
 * `command` starts in `directory`. `source` is the base name of the file that it compiles, if that is known. The
 * compiler is empty if there is none.
 */
export function readInvocation(command: string[] | ShellLine, directory = ".", source?: string): Invocation {
  const invocation: Invocation = {
    launchers: [],
    compiler: "",
    args: [],
    ownFlags: [],
    env: {},
    directory,
    isScript: false,
    expanded: new Set(),
    doubt: undefined,
  };
  if (Array.isArray(command)) readSimpleCommand(command, invocation, source);
  else readLine(command, invocation, source);
  return invocation;
}
