// C source as highlighted HTML, with chosen ranges tagged so that the page can light them up.
import { DIALECT_WORDS, isKeyword } from "../../grammar/keywords";
import { Kind } from "../scan/lexer";
import { firstAfter } from "../scan/search";
import type { SourceFile } from "../scan/source";
import type { Token } from "../scan/token";

export interface Highlight {
  id: string;
  start: number;
  end: number;
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function classOf({ kind, text }: Token): string {
  if (kind !== Kind.Identifier)
    return kind === Kind.Directive ? "directive" : kind === Kind.Punctuator ? "" : "literal";
  return DIALECT_WORDS.has(text)
    ? "dialect"
    : isKeyword(text)
      ? "keyword"
      : /^cdefer\d*_/.test(text)
        ? "generated"
        : "";
}

function colour(file: SourceFile, tokens: Token[], first: number, start: number, end: number): string {
  const piece = (name: string, from: number, to: number): string => {
    const html = escapeHtml(file.decode(file.text.slice(from, to)).replace(/\r\n?/g, "\n"));
    return name && html.trim() ? `<span class="${name}">${html}</span>` : html;
  };
  let html = "";
  let at = start;
  for (let index = first; tokens[index]?.start < end; index++) {
    const token = tokens[index];
    html += piece("comment", at, Math.max(at, token.start));
    html += piece(classOf(token), Math.max(at, token.start), (at = Math.min(token.end, end)));
  }
  return html + piece("comment", at, end);
}

/** Ranges can overlap, so the text is cut at every edge and each stretch lists the ranges that cover it. */
export function listing(file: SourceFile, highlights: Highlight[]): string {
  const starting = new Map<number, Highlight[]>();
  for (const highlight of highlights) {
    const text = file.text.slice(highlight.start, highlight.end);
    const start = highlight.end - text.trimStart().length;
    if (start < highlight.end) starting.set(start, [...(starting.get(start) ?? []), highlight]);
  }
  const edges = [
    ...new Set([file.begin, file.text.length, ...starting.keys(), ...highlights.map(({ end }) => end)]),
  ].sort((a, b) => a - b);
  const ids = (list: Highlight[]): string => list.map(({ id }) => id).join(" ");
  const tokens = file.tokensIn(file.begin, file.text.length);
  const ends = tokens.map(({ end }) => end);
  let open: Highlight[] = [];
  const code = edges.slice(0, -1).map((start, index) => {
    const first = starting.get(start) ?? [];
    open = [...open.filter(({ end }) => end > start), ...first];
    const html = colour(file, tokens, firstAfter(ends, start), start, edges[index + 1]);
    return open.length > 0 ? `<span data-in="${ids(open)}" data-starts="${ids(first)}">${html}</span>` : html;
  });
  const numbers = Array.from(
    { length: file.lines.lineIndex(Math.max(0, file.text.length - 1)) + 1 },
    (_, index) => index + 1,
  );
  return `<pre class="numbers" aria-hidden="true">${numbers.join("\n")}</pre><pre class="code">\n${code.join("")}</pre>`;
}
