// Sorts the arguments of gcc and clang by what they mean to the wrapper. Their order is never changed.
import { basename, extname } from "node:path";
import { statusOf } from "../host/files";
import type { MacroOption } from "../options";

export type Argument = { words: string[] } & (
  | { kind: "source"; path: string; /** The `-x` in force. */ language: string }
  | { kind: "input" | "language" | "stage" | "link" | "other" }
  | { kind: "output" | "dependency" | "forced" | "macro"; flag: string; value: string }
);

/** Options whose operand can be the next argument. The first that matches counts, so longer ones come first. */
const JOINABLE: [Argument["kind"], string[]][] = [
  ["dependency", ["-MF", "-MT", "-MQ", "-MJ"]],
  ["output", ["--output", "-o"]],
  ["language", ["--language", "-x"]],
  ["macro", ["-D", "-U"]],
  ["link", ["-l", "-L"]],
];

const SEPARATE: [Argument["kind"], string[]][] = [
  ["forced", ["-include", "--include"]],
  [
    "link",
    "-Xlinker -T -u -z -e -framework -weak_framework -rpath -install_name -compatibility_version -current_version -bundle_loader -exported_symbols_list".split(
      " ",
    ),
  ],
  [
    "other",
    `-I -F -B -A -G -isystem -iquote -idirafter -imacros -isysroot -iprefix -iwithprefix -iwithprefixbefore -imultilib
     -iframework -include-pch -ivfsoverlay -Xclang -Xpreprocessor -Xassembler -Xanalyzer -mllvm -target -arch --sysroot
     --param --config -specs -wrapper -aux-info -dumpbase -dumpbase-ext -dumpdir -resource-dir -gcc-toolchain
     --serialize-diagnostics -working-directory -index-store-path`.split(/\s+/),
  ],
];

const STAGES = ["-c", "-S", "-E", "-M", "-MM", "-fsyntax-only"];

function classify(arg: string, next: string | undefined): Argument {
  for (const [kind, flags] of SEPARATE) {
    if (flags.includes(arg) && next !== undefined)
      return { kind, words: [arg, next], flag: arg, value: next } as Argument;
  }
  if (STAGES.includes(arg)) return { kind: "stage", words: [arg] };
  if (/^-M(M?D|P|G)$|^-Wp,-MM?D,/.test(arg)) return { kind: "dependency", words: [arg], flag: arg, value: "" };
  if (/^--?include(=|[^-])/.test(arg)) return { kind: "forced", words: [arg], flag: "-include", value: "" };
  if (arg.startsWith("-Wl,")) return { kind: "link", words: [arg] };
  for (const [kind, flags] of JOINABLE) {
    const flag = flags.find((each) => arg === each || arg.startsWith(each.startsWith("--") ? `${each}=` : each));
    if (!flag || arg.startsWith("-obj")) continue;
    const isSeparate = arg === flag && next !== undefined;
    const value = isSeparate ? next : arg.slice(flag.length + (flag.startsWith("--") ? 1 : 0));
    return { kind, words: isSeparate ? [arg, next] : [arg], flag, value } as Argument;
  }
  return { kind: "other", words: [arg] };
}

export function parseArguments(args: string[]): Argument[] {
  const parsed: Argument[] = [];
  let language = "none";
  for (let at = 0; at < args.length;) {
    const path = args[at];
    let argument: Argument;
    if (path.startsWith("-") && path !== "-") {
      argument = classify(path, args[at + 1]);
      if (argument.kind === "language") language = (argument as { value?: string }).value ?? "none";
    } else if (
      language === "none"
        ? [".c", ".i"].includes(extname(path)) || (path === "-" && args.includes("-E"))
        : ["c", "cpp-output"].includes(language)
    ) {
      argument = { kind: "source", words: [path], path, language };
    } else {
      // A word that names no file belongs to an option that is not listed here, or to the command, as in `zig cc`.
      argument = { kind: path === "-" || statusOf(path) ? "input" : "other", words: [path] };
    }
    parsed.push(argument);
    at += argument.words.length;
  }
  return parsed;
}

export function wordsOf(args: Argument[], ...kinds: Argument["kind"][]): string[] {
  return args.flatMap(({ kind, words }) => (kinds.includes(kind) ? words : []));
}

export function outputOf(args: Argument[]): string | undefined {
  return args.flatMap((each) => (each.kind === "output" ? [each.value] : [])).at(-1);
}

export function macrosOf(args: Argument[]): MacroOption[] {
  return args.flatMap((each) =>
    each.kind !== "macro" ? [] : [each.flag === "-D" ? { define: each.value } : { undefine: each.value }],
  );
}

/** Whether a command for each source does just what this one does: each has its own outputs, and nothing is linked. */
export function isSeparable(args: Argument[]): boolean {
  const isNeutral = ({ kind, words: [word] }: Argument): boolean => {
    if (kind === "stage") return word === "-c" || word === "-S";
    if (kind === "dependency") return /^-M(M?D|P)$/.test(word);
    if (kind === "source") return word !== "-";
    return (
      kind === "macro" || kind === "forced" || (kind === "other" && /^-(?!-?dump|v$|-verbose|working-dir)/.test(word))
    );
  };
  return args.some(({ kind }) => kind === "stage") && args.every(isNeutral);
}

export function stemOf(path: string): string {
  return basename(path, extname(path));
}

/**
 * The dependency flags for a separate preprocessing step. That step has no `-o`, so the names that the compiler would
 * have derived from it are spelled out.
 */
export function dependencyFlags(args: Argument[], source: string, isClang: boolean): string[] {
  const flags = args.flatMap((each) => (each.kind === "dependency" && each.flag !== "-MJ" ? [each] : []));
  const has = (...names: string[]): boolean => flags.some(({ flag }) => names.includes(flag));
  const words = flags.flatMap((each) => each.words);
  const output = outputOf(args);
  // gcc hands `-Wp,-MD` to the preprocessor alone, which knows nothing of `-o`.
  const usesOutput = has("-MD", "-MMD") || (isClang && flags.some(({ flag }) => flag.startsWith("-Wp,")));
  if (usesOutput && output !== undefined && !has("-MT", "-MQ")) words.push("-MQ", output);
  if (has("-MD", "-MMD") && !has("-MF")) {
    const links = !args.some(({ kind }) => kind === "stage");
    const stem =
      output === undefined
        ? (links && !isClang && stemOf(source) !== "a" ? "a-" : "") + stemOf(source)
        : output.slice(0, output.length - extname(output).length);
    words.push("-MF", `${stem}.d`);
  }
  return words;
}
