// Finds the exits that skip a release which the exits before and after them run.
import type { Statement } from "../../parse/tree";
import { acquisitionOf, type Resource, resourceOf, usesOf } from "./acquisition";
import { type Code, soundsLikeRelease } from "./code";
import { idlenessOf } from "./idle";
import type { Departure, Ladder } from "./ladder";
import { describe, runs, successesOf } from "./placement";

export interface Leak {
  offset: number;
  message: string;
}

/** The innermost `if` around a jump, or else the jump. */
function occasionOf(code: Code, { jump }: Departure): Statement {
  let statement: Statement | undefined = jump;
  while (statement && statement.kind !== "if") statement = code.positions.get(statement)?.parent;
  return statement ?? jump;
}

/** Whether the way to an exit deals with the resource: it tests it, returns it, hands it on or releases it. */
function isAccountedFor(code: Code, departure: Departure, resource: Resource, since: number): boolean {
  const { jump } = departure;
  const occasion = occasionOf(code, departure);
  const isFilled = (at: number): boolean => code.word(at - 1) === "&" || code.word(at + resource.path.length) === "=";
  const arm = occasion.kind === "if" ? occasion.arms.findLast(({ head }) => head.first < jump.first) : undefined;
  const isTested = (at: number): boolean =>
    code.word(at - 1) === "!" || code.word(at + resource.path.length) === "==" || (isFilled(at) && at > since);
  if (arm && usesOf(code, arm.head, resource).some(isTested)) return true;
  if (usesOf(code, { first: arm?.head.last ?? jump.first, last: jump.last }, resource).length > 0) return true;
  const before = { first: since, last: jump.first };
  const isStored = (at: number): boolean => code.word(at - 1) === "=" && code.word(at + resource.path.length) === ";";
  const isSame = (words: { text: string }[]): boolean =>
    resource.path.every((word) => words.some(({ text }) => text === word));
  return (
    usesOf(code, before, resource).some(isStored) ||
    code.callsIn(before).some((call) => call.callee === resource.callee && isSame(call.arguments.flat()))
  );
}

export function findLeaks(code: Code, ladder: Ladder): Leak[] {
  const { cleanups, departures, body, fallsThrough } = ladder;
  const successes = successesOf(code, ladder);
  const skipped = new Map<Departure, string[]>();
  cleanups.forEach((cleanup, index) => {
    const resource = resourceOf(code, cleanup);
    const acquired = acquisitionOf(code, ladder, resource);
    if (!resource.callee || !soundsLikeRelease(resource.callee) || acquired < 0) return;
    const idle = idlenessOf(code, ladder, cleanup).departures;
    const isForFailure = successes.some((each) => !runs(each, index));
    departures.forEach((departure, at) => {
      if (runs(departure, index) || idle.has(departure) || departure.item <= acquired) return;
      if (isForFailure && successes.includes(departure)) return;
      const previous = departures.slice(0, at).findLast((each) => runs(each, index) && !idle.has(each));
      const isFollowed = fallsThrough || departures.slice(at + 1).some((each) => runs(each, index));
      if (!previous || !isFollowed) return;
      const since = Math.max(previous.jump.last, body[acquired].last);
      if (isAccountedFor(code, departure, resource, since)) return;
      skipped.set(departure, [...(skipped.get(departure) ?? []), describe(code, cleanup)]);
    });
  });
  return [...skipped].map(([{ jump, isHidden }, [first, ...others]]) => {
    const exit = isHidden ? `the exit in '${code.tokens[jump.first].call?.name}'` : "this exit";
    const more = others.length > 0 ? ` and ${others.length} more` : "";
    return { offset: code.offset(jump), message: `${exit} skips ${first}${more}, which the exits around it run` };
  });
}
