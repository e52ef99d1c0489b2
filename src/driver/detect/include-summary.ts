// What one text adds to the search of include-closure.ts.
import { whyUnreadable } from "../../scan/encoding";
import type { Mentions } from "./mentions";

export interface IncludedName {
  name: string;
  isQuoted: boolean;
}

export interface IncludeSummary {
  includes: IncludedName[];
  /** The macros that its includes name in place of a header. */
  computed: string[];
  /** For each macro that it defines, the quoted names that it stands for. Undefined if it may be anything else. */
  macros: Map<string, string[] | undefined>;
  keywordPieces: string[];
}

/** The header that a directive's text after `include` names. */
export function headerNamed(operand: string): IncludedName | undefined {
  const match = /^\s*(?:"([^"\n]+)"|<([^>\n]+)>)/.exec(operand);
  return match ? { name: match[1] ?? match[2], isQuoted: match[1] !== undefined } : undefined;
}

/** Names with other characters can be spelled in several ways. */
const PLAIN_NAME = /^[ -[\]-~]+$/;

/** Trigraphs, a blank after a splice's backslash, a line that ends in CR alone, and another name for a header. */
const READ_DIFFERENTLY = /\?\?[/=]|\\[ \t]+\r?\n|\r(?!\n)|include_alias/;

/** A slice of a long string would keep all of it in memory. */
function detached(text: string): string {
  return Buffer.from(text, "latin1").toString("latin1");
}

/** Undefined for a text that has to be preprocessed. */
export function summarizeIncludes(mentions: Mentions): IncludeSummary | undefined {
  if (whyUnreadable(mentions.content) || mentions.mayUseDialect() || mentions.asksForDialect()) return undefined;
  const { file } = mentions;
  if (file.encoding === "shift-jis" || READ_DIFFERENTLY.test(file.text)) return undefined;
  const summary: IncludeSummary = {
    includes: [],
    computed: [],
    macros: new Map(),
    keywordPieces: mentions.keywordPieces(),
  };
  const { includes, computed, macros } = summary;
  for (const directive of file.directives) {
    const { name, rest, end } = directive;
    if (name === "define") {
      const macro = detached(directive.subject);
      const literal = /^\s*\w+\s+"([ !#-[\]-~]+)"\s*$/.exec(file.text.slice(rest, end))?.[1];
      const others = macros.has(macro) ? macros.get(macro) : [];
      macros.set(macro, literal === undefined || !others ? undefined : [...others, detached(literal)]);
    } else if (name === "include" || name === "include_next" || name === "import") {
      const header = headerNamed(file.text.slice(rest, end));
      if (header && PLAIN_NAME.test(header.name)) includes.push({ ...header, name: detached(header.name) });
      else if (directive.operands.length === 1 && /^(?!__)\w+$/.test(directive.subject))
        computed.push(detached(directive.subject));
      else return undefined;
    }
  }
  return summary;
}
