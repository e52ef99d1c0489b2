// Finds the exits that skip a release which the exits around them run, while the resource can be held.
import { nameOf } from "../../analyze/types/head";
import { headsOf, type Span, type Statement } from "../../parse/tree";
import { isPaired, opens, type Resource, resourceOf, usesOf } from "./acquisition";
import { type FunctionCode, contains, type Position, soundsLikeRelease, soundsLikeUndoing, wordsOfName } from "./code";
import { isConstant, type Predecessor, predecessorsOf } from "./history";
import { guardOfCleanup, idlenessOf } from "./idle";
import type { Cleanup, Departure, GotoLadder } from "./ladder";
import { describe, runs } from "./placement";

export interface Leak {
  offset: number;
  message: string;
}

/** What some code does to a resource. `tests` can find it missing, and `ends` releases it or hands it on. */
function effectOn(code: FunctionCode, span: Span, resource: Resource): "ends" | "acquires" | "tests" | undefined {
  const { path, callee } = resource;
  const uses = usesOf(code, span, resource);
  const calls = code.callsIn(span).filter((call) => {
    const words = call.arguments.flat().map(({ text }) => text);
    return path.every((word) => words.includes(word));
  });
  const after = (at: number): string => code.word(at + path.length);
  const isFromCall = (at: number): boolean =>
    code.callsIn({ first: at + path.length, last: code.endOfOperand(at) }).length > 0;
  if (calls.some((each) => each.callee === callee || (path.length > 0 && soundsLikeUndoing(each.callee))))
    return "ends";
  if (uses.some((at) => code.word(at - 1) === "=" || (after(at) === "=" && !isFromCall(at)))) return "ends";
  if (isPaired(resource) ? calls.some((each) => opens(each.callee, resource)) : uses.some((at) => after(at) === "="))
    return "acquires";
  if (!isPaired(resource) && uses.some((at) => code.word(at - 1) === "&")) return "acquires";
  const isTested = (at: number): boolean => code.word(at - 1) === "!" || ["==", "<"].includes(after(at));
  return uses.some(isTested) ? "tests" : undefined;
}

/** Whether a condition is about how the statement before it went. */
function checks(code: FunctionCode, head: Span, { span }: Predecessor): boolean {
  return [...code.namesIn(head)].some((name) => code.changes(span, name));
}

/** The local variables on which it depends whether a statement runs, and another does not. */
function switchesOf(code: FunctionCode, statement: Statement, other: Span): string[] {
  const parent = code.positions.get(statement)?.parent;
  if (parent && contains(parent, other)) return [];
  const names = (parent?.kind === "if" ? headsOf(parent) : []).flatMap((head) => [...code.namesIn(head)]);
  const own = names.filter((name) => code.model.symbols.lookupLocal(name, statement.first).length > 0);
  return parent ? [...own, ...switchesOf(code, parent, other)] : [];
}

function canBeHeld(code: FunctionCode, { jump }: Departure, resource: Resource): boolean {
  // An exit that names the resource returns it, or passes it on.
  if (usesOf(code, jump, resource).length > 0) return false;
  /** The conditions that lead to the exit, and test values that are as old as the code in hand. */
  let heads: Span[] = [];
  for (const each of predecessorsOf(code, code.positions.get(jump) as Position)) {
    const effect = effectOn(code, each.span, resource);
    const isAround = each.role === "around";
    const hasFailed = isAround || heads.some((head) => checks(code, head, each));
    if (effect === "ends" || (effect === "tests" && isAround)) return false;
    // Two branches that depend on one variable may well exclude each other.
    const excludes = (name: string): boolean => switchesOf(code, jump, each.span).includes(name);
    if (effect === "acquires" && !hasFailed) return !switchesOf(code, each.statement, jump).some(excludes);
    // A buffer can have been filled before. A pointer or a lock that was not had is not held.
    if (effect === "acquires" && (!resource.isByAddress || isPaired(resource))) return false;
    heads = isAround ? [...heads, each.span] : heads.filter((head) => !checks(code, head, each));
  }
  return false;
}

/** The resource of a cleanup that always releases it, if that is the function's own to release. */
function ownedBy(code: FunctionCode, cleanup: Cleanup): Resource | undefined {
  const resource = resourceOf(code, cleanup);
  const { callee, path } = resource;
  if (!callee || !soundsLikeUndoing(callee)) return undefined;
  if (cleanup.statements[0].kind === "if" && guardOfCleanup(code, cleanup)?.name !== path[0]) return undefined;
  const isLocal = code.model.symbols.lookupLocal(path[0] ?? "", cleanup.last).some(({ local }) => !local?.isParameter);
  // A function such as `shm_lock` is meant to return with its lock.
  if (isPaired(resource)) return /(^|_)(try)?lock(_|$)/.test(wordsOfName(nameOf(code.model))) ? undefined : resource;
  return isLocal ? resource : undefined;
}

export function findLeaks(code: FunctionCode, ladder: GotoLadder): Leak[] {
  const { cleanups, departures, labels, fallsThrough, body, final } = ladder;
  // Where success passes the ladder by, or there is none, an exit that keeps the resource is mostly meant to.
  if (labels.length === 0 || !fallsThrough) return [];
  const isFixed =
    final && final.last > final.first + 1 && isConstant(code, { first: final.first + 1, last: final.last - 1 });
  if (isFixed && departures.some(({ item, label, isHidden }) => item === body.length - 1 && !label && !isHidden))
    return [];
  const skipped = new Map<Departure, string[]>();
  cleanups.forEach((cleanup, index) => {
    const resource = ownedBy(code, cleanup);
    if (!resource) return;
    const idle = idlenessOf(code, ladder, cleanup).departures;
    departures.forEach((departure, at) => {
      // A lock is often given up by a function that is called before the goto.
      const isDoubtful = isPaired(resource) || !soundsLikeRelease(resource.callee ?? "");
      if ((departure.label && isDoubtful) || runs(departure, index) || idle.has(departure)) return;
      if (!departures.slice(0, at).some((each) => runs(each, index)) || !canBeHeld(code, departure, resource)) return;
      skipped.set(departure, [...(skipped.get(departure) ?? []), describe(code, cleanup)]);
    });
  });
  return [...skipped].map(([{ jump, isHidden }, [first, ...others]]) => {
    const exit = isHidden ? `the exit in '${code.tokens[jump.first].call?.name}'` : "this exit";
    const more = others.length > 0 ? ` and ${others.length} more` : "";
    return { offset: code.offset(jump), message: `${exit} skips ${first}${more}, which the exits around it run` };
  });
}
