// Runs the warnings that are on against one function's model.
import type { Defer, FunctionModel } from "../analyze/flow/model";
import { Reporter } from "../analyze/flow/reporter";
import type { Problem } from "../diagnostics/problem";
import { isLock } from "./callees";
import { immediate, unreachable } from "./control";
import { danglingReturns, returnsPointer } from "./dangling-return";
import { deferredLocks } from "./deferred-lock";
import { doubleReleases } from "./double-release";
import { escapes } from "./escape";
import { lateStores } from "./late-store";
import { moves } from "./moved";
import { jumpsInDefers, skipped } from "./non-local";
import { Paths } from "./paths";
import { prematureReleases } from "./premature";
import { reassignments } from "./reassigned";
import { type Release, releasesOf, releasingDefers } from "./releases";
import { levelOf, type WarningName } from "./selection";

type ReleaseCheck = (paths: Paths, release: Release, reporter: Reporter) => Problem[];

function wordsIn({ symbols }: FunctionModel, defers: Defer[]): Set<string> {
  return new Set(defers.flatMap(({ statement }) => [...symbols.mentionsIn(statement.body).knownWords]));
}

/** Whether a `return` that runs defers has a word of one of these. */
function returnsDeferredName(model: FunctionModel, defers: Defer[]): boolean {
  const names = wordsIn(model, defers);
  return model.exits.some(
    (exit) =>
      exit.kind === "return" &&
      exit.from &&
      [...model.symbols.mentionsIn(exit.jump).knownWords].some((name) => names.has(name)),
  );
}

/** Most functions release each thing in one place, and return something else. Those need no graph. */
function defaultChecks(model: FunctionModel, releasing: Map<Defer, string[]>, isThorough: boolean): ReleaseCheck[] {
  const { steps, defers, symbols } = model;
  const deferred = [...releasing.values()].flat();
  const isRepeated =
    new Set(deferred).size < deferred.length ||
    steps.some(({ code }) => {
      const words = symbols.mentionsIn(code).knownWords;
      return deferred.some((callee) => words.has(callee));
    });
  const isReturned =
    (isThorough || defers.every(({ form }) => form !== "defer_return")) &&
    returnsDeferredName(model, [...releasing.keys()]);
  return [...(isRepeated ? [doubleReleases] : []), ...(isReturned && returnsPointer(model) ? [danglingReturns] : [])];
}

const RELEASE_CHECKS: [WarningName, ReleaseCheck][] = [
  ["reassigned", reassignments],
  ["premature", prematureReleases],
  ["escape", escapes],
  ["moved", moves],
];

/** Where two checks find the same mistake, the first one says it. */
function withoutRepeats(problems: Problem[], flags: string[]): Problem[] {
  const isSaid = (problem: Problem, at: number): boolean =>
    problems.slice(0, at).some((each) => {
      const isOther = each.code !== problem.code && levelOf(each.code as WarningName, flags) !== "off";
      return isOther && each.place.offset === problem.place.offset;
    });
  return problems.filter((problem, at) => !isSaid(problem, at));
}

export function findWarnings(model: FunctionModel, flags: string[]): Problem[] {
  if (flags.includes("none")) return [];
  const reporter = new Reporter(model.stream);
  const isOn = (name: WarningName): boolean => levelOf(name, flags) !== "off";
  const known = new Map<boolean, Paths>();
  const paths = (isThorough: boolean): Paths =>
    known.get(isThorough) ?? (known.set(isThorough, new Paths(model, isThorough)).get(isThorough) as Paths);
  const run = (isThorough: boolean, choose: (releasing: Map<Defer, string[]>) => ReleaseCheck[]): Problem[] => {
    const releasing = releasingDefers(model, isThorough);
    const checks = releasing.size > 0 ? choose(releasing) : [];
    const releases = checks.length > 0 ? releasesOf(paths(isThorough), releasing) : [];
    return checks.flatMap((check) =>
      releases.flatMap((release) => (paths(isThorough).isExhausted ? [] : check(paths(isThorough), release, reporter))),
    );
  };
  const isAll = flags.includes("all");
  const chosen = RELEASE_CHECKS.flatMap(([name, check]) => (isOn(name) ? [check] : []));
  return immediate(model, () => paths(true), reporter).concat(
    skipped(model, () => paths(isAll), reporter),
    jumpsInDefers(model, reporter),
    unreachable(model, reporter),
    withoutRepeats(
      run(isAll, (releasing) => defaultChecks(model, releasing, isAll)).concat(
        chosen.length > 0 ? run(true, () => chosen) : [],
      ),
      flags,
    ),
    isOn("late-store") && returnsDeferredName(model, model.defers) ? lateStores(paths(true), reporter) : [],
    isOn("deferred-lock") && [...wordsIn(model, model.defers)].some(isLock) ? deferredLocks(paths(true), reporter) : [],
  );
}
