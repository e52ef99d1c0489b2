// The command line of cl and clang-cl. An option starts with `/` or `-`.
import { extname } from "node:path";
import { type Argument, type Exists, type ArgumentKind, sortWords } from "./arguments";
import { gnuOption } from "./gnu-arguments";

/** Options whose operand is joined to them or is the next word. */
const WITH_OPERAND: [name: string, ArgumentKind, flag: string][] = [
  ["D", "macro", "-D"],
  ["U", "macro", "-U"],
  ["I", "search", "-I"],
  ["external:I", "search", "-isystem"],
  ["imsvc", "search", "-isystem"],
  ["FI", "forced", "-include"],
  ["FU", "other", "/FU"],
  ["Tc", "source", "c"],
  ["Tp", "foreign", "c++"],
  ["sourceDependencies", "dependency", "/sourceDependencies"],
  ["winsysroot", "other", "/winsysroot"],
  ["winsdkdir", "other", "/winsdkdir"],
  ["vctoolsdir", "other", "/vctoolsdir"],
];

// prettier-ignore
const ALONE = new Map<string, [ArgumentKind, string]>(Object.entries({
  c: ["stage", "-c"], Zs: ["stage", "-fsyntax-only"], E: ["stage", "/E"], EP: ["stage", "/EP"], P: ["stage", "/P"],
  TC: ["language", "/TC"], TP: ["language", "/TP"], link: ["end", "/link"], w: ["other", "-w"], C: ["other", "-C"],
  X: ["other", "-nostdinc"], showIncludes: ["other", "/showIncludes"], "showIncludes:user": ["other", "/showIncludes"],
}));

/** The options of clang's own that clang-cl takes too, and that matter here. */
const CLANG_OPTION = /^-(-|X(clang|arch_host)$|f(no-)?defer-ts$|ftime-(trace|report)|(mllvm|target|vfsoverlay)$)/;

/** `/clang:-MF /clang:deps` is `-MF deps`. */
function clangOption(words: string[]): Argument {
  const inner = words.slice(0, /^.clang:/.test(words[1] ?? "") ? 2 : 1).map((word) => word.slice("/clang:".length));
  const option = gnuOption(inner);
  return { ...option, words: words.slice(0, option.words.length) };
}

function msvcOption(words: string[]): Argument {
  const [word, next] = words;
  const name = word.slice(1);
  const joined = (kind: ArgumentKind, flag: string, value = ""): Argument => ({ kind, words: [word], flag, value });
  const alone = ALONE.get(name);
  if (alone) return joined(...alone);
  if (name.startsWith("clang:")) return clangOption(words);
  if (CLANG_OPTION.test(word)) return gnuOption(words);
  for (const [prefix, kind, flag] of WITH_OPERAND) {
    if (!name.startsWith(prefix)) continue;
    const isSeparate = name === prefix && next !== undefined;
    const value = isSeparate ? next : name.slice(prefix.length);
    // `/DNAME#1` is `/DNAME=1`.
    const spelled = flag === "-D" ? value.replace(/^([^=#]*)#/, "$1=") : value;
    return { kind, words: isSeparate ? [word, next] : [word], flag, value: spelled };
  }
  if (name.startsWith("std:")) return joined("other", "-std", name.slice(4));
  if (/^Y[uc]/.test(name)) return joined("forced", `/${name.slice(0, 2)}`, name.slice(2));
  // The names of output files. Only after a colon can the name be the next word.
  const isOutput = /^(F[aAdeimopRr]|MP\d*$|o$)/.test(name);
  if (!isOutput) return joined("other", word);
  const option = joined(name.startsWith("Fp") ? "forced" : "output", `/${name.slice(0, 2)}`);
  return /^(F.:|o)$/.test(name) && next !== undefined ? { ...option, words: [word, next] } : option;
}

export function parseMsvcArguments(words: string[], exists: Exists): Argument[] {
  // These hold for every file, wherever they stand.
  const language = words.findLast((word) => /^[-/]T[CP]$/.test(word))?.slice(1);
  let end = "";
  return sortWords(words, (rest) => {
    const [word] = rest;
    const file = (kind: ArgumentKind): Argument => ({ kind, words: [word], flag: "none", value: word });
    if (end === "/link") return file("link");
    // Where paths start with a slash, only the file system tells one from an option.
    const isOption = word.startsWith("-") || (word.startsWith("/") && !(word.includes("/", 1) && exists(word)));
    if (isOption && word !== "-" && !end) {
      const option = msvcOption(rest);
      if (option.kind === "end") end = option.flag;
      return option;
    }
    const suffix = extname(word).toLowerCase();
    if ([".obj", ".o", ".lib", ".res", ".def"].includes(suffix)) return file("input");
    if (language !== "TP" && suffix === ".c") return file("source");
    if (word !== "-" && !exists(word)) return file("other");
    return file(language === "TC" ? "source" : language || /^\.c(c|pp|xx)$/.test(suffix) ? "foreign" : "input");
  });
}
