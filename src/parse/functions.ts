// Finds the function definitions in a region's token stream, and parses those that hold a keyword of the dialect.
import { pairBrackets } from "./brackets";
import { FIND_MACRO, StatementSplitter } from "./splitter";
import { isName } from "./declaration-fragments";
import { error, placeOf, Refusal } from "../diagnostics/problem";
import { type Branch, isMarker, type Marker, split } from "../preprocess/conditions/conditional";
import { Undecided } from "../preprocess/conditions/configuration";
import type { Stream } from "../preprocess/expand/stream";
import { oldStyleParameters, opensTagBody } from "../../grammar/braces";
import { bracketStep, Flag } from "../scan/token";
import { TreeBuilder } from "./statements";
import type { Block, FunctionDefinition } from "./tree";

/** With `all`, also those that hold no keyword. */
export function parseFunctions(stream: Stream, all = false): FunctionDefinition[] {
  const { tokens, file, markers } = stream;
  const brackets = pairBrackets(stream);
  const textAt = (index: number): string => tokens[index]?.text ?? "";
  const keywordIn = (first: number, last: number): number => {
    for (let at = first; at <= last; at++) if (tokens[at].flags & Flag.Keyword) return at;
    return -1;
  };

  const open = (brace: number, within: Branch | undefined): Block | undefined => {
    try {
      return new TreeBuilder(stream).block(new StatementSplitter(stream, brackets, within).block(brace));
    } catch (thrown) {
      if (thrown instanceof Refusal || thrown instanceof Undecided) return undefined;
      throw thrown;
    }
  };

  const functions: FunctionDefinition[] = [];
  const starts = [0];
  let branch: Branch | undefined;
  let hasInitializer = false;
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    const { text } = token;
    const last = bracketStep(text) > 0 ? brackets.partner[at] : at;
    const keyword = keywordIn(at, last);
    const isBody = text === "{" && !hasInitializer && !opensTagBody(textAt, at);
    if (isBody && (all || keyword >= 0)) {
      const parameters = starts.at(-1) === at ? oldStyleParameters(textAt, at) : at;
      const first = starts.findLast((start) => start < parameters) ?? at;
      const marker = markers.find((each) => first <= each && each < at && !isParenthesised(stream, first, each));
      if (marker !== undefined) throw split((tokens[marker] as Marker).branch);
      const body = new TreeBuilder(stream).block(new StatementSplitter(stream, brackets, branch).block(at));
      functions.push({ head: { first, last: at - 1 }, body, branch, open });
    } else if (keyword >= 0) {
      if (branch) throw split(branch);
      const notes =
        text === "(" && isName(tokens[at - 1]) ? [{ place: placeOf(file, tokens[at - 1]), message: FIND_MACRO }] : [];
      const message = "defer is a statement, so it must be inside a function";
      throw new Refusal(error("defer-outside-function", placeOf(file, tokens[keyword]), message, ...notes));
    }
    if (isMarker(token)) branch = text === "#endif" ? token.branch.conditional.parent : token.branch;
    if (text === "=") hasInitializer = true;
    // A marker between declarations is no part of either. One inside a function's head splits it, above.
    if (isBody || text === ";" || (isMarker(token) && starts.at(-1) === at)) {
      starts.push(last + 1);
      hasInitializer = false;
    }
    at = last;
  }
  return functions;
}

function isParenthesised({ tokens }: Stream, first: number, at: number): boolean {
  return tokens.slice(first, at).reduce((depth, { text }) => depth + bracketStep(text), 0) > 0;
}
