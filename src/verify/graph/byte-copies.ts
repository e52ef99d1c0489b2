// A value with a const member cannot be assigned, so C code keeps it in a union and copies its bytes. Where a union is
// used in just these ways, whatever its names are, it is read as the plain variable that it stands for:
//
//     union U { struct { unsigned char A[sizeof(T)]; } B; T V; } N = {{{0}}};                   T N;
//     N.B = (union U){ .V = E }.B                                                               N = E
//     { unsigned long I; T C = E; for (I = 0; I < sizeof C; I++) { N.B.A[I] = ...C...[I]; } }   { T C = E; N = C; }
//     N.V                                                                                       N
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { closerOf, lexText } from "../../scan/token";
import { wordsAt } from "./code";

/** In a pattern, a capital stands for one word, the same each time, and `X`, `Y` and `Z` for any number of words. */
type Bindings = Record<string, ExpandedToken[]>;

function pattern(text: string): string[] {
  return lexText(text).map((token) => token.text);
}

const DECLARATION = pattern("union U { struct { unsigned char A[sizeof(X)]; } B; Y V; } Z N = {{{0}}};");
const LOOP = "for (I = 0; I < sizeof C; I++) { N.B.A[I] = ((const unsigned char *)&C)[I]; }";
const USES: [string[], string][] = [
  [pattern("N.V"), "N"],
  [pattern("N.B = (union U){ .V = X }.B;"), "N = X;"],
  [pattern(`{ unsigned long I; Y C = X; ${LOOP} }`), "{ Y C = X; N = C; }"],
];

function textOf(words: ExpandedToken[]): string {
  return words.map(({ text }) => text).join(" ");
}

/** Returns the position after the match, or -1. */
function match(words: ExpandedToken[], at: number, [next, ...rest]: string[], bound: Bindings): number {
  if (next === undefined) return at;
  if (/^[XYZ]$/.test(next)) {
    for (let end = at; end < words.length; end = closerOf(words, end) + 1) {
      const tried = { ...bound, [next]: words.slice(at, end) };
      const after = match(words, end, rest, tried);
      if (after >= 0) return (Object.assign(bound, tried), after);
      if (";)}".includes(words[end].text)) break;
    }
    return -1;
  }
  if (at >= words.length) return -1;
  const wanted = /^[A-Z]$/.test(next) ? (bound[next] ??= [words[at]])[0].text : next;
  return words[at].text === wanted ? match(words, at + 1, rest, bound) : -1;
}

/** Undefined if the union is used in any other way. */
function rewriteUses(words: ExpandedToken[], union: Bindings): ExpandedToken[] | undefined {
  const [name, tag] = [union.N[0].text, union.U[0].text];
  const result: ExpandedToken[] = [];
  for (let at = 0; at < words.length; at++) {
    const word = words[at];
    const uses = word.text === name || (word.text === "{" && words[at + 1]?.text === "unsigned") ? USES : [];
    const isRewritten = uses.some(([from, to]) => {
      const bound: Bindings = { ...union };
      const end = match(words, at, from, bound);
      const operand = end < 0 ? undefined : rewriteUses(bound.X ?? [], union);
      const isSafe = !bound.I || !bound.X?.some(({ text }) => text === bound.I[0].text);
      if (!operand || !isSafe) return false;
      const parts: Bindings = { ...bound, X: operand, N: wordsAt(word, name) };
      for (const each of wordsAt(word, to)) result.push(...(parts[each.text] ?? [each]));
      at = end - 1;
      return true;
    });
    if (!isRewritten && (word.text === name || word.text === tag)) return undefined;
    if (!isRewritten) result.push(word);
  }
  return result;
}

export function withoutByteCopies(body: ExpandedToken[]): ExpandedToken[] {
  let words = body;
  for (let at = 0; at < words.length; at++) {
    const bound: Bindings = {};
    const end = words[at].text === "union" ? match(words, at, DECLARATION, bound) : -1;
    if (end < 0 || textOf(bound.X) !== textOf(bound.Y) || !["", "volatile"].includes(textOf(bound.Z))) continue;
    const { U, A, B, V, N } = bound;
    const rest = rewriteUses(words.slice(end), { U, A, B, V, N });
    if (rest) words = words.slice(0, at).concat(bound.Y, N, words[end - 1], rest);
  }
  return words;
}
