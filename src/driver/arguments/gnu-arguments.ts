// The command line of gcc and clang, and the part of it that nearly every other compiler shares.
import { extname } from "node:path";
import { type Argument, type Exists, type ArgumentKind, matchOption, type OptionRow, sortWords } from "./arguments";

/** Options with an operand that can be joined to them. The first that matches counts, so longer ones come first. */
const JOINABLE: OptionRow[] = [
  ["dependency", "-MF"],
  ["dependency", "-MT"],
  ["dependency", "-MQ"],
  ["side", "-MJ"],
  ["output", "-o", "--output"],
  ["language", "-x", "--language"],
  ["macro", "-D", "--define-macro"],
  ["macro", "-U", "--undefine-macro"],
  ["search", "-I", "--include-directory"],
  ["search", "-iquote"],
  ["other", "-isystem-after"],
  ["search", "-isystem"],
  ["search", "-idirafter", "--include-directory-after"],
  ["forced", "-include-pch"],
  ["forced", "-include", "--include"],
  ["other", "-imacros", "--imacros"],
  ["other", "-iprefix", "--include-prefix"],
  ["other", "-iwithprefixbefore", "--include-with-prefix-before"],
  ["other", "-iwithprefix", "--include-with-prefix", "--include-with-prefix-after"],
  ["other", "-isysroot"],
  ["other", "--sysroot"],
  ["other", "-working-directory"],
  ["other", "-std", "--std"],
  ["link", "-l"],
  ["link", "-L", "--library-directory"],
];

function kindsOf(lists: Partial<Record<ArgumentKind, string>>): Map<string, ArgumentKind> {
  return new Map(
    Object.entries(lists).flatMap(([kind, list]) => list.split(/\s+/).map((flag) => [flag, kind as ArgumentKind])),
  );
}

/** The other options whose operand is the next word. */
const SEPARATE = kindsOf({
  link: `-Xlinker --for-linker -T -u --force-link -z -e --entry -framework -weak_framework -rpath -install_name
    -compatibility_version -current_version -bundle_loader -exported_symbols_list`,
  side: `-aux-info --serialize-diagnostics -serialize-diagnostics -index-store-path -index-unit-output-path
    -gen-cdb-fragment-path`,
  other: `-F -B --prefix -A --assert -G -iwithsysroot -imultilib -imultiarch
    -iframework -ivfsoverlay -vfsoverlay -Xassembler --for-assembler -Xanalyzer -Xarch_device -mllvm -target -arch
    --machine --param --config -specs --specs -wrapper -dumpbase --dumpbase -dumpbase-ext --dumpbase-ext -dumpdir
    --dumpdir --dump -resource-dir -gcc-toolchain -fdebug-compilation-dir`,
});

const ALONE = kindsOf({
  stage: "-c -S -E -M -MM -fsyntax-only",
  dependency: "-MD -MMD -MP -MG",
  dialect: "-fdefer-ts -fno-defer-ts",
  end: "--",
});

// prettier-ignore
const LONG_SPELLINGS = new Map(Object.entries({
  "--compile": "-c", "--assemble": "-S", "--preprocess": "-E", "--syntax-only": "-fsyntax-only",
  "--dependencies": "-M", "--user-dependencies": "-MM", "--write-dependencies": "-MD",
  "--write-user-dependencies": "-MMD", "--print-missing-file-dependencies": "-MG", "--no-line-commands": "-P",
  "--comments": "-C", "--comments-in-macros": "-CC", "--verbose": "-v", "--no-warnings": "-w",
  "--no-standard-includes": "-nostdinc", "--ansi": "-ansi",
}));

/** These write a file or a report even while the compiler only preprocesses, so no question has them. */
const SIDE_OUTPUT =
  /^--?(save-temps|save-stats|time(?==|$)|f(time-trace|(time|proc-stat|mem)-report|dump-go-spec|diagnostics-(format=.*-file|(add|set)-output)))/;

/** Other compilers' options that start like one of gcc's: `-xHost` names no language, and `-openmp` no output. */
const LOOK_ALIKE =
  /^-(obj|openmp|opt-|std(?!=)|x(?!(none|c|cl|clcpp|cpp|cuda|d|f77|f95|go|hip|hlsl|ir|lto|ada|assembler|objc|objective)(\+\+)?(-|$)).)/;

/** Options that are not listed above, and are still known to take no operand. */
const NEEDS_NO_OPERAND =
  /=|^-([OgWwvPCH]$|[OW]|g(?!cc|en)|f|m(?!t$)|no-?pie|nostd|p(g|ie|ipe|thread|edantic.*)?$|r(dynamic)?$|s$|shared|static)/;

/** What a compiler takes as an input by its name, apart from C and the languages like it. */
const OTHER_INPUT =
  /\.(o|obj|lo|a|la|lib|so(\.\d+)*|dylib|tbd|dll|res|def|lds?|s|asm|ii|ll|bc|cu|d|go|ad[sb]|[fF](or|\d\d)?|h(h|pp|xx))$/;

/** What an option means when it is handed through to a later stage of the compiler. */
const SAME_WHEN_FORWARDED: ArgumentKind[] = ["macro", "search", "forced", "dialect"];

function forwarded(words: string[]): Argument | undefined {
  const [word, first, again, second] = words;
  if (word.startsWith("-Wl,")) return { kind: "link", words: [word], flag: "-Wl", value: word.slice(4) };
  if (word.startsWith("-Wp,")) {
    const parts = word.slice(4).split(",");
    const inner = gnuOption(parts);
    if (inner.kind === "dependency") return { kind: "dependency", words: [word], flag: "-Wp", value: word.slice(4) };
    const isSame = SAME_WHEN_FORWARDED.includes(inner.kind) && inner.words.length === parts.length;
    return isSame ? { ...inner, words: [word] } : { kind: "other", words: [word], flag: "-Wp", value: word.slice(4) };
  }
  if (!["-Xclang", "-Xpreprocessor", "-Xarch_host"].includes(word) || first === undefined) return undefined;
  const inner = gnuOption(again === word && second !== undefined ? [first, second] : [first]);
  return SAME_WHEN_FORWARDED.includes(inner.kind)
    ? { ...inner, words: words.slice(0, 2 * inner.words.length) }
    : { kind: "other", words: [word, first], flag: word, value: first };
}

/** Reads the option that `words` start with. */
export function gnuOption(words: string[]): Argument {
  const [word, next] = words;
  const flag = LONG_SPELLINGS.get(word) ?? word;
  const alone = (kind: ArgumentKind): Argument => ({ kind, words: [word], flag, value: "" });
  if (ALONE.has(flag)) return alone(ALONE.get(flag) as ArgumentKind);
  if (SEPARATE.has(word) && next !== undefined)
    return { kind: SEPARATE.get(word) as ArgumentKind, words: [word, next], flag, value: next };
  if (flag === "-ansi") return { ...alone("other"), flag: "-std", value: "c90" };
  const side = SIDE_OUTPUT.exec(word);
  if (side) return { ...alone("side"), flag: `-${side[1]}` };
  if (LOOK_ALIKE.test(word)) return alone("other");
  const option = forwarded(words) ?? matchOption(JOINABLE, words) ?? alone("other");
  const takesEquals = option.flag === "-std" || option.flag === "-working-directory";
  return takesEquals ? { ...option, value: option.value.replace(/^=/, "") } : option;
}

function kindOfFile(path: string, language: string): ArgumentKind | undefined {
  if (language !== "none")
    return language === "c" || language === "cpp-output" ? "source" : language === "c-header" ? "header" : "foreign";
  const suffix = extname(path);
  if (suffix === ".c" || suffix === ".i") return "source";
  return suffix === ".h" ? "header" : /^\.(cc|cp|cxx|cpp|c\+\+|C|m|mm|S|sx)$/.test(suffix) ? "foreign" : undefined;
}

/**
 * `-Wp,-DA,-Iinc,-MD,deps` as `-Wp,-DA -Wp,-Iinc -Wp,-MD,deps`, which means the same and has one kind for each word.
 */
function splitForwarded(word: string): string[] {
  if (!word.startsWith("-Wp,")) return [word];
  const parts = word.slice(4).split(",");
  const { kind, words } = gnuOption(parts);
  if (!SAME_WHEN_FORWARDED.includes(kind) || words.length === parts.length) return [word];
  return [`-Wp,${words.join()}`, ...splitForwarded(`-Wp,${parts.slice(words.length).join()}`)];
}

export function parseGnuArguments(words: string[], exists: Exists): Argument[] {
  const onlyPreprocesses = words.includes("-E") || words.includes("--preprocess");
  let language = "none";
  let hasEnded = false;
  /** Whether the word after an option that is not listed here is that option's. It stays with it in every question. */
  const isOperand = ({ kind, flag, words: own }: Argument, word = "-"): boolean => {
    if (kind !== "other" || own.length > 1 || flag !== own[0] || NEEDS_NO_OPERAND.test(flag) || word.startsWith("-"))
      return false;
    const file = kindOfFile(word, exists(word) ? language : "none");
    return file === "header" ? words.some((each) => each.endsWith(".c")) : !file && !OTHER_INPUT.test(word);
  };
  return sortWords(words.flatMap(splitForwarded), (rest) => {
    const [path, next] = rest;
    if (path.startsWith("-") && path !== "-" && !hasEnded) {
      const option = gnuOption(rest);
      if (option.kind === "language") language = option.value;
      hasEnded = option.kind === "end";
      return isOperand(option, next) ? { ...option, words: [path, next], value: next } : option;
    }
    // A word that names no file belongs to an option that is not listed here, or to the command, as in `tool compile`.
    const rough = path === "-" ? (onlyPreprocesses ? "source" : "input") : exists(path) ? "input" : "other";
    return { kind: kindOfFile(path, language) ?? rough, words: [path], flag: language, value: path };
  });
}

const COMMON: OptionRow[] = [
  ["output", "-o"],
  ["macro", "-D"],
  ["macro", "-U"],
  ["search", "-I", "--include-dir"],
  ["search", "-isystem"],
  ["forced", "-include"],
];

/** For other compilers, where a letter such as `-T` means something else than it does to gcc. */
export function parseCommonArguments(words: string[]): Argument[] {
  return sortWords(words, (rest) => {
    const [word] = rest;
    if (!word.startsWith("-"))
      return { kind: extname(word) === ".c" ? "source" : "other", words: [word], flag: "none", value: word };
    const kind = ALONE.get(word) === "dialect" ? "dialect" : "other";
    return matchOption(COMMON, rest) ?? { kind, words: [word], flag: word, value: "" };
  });
}
