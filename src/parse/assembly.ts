// Inline assembly that is written without quotes. It is not C, so its tokens are passed over as one.
//
//     __asm { ... }      __asm mov eax, 1      (MSVC)          __asm ... __endasm;      (SDCC)
import { QUALIFIERS, STORAGE } from "../../grammar/keywords";
import type { Stream } from "../preprocess/expand/stream";
import { Kind } from "../scan/lexer";

function isStart(text: string): boolean {
  return text === "__asm" || text === "_asm";
}

/** The last token of the assembly that starts at `at`, or -1 if none does. */
export function endOfAssembly({ tokens, file }: Stream, at: number): number {
  const next = tokens[at + 1];
  if (!isStart(tokens[at].text) || !next || next.text === "(") return -1;
  for (let index = at + 1; index < tokens.length && !isStart(tokens[index].text); index++) {
    if (tokens[index].text === "__endasm" || tokens[index].text === "_endasm") return index;
  }
  if (next.text === "{") {
    // A comment after `;` can have any text, but no brace that MSVC would not count too.
    for (let index = at + 1, depth = 0; index < tokens.length; index++) {
      depth += tokens[index].text === "{" ? 1 : tokens[index].text === "}" ? -1 : 0;
      if (depth === 0) return index;
    }
    return -1;
  }
  // In GNU C, only qualifiers come between the keyword and its `(`.
  const end = file.lines.nextLineStart(next.start);
  const isQualified = QUALIFIERS.has(next.text) || STORAGE.has(next.text) || next.text === "goto";
  let last = at + 1;
  while (tokens[last]?.kind === Kind.Identifier && (tokens[last].start < end || isQualified)) last++;
  const isGnu = tokens[last]?.text === "(" && tokens[last + 1]?.kind !== Kind.Number;
  if (next.kind !== Kind.Identifier || isGnu) return -1;
  const goesOn = ({ start, text, kind }: (typeof tokens)[number]): boolean =>
    start < end && text !== "}" && kind !== Kind.Directive && !isStart(text);
  for (last = at + 1; tokens[last + 1] && goesOn(tokens[last + 1]);) last++;
  return last;
}
