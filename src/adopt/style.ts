// How a file writes its statements, so that the new ones look like the old.
import type { SourceFile } from "../scan/source";
import { closerOf, type Token } from "../scan/token";

export interface BracePolicy {
  /** An `if` with one statement mostly has no braces, or the file gives no sign. */
  omitsBraces: boolean;
  /** Where the `{` of an `if` mostly stands: after the condition, below the `if`, or below it and indented. */
  opening: "attached" | "below" | "indented";
}

function holdsOneStatement(tokens: Token[], open: number): boolean {
  const inner = tokens.slice(open + 1, closerOf(tokens, open));
  return inner.findIndex(({ text }) => text === ";" || text === "{") === inner.length - 1;
}

export function braceStyleOf(file: SourceFile): BracePolicy {
  const { lines } = file;
  const tokens = file.tokensIn(file.begin, file.text.length);
  const openings = { attached: 0, below: 0, indented: 0 };
  let [bare, braced] = [0, 0];
  tokens.forEach(({ text, start }, at) => {
    const next = text === "if" && tokens[at + 1]?.text === "(" ? closerOf(tokens, at + 1) + 1 : tokens.length;
    const body = tokens[next];
    if (!body) return;
    if (body.text !== "{") return void (bare += Number(lines.startsLine(body.start)));
    const isIndented = lines.indentAt(body.start) !== lines.indentAt(start);
    openings[!lines.startsLine(body.start) ? "attached" : isIndented ? "indented" : "below"]++;
    // Beside an `else`, braces may be there for the other arm.
    const isAlone = tokens[at - 1]?.text !== "else" && tokens[closerOf(tokens, next) + 1]?.text !== "else";
    braced += Number(isAlone && holdsOneStatement(tokens, next));
  });
  const { attached, below, indented } = openings;
  return {
    omitsBraces: braced === 0 || bare > braced,
    opening: attached >= below + indented ? "attached" : below >= indented ? "below" : "indented",
  };
}
