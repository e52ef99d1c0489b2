// Runs the warnings that are on against one function's model.
import type { Defer, FunctionModel } from "../analyze/flow/model";
import { Reporter } from "../analyze/flow/reporter";
import type { Problem } from "../diagnostics/problem";
import { immediate, unreachable } from "./control";
import { danglingReturns, returnsPointer } from "./dangling-return";
import { doubleReleases } from "./double-release";
import { jumpsInDefers, skipped } from "./non-local";
import { Paths } from "./paths";
import { reassignments } from "./reassigned";
import { releasesOf, releasingDefers } from "./releases";
import { levelOf } from "./selection";

/** Most functions release each thing in one place, and return something else. Those need no graph. */
function checksFor(model: FunctionModel, releasing: Map<Defer, string[]>, flags: string[]): (typeof doubleReleases)[] {
  const { steps, exits, defers, symbols } = model;
  const deferred = [...releasing.values()].flat();
  const isRepeated =
    new Set(deferred).size < deferred.length ||
    steps.some(({ code }) => {
      const words = symbols.mentionsIn(code).knownWords;
      return deferred.some((callee) => words.has(callee));
    });
  const names = new Set(
    [...releasing.keys()].flatMap(({ statement }) => [...symbols.mentionsIn(statement.body).knownWords]),
  );
  const isReturned =
    defers.every(({ form }) => form !== "defer_return") &&
    exits.some(
      (exit) =>
        exit.kind === "return" &&
        exit.from &&
        [...symbols.mentionsIn(exit.jump).knownWords].some((name) => names.has(name)),
    );
  return [
    ...(isRepeated ? [doubleReleases] : []),
    ...(isReturned && returnsPointer(model) ? [danglingReturns] : []),
    ...(levelOf("reassigned", flags) === "off" ? [] : [reassignments]),
  ];
}

export function findWarnings(model: FunctionModel, flags: string[]): Problem[] {
  if (flags.includes("none")) return [];
  const reporter = new Reporter(model.stream);
  let known: Paths | undefined;
  const paths = (): Paths => (known ??= new Paths(model));
  const problems = immediate(model, reporter).concat(
    skipped(model, paths, reporter),
    jumpsInDefers(model, reporter),
    unreachable(model, reporter),
  );
  const releasing = releasingDefers(model);
  const checks = releasing.size > 0 ? checksFor(model, releasing, flags) : [];
  const releases = checks.length > 0 ? releasesOf(paths(), releasing) : [];
  return problems.concat(releases.flatMap((release) => checks.flatMap((check) => check(paths(), release, reporter))));
}
