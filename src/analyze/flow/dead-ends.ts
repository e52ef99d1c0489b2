// Places that no program that compiles seems to get to. That decides filler, and never which cleanups run.
import { type Branch, isMarker } from "../../preprocess/conditions/conditional";
import { flatItems, type Statement } from "../../parse/tree";
import { neverReturns } from "./calls";
import type { FunctionModel } from "./model";
import { constantCondition } from "./values";

/** The branches of a function that hold an `#error`. */
export function failingBranches({ stream: { file, tokens, skipped }, root: { block } }: FunctionModel): Set<Branch> {
  const failing = new Set<Branch>();
  for (const { name, start } of file.directivesIn(tokens[block.first].start, tokens[block.last].start)) {
    if (name !== "error" || skipped.some((each) => each.start <= start && start < each.end)) continue;
    const marker = tokens.findLast((token) => isMarker(token) && !token.call && token.start < start);
    const branch = isMarker(marker) && (marker.text === "#endif" ? marker.branch.conditional.parent : marker.branch);
    if (branch) failing.add(branch);
  }
  return failing;
}

/** Whether each configuration that has `outer` has one of the branches too. */
export function covers(branches: Iterable<Branch | undefined>, outer: Branch | undefined): boolean {
  const covered = new Set(branches);
  const counts = new Map<Branch["conditional"], number>();
  for (const branch of covered) {
    if (!branch) continue;
    const { conditional } = branch;
    counts.set(conditional, (counts.get(conditional) ?? 0) + 1);
    if (conditional.isExhaustive && counts.get(conditional) === conditional.causes.length + 1)
      covered.add(conditional.parent);
  }
  for (let branch = outer; branch; branch = branch.conditional.parent) if (covered.has(branch)) return true;
  return covered.has(undefined);
}

function holdsBreak(model: FunctionModel, statement: Statement, spared: Statement[]): boolean {
  return model.exits.some((exit) => exit.kind === "break" && exit.target === statement && !spared.includes(exit.jump));
}

/** Whether control seems never to pass the end of some statements. */
export function seemsToStop(model: FunctionModel, items: Statement[], failing: Set<Branch>): boolean {
  const { stream, symbols } = model;
  const textOf = (item: Statement | undefined): string | undefined => item && stream.tokens[item.first].text;
  const stops = (inner: Statement[]): boolean => seemsToStop(model, inner, failing);
  const final = items.findLast((item) => item.kind !== "unbalanced" && textOf(item) !== ";");
  switch (final?.kind) {
    case "jump":
      return textOf(final) === "return" || textOf(final) === "goto";
    case "block":
      return stops(final.items);
    case "if":
      return (
        final.otherwise !== undefined &&
        [final.otherwise, ...final.arms.map(({ body }) => body)].every((body) => stops(body.items))
      );
    case "choice":
      return (
        final.branches[0].branch.conditional.isExhaustive &&
        final.branches.every(({ branch, items: own }) => failing.has(branch) || stops(own))
      );
    case "switch": {
      // `return x; break;` is common.
      const all = flatItems(final.body.items);
      const spared = all.filter((item, at) => textOf(item) === "break" && at > 0 && stops([all[at - 1]]));
      const live = final.body.items.filter((item) => !spared.includes(item));
      return live.some((item) => textOf(item) === "default") && !holdsBreak(model, final, spared) && stops(live);
    }
    case "for":
    case "while":
      return constantCondition(stream.tokens, final) === true && !holdsBreak(model, final, []);
    case "simple":
      return symbols
        .contentOf(final)
        .every(
          (each) => each.kind === "expression" && neverReturns(each.expression, symbols.viewAt(final.first)) === "yes",
        );
    default:
      return false;
  }
}
