// Tells of most statements that they declare nothing, so that they need not be parsed. Any doubt goes to the parser.
import { mayBeDeclaration } from "../../parse/declarations";
import { isName } from "../../parse/declaration-fragments";
import type { Span } from "../../parse/tree";
import type { Stream } from "../../preprocess/expand/stream";
import { mayDeclareName } from "../../preprocess/judge/skeleton";
import { Effect } from "../../preprocess/judge/summary";
import { Kind } from "../../scan/lexer";
import { firstAfter } from "../../scan/search";

/** Whether code can define a tag or an enumerator outside its own blocks. */
export function mayDefineTag({ tokens, session: { judge }, tags }: Stream, { first, last }: Span): boolean {
  return tags[firstAfter(tags, first - 1)] <= last && judge.of(tokens, first, last + 1).may(Effect.Tag);
}

export function mayDeclare(stream: Stream, span: Span): boolean {
  const { tokens, session } = stream;
  const { first, last } = span;
  if (first > last || tokens[first].text === "{") return false;
  const isHidden = (at: number): boolean =>
    at <= last && (tokens[at].kind === Kind.Directive || session.judge.isMacro(tokens[at]));
  if (session.judge.isMacro(tokens[first]) && !tokens.slice(first, last).some(({ kind }) => kind === Kind.Directive)) {
    const summary = session.judge.of(tokens, first, last + 1);
    return summary.may(Effect.Tag) || summary.skeletons.some(mayDeclareName);
  }
  const hidesDeclarator = isHidden(first + 1) || (tokens[first + 1]?.text === "(" && isHidden(first + 2));
  return (
    isHidden(first) ||
    mayBeDeclaration(tokens, first, last + 1) ||
    (isName(tokens[first]) && hidesDeclarator) ||
    mayDefineTag(stream, span)
  );
}
