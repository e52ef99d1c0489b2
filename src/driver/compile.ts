// The compiler's arguments once some sources have been lowered. Each keeps its place and its base name, so that the
// compiler derives the same names for outputs. Line markers keep the temporary paths out of its results.
import { basename, isAbsolute, resolve } from "node:path";
import { Failure } from "../host/failure";
import { type Argument, hasFlag, ofKind, stemOf } from "./arguments/arguments";
import { checkEncoding, type Job, type TranslationUnit } from "./job";

/** These are given for expanded text, where the compiler keeps quiet about a macro. */
const GCC_ARTIFACTS = ["tautological-compare", "address"];
const CLANG_ARTIFACTS = [
  "parentheses-equality",
  "self-assign",
  "tautological-compare",
  "unused-value",
  "string-compare",
  "constant-logical-operand",
];

export interface LoweredCopy {
  unit: TranslationUnit;
  /** The temporary file. */
  path: string;
}

function isOverlaid({ compiler }: Job, { form, source }: TranslationUnit): boolean {
  return compiler.family === "clang" && source.value !== "-" && (form === "macros" || compiler.isMsvcStyle);
}

/** clang can be told to read another file under the source's own name. */
function overlay(job: Job, replacements: LoweredCopy[]): string[] {
  checkEncoding([process.cwd()]);
  // clang takes the working folder from `$PWD`, which keeps the symbolic links that led there.
  const { PWD = "" } = process.env;
  const isHere = isAbsolute(PWD) && job.host.identify(PWD) === job.host.identify(".");
  const roots = replacements.flatMap(({ unit, path }) =>
    [...new Set([".", isHere ? PWD : "."].map((folder) => resolve(folder, unit.source.value)))].map((name) => ({
      type: "file",
      name,
      "external-contents": path,
    })),
  );
  const description = JSON.stringify({ version: 0, "use-external-names": false, roots });
  return job.gnuOptions("-ivfsoverlay", job.context.scratch.write("overlay.json", description));
}

/** cl and tcc cannot be told that a file is preprocessed, and would expand the macros of `-D` a second time. */
function undefining({ args }: Job): Buffer {
  const names = args.flatMap(({ flag, value }) => (flag === "-D" ? [value.replace(/[=(].*/s, "")] : []));
  return Buffer.from(names.map((name) => `#undef ${name}\n`).join(""));
}

function preprocessesAgain({ compiler }: Job): boolean {
  return compiler.isMsvcStyle || compiler.family === "tcc";
}

/**
 * What `-include` names is already in the text. Where the compiler would read it again, the option has to go, and
 * every source is replaced to make up for it.
 */
export function dropsForced(job: Job, args: Argument[], units: TranslationUnit[]): boolean {
  const forced = ofKind(args, "forced");
  const isRepeated = (unit: TranslationUnit): boolean =>
    unit.form !== "source" &&
    (preprocessesAgain(job) ||
      isOverlaid(job, unit) ||
      (job.compiler.family === "clang" && forced.some(({ words }) => words[0] === "-Xclang")));
  return forced.length > 0 && units.some((unit) => unit.state === "lowered" && isRepeated(unit));
}

export function replace(job: Job, args: Argument[], units: TranslationUnit[]): LoweredCopy[] {
  const replacesAll = dropsForced(job, args, units);
  const other = replacesAll ? ofKind(args, "foreign", "header").at(0) : undefined;
  if (other) {
    const option = ofKind(args, "forced")[0].words.join(" ");
    throw new Failure(`with '${option}', a source that uses defer needs a command without '${other.value}'`);
  }
  if (hasFlag(args, "/Yc")) throw new Failure("the source that makes a precompiled header, with /Yc, cannot use defer");
  return units.flatMap((unit) => {
    const { text, source, form } = unit;
    if (!text || (unit.state !== "lowered" && !replacesAll)) return [];
    const keepsName = form === "source" || job.compiler.isMsvcStyle;
    const name = keepsName ? basename(source.value) : `${stemOf(source.value)}.i`;
    const content = form === "expanded" && preprocessesAgain(job) ? [undefining(job), ...text.pieces] : text.pieces;
    return [{ unit, path: job.context.scratch.write(name, content) }];
  });
}

function sourceWords({ compiler }: Job, args: Argument[], { unit: { source }, path }: LoweredCopy): string[] {
  const language = source.flag;
  if (compiler.isMsvcStyle) return [`-Tc${path}`];
  if (language === "none" || compiler.family === "tcc") return [path];
  const isFollowed = ofKind(args.slice(args.indexOf(source) + 1), "source", "header", "foreign", "input").length > 0;
  return ["-x", "cpp-output", path, ...(isFollowed ? ["-x", language] : [])];
}

function addedOptions(job: Job, replacements: LoweredCopy[]): string[] {
  const has = (form: TranslationUnit["form"]): boolean => replacements.some(({ unit }) => unit.form === form);
  const silence = (names: string[]): string[] => names.map((name) => `-Wno-${name}`);
  const overlaid = replacements.filter(({ unit }) => isOverlaid(job, unit));
  switch (job.compiler.family) {
    case "gcc":
      return [...(has("macros") ? ["-fdirectives-only"] : []), ...(has("expanded") ? silence(GCC_ARTIFACTS) : [])];
    case "clang":
      return [
        ...(overlaid.length > 0 ? overlay(job, overlaid) : []),
        ...silence(["unknown-warning-option", "gnu-line-marker", "unused-macros"]),
        ...(has("expanded") ? ["-Qunused-arguments", ...silence(CLANG_ARTIFACTS)] : []),
      ];
    default:
      return [];
  }
}

export function compilerWords(job: Job, args: Argument[], replacements: LoweredCopy[], options: string[]): string[] {
  const units = replacements.map(({ unit }) => unit);
  const isForcedDropped = dropsForced(job, args, units);
  // Preprocessing has written the depfile, and this would overwrite it with one that lacks the headers.
  const isListDropped =
    job.compiler.family === "msvc" ||
    units.some((unit) => isOverlaid(job, unit)) ||
    (job.compiler.family === "clang" && ofKind(args, "foreign", "header").length === 0);
  // So has it listed the headers for /showIncludes, which only the sources that stay as they are still need.
  const isAllReplaced = ofKind(args, "source", "header", "foreign").length === replacements.length;
  const rewritten = args.flatMap((argument): Argument[] => {
    const { kind, flag } = argument;
    if ((kind === "dependency" && isListDropped) || (kind === "forced" && isForcedDropped)) return [];
    if (flag === "/showIncludes" && isAllReplaced) return [];
    // A replaced source may need `-x`, which cannot follow `--`.
    if (flag === "--" && !job.compiler.isMsvcStyle) return [];
    const replacement = replacements.find(({ unit }) => unit.source === argument && !isOverlaid(job, unit));
    if (!replacement) return [argument];
    const isAfterEnd = ofKind(args.slice(0, args.indexOf(argument)), "end").length > 0 && job.compiler.isMsvcStyle;
    return [{ ...argument, words: isAfterEnd ? [replacement.path] : sourceWords(job, args, replacement) }];
  });
  return job.withOptions(rewritten, [...addedOptions(job, replacements), ...options]);
}
