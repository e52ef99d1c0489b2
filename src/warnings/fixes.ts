// The edits that warnings offer.
import type { Problem } from "../diagnostics/problem";
import type { Stream } from "../preprocess/expand/stream";
import type { Span } from "../parse/tree";
import { skipIndent } from "../scan/lines";

/** Undefined unless the token is that word, and stands in the file as it is. */
export function replaceWord({ tokens }: Stream, at: number, word: string, text: string, title: string): Problem["fix"] {
  const { start, end, call } = tokens[at];
  return call || tokens[at].text !== word ? undefined : { title, edits: [{ start, end, text }] };
}

/** Undefined for a body without braces, and where a macro wrote an end of the statement. A line left blank goes too. */
export function removeStatement({ tokens, file }: Stream, { first, last }: Span, title: string): Problem["fix"] {
  const [before, head, tail] = [tokens[first - 1], tokens[first], tokens[last]];
  if (![";", "{", "}"].includes(before.text) || tail.text !== ";" || head.call || tail.call) return undefined;
  const { lines, text } = file;
  const end = skipIndent(text, tail.end, text.length);
  const isLine = lines.startsLine(head.start) && end === lines.lineEnd(end);
  const range = isLine
    ? { start: lines.lineStart(head.start), end: lines.nextLineStart(end) }
    : { start: head.start, end };
  return { title, edits: [{ ...range, text: "" }] };
}

/** Moves a keyword before an earlier token. Undefined if a macro wrote either. */
export function moveKeyword({ tokens, file }: Stream, from: number, to: number, title: string): Problem["fix"] {
  const [keyword, target] = [tokens[from], tokens[to]];
  if (keyword.call || target.call) return undefined;
  const edits = [
    { start: target.start, end: target.start, text: `${keyword.text} ` },
    { start: keyword.start, end: skipIndent(file.text, keyword.end, file.text.length), text: "" },
  ];
  return { title, edits };
}
