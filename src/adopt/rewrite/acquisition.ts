// Finds the statement that acquires what a cleanup releases. A wrong guess only puts a defer in a less natural place.
import { isName } from "../../parse/declaration-fragments";
import type { Span } from "../../parse/tree";
import { closerOf, type Token } from "../../scan/token";
import { type FunctionCode, soundsLikeRelease, soundsLikeUndoing, wordsOfName } from "./code";
import type { Cleanup, GotoLadder } from "./ladder";

export interface Resource {
  callee: string | undefined;
  /** The words of the release's first argument, without a cast or `&`. Empty if it has none. */
  path: string[];
  /** The release is given its address, as that of a buffer or a lock. */
  isByAddress: boolean;
}

const ACQUISITIONS = /lock|enter|acquire|begin|open|init|push|start|pin|ref|retain|(^|_)(down|disable|get)(_|$)/;
const PAIRED = /(^|_)(end|up|enable|pop)(_|$)/;
const NOTHING = new Set(["NULL", "0", "nullptr", "{", "-"]);

function withoutCast(tokens: Token[]): Token[] {
  const close = tokens[0]?.text === "(" ? closerOf(tokens, 0) : tokens.length;
  const rest =
    close < tokens.length - 1 && !["->", "."].includes(tokens[close + 1].text) ? tokens.slice(close + 1) : tokens;
  return rest[0]?.text === "&" ? rest.slice(1) : rest;
}

/** It is had by a call, as a lock is, and not by getting a value. */
export function isPaired({ callee = "" }: Resource): boolean {
  return /unlock|leave/i.test(callee) || (PAIRED.test(wordsOfName(callee)) && !soundsLikeRelease(callee));
}

function soundsLikeAcquisition(callee: string): boolean {
  return ACQUISITIONS.test(wordsOfName(callee)) && !soundsLikeRelease(callee);
}

/** Whether a call can be the one that a paired release undoes. Their names share a word, unless they have but one. */
export function opens(callee: string, { callee: release = "" }: Resource): boolean {
  const [own, other] = [callee, release].map((name) => wordsOfName(name).split("_").filter(Boolean));
  const isAkin = own.length === 1 || other.length === 1 || own.some((word) => other.includes(word));
  if (/unlock/i.test(release) && !/lock/i.test(callee)) return false;
  return isAkin && soundsLikeAcquisition(callee) && !/(^|_)(get|init)(_|$)/.test(wordsOfName(callee));
}

export function resourceOf(code: FunctionCode, cleanup: Cleanup): Resource {
  const calls = code.callsIn(cleanup);
  const call = calls.findLast(({ callee }) => soundsLikeUndoing(callee)) ?? calls.at(-1);
  const isOwn = ([first]: Token[]): boolean =>
    isName(first) && code.model.symbols.lookupLocal(first.text, cleanup.last).some(({ local }) => !local?.isParameter);
  const paths = (call?.arguments ?? []).map(withoutCast).filter(([first]) => isName(first) || first?.text === "*");
  const path = paths.find(isOwn) ?? paths[0] ?? [];
  const isByAddress = call?.arguments.some((each) => each.at(-path.length - 1)?.text === "&" && each.includes(path[0]));
  return { callee: call?.callee, path: path.map(({ text }) => text), isByAddress: isByAddress === true };
}

/** The positions at which some code names a resource as a whole. */
export function usesOf(code: FunctionCode, { first, last }: Span, { path }: Resource): number[] {
  const found: number[] = [];
  for (let at = first; path.length > 0 && at + path.length <= last; at++) {
    const isWhole = ![code.word(at - 1), code.word(at + path.length)].some((word) => word === "." || word === "->");
    if (isWhole && path.every((word, index) => code.word(at + index) === word)) found.push(at);
  }
  return found;
}

/** Which statement of the body it is, or -1. */
export function acquisitionOf(code: FunctionCode, { body }: GotoLadder, resource: Resource): number {
  const { path } = resource;
  const fills = (at: number, isDeclaration: boolean): boolean => {
    const [next, value, after] = [0, 1, 2].map((step) => code.tokens[at + path.length + step]?.text);
    if (next !== "=") return code.word(at - 1) === "&" && code.word(at - 3) !== "memset";
    // `git_buf b = GIT_BUF_INIT;` acquires nothing.
    return !NOTHING.has(value) && !(isDeclaration && (after === ";" || after === ","));
  };
  const filled = body.findIndex((item) => {
    const uses = usesOf(code, item, resource);
    return uses.length > 0 && uses.some((at) => fills(at, code.isDeclaration(item)));
  });
  const isOpening = (callee: string): boolean =>
    isPaired(resource) ? opens(callee, resource) : soundsLikeAcquisition(callee);
  const opened = body.findIndex(
    (item) =>
      (path.length === 0 || usesOf(code, item, resource).length > 0) &&
      code.callsIn(item).some(({ callee }) => isOpening(callee)),
  );
  // A lock is taken after the variable that points to it has been set.
  return filled < 0 || (isPaired(resource) && opened >= 0) ? opened : filled;
}
