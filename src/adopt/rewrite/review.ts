// Says why a conversion would read worse than the original. This is taste, and no proof rests on it.
import type { FunctionModel } from "../../analyze/flow/model";
import { flatItems, type Span, type Statement } from "../../parse/tree";
import { Kind } from "../../scan/lexer";
import { Kept } from "../kept";
import { acquisitionOf, isPaired, resourceOf, usesOf } from "./acquisition";
import { type WrittenCall, type FunctionCode, soundsLikeRelease, soundsLikeUndoing, wordsOfName } from "./code";
import { numberOf } from "./guards";
import { isConstant } from "./history";
import type { Cleanup, GotoLadder } from "./ladder";
import type { SourceLayout } from "./layout";
import { describe, type DeferPlaces } from "./placement";
import { type Arrival, type Folding, storeBefore, variableOf } from "./result";

const REMARKS =
  /(^|_)(\w*assert\w*|check|verify|validate|warn\w*|bug|log\w*|[a-z]*print[a-z]*|f?puts|perror|trace\w*|debug|dbg|dump|report|raise|pr|errors?|fatal)(_|$)/;

/** A log line or an assertion, by its name or by a text among its arguments. */
function isRemark({ callee, arguments: all }: WrittenCall): boolean {
  const hasText = all.flat().some(({ kind, text }) => kind === Kind.Literal && text.endsWith('"'));
  return (REMARKS.test(wordsOfName(callee)) && !soundsLikeRelease(callee)) || (hasText && !soundsLikeUndoing(callee));
}

interface DeferredStore {
  target: Span;
  value: Span;
}

function storesIn(code: FunctionCode, { first, last }: Span): DeferredStore[] {
  const stores: DeferredStore[] = [];
  for (let at = first; at <= last; at++) {
    if (code.word(at) !== "=") continue;
    let start = at - 1;
    while (start > first && ![";", "{", "}", ")", "(", "else"].includes(code.word(start - 1))) start--;
    stores.push({ target: { first: start, last: at - 1 }, value: { first: at + 1, last: code.endOfOperand(at) } });
  }
  return stores;
}

/** Whether a store puts back an earlier value, or clears a member of what the ladder releases. */
function isReset(code: FunctionCode, { body, cleanups }: GotoLadder, { target, value }: DeferredStore): boolean {
  const has = (text: string): boolean => body.some((item) => code.keyOf(item).includes(text));
  if (has(`${code.keyOf(value)} = ${code.keyOf(target)} `)) return true;
  if (!isConstant(code, value) || code.word(target.first) === "*") return false;
  const isReleased = cleanups.some((each) => resourceOf(code, each).path[0] === code.word(target.first));
  return has(`${code.keyOf(target)} = `) || (isReleased && numberOf(code.expressionOf(value)) === 0);
}

/** Whether a cleanup hands a result to the caller, as `*out = p` does. */
function delivers(code: FunctionCode, ladder: GotoLadder, cleanup: Cleanup): boolean {
  return storesIn(code, cleanup).some(
    (each) =>
      /^\* |->|\[/.test(code.keyOf(each.target)) && !isConstant(code, each.value) && !isReset(code, ladder, each),
  );
}

/** Whether a cleanup undoes something that the function did. */
function isRealCleanup(code: FunctionCode, ladder: GotoLadder, cleanup: Cleanup): boolean {
  const all = code.callsIn(cleanup);
  const remarks = all.filter(isRemark);
  const inRemarks = new Set(remarks.flatMap((each) => each.arguments.flat().map(({ text }) => text)));
  const calls = all.filter((call) => !remarks.includes(call) && !inRemarks.has(call.callee));
  if (remarks.length > 1 && remarks.length >= calls.length) return false;
  if (calls.some(({ callee }) => soundsLikeUndoing(callee))) return true;
  if (all.length === 0)
    return /--|-=/.test(code.keyOf(cleanup)) || storesIn(code, cleanup).some((each) => isReset(code, ladder, each));
  // A call of any other name counts if it is given what the function has acquired.
  const resource = resourceOf(code, cleanup);
  const isResult = resource.path[0] === variableOf(code, ladder.final);
  return calls.length > 0 && !isResult && resource.path.length > 0 && acquisitionOf(code, ladder, resource) >= 0;
}

function whyNotDeferred(code: FunctionCode, ladder: GotoLadder, { cleanup, place }: DeferPlaces): Kept | undefined {
  const what = describe(code, cleanup);
  if (delivers(code, ladder, cleanup))
    return new Kept("not-cleanup", code.offset(cleanup), `${what} stores a result, which a defer would hide`);
  if (!isRealCleanup(code, ladder, cleanup))
    return new Kept(
      "not-cleanup",
      code.offset(cleanup),
      `${what} releases nothing, and would be out of place in a defer`,
    );
  const resource = resourceOf(code, cleanup);
  const isGuarded = cleanup.statements[0].kind === "if";
  if (isPaired(resource) && !isGuarded && acquisitionOf(code, ladder, resource) >= place)
    return new Kept("early-defer", code.offset(cleanup), `the defer of ${what} would stand before what it undoes`);
  const isReleased = (item: Statement): boolean =>
    code.callsIn(item).some(({ callee }) => callee === resource.callee) && usesOf(code, item, resource).length > 0;
  const again =
    ladder.labels.length === 0 && ladder.body.slice(place).find((item) => item.kind === "simple" && isReleased(item));
  return again
    ? new Kept("half-converted", code.offset(again), `${what} would be both written out and deferred`)
    : undefined;
}

/** An exit is idle if the code that it skips is only the same `return`. */
function isIdle(
  code: FunctionCode,
  { body }: GotoLadder,
  { departure, store, constant }: Arrival,
  falling: Arrival | undefined,
): boolean {
  const check = body.at(-1);
  if (!departure || !falling || store || falling.store || check?.kind !== "if") return false;
  const last = check.otherwise ?? check.arms[check.arms.length - 1].body;
  return constant === falling.constant && last.items.length === 1 && last.items[0] === departure.jump;
}

function whyNotReturned(code: FunctionCode, ladder: GotoLadder, { arrivals }: Folding): Kept | undefined {
  const offsetOf = ({ departure }: Arrival): number => code.offset(departure?.jump ?? ladder.labels[0]);
  const unfolded = arrivals.filter((each) => !each.store && !each.constant && storeBefore(code, each));
  const name = variableOf(code, unfolded[0]?.final) ?? "";
  const isRead = ladder.cleanups.some((each) => code.namesIn(each).has(name));
  if (unfolded.length > Number(isRead)) {
    const cause = isRead ? `the cleanup reads '${name}', so ${unfolded.length} exits` : "this exit";
    return new Kept("stored-result", offsetOf(unfolded[0]), `${cause} would say '${name} = ...; return ${name};'`);
  }
  const undecided = arrivals.find(({ departure, final }) => departure && !final && ladder.ending.length > 0);
  if (undecided)
    return new Kept("repeated-return", offsetOf(undecided), "this exit would repeat all the returns of the ladder");
  const falling = arrivals.find(({ departure }) => !departure);
  const idle = arrivals.find((each) => each.final === falling?.final && isIdle(code, ladder, each, falling));
  return idle && new Kept("repeated-return", offsetOf(idle), "this exit would be followed by the same one");
}

const ABOUT_JUMPS = /\bgoto\b|\bfall(s|ing)?[ -]?thr|\blabel\b|\bjump/i;

export function review(
  code: FunctionCode,
  ladder: GotoLadder,
  layout: SourceLayout,
  placements: DeferPlaces[],
  folding: Folding,
): Kept | undefined {
  const { labels, tail, departures } = ladder;
  const [misplaced] = placements.flatMap((each) => whyNotDeferred(code, ladder, each) ?? []);
  if (misplaced || labels.length === 0) return misplaced;
  const near = [...flatItems(tail), ...departures.flatMap(({ label, jump }) => (label ? jump : []))];
  const stale = near
    .flatMap((each) => [...layout.leading(each), ...layout.trailing(each)])
    .find(({ start, end }) => ABOUT_JUMPS.test(code.file.text.slice(start, end)));
  if (stale) return new Kept("comment", stale.start, "this comment is about a jump or a label that would go");
  return whyNotReturned(code, ladder, folding);
}

/** A goto to a label of the function's own block that is still there once the defers are. */
export function remainingJump({ exits, definition }: FunctionModel): { jump: Span; label: string } | undefined {
  const items = flatItems(definition.body.items);
  for (const exit of exits) {
    if (exit.kind === "goto" && exit.jump.first < exit.label.statement.first && items.includes(exit.label.statement))
      return { jump: exit.jump, label: exit.label.name };
  }
  return undefined;
}
