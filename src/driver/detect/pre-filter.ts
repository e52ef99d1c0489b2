// Shows without the preprocessor that a command's sources are plain, so that the compiler reads them once. Any doubt
// leaves the answer to the preprocessor.
import { closeSync, openSync, readSync } from "node:fs";
import { statusOf } from "../../host/files";
import { stampOf } from "../../host/stamp";
import { type Argument, hidesFiles, ofKind, valuesOf } from "../arguments/arguments";
import { familyOfOutput } from "../arguments/compiler";
import type { Job } from "../job";
import type { Asking } from "../steps";
import { IncludeClosure, summaryOf } from "./include-closure";
import { type IncludeSummary, summarizeIncludes } from "./include-summary";
import { Mentions } from "./mentions";
import { filesNamedIn } from "./file-properties";

/** What a compiler searches and reads without being told to. */
interface CompilerDefaults {
  dirs: string[];
  predefined: IncludeSummary;
}

/** Options with which a compiler finds or reads files in another way. Its driver can add them too. */
const UNUSUAL =
  /(^|\s)-(include-pch|finput-charset|remap|iwithprefix|traditional|fms-compatibility|fmodules|ivfsoverlay|fplugin)/;

/** Specs and configuration files can change a compiler whose own file stays the same, so it is asked again. */
const TRUSTED_MS = 3000;

const asked = new Map<string, { until: number; defaults: CompilerDefaults | undefined }>();

/** Whether a file is a script, which can do something else for each source, or cannot be told from one. */
function mayBeScript(path: string): boolean {
  const start = Buffer.alloc(4);
  try {
    const descriptor = openSync(path, "r");
    readSync(descriptor, start);
    closeSync(descriptor);
  } catch {
    return true;
  }
  // ELF, and Mach-O for one machine or for several.
  return !["7f454c46", "cffaedfe", "cafebabe"].includes(start.toString("hex"));
}

function* askDefaults(job: Job, words: string[]): Asking<CompilerDefaults | undefined> {
  const { status, stdout, stderr } = yield* job.ask([...words, "-E", "-dD", "-v", "-x", "c", "/dev/null"]);
  // In another language than English there is no match.
  const log = stderr.toString();
  const list = /^#include "\.\.\." search starts here:\n([^]*)^End of search list\./m.exec(log)?.[1];
  if (status !== 0 || list === undefined || familyOfOutput(stdout) === "unknown") return undefined;
  if (UNUSUAL.test(log) || /\((framework directory|headermap)\)$/m.test(list)) return undefined;
  const output = new Mentions(stdout);
  const predefined = summarizeIncludes(output);
  const files = filesNamedIn(output.text).filter((file) => file !== "/dev/null");
  predefined?.includes.push(...files.map((name) => ({ name, isQuoted: true })));
  const dirs = [...list.matchAll(/^ (.*)/gm), ...log.matchAll(/^ignoring nonexistent directory "(.*)"$/gm)];
  return predefined && { dirs: dirs.map((match) => match[1]), predefined };
}

function* defaultsOf(job: Job): Asking<CompilerDefaults | undefined> {
  const { file, questionCommand } = job.compiler;
  const status = file === undefined ? undefined : statusOf(file);
  if (file === undefined || !status) return undefined;
  const words = job.readingWords();
  const key = JSON.stringify([questionCommand, stampOf(status), words, process.cwd(), process.env]);
  let entry = asked.get(key);
  if (!entry || entry.until < performance.now()) {
    const defaults = mayBeScript(file) ? undefined : yield* askDefaults(job, words);
    if (asked.size >= 200) asked.clear();
    asked.set(key, (entry = { until: performance.now() + TRUSTED_MS, defaults }));
  }
  return entry.defaults;
}

/** False only means that the preprocessor has to tell. */
export function* areSurelyPlain(job: Job, sources: Argument[]): Asking<boolean> {
  const { args, input, compiler } = job;
  // To ask for the defaults costs a run of the compiler, which only the resident process can share among commands.
  if (!job.context.isResident || compiler.isMsvcStyle || !["gcc", "clang", "unknown"].includes(compiler.family))
    return false;
  const named = ofKind(args, "search").map(({ value }) => value);
  const paths = sources.map(({ value }) => value).filter((path) => path !== "-" && path !== "/dev/null");
  const isDoubtful =
    args.some((each) => hidesFiles(each) || UNUSUAL.test(each.flag)) ||
    named.some((dir) => /^(=|\$SYSROOT|-$)|\.hmap$/.test(dir)) ||
    paths.some((path) => !summaryOf(path));
  const defaults = isDoubtful ? undefined : yield* defaultsOf(job);
  if (!defaults) return false;
  const forced = valuesOf(args, "-include").map((name) => Buffer.from(`#include "${name}"\n`));
  const texts = [job.definitions, ...forced, ...(input ? [input] : [])].map((text) =>
    summarizeIncludes(new Mentions(text)),
  );
  if (!texts.every((summary) => summary !== undefined)) return false;
  return new IncludeClosure([...named, ...defaults.dirs]).isClear(paths, [...texts, defaults.predefined]);
}
