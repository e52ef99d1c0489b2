// `-p`: the flags that a build gives each source, from clang's JSON compilation database.
import { basename, dirname, isAbsolute, join, resolve, sep } from "node:path";
import { type Argument, hasFlag } from "../driver/arguments/arguments";
import { argumentsOfVariables, type Compiler, identifyCompiler, readArguments } from "../driver/arguments/compiler";
import { type Invocation, readInvocation } from "../driver/arguments/invocation";
import { wrapperOptions } from "../driver/arguments/own-options";
import { readingOptions } from "../driver/arguments/reading-options";
import { splitShellLine } from "../driver/arguments/shell";
import { splitWindowsWords } from "../driver/arguments/words";
import { Failure } from "../host/failure";
import { identityOf, readInput, statusOf } from "../host/files";
import type { Host } from "../preprocess/directives/header-search";
import type { MacroOption, TranspileOptions } from "../config/options";
import { narrow } from "../scan/encoding";

export { withFlags } from "../driver/arguments/reading-options";

export interface DatabaseEntry {
  directory: string;
  file: string;
  arguments?: string[];
  command?: string;
}

function isEntry(value: unknown): value is DatabaseEntry {
  const { directory, file, arguments: words, command } = (value ?? {}) as Record<string, unknown>;
  const hasCommand = Array.isArray(words)
    ? words.length > 0 && words.every((word) => typeof word === "string")
    : words === undefined && typeof command === "string" && command.trim() !== "";
  return typeof directory === "string" && typeof file === "string" && hasCommand;
}

function readEntries(path: string): DatabaseEntry[] {
  const text = narrow(readInput(path))
    .content.toString("utf8")
    .replace(/^\ufeff/, "");
  let entries: unknown;
  try {
    entries = JSON.parse(text);
  } catch (cause) {
    throw new Failure(`'${path}' is not JSON: ${(cause as Error).message}`);
  }
  if (!Array.isArray(entries)) throw new Failure(`'${path}' is not a compilation database, which is a list`);
  const faulty = entries.findIndex((entry) => !isEntry(entry));
  if (faulty >= 0)
    throw new Failure(`entry ${faulty + 1} of '${path}' needs "directory", "file", and "arguments" or "command"`);
  return (entries as DatabaseEntry[]).map((entry) => ({
    ...entry,
    directory: resolve(dirname(path), entry.directory),
  }));
}

/**
 * Leaves `..` in, because only the file system knows where that leads. A path below the current folder is made
 * relative, so that no `#line` depends on where the project is checked out.
 */
function within(directory: string, path: string): string {
  if (/^(=|\$SYSROOT)/.test(path)) return path;
  const [whole, here] = [isAbsolute(path) ? path : `${directory}${sep}${path}`, `${process.cwd()}${sep}`];
  return `${whole}${sep}`.startsWith(here) ? `.${sep}${whole.slice(here.length)}` : whole;
}

function invocationOf({ directory, file, arguments: words, command = "" }: DatabaseEntry): Invocation {
  const isFromWindows = process.platform === "win32" || /^"?[A-Za-z]:\\/.test(command);
  const line = isFromWindows
    ? { words: splitWindowsWords(command), expanded: new Set<string>() }
    : splitShellLine(command);
  return readInvocation(words ?? line, directory, basename(file.replaceAll("\\", "/")));
}

/** Why the folders and macros that the compiler gets may be other than those that cdefer has read. */
function whyIncomplete({ compiler, doubt, expanded }: Invocation, args: Argument[]): string | undefined {
  if (doubt !== undefined || !compiler) return doubt ?? "it starts no compiler";
  const variable = [...expanded].find((word) => /^(CPATH|C_INCLUDE_PATH|INCLUDE|_?CL_?|CDEFER_\w+)=/.test(word));
  if (variable !== undefined) return `only the shell knows what '${variable}' stands for`;
  for (const { kind, flag, value, words } of args) {
    const text = words.join(" ");
    const isReading = kind === "macro" || kind === "search" || kind === "forced" || /^-(i|-sysroot)/.test(flag);
    if (words.some((word) => expanded.has(word) && (isReading || (kind === "other" && /^[$`]/.test(word)))))
      return `only the shell knows what '${text}' stands for`;
    if (kind === "other" && value.startsWith("@") && words.includes(value))
      return `the response file '${value.slice(1)}' cannot be read`;
    const isUnread =
      flag === "-Wp" || flag.startsWith("-Xp") || flag === "-Xclang"
        ? /(^|,)-([DUI]|i(quote|system|dirafter|nclude|macros|with))/.test(value)
        : /^(-i?vfsoverlay|--config|-iwithsysroot|-working-directory)/.test(flag) ||
          (flag === "-I" && /^-$|\.hmap$/.test(value)) ||
          (flag.startsWith("-iwithprefix") && !hasFlag(args, "-iprefix"));
    if (isUnread && kind !== "dependency") return `cdefer does not follow '${text}'`;
  }
  return undefined;
}

/** The options of an entry, as they have to be written in the current folder. */
function optionsOf(entry: DatabaseEntry, database: string): TranspileOptions {
  const invocation = invocationOf(entry);
  const compiler = identifyCompiler(invocation);
  const args = [...readArguments(compiler, invocation.args), ...argumentsOfVariables(compiler)];
  const reason = whyIncomplete(invocation, args);
  if (reason)
    throw new Failure(
      `cannot read the command for '${entry.file}' in '${database}': ${reason}; mend the entry, or give -I and -D in place of -p`,
    );
  const locate = (path: string): string => within(invocation.directory, path);
  const options = readingOptions(args, locate);
  const { extensions, unwind, encoding } = wrapperOptions(invocation).transpile;
  // One that is not in the compiler's folder is looked for like a header.
  const forcedIncludes = options.forcedIncludes?.map((name) => (statusOf(locate(name)) ? locate(name) : name));
  return { ...options, forcedIncludes, extensions, unwind, encoding };
}

export function databasePath(given: string): string {
  return statusOf(given)?.isDirectory() ? join(given, "compile_commands.json") : given;
}

/** An entry with the compiler's own command, which has no launcher before it, and its response files written out. */
export interface PlainCommand {
  entry: DatabaseEntry;
  /** Undefined for a command that cannot be read in full. */
  command: { compiler: Compiler; args: Argument[] } | undefined;
}

/** The commands of a database, or of the one in a folder. */
export function plainCommandsIn(given: string): PlainCommand[] {
  return readEntries(databasePath(given)).map((entry) => {
    const invocation = invocationOf(entry);
    const compiler = identifyCompiler(invocation);
    const variables = argumentsOfVariables(compiler).map((each) =>
      each.words.length > 0 ? each : { ...each, words: [compiler.isMsvcStyle ? "-I" : each.flag, each.value] },
    );
    const written = readArguments(compiler, invocation.args);
    const end = [...written.map(({ kind }) => kind), "end"].indexOf("end");
    const args = written.toSpliced(end, 0, ...variables);
    return { entry, command: whyIncomplete(invocation, args) ? undefined : { compiler, args } };
  });
}

/** The C sources of a database, or of the one in a folder, as a user would name them. */
export function sourcesListedIn(given: string): string[] {
  const paths = readEntries(databasePath(given)).flatMap(({ directory, file }) => {
    if (!file.endsWith(".c")) return [];
    const path = within(directory, file);
    const short = within(".", resolve(path)).replace(/^\.[\\/](?!-)/, "");
    // After a symbolic link, `..` cannot be folded.
    return identityOf(short) === identityOf(path) ? short : path;
  });
  return [...new Set(paths)].sort();
}

function spell(macro: MacroOption): string {
  return "define" in macro ? `D${macro.define}` : `U${macro.undefine}`;
}

function nameOf(macro: MacroOption): string {
  return spell(macro).slice(1).split(/[=(]/)[0];
}

/** A macro that can only be tested, or stand for a constant. */
function isSetting(macro: MacroOption): boolean {
  return !("define" in macro) || /^\w+(=(\d\w*|".*"))?$/s.test(macro.define);
}

/** What some commands agree on. */
class Consensus {
  private readonly disputed = new Set<string>();
  private readonly std: string | undefined;

  constructor(commands: TranspileOptions[]) {
    const counts = new Map<string, number>();
    for (const { macros = [] } of commands)
      for (const text of new Set(macros.map(spell))) counts.set(text, (counts.get(text) ?? 0) + 1);
    for (const { macros = [] } of commands)
      for (const macro of macros) if (counts.get(spell(macro)) !== commands.length) this.disputed.add(nameOf(macro));
    this.std = commands.every(({ std }) => std === commands[0].std) ? commands[0]?.std : undefined;
  }

  /** Drops those of the disputed macros that `mayDrop` allows, which leaves the conditions on them open. */
  loosen(options: TranspileOptions, mayDrop: (macro: MacroOption) => boolean = () => true): TranspileOptions {
    const macros = options.macros?.filter((macro) => !this.disputed.has(nameOf(macro)) || !mayDrop(macro));
    return { ...options, macros, std: this.std };
  }
}

export class Database {
  readonly path: string;
  /** The entries for each C source, under the source's identity, and those of them that were parsed. */
  private readonly entries = new Map<string, DatabaseEntry[]>();
  private readonly commands = new Map<string, TranspileOptions[]>();
  /** The first entry for a header or another language. */
  private other: DatabaseEntry | undefined = undefined;
  private consensus: Consensus | undefined = undefined;

  constructor(
    given: string,
    private readonly host: Host,
  ) {
    this.path = databasePath(given);
    for (const entry of readEntries(this.path)) {
      const source = host.identify(within(entry.directory, entry.file));
      if (!entry.file.endsWith(".c")) this.other ??= entry;
      else this.entries.set(source, [...(this.entries.get(source) ?? []), entry]);
    }
  }

  get sources(): Iterable<string> {
    return this.entries.keys();
  }

  has(path: string): boolean {
    return this.entries.has(this.host.identify(path));
  }

  /** The commands for a source, as they are. */
  exactly(path: string): TranspileOptions[] {
    return this.commandsOf(this.host.identify(path));
  }

  /** The same as words, without cdefer's own wrapper, each with the folder in which it runs. */
  invocationsOf(path: string): Invocation[] {
    return this.entries.get(this.host.identify(path))?.map(invocationOf) ?? [];
  }

  /** A command that cannot be read agrees with the others on nothing. */
  private flagsOrNone(source: string): TranspileOptions[] {
    try {
      return this.commandsOf(source);
    } catch (thrown) {
      if (thrown instanceof Failure) return [{}];
      throw thrown;
    }
  }

  private commandsOf(source: string): TranspileOptions[] {
    if (!this.commands.has(source))
      this.commands.set(source, this.entries.get(source)?.map((entry) => optionsOf(entry, this.path)) ?? []);
    return this.commands.get(source) as TranspileOptions[];
  }

  /** The ways to read a file. A source that is compiled twice needs one output for both, so its settings stay open. */
  readingsOf(path: string): TranspileOptions[] {
    const commands = this.exactly(path);
    if (commands.length === 0) return [this.forAll(this.nearestTo(this.host.identify(path)))];
    const consensus = new Consensus(commands);
    const loosened = commands.map((options) => consensus.loosen(options, isSetting));
    return [...new Map(loosened.map((options) => [JSON.stringify(options), options])).values()];
  }

  /** A command without the macros on which the build's commands differ. */
  forAll(options: TranspileOptions): TranspileOptions {
    return (this.consensus ??= new Consensus([...this.sources].flatMap((source) => this.flagsOrNone(source)))).loosen(
      options,
    );
  }

  /** As in clang's tools, a file without a command borrows one from its neighbourhood. */
  private nearestTo(path: string): TranspileOptions {
    for (let folder = dirname(path); ; folder = dirname(folder)) {
      const isTop = dirname(folder) === folder;
      for (const source of this.sources)
        if (isTop || source.startsWith(folder + sep)) return this.commandsOf(source)[0];
      if (isTop) return this.other ? optionsOf(this.other, this.path) : {};
    }
  }
}
