// What can be known of a command before any source is preprocessed: what an unknown compiler is, and whether the
// sources are sure to be plain.
import { closeSync, openSync, readSync } from "node:fs";
import { statusOf } from "../../host/files";
import { stampOf } from "../../host/stamp";
import { type Argument, ofKind, valuesOf, wordsOf } from "../arguments/arguments";
import { type Family, familyOfOutput, LAUNCHERS } from "../arguments/compiler";
import { filesNamedIn } from "./included";
import type { Job } from "../job";
import { type Links, linksIn, linksOf, Reach } from "./reach";
import type { Asking } from "../steps";
import { hidesFiles, readingWords } from "../preprocess/unit";

const PROBE = `#if defined __clang__
cdefer_found_clang
#elif defined __TINYC__
cdefer_found_tcc
#elif defined __GNUC__
cdefer_found_gcc
#endif
typedef int not_empty;
`;

/** `-E` is the one option that this takes, and POSIX asks it of every C compiler. */
export function* probeFamily(job: Job): Asking<Family> {
  // These belong to the command, as in `zig cc`.
  const count = job.args.findIndex(({ kind, words }) => kind !== "other" || words[0].startsWith("-"));
  const command = wordsOf(job.args.slice(0, Math.max(count, 0)));
  const { status, stdout } = yield* job.ask([...command, "-E", job.setting.scratch.write("probe.c", PROBE)]);
  const found = [...stdout.toString("latin1").matchAll(/cdefer_found_(\w+)/g)].map((match) => match[1] as Family);
  // Many compilers define `__GNUC__`.
  const isSure = status === 0 && found.length === 1 && (found[0] !== "gcc" || familyOfOutput(stdout) === "gcc");
  return isSure ? found[0] : "other";
}

/** What a compiler searches and reads without being told to. */
interface Surroundings {
  dirs: string[];
  texts: Links[];
}

/** Specs and configuration files can change a compiler whose own file stays the same, so it is asked again. */
const TRUSTED_MS = 3000;

const asked = new Map<string, { until: number; surroundings: Surroundings | undefined }>();

/** A script can do something else for each source. */
function isScript(path: string): boolean {
  const start = Buffer.alloc(2);
  const descriptor = openSync(path, "r");
  readSync(descriptor, start);
  closeSync(descriptor);
  return start.toString() === "#!";
}

function* askSurroundings(job: Job, words: string[]): Asking<Surroundings | undefined> {
  const { status, stdout, stderr } = yield* job.ask([...words, "-E", "-dD", "-v", "-x", "c", "/dev/null"]);
  // In another language than English there is no match, and the sources are preprocessed.
  const log = stderr.toString();
  const list = /^#include "\.\.\." search starts here:\n([^]*)^End of search list\./m.exec(log)?.[1];
  if (status !== 0 || list === undefined || /\((framework directory|headermap)\)$/m.test(list)) return undefined;
  const links = linksOf(stdout);
  const files = filesNamedIn(stdout).filter((file) => file !== "/dev/null");
  links?.includes.push(...files.map((name) => ({ name, isQuoted: true })));
  const dirs = [...list.matchAll(/^ (.*)/gm), ...log.matchAll(/^ignoring nonexistent directory "(.*)"$/gm)];
  return links && { dirs: dirs.map((match) => match[1]), texts: [links] };
}

/** Asking costs a run of the compiler, which only the resident process can share among commands. */
function* surroundingsOf(job: Job): Asking<Surroundings | undefined> {
  const { family, file, isMsvcStyle } = job.compiler;
  if (family === "unknown") return { dirs: Object.values(job.host.defaultDirs(undefined)).flat(), texts: [] };
  const status = file === undefined || LAUNCHERS.test(file.replace(/.*\//, "")) ? undefined : statusOf(file);
  if (!job.setting.isResident || !status || isMsvcStyle || (family !== "gcc" && family !== "clang")) return undefined;
  const words = readingWords(job);
  const key = JSON.stringify([job.compiler.path, stampOf(status), words, process.cwd(), process.env]);
  let entry = asked.get(key);
  if (!entry || entry.until < performance.now()) {
    const surroundings = isScript(file as string) ? undefined : yield* askSurroundings(job, words);
    if (asked.size >= 200) asked.clear();
    asked.set(key, (entry = { until: performance.now() + TRUSTED_MS, surroundings }));
  }
  return entry.surroundings;
}

/** False only means that the preprocessor has to tell. */
export function* areSurelyPlain(job: Job, sources: Argument[]): Asking<boolean> {
  const { args, input } = job;
  const named = ofKind(args, "search").map(({ value }) => value);
  const isOpaque =
    args.some((each) => hidesFiles(each) || /^-(include-pch|finput-charset|remap|iwithprefix)/.test(each.flag)) ||
    named.some((dir) => /^(=|\$SYSROOT|-$)|\.hmap$/.test(dir));
  const paths = sources.map(({ value }) => value).filter((path) => path !== "-" && path !== "/dev/null");
  const isHopeless = isOpaque || paths.some((path) => !linksIn(path));
  const surroundings = isHopeless ? undefined : yield* surroundingsOf(job);
  if (!surroundings) return false;
  const options = [
    ...valuesOf(args, "-D").map((value) => `#define ${value.replace("=", " ")}\n\n`),
    ...valuesOf(args, "-include").map((name) => `#include "${name}"\n`),
  ];
  const texts = [...options.map((line) => Buffer.from(line)), ...(input ? [input] : [])].map(linksOf);
  if (!texts.every((links) => links !== undefined)) return false;
  return new Reach([...named, ...surroundings.dirs]).isClear(paths, [...texts, ...surroundings.texts]);
}
