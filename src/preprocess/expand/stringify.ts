// The `#` operator. Where an argument holds a macro that only the compiler knows, the compiler gets to spell that part:
//
//     n < LIMIT   ->   "n < " cdefer_string(LIMIT)
import { Kind } from "../../scan/lexer";
import { closerOf, Flag, makeToken, type Token } from "../../scan/token";
import { copyToken, withSpacing } from "./substitution";

function escape({ kind, text }: Token): string {
  return kind === Kind.Literal ? text.replace(/["\\]/g, "\\$&") : text;
}

/** `site` is the macro's name in the call. */
export function stringify(
  tokens: Token[],
  site: Token,
  stringifier: string,
  isUnknown: (token: Token) => boolean,
): Token[] {
  const isInexact = tokens.some(({ text, flags }) => text === stringifier || flags & Flag.Inexact);
  const make = (kind: Kind, text: string): Token =>
    makeToken(kind, text, site.start, site.end, Flag.FromMacro | Flag.Spaced | (isInexact ? Flag.Inexact : 0));
  const out: Token[] = [];
  let literal = "";
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    if (at > 0 && token.flags & Flag.Spaced) literal += " ";
    if (!isUnknown(token)) {
      literal += escape(token);
      continue;
    }
    const last = tokens[at + 1]?.text === "(" ? closerOf(tokens, at + 1) : at;
    if (literal) out.push(make(Kind.Literal, `"${literal}"`));
    const call = [make(Kind.Identifier, stringifier), withSpacing(make(Kind.Punctuator, "("), 0)];
    call.push(withSpacing(token, 0), ...tokens.slice(at + 1, last + 1), withSpacing(make(Kind.Punctuator, ")"), 0));
    out.push(...call.map((each) => copyToken(each, each.flags | Flag.Unexpanded)));
    literal = "";
    at = last;
  }
  if (literal || out.length === 0) out.push(make(Kind.Literal, `"${literal}"`));
  return out;
}
