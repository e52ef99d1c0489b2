// Chooses where each defer goes. Place number `n` is before statement `n` of the body. A defer has to come before
// every exit that runs its cleanup, after every exit that skips it, and after the defers of the cleanups that follow
// it.
import type { Span } from "../../parse/tree";
import { Kept } from "../kept";
import { acquisitionOf, isPaired, type Resource, resourceOf } from "./acquisition";
import type { FunctionCode } from "./code";
import { initializerIn, isConstant, isStore } from "./history";
import { type Idleness, idlenessOf } from "./idle";
import type { Cleanup, Departure, GotoLadder } from "./ladder";
import type { SourceLayout } from "./layout";

export interface DeferPlaces {
  cleanup: Cleanup;
  place: number;
  /** The statement before it is its acquisition, or the check of that. */
  followsAcquisition: boolean;
  /** The exits of success skip it, though they come after its place. */
  isForFailure: boolean;
  /** What is written in place of the cleanup, whose guard is certain to hold. */
  release?: Span;
}

export interface Freedom {
  /** A defer may pass the exits at which its cleanup does nothing. */
  sinks: boolean;
  /** The exits that a `defer_return` could tell from the others. */
  successes: Departure[];
}

/** A limit on a place, and the exit or declaration that sets it. */
interface Bound {
  place: number;
  cause?: { cleanup: Cleanup; departure?: Departure; declaration?: Span };
}

export function runs({ rung, copies }: Departure, index: number): boolean {
  return index >= rung || copies.has(index);
}

/** The exits with the same text as the one that ends the main path before a ladder for failures. */
export function successesOf(code: FunctionCode, { body, departures, labels, loop }: GotoLadder): Departure[] {
  const main = departures.find(({ jump }) => jump === body.at(-1));
  if (!main || loop || labels.length === 0) return [];
  return departures.filter(({ jump, isHidden }) => !isHidden && code.keyOf(jump) === code.keyOf(main.jump));
}

export function describe(code: FunctionCode, cleanup: Cleanup): string {
  const text = code.textOf(cleanup).replace(/\s+/g, " ").replace(/;$/, "");
  return `'${text.length > 60 ? `${text.slice(0, 57)}...` : text}'`;
}

function conflict(code: FunctionCode, ladder: GotoLadder, low: Bound, high: Bound): Kept {
  const { cleanup, departure, declaration } = low.cause ?? { cleanup: ladder.cleanups[0] };
  const what = describe(code, cleanup);
  const limit = high.cause?.departure;
  if (departure && successesOf(code, ladder).includes(departure)) {
    const message = `only failures run ${what}, and this exit does not; --extensions can use defer_return`;
    return new Kept("failure-only", code.offset(departure.jump), message);
  }
  if (
    limit?.isHidden &&
    limit.label &&
    (!departure || limit.item <= departure.item) &&
    limit.rung > ladder.cleanups.indexOf(cleanup)
  )
    return new Kept(
      "macro-goto",
      code.offset(limit.jump),
      `the goto in this macro would jump past the defer of ${what}`,
    );
  if (!departure)
    return new Kept(
      "late-declaration",
      code.offset(declaration ?? cleanup),
      `an exit that runs ${what} comes before this, where its defer could first stand`,
    );
  const macro = departure.isHidden && code.tokens[departure.jump.first].call?.name;
  return macro && !departure.label
    ? new Kept("macro-return", code.offset(departure.jump), `'${macro}' hides an exit that skips ${what}`)
    : new Kept(
        "skipped-cleanup",
        code.offset(departure.jump),
        `this exit skips ${what}, and no place for a defer separates it from those that run it`,
      );
}

/**
 * No defer may stand inside a macro call, between a goto that stays and its label, or before a `;` that ends a call.
 */
function allowedPlaces(code: FunctionCode, { body, block, labels }: GotoLadder): boolean[] {
  const spans = code.model.exits.flatMap((exit) => {
    if (exit.kind !== "goto" || labels.includes(exit.label.statement)) return [];
    const ends = [exit.jump.first, exit.label.statement.first].sort((a, b) => a - b);
    return block.first < exit.label.statement.first && exit.label.statement.first < block.last ? [ends] : [];
  });
  const isAllowed = ({ first }: Span): boolean =>
    code.isBoundary(first) && code.word(first) !== ";" && !spans.some(([from, to]) => from < first && first <= to);
  return [...body.map(isAllowed), true];
}

/** The first place that leaves the declarations at the top together, and comes after the block's own defers. */
function firstPlace(code: FunctionCode, { body }: GotoLadder): number {
  const statement = body.findIndex((item) => !code.isDeclaration(item));
  const top = statement < 0 ? body.length : statement;
  const isMixed = body.slice(top).some((item) => code.isDeclaration(item));
  return Math.max(isMixed ? 0 : top, body.findLastIndex(({ kind }) => kind === "defer") + 1);
}

function boundsOf(
  code: FunctionCode,
  ladder: GotoLadder,
  index: number,
  idle: Set<Departure>,
  first: number,
): [Bound, Bound] {
  const { body, departures, cleanups } = ladder;
  const cleanup = cleanups[index];
  let low: Bound = { place: first };
  let high: Bound = { place: body.length };
  for (const name of code.namesIn(cleanup)) {
    for (const { local } of code.model.symbols.lookupLocal(name, cleanup.first)) {
      const item = body.findIndex(({ first, last }) => local && first <= local.position && local.position <= last);
      if (item >= low.place) low = { place: item + 1, cause: { cleanup, declaration: body[item] } };
    }
  }
  for (const departure of departures) {
    const { item, isHidden, label } = departure;
    const bound = { place: item, cause: { cleanup, departure } };
    const mustPrecede = (isHidden && label) || (!idle.has(departure) && runs(departure, index));
    if (mustPrecede && item < high.place) high = bound;
    if (!idle.has(departure) && !runs(departure, index) && item >= low.place) low = { ...bound, place: item + 1 };
  }
  return [low, high];
}

/** After the acquisition and its checks. Undefined where none is found. */
function naturalPlace(
  code: FunctionCode,
  ladder: GotoLadder,
  index: number,
  { departures: idle, awakening }: Idleness,
): number | undefined {
  const { body, departures, cleanups } = ladder;
  const resource = resourceOf(code, cleanups[index]);
  let place = Math.max(acquisitionOf(code, ladder, resource), awakening) + 1;
  if (place === 0) return undefined;
  const isCheck = (item: number): boolean => {
    const own = departures.filter((each) => each.item === item);
    return own.length > 0 ? own.every((each) => idle.has(each) || !runs(each, index)) : code.isEmpty(body[item]);
  };
  while (place < body.length && isCheck(place)) place++;
  // The cleanup runs even if the call fails, so its defer can as well come first.
  return !isPaired(resource) && partsCheck(code, ladder, place, resource) ? place - 1 : place;
}

/** Whether a place lies between `rc = f(&buffer);` and the check of `rc`. */
function partsCheck(
  code: FunctionCode,
  { body, departures }: GotoLadder,
  place: number,
  { isByAddress }: Resource,
): boolean {
  const [call, check] = [body[place - 1], body[place]];
  if (!call || check?.kind !== "if" || !departures.some(({ item }) => item === place)) return false;
  const status = code.word(call.first);
  return isStore(code, call, status) && code.namesIn(check.arms[0].head).has(status) && isByAddress;
}

/** Whether a cleanup can be read before its acquisition: its variable has a value from the start. */
function isPreset(code: FunctionCode, { body }: GotoLadder, { path: [name = ""] }: Resource): boolean {
  const first = body.find((item) => code.changes(item, name));
  if (!first) return false;
  const isCleared = isStore(code, first, name) && isConstant(code, { first: first.first + 2, last: first.last - 1 });
  return isCleared || initializerIn(code, first, name) !== undefined;
}

interface Leeway {
  cleanup: Cleanup;
  /** The places that it can have, in order. */
  places: number[];
  natural: number | undefined;
  isForFailure: boolean;
}

function leewaysOf(code: FunctionCode, ladder: GotoLadder, { sinks, successes }: Freedom): Leeway[] {
  const { cleanups, body } = ladder;
  const first = firstPlace(code, ladder);
  const allowed = allowedPlaces(code, ladder);
  const limits = cleanups.map((cleanup, index) => {
    const idleness = sinks ? idlenessOf(code, ladder, cleanup) : { departures: new Set<Departure>(), awakening: -1 };
    const idle = idleness.departures;
    const skipping = successes.filter((each) => !runs(each, index));
    const isForFailure = skipping.some((each) => !idle.has(each));
    const [low, high] = boundsOf(code, ladder, index, new Set([...idle, ...skipping]), first);
    return { cleanup, low, high, isForFailure, natural: naturalPlace(code, ladder, index, idleness) };
  });
  for (let index = limits.length - 2; index >= 0; index--)
    if (limits[index + 1].low.place > limits[index].low.place) limits[index].low = limits[index + 1].low;

  let high: Bound = { place: body.length };
  return limits.map(({ low, high: own, ...rest }) => {
    if (own.place <= high.place) high = own;
    const places = allowed.flatMap((isAllowed, place) =>
      isAllowed && low.place <= place && place <= high.place ? place : [],
    );
    // A defer that is the last statement before its cleanup would be pointless.
    if (places.at(-1) === body.length && (places.length > 1 || !ladder.fallsThrough)) places.pop();
    if (places.length === 0) throw conflict(code, ladder, low, high);
    high = { ...high, place: places[places.length - 1] };
    return { places, ...rest };
  });
}

/**
 * One for each cleanup. Each defer follows its acquisition if the exits allow that. Those that an exit forces up go
 * together to the start of that exit's paragraph. A cleanup whose place is the end of the body stays where it is.
 */
export function placeDefers(
  code: FunctionCode,
  ladder: GotoLadder,
  layout: SourceLayout,
  freedom: Freedom,
): DeferPlaces[] {
  const { body, departures } = ladder;
  const copies = new Set(departures.flatMap((each) => [...each.copies.values()].map(({ first }) => first)));
  const firstCopy = body.findIndex(({ first }) => copies.has(first));
  const groups = new Map<number, Leeway[]>();
  let earlier = 0;
  for (const leeway of leewaysOf(code, ladder, freedom).reverse()) {
    const places = leeway.places.filter((each) => each >= earlier);
    const wanted = Math.min(leeway.natural ?? Infinity, firstCopy < 0 ? Infinity : firstCopy);
    earlier = places.findLast((each) => each <= wanted) ?? places[0];
    groups.set(earlier, [...(groups.get(earlier) ?? []), leeway]);
  }

  const startsParagraph = (place: number): boolean =>
    place === 0 || code.isDeclaration(body[place - 1]) || layout.isApart(body[place]);
  const placements: DeferPlaces[] = [];
  for (const [limit, group] of groups) {
    const isAfter = ({ natural }: Leeway): boolean => natural !== undefined && natural <= limit;
    const follows = group.every(isAfter);
    // Several defers do not part `p = f();` from the check of `p`.
    const mayPrecede = ({ cleanup, natural }: Leeway): boolean => {
      const resource = resourceOf(code, cleanup);
      return !isPaired(resource) && ((natural === limit && !resource.isByAddress) || isPreset(code, ladder, resource));
    };
    const floors = group.flatMap((each) => (isAfter(each) && !mayPrecede(each) ? (each.natural ?? []) : []));
    const floor = Math.max(placements[0]?.place ?? 0, ...floors);
    const places = group[0].places.filter(
      (each) => floor <= each && each <= limit && group.every((leeway) => leeway.places.includes(each)),
    );
    const place = follows || limit === body.length ? limit : (places.findLast(startsParagraph) ?? places[0]);
    const isAhead = group.some(({ cleanup }) => acquisitionOf(code, ladder, resourceOf(code, cleanup)) >= place);
    for (const { cleanup, isForFailure } of group)
      placements.unshift({ cleanup, place, followsAcquisition: follows && !isAhead, isForFailure });
  }
  return placements;
}
