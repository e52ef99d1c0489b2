// Puts a difference between a function and a proposed change of it into words, as the reason to leave the function.
import type { Evaluation } from "../graph/instructions";
import type { Variable } from "../graph/variables";
import type { Trail } from "../proof/state";
import type { Difference, Versions } from "../proof/walk";
import { Unproved } from "../unproved";

/** The operations that led to a difference, the latest first. */
function* evaluationsOf(latest: Trail | undefined): Generator<Evaluation & Pick<Trail, "version">> {
  for (let trail = latest; trail; trail = trail.previous)
    if ("operation" in trail.instruction) yield { ...trail.instruction, version: trail.version };
}

/** Whether two variables of one name come from different declarations. */
function areDifferent(own: Variable | undefined, other: Variable | undefined, { before, after }: Versions): boolean {
  const rankOf = (variable: Variable | undefined, all: Variable[]): number =>
    variable ? all.filter(({ name }) => name === variable.name).indexOf(variable) : -1;
  return rankOf(own, before.variables) !== rankOf(other, after.variables);
}

/** `source` is the text of the changed file, and `end` the offset of the old function's last brace. */
export function reasonOf(difference: Difference, versions: Versions, source: string, end: number): Unproved {
  const { expected, actual, cause } = difference;
  const steps = [...evaluationsOf(difference.trail)];
  const resultOf = (version: "before" | "after"): number =>
    steps.findIndex((each) => each.version === version && each.target === versions[version].result);
  const [own, early] = [resultOf("before"), resultOf("after")];
  const wanted = "operation" in expected ? expected : steps[own];
  const found = "operation" in actual ? actual : steps[early];
  const offset = wanted?.operation.words[0].start ?? end;

  if (cause?.kind === "lifetime") {
    const { role, name, at } = cause.variable;
    if (role === "literal")
      return new Unproved("lifetime", offset, "a compound literal could end before this cleanup, which could reach it");
    const message = `'${name}' would end before the cleanup, which could reach it through a pointer; declare it earlier`;
    return new Unproved("lifetime", at.start, message);
  }
  const spellings = [wanted, found].map((each) => each?.operation.words.map(({ text }) => text));
  const hidden =
    wanted && found && String(spellings[0]) === String(spellings[1])
      ? spellings[0].find((name) =>
          areDifferent(wanted.operation.named.get(name), found.operation.named.get(name), versions),
        )
      : undefined;
  if (hidden)
    return new Unproved("shadowed", offset, `at one of the exits that lead here, '${hidden}' is another variable`);

  const isReturning = (each: Evaluation | undefined, version: "before" | "after"): boolean =>
    each?.target === versions[version].result;
  if ("operation" in actual && isReturning(actual, "after") && wanted && !isReturning(wanted, "before")) {
    const { words } = actual.operation;
    const result = source.slice(words[0].start, words[words.length - 1].end).replace(/\s+/g, " ");
    const message = `the result '${result}' is read after this cleanup, which could change it`;
    return new Unproved("result-after-cleanup", offset, message);
  }
  for (const { operation, target, version } of steps.slice(0, Math.max(early, 0)).reverse()) {
    const changed = version === "after" ? [] : [...operation.written, ...(target ? [target] : [])];
    const variable = changed.find(({ name }) => steps[early].operation.named.has(name));
    if (variable)
      return new Unproved(
        "sets-result",
        operation.words[0].start,
        `the cleanup changes '${variable.name}', which is the result`,
      );
  }
  return new Unproved("unproved", offset, "it could not be proved that every path would still do the same here");
}
