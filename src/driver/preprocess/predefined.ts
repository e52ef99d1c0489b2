// clang's -frewrite-includes resolves `#if`, but leaves `#ifdef` as it was, and shows no predefined macro. This asks
// clang for those, so that the pipeline can resolve the rest, and the text is as exact as that of gcc's -fdirectives-only.
import type { MacroOption } from "../../config/options";
import { decodeBytes } from "../../scan/encoding";
import type { SourceFile } from "../../scan/source";

const ANSWER = "__cdefer_defined_";

/** clang keeps each `#include` under a test of these. */
const REWRITER_MACROS = ["__CLANG_REWRITTEN_INCLUDES", "__CLANG_REWRITTEN_SYSTEM_INCLUDES"];

export function namesTestedIn({ directives }: SourceFile): string[] {
  const names = directives.filter(({ name }) => /^(el)?ifn?def$/.test(name)).map(({ subject }) => subject);
  return [...new Set([...names, ...REWRITER_MACROS])].filter((name) => /^[^\W\d]\w*$/.test(name));
}

/** A source whose `-dM` also tells which of some names are built in, as `__has_include` is. */
export function questionnaire(names: string[]): string {
  return names.map((name) => `#ifdef ${name}\n#define ${ANSWER}${name}\n#endif\n`).join("");
}

/** The macros before the first line, and an undefine for each of the names that is none. Empty for an empty output. */
export function predefinedMacros(output: Buffer, names: string[]): MacroOption[] {
  const listed = new Map<string, string>();
  for (const [, name, parameters, body] of output.toString("latin1").matchAll(/^#define ([^\s(]+)(\S*) ?(.*)/gm))
    listed.set(name, decodeBytes(`${name}${parameters}=${body}`, "utf-8"));
  const unlisted = names.filter((name) => listed.size > 0 && !listed.has(name));
  return [
    ...[...listed].flatMap(([name, define]) => (name.startsWith(ANSWER) ? [] : [{ define }])),
    // A built-in macro has no text, so it stands for itself.
    ...unlisted.map((name) => (listed.has(ANSWER + name) ? { define: `${name}=${name}` } : { undefine: name })),
  ];
}
