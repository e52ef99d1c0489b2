// Joins the results for the configurations of a region. Where they agree on the text that they share, the region is
// patched once. Otherwise it is written once for each, under the conditions that tell them apart.
import { type Problem, Refusal, warning } from "../diagnostics/problem";
import {
  type Decision,
  type PresenceCondition,
  leaves,
  refuseDependence,
  simplify,
} from "../preprocess/conditions/configuration";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import type { Skipped } from "../preprocess/conditions/selection";
import type { Region } from "../scan/source";
import { deadRanges, without } from "./dead-branches";
import { type PatchPart, type Patch, patched } from "./patch";

export type Variant =
  { kind: "lowered"; patches: Patch[]; sees(offset: number): boolean } | { kind: "refused"; problems: Problem[] };

export function lowered(patches: Patch[], skipped: Skipped[]): Variant {
  return {
    kind: "lowered",
    patches,
    sees: (offset) => !skipped.some(({ start, end }) => start < offset && offset < end),
  };
}

function join(a: Variant, b: Variant): Variant | undefined {
  if (a.kind === "refused" || b.kind === "refused") {
    return a.kind === "refused" && b.kind === "refused"
      ? { kind: "refused", problems: [...a.problems, ...b.problems] }
      : undefined;
  }
  const shared = (own: typeof a, other: typeof a): string =>
    JSON.stringify(own.patches.filter((patch) => other.sees(patch.start)));
  if (shared(a, b) !== shared(b, a)) return undefined;
  const patches = [...a.patches, ...b.patches.filter((patch) => !a.sees(patch.start))].sort(
    (x, y) => x.start - y.start,
  );
  const overlaps = patches.some((patch, index) => index > 0 && patch.start < patches[index - 1].end);
  // A patch that ends in text which the other configuration skips would cut that text short.
  const straddles = (own: typeof a, other: typeof a): boolean =>
    own.patches.some(({ start, end }) => other.sees(start) !== other.sees(end));
  if (overlaps || straddles(a, b) || straddles(b, a)) return undefined;
  return { kind: "lowered", patches, sees: (offset) => a.sees(offset) || b.sees(offset) };
}

export function errorDirective(message: string): PatchPart {
  return { kind: "directive", text: `#error "cdefer: ${message.replace(/["\\]|\?(?=\?)/g, "\\$&")}"` };
}

export interface Joined {
  patches: Patch[];
  warnings: Problem[];
}

/**
 * `version` is that of the region's start. `around` are the open conditions that
 * the whole region stands under.
 */
export function joinVariants(
  all: Decision<Variant>,
  region: Region,
  around: () => string[],
  presence: PresenceCondition,
  version: number,
  preprocessor?: Preprocessor,
): Joined {
  const { start, end } = region;
  const decision = simplify(all, join);
  if (decision.kind === "leaf") {
    if (decision.value.kind === "lowered") return { patches: decision.value.patches, warnings: [] };
    if (around().length === 0) throw new Refusal(...decision.value.problems);
  }
  const warnings: Problem[] = [];
  const write = (each: Decision<Variant>, conditions: string[], given: PresenceCondition): PatchPart[] => {
    if (each.kind === "fork") {
      const { test } = each.cause;
      if (!test.isRepeatable(version, given)) {
        const problems = leaves(decision).flatMap((variant) => (variant.kind === "refused" ? variant.problems : []));
        throw problems.length > 0
          ? new Refusal(...problems)
          : refuseDependence(each.cause, "its condition cannot be tested before the function");
      }
      return [
        { kind: "directive", text: `#if ${test.text}` },
        ...write(each.then, [...conditions, test.text], given.with(test.formula, true)),
        { kind: "directive", text: "#else" },
        ...write(each.otherwise, [...conditions, `!(${test.text})`], given.with(test.formula, false)),
        { kind: "directive", text: "#endif" },
      ];
    }
    if (each.value.kind === "lowered")
      return without(
        preprocessor ? deadRanges(preprocessor, region, presence, given) : [],
        patched(start, end, each.value.patches),
      );
    const [{ place, message, notes }] = each.value.problems;
    warnings.push(
      warning("configuration", place, `with ${conditions.join(" and ")} the output is an #error: ${message}`, ...notes),
    );
    return [errorDirective(message)];
  };
  return { patches: [{ start, end, parts: write(decision, around(), presence) }], warnings };
}
