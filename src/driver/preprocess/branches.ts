// clang's -frewrite-includes settles `#if`, but leaves `#ifdef` as it was, and shows no predefined macro. This asks
// clang for those, and takes the conditionals out, so that the text is as exact as that of gcc's -fdirectives-only.
import type { MacroOption } from "../../config/options";
import { decodeBytes } from "../../scan/encoding";
import type { Directive, SourceFile } from "../../scan/source";

const ANSWER = "__cdefer_defined_";

/** A source whose `-dM` tells which of the names that a text tests are defined at its start, built-in ones too. */
export function questionnaire(file: SourceFile): Buffer {
  const names = new Set(
    file.directives.filter(({ name }) => /^(el)?ifn?def$/.test(name)).map(({ subject }) => subject),
  );
  const lines = [...names]
    .filter((name) => /^[^\W\d]\w*$/.test(name))
    .map((name) => `#ifdef ${name}\n#define ${ANSWER}${name}\n#endif\n`);
  return Buffer.from(lines.join(""), "latin1");
}

export interface Predefined {
  macros: MacroOption[];
  names: Set<string>;
}

export function readAnswers(output: Buffer): Predefined {
  const predefined: Predefined = { macros: [], names: new Set() };
  for (const [, name, parameters, body] of output.toString("latin1").matchAll(/^#define ([^\s(]+)(\S*) ?(.*)/gm)) {
    predefined.names.add(name.replace(ANSWER, ""));
    if (!name.startsWith(ANSWER))
      predefined.macros.push({ define: decodeBytes(`${name}${parameters}=${body}`, "utf-8") });
  }
  return predefined;
}

/** Undefined for a condition that clang has left open, as old versions do. */
function holds({ name, subject, operands }: Directive, defined: Set<string>): boolean | undefined {
  if (name === "else") return true;
  if (name.endsWith("def")) return defined.has(subject) !== name.endsWith("ndef");
  if (operands.length === 1 && (subject === "0" || subject === "1")) return subject === "1";
  return operands[2]?.text === "__CLANG_REWRITTEN_INCLUDES" ? false : undefined;
}

/** The text with empty lines in place of conditionals and of the branches that are not taken. */
export function takenBranches(file: SourceFile, predefined: Set<string>): Buffer | undefined {
  const defined = new Set(predefined);
  const pushed = new Map<string, boolean[]>();
  const groups: ("taking" | "seeking" | "done")[] = [];
  const pieces: string[] = [];
  let copied = 0;
  for (const directive of file.directives) {
    const { name, start, end, step } = directive;
    const isLive = (groups.at(-1) ?? "taking") === "taking";
    if (directive.isConditional) {
      const before = step > 0 ? (isLive ? "seeking" : "done") : groups.pop();
      const isTaken = step >= 0 && before === "seeking" && holds(directive, defined);
      if (isTaken === undefined || before === undefined) return undefined;
      if (step >= 0) groups.push(isTaken ? "taking" : before === "seeking" ? before : "done");
      if (isLive) pieces.push(file.text.slice(copied, start));
      pieces.push("\n".repeat(file.lines.lineIndex(end) - file.lines.lineIndex(isLive ? start : copied)));
      copied = end;
    } else if (!isLive) continue;
    else if (name === "define") defined.add(directive.subject);
    else if (name === "undef") defined.delete(directive.subject);
    else if (name === "pragma" && /^(push|pop)_macro$/.test(directive.subject)) {
      const macro = directive.operands[2]?.text.slice(1, -1) ?? "";
      const states = pushed.get(macro) ?? [];
      if (directive.subject === "push_macro") pushed.set(macro, [...states, defined.has(macro)]);
      else if (states.pop() ?? defined.has(macro)) defined.add(macro);
      else defined.delete(macro);
    }
  }
  return Buffer.from(pieces.join("") + file.text.slice(copied), "latin1");
}
