// Finds the statement that acquires what a cleanup releases. A wrong guess only puts a defer in a less natural place.
import { isName } from "../../parse/parts";
import type { Span } from "../../parse/tree";
import { closerOf, type Token } from "../../scan/token";
import { type Code, soundsLikeRelease } from "./code";
import type { Cleanup, Ladder } from "./ladder";

export interface Resource {
  callee: string | undefined;
  /** The words of the release's first argument, without a cast or `&`. Empty if it has none. */
  path: string[];
}

const ACQUISITIONS = /lock|enter|acquire|begin|open|init|push|start|pin|ref|retain/i;
const NOTHING = new Set(["NULL", "0", "nullptr", "{", "-"]);

function withoutCast(tokens: Token[]): Token[] {
  const close = tokens[0]?.text === "(" ? closerOf(tokens, 0) : tokens.length;
  const rest =
    close < tokens.length - 1 && !["->", "."].includes(tokens[close + 1].text) ? tokens.slice(close + 1) : tokens;
  return rest[0]?.text === "&" ? rest.slice(1) : rest;
}

export function resourceOf(code: Code, cleanup: Cleanup): Resource {
  const calls = code.callsIn(cleanup);
  const call = calls.findLast(({ callee }) => soundsLikeRelease(callee)) ?? calls.at(-1);
  const isOwn = ([first]: Token[]): boolean =>
    isName(first) && code.model.symbols.lookupLocal(first.text, cleanup.last).some(({ local }) => !local?.isParameter);
  const paths = (call?.arguments ?? []).map(withoutCast).filter(([first]) => isName(first) || first?.text === "*");
  const path = paths.find(isOwn) ?? paths[0] ?? [];
  return { callee: call?.callee, path: path.map(({ text }) => text) };
}

/** The positions at which some code names a resource as a whole. */
export function usesOf(code: Code, { first, last }: Span, { path }: Resource): number[] {
  const found: number[] = [];
  for (let at = first; path.length > 0 && at + path.length <= last; at++) {
    const isWhole = ![code.word(at - 1), code.word(at + path.length)].some((word) => word === "." || word === "->");
    if (isWhole && path.every((word, index) => code.word(at + index) === word)) found.push(at);
  }
  return found;
}

/** Which statement of the body it is, or -1. */
export function acquisitionOf(code: Code, { body }: Ladder, resource: Resource): number {
  const { path } = resource;
  const fills = (at: number, isDeclaration: boolean): boolean => {
    const [next, value, after] = [0, 1, 2].map((step) => code.tokens[at + path.length + step]?.text);
    if (next !== "=") return code.word(at - 1) === "&";
    // `git_buf b = GIT_BUF_INIT;` acquires nothing.
    return !NOTHING.has(value) && !(isDeclaration && (after === ";" || after === ","));
  };
  const filled = body.findIndex((item) => {
    const uses = usesOf(code, item, resource);
    return uses.length > 0 && uses.some((at) => fills(at, code.isDeclaration(item)));
  });
  const opened = body.findIndex(
    (item) =>
      (path.length === 0 || usesOf(code, item, resource).length > 0) &&
      code.callsIn(item).some(({ callee }) => ACQUISITIONS.test(callee) && !soundsLikeRelease(callee)),
  );
  // A lock is taken after the variable that points to it has been set.
  return filled < 0 || /unlock|leave/i.test(resource.callee ?? "") ? Math.max(opened, filled) : filled;
}
