// Finds the calls that a defer certainly makes to release something, and reads how a variable is used.
// A release is told by its name, since cdefer sees no types.
import { isName } from "../parse/parts";
import type { Defer, FunctionModel } from "../analyze/model";
import { closerOf, Flag, splitAt, type Token } from "../scan/token";

export interface Call {
  /** The positions of the callee and of the `)`. */
  at: number;
  close: number;
  callee: string;
  /** The call without blanks, casts of the result, or needless parentheses. */
  key: string;
  /** The variables in its arguments. */
  names: string[];
  /** The only argument, if it is a plain variable. */
  variable: string | undefined;
}

export interface Release extends Call {
  defer: Defer;
}

const RELEASES =
  /(^|_)(f|p|dl|gz|k|x)?(free|close|closedir|destroy|release|unlock|unref|delete|dispose|finalize|munmap)(?![a-z])|^va_end$/;

export function isRelease(callee: string): boolean {
  return RELEASES.test(callee.replace(/([a-z])([A-Z])/g, "$1_$2").toLowerCase());
}

export function withoutParentheses(tokens: Token[]): Token[] {
  return tokens[0]?.text === "(" && closerOf(tokens, 0) === tokens.length - 1
    ? withoutParentheses(tokens.slice(1, -1))
    : tokens;
}

/** The statement `name(...);` or `(void)name(...);` that starts at `first`, if it is a release. */
export function releaseAt(tokens: Token[], first: number): Call | undefined {
  const at = tokens[first].text === "(" && tokens[first + 1].text === "void" ? first + 3 : first;
  if (tokens[at + 1]?.text !== "(" || !isName(tokens[at]) || !isRelease(tokens[at].text)) return undefined;
  const close = closerOf(tokens, at + 1);
  const inside = tokens.slice(at + 2, close);
  const hasEffects = inside.some(
    (token, index) => ["++", "--", "="].includes(token.text) || (isName(token) && inside[index + 1]?.text === "("),
  );
  if (!";)".includes(tokens[close + 1].text) || hasEffects) return undefined;
  const args = splitAt(inside, ",").map(withoutParentheses);
  const names = inside
    .filter((token, index) => isName(token) && ![".", "->"].includes(inside[index - 1]?.text))
    .map((token) => token.text);
  const key = `${tokens[at].text}(${args.map((arg) => arg.map((token) => token.text).join("")).join(", ")})`;
  return {
    at,
    close,
    callee: tokens[at].text,
    key,
    names,
    variable: args.length === 1 && args[0].length === 1 ? names[0] : undefined,
  };
}

/** The releases that come first in a plain defer's block, before anything that could guard or undo them. */
export function certainReleases({ defers, stream }: FunctionModel): Release[] {
  const { tokens, session } = stream;
  const releases: Release[] = [];
  for (const defer of defers) {
    const { body, head } = defer.statement;
    if (defer.form !== "defer" || head.last > head.first) continue;
    for (let at = body.first + (tokens[body.first].text === "{" ? 1 : 0); at < body.last;) {
      const call = releaseAt(tokens, at);
      // A macro of that name may also clear its argument.
      if (!call || session.table.definitions(call.callee)) break;
      releases.push({ ...call, defer });
      at = call.close + 2;
    }
  }
  return releases;
}

export function isPendingAt({ defer }: Release, at: number, pending: Defer | undefined): boolean {
  let found = pending;
  if (at < defer.statement.last || at > defer.scope.block.last) return false;
  while (found && found.depth > defer.depth) found = found.previous;
  return found === defer;
}

/** The positions in a range where a variable, and not a member, has one of these names. */
export function mentions(tokens: Token[], names: string[], start: number, end: number): number[] {
  const found: number[] = [];
  for (let at = start; at < end; at++) {
    if (names.includes(tokens[at].text) && tokens[at - 1].text !== "." && tokens[at - 1].text !== "->") found.push(at);
  }
  return found;
}

/** The position of the callee whose arguments hold `at`, or -1. */
export function enclosingCall(tokens: Token[], at: number): number {
  for (let index = at - 1, depth = 0; index > 0 && !";{}".includes(tokens[index].text); index--) {
    if (tokens[index].text === ")") depth++;
    else if (tokens[index].text === "(" && depth-- <= 0 && isName(tokens[index - 1])) return index - 1;
  }
  return -1;
}

/** Whether the variable at `at` may get a new value there: by assignment, through its address, or in a macro. */
export function mayChange({ stream: { tokens, session } }: FunctionModel, at: number): boolean {
  let [before, after] = [at - 1, at + 1];
  const isDereferenced = tokens[before].text === "*" && ";{})=".includes(tokens[before - 1].text);
  if (isDereferenced && tokens[after].text === "=") return false;
  while (tokens[before].text === "(" && tokens[after].text === ")" && !isName(tokens[before - 1]))
    [before, after] = [before - 1, after + 1];
  if (/^([-+*/%&|^]|<<|>>)?=$|^\+\+$|^--$/.test(tokens[after].text) || ["&", "++", "--"].includes(tokens[before].text))
    return true;
  const call = tokens[enclosingCall(tokens, at)];
  return (
    call !== undefined &&
    (session.table.definitions(call.text) !== undefined ||
      call.text === call.text.toUpperCase() ||
      (call.flags & Flag.Kept) > 0)
  );
}
