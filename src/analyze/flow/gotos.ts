// Resolves each goto to its label, and checks it against the TS: no jump into the scope of a defer, and none into or
// out of a deferred block.
import { isName } from "../../parse/declaration-fragments";
import { ASM } from "../../../grammar/keywords";
import { type Branch, isMarker, split } from "../../preprocess/conditions/conditional";
import { type Jump, tokensOf } from "../../parse/tree";
import { endOfAssembly } from "../../parse/assembly";
import type { Defer, FunctionModel, LabelSite, Scope } from "./model";
import type { Reporter } from "./reporter";
import { endOfCall } from "../../preprocess/expand/substitution";

export interface Goto {
  jump: Jump;
  pending: Defer | undefined;
  within: Defer | undefined;
  scope: Scope;
  branch: Branch | undefined;
}

/** Finds the labels that a name can mean in a scope: more than one when conditionals define it. */
export type LabelLookup = (name: string, scope: Scope) => LabelSite[];

/** The innermost defer that is pending at both places, and the defers that only `to` has pending. */
function meet(from: Defer | undefined, to: Defer | undefined): { common: Defer | undefined; entered: Defer[] } {
  const entered: Defer[] = [];
  let [a, b] = [from, to];
  while (a !== b && b) {
    if (a && a.depth > b.depth) a = a.previous;
    else {
      entered.push(b);
      b = b.previous;
    }
  }
  return { common: b, entered };
}

function isInside(defer: Defer, at: number): boolean {
  return defer.statement.first <= at && at <= defer.statement.last;
}

export class GotoResolver {
  /** Each goto with the labels that it can reach, for the checks on `defer_function`. */
  readonly edges: { from: Goto; to: LabelSite }[] = [];
  private addressed: LabelSite[] | undefined = undefined;

  constructor(
    private readonly model: FunctionModel,
    private readonly lookup: LabelLookup,
    private readonly reporter: Reporter,
  ) {}

  resolve(site: Goto): void {
    const { tokens } = this.model.stream;
    const { first, last } = site.jump;
    const code = tokensOf(tokens, site.jump);
    if (ASM.has(tokens[first].text) && endOfAssembly(this.model.stream, first) > 0) {
      this.indirect(
        site,
        code.filter(isName).flatMap((token) => this.lookup(token.text, site.scope)),
        "inline assembly",
      );
    } else if (ASM.has(tokens[first].text)) {
      const names = code.slice(code.findLastIndex((token) => token.text === ":")).filter(isName);
      const labels = names.map((token) => this.lookup(token.text, site.scope));
      this.indirect(site, labels.some((found) => found.length === 0) ? this.model.labels : labels.flat(), "'asm goto'");
    } else if (tokens[first + 1].text === "*")
      this.indirect(site, (this.addressed ??= this.addressedLabels()), "a computed goto");
    else if (last === first + 2) this.direct(site, tokens[first + 1].text);
    else {
      const marker = code.find(isMarker);
      this.reporter.error("syntax", first + 1, "expected a label after 'goto'", [], marker?.branch, site.branch);
    }
  }

  private direct(site: Goto, name: string): void {
    const { reporter } = this;
    const { jump, scope, branch } = site;
    const labels = this.lookup(name, scope);
    const [label] = labels;
    if (!label) {
      const note = reporter.note(
        jump.first + 1,
        "if a macro defines it, name the folder of its header with -I, or use --preprocess",
      );
      return reporter.error("unknown-label", jump.first + 1, `label '${name}' is not in this function`, [note], branch);
    }
    const other = labels.find((each) => each.pending !== label.pending || each.within !== label.within);
    if (other) {
      const note = reporter.note(label.statement.first, "it is first defined here");
      return reporter.error(
        "syntax",
        other.statement.first,
        `label '${name}' is defined twice`,
        [note],
        other.branch,
        label.branch,
      );
    }
    for (const to of labels) this.edges.push({ from: site, to });

    const report = (code: string, message: string, defer: Defer, advice: string): void =>
      reporter.error(
        code,
        jump.first,
        message,
        [reporter.note(defer.statement.first, advice)],
        branch,
        label.branch,
        defer.branch,
      );
    if (site.within && !isInside(site.within, label.statement.first)) {
      return report(
        "jump-out-of-defer",
        "'goto' cannot leave a deferred block",
        site.within,
        "the deferred block is here; jump to a label at its end instead",
      );
    }
    if (label.within && label.within !== site.within) {
      return report(
        "jump-into-defer",
        "'goto' cannot enter a deferred block",
        label.within,
        "the deferred block is here; move the label out of it",
      );
    }
    const { common, entered } = meet(site.pending, label.pending);
    // A `defer_function` knows by itself whether it was reached.
    const skipped = entered.findLast((defer) => defer.form !== "defer_function");
    if (skipped) {
      const advice =
        "the jump passes this defer; move the defer before the jump, or put it in a block that ends before the label";
      return report("jump-past-defer", `'goto ${name}' enters the scope of a defer`, skipped, advice);
    }
    // The goto is written again after the last cleanup, where its label must exist in every configuration.
    if (common !== site.pending && label.branch && label.branch !== this.model.definition.branch)
      throw split(label.branch);
    this.model.exits.push({ kind: "goto", jump, label, from: site.pending, to: common, scope, branch });
  }

  private indirect(site: Goto, labels: LabelSite[], what: string): void {
    const { reporter } = this;
    for (const to of labels) this.edges.push({ from: site, to });
    for (const label of labels) {
      const { common, entered } = meet(site.pending, label.pending);
      const block = label.within === site.within ? undefined : (site.within ?? label.within);
      const crossed = block ?? (common === site.pending ? entered[0] : site.pending);
      if (!crossed) continue;
      const notes = [
        reporter.note(label.statement.first, "it can jump to this label"),
        reporter.note(
          crossed.statement.first,
          "that crosses this defer; use a plain goto, or keep the jump and all its labels on one side",
        ),
      ];
      const message = `${what} cannot enter or leave the scope of a defer`;
      return reporter.error(
        "indirect-goto",
        site.jump.first,
        message,
        notes,
        site.branch,
        label.branch,
        crossed.branch,
      );
    }
  }

  /** The labels whose address is taken, in the open or by a macro that was left unexpanded. */
  private addressedLabels(): LabelSite[] {
    const { stream, definition, labels, bodyIncludes } = this.model;
    const { tokens, session } = stream;
    // An included file can hold the table.
    if (bodyIncludes.some(({ words }) => !words)) return labels;
    const names = new Set(bodyIncludes.flatMap(({ words }) => (words?.has("&&") ? [...words] : [])));
    for (let at = definition.body.first; at < definition.body.last; at++) {
      if (tokens[at].text === "&&") names.add(tokens[at + 1].text);
      const call = session.judge.isMacro(tokens[at]) ? session.judge.of(tokens, at, endOfCall(tokens, at)) : undefined;
      for (const { name } of call?.mayHave("&&") ? labels : []) if (call?.mayHave(name)) names.add(name);
    }
    const found = labels.filter((label) => names.has(label.name));
    return found.length > 0 ? found : labels;
  }
}
