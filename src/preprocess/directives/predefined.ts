// The macros that exist before the first line: the dialect's, those of --std, and -D and -U.
import type { TranspileOptions } from "../../config/options";
import { encodeText } from "../../scan/encoding";
import { type Directive, SourceFile } from "../../scan/source";

export const FEATURE_MACRO = "__STDC_DEFER_TS25755__";
export const HEADER_MACRO = "__STDC_VERSION_STDDEFER_H__";

/** The macros of <stddefer.h>. */
export const HEADER_MACROS = { [HEADER_MACRO]: "202602L", defer: "_Defer" };

// prettier-ignore
const VERSIONS: Record<string, string> = {
  "89": "", "90": "", "1990": "", "199409": "199409L", "99": "199901L", "9x": "199901L", "1999": "199901L",
  "11": "201112L", "1x": "201112L", "2011": "201112L", "17": "201710L", "18": "201710L", "2017": "201710L",
  "2018": "201710L", "23": "202311L", "2024": "202311L",
};

/** The directives that a value of --std stands for. Undefined for one that gcc does not have. */
export function standardDirectives(std: string): string[] | undefined {
  const [, family, year] = /^(c|gnu|iso9899:)(\w+)$/.exec(std) ?? [];
  const strict = family === "gnu" ? "#undef __STRICT_ANSI__" : "#define __STRICT_ANSI__ 1";
  // Compilers disagree on the version of a draft.
  if (year === "2x" || year === "2y") return [strict];
  if (!Object.hasOwn(VERSIONS, year)) return undefined;
  return [strict, VERSIONS[year] ? `#define __STDC_VERSION__ ${VERSIONS[year]}` : "#undef __STDC_VERSION__"];
}

function synthesize(name: string, lines: string[]): SourceFile {
  return new SourceFile(name, Buffer.from(encodeText(lines.join("\n")), "latin1"));
}

/** Headers ask with these whether C++ or assembly is being compiled, and not C. */
export const OTHER_LANGUAGES = ["__cplusplus", "c_plusplus", "__ASSEMBLER__", "__ASSEMBLY__"];

export const DIALECT_MACROS = synthesize("<built-in>", [
  `#define ${FEATURE_MACRO} 2`,
  ...OTHER_LANGUAGES.map((name) => `#undef ${name}`),
]);

export function deferHeader(): SourceFile {
  return synthesize(
    "<stddefer.h>",
    Object.entries(HEADER_MACROS).map(([name, value]) => `#define ${name} ${value}`),
  );
}

/** Whether a <stddefer.h> on disk is a copy of the standard one, and not a project's own idea of defer. */
export function isStandardDeferHeader(file: SourceFile): boolean {
  const candidates = file.directives.filter(({ name, subject }) => name === "define" && subject === "defer");
  const addsNothing = ({ name, subject, operands, isConditional }: Directive): boolean =>
    isConditional || name === "pragma" || (name === "define" && (subject in HEADER_MACROS || operands.length === 1));
  return (
    candidates.length > 0 &&
    candidates.every(({ operands }) => operands.length === 2 && operands[1].text === HEADER_MACROS.defer) &&
    file.directives.every(addsNothing) &&
    file.tokensIn(file.begin, file.text.length).length === file.directives.length
  );
}

export function optionMacros({ std, macros = [] }: TranspileOptions): SourceFile {
  const lines = macros.map((option) => {
    if ("undefine" in option) return `#undef ${option.undefine}`;
    return `#define ${option.define.includes("=") ? option.define.replace("=", " ") : `${option.define} 1`}`;
  });
  // The trailing comment keeps a final backslash from joining the next line.
  const standard = std === undefined ? [] : (standardDirectives(std) ?? []);
  return synthesize("<command line>", [...standard, ...lines.map((line) => `${line.split(/[\r\n]/)[0]} /**/`)]);
}

/** Whether `#pragma cdefer WORD` turns something on. */
export function isSwitch(word: string | undefined): boolean {
  return word === "extensions" || word === "unwind";
}
