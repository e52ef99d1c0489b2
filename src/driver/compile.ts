// The compiler's arguments once some sources have been lowered. Each keeps its place and its base name, so that the
// compiler derives the same names for outputs. Line markers keep the temporary paths out of its results.
import { resolve } from "node:path";
import type { Scratch } from "../host/scratch";
import { type Argument, stemOf } from "./arguments";
import type { Unit } from "./unit";

/** clang gives these for expanded text, where it keeps quiet about a macro. */
const CLANG_ARTIFACTS = [
  "parentheses-equality",
  "self-assign",
  "tautological-compare",
  "unused-value",
  "string-compare",
  "constant-logical-operand",
];

/** clang can be told to read another file under the source's own name. */
function overlay(units: Unit[], scratch: Scratch): string[] {
  const roots = units.map(({ source, text }) => ({
    type: "file",
    name: resolve(source.path),
    "external-contents": scratch.write("source.c", text),
  }));
  return [
    "-ivfsoverlay",
    scratch.write("overlay.json", JSON.stringify({ version: 0, "use-external-names": false, roots })),
  ];
}

export function compilerArguments(args: Argument[], units: Unit[], scratch: Scratch): string[] {
  const isClang = units.some((unit) => unit.family === "clang");
  const isOverlaid = (unit: Unit): boolean => unit.family === "clang" && unit.form === "macros";
  // What -include names is already in the text, so the flag goes, and every source is replaced to make up for it.
  const dropsForced =
    args.some(({ kind }) => kind === "forced") && units.some((unit) => isOverlaid(unit) && unit.state === "lowered");
  const replaced = units.filter((unit) => unit.state === "lowered" || (dropsForced && unit.text.length > 0));

  const words = args.flatMap((argument) => {
    // Preprocessing has written the depfile, and clang would overwrite it with one that lacks the headers.
    if (argument.kind === "dependency" && isClang && argument.flag !== "-MJ") return [];
    if (argument.kind === "forced" && dropsForced) return [];
    const unit = replaced.find((each) => each.source === argument);
    if (!unit || isOverlaid(unit)) return argument.words;
    const { path, language } = unit.source;
    const file = scratch.write(`${stemOf(path)}.i`, unit.text);
    const isFollowed = args.slice(args.indexOf(argument) + 1).some(({ kind }) => kind === "source" || kind === "input");
    return language === "none" ? [file] : ["-x", "cpp-output", file, ...(isFollowed ? ["-x", language] : [])];
  });

  const overlaid = replaced.filter(isOverlaid);
  if (overlaid.length > 0) words.push(...overlay(overlaid, scratch));
  if (replaced.some((unit) => unit.family === "gcc" && unit.form === "macros")) words.push("-fdirectives-only");
  if (isClang) words.push("-Wno-unknown-warning-option", "-Wno-gnu-line-marker", "-Wno-unused-macros");
  if (replaced.some((unit) => unit.form === "expanded")) {
    if (isClang) words.push("-Qunused-arguments", ...CLANG_ARTIFACTS.map((name) => `-Wno-${name}`));
    else if (units.some((unit) => unit.family === "gcc")) words.push("-Wno-tautological-compare", "-Wno-address");
  }
  // gcc's preprocessed text is UTF-8 whatever the source was.
  return replaced.length === units.length ? words.filter((word) => !word.startsWith("-finput-charset=")) : words;
}
