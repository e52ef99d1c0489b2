// Tells what a `{` opens from the words before it. `textAt` gives the token at an index, or "" outside the range.
import { TAGS } from "./keywords";

function isName(text: string): boolean {
  return /^[A-Za-z_$\x80-\xff]/.test(text);
}

/** Whether the `{` at `brace` opens the body of a struct, union or enum. */
export function opensTagBody(textAt: (index: number) => string, brace: number): boolean {
  let names = 0;
  for (let at = brace - 1; at >= 0 && at > brace - 64; at--) {
    const text = textAt(at);
    if (TAGS.has(text)) return true;
    if (text === ")" && textAt(at - 1) === ")") {
      for (let depth = 1; depth > 0 && at > 0;) depth += textAt(--at) === ")" ? 1 : textAt(at) === "(" ? -1 : 0;
      if (!textAt(--at).startsWith("__attribute")) return false;
    } else if (text !== ":" && (!isName(text) || ++names > 4)) return false;
  }
  return false;
}

/** For the `{` of `int f(a, b) int a, b; {`, the index of the `)`. Otherwise -1. */
export function oldStyleParameters(textAt: (index: number) => string, brace: number): number {
  for (let at = brace - 1; at > 2 && at > brace - 1000 && textAt(at) !== "}"; at--) {
    if (textAt(at) !== ")" || !isName(textAt(at - 1)) || !"(,".includes(textAt(at - 2))) continue;
    // The rest of a nested declarator can come first, as in `int (*f(a))[2] int a; {`.
    let next = at + 1;
    for (let depth = 0; textAt(at + 1) === ")" && next < brace && (depth > 0 || "()[".includes(textAt(next))); next++)
      depth = Math.max(0, depth + ("([".includes(textAt(next)) ? 1 : ")]".includes(textAt(next)) ? -1 : 0));
    if (isName(textAt(next)) || textAt(next).startsWith("#")) return at;
  }
  return -1;
}
