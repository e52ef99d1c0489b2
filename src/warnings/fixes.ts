// The edits that warnings offer.
import type { Problem } from "../diagnostics/problem";
import type { Stream } from "../preprocess/expand/stream";

/** Undefined unless the token is that word, and stands in the file as it is. */
export function replaceWord({ tokens }: Stream, at: number, word: string, text: string, title: string): Problem["fix"] {
  const { start, end, call } = tokens[at];
  return call || tokens[at].text !== word ? undefined : { title, edits: [{ start, end, text }] };
}
