// A branch of an `#if` whose defers cannot be pending after it is lowered as if it were a block. Its cleanups then
// stand at its own end, and the other configurations see nothing of them.
import { type Branch, isMarker } from "../../preprocess/conditions/conditional";
import { flatItems, type Statement, tokensOf } from "../../parse/tree";
import type { BranchBlock } from "./edges";
import { resultTypeOf } from "../types/head";
import { chainOf, type Defer, type Exit, type FunctionModel, type Scope, scopesWithDefers } from "../flow/model";
import { Placer } from "./placement";

const LEAVING = new Set(["return", "break", "continue", "goto"]);

/** A copy whose scopes, defers and exits can be relinked. Lowering needs no steps. */
function copyOf(model: FunctionModel): FunctionModel {
  const defers = model.defers.map((defer) => ({ ...defer }));
  const deferOf = (defer: Defer | undefined): Defer | undefined => defer && defers[defer.number - 1];
  const scopes = new Map<Scope, Scope>();
  const scopeOf = (scope: Scope): Scope => {
    if (!scopes.has(scope)) {
      const parent = scope.parent && scopeOf(scope.parent);
      scopes.set(scope, { ...scope, parent, defers: scope.defers.map((each) => deferOf(each) as Defer) });
    }
    return scopes.get(scope) as Scope;
  };
  for (const defer of defers) {
    [defer.scope, defer.site] = [scopeOf(defer.scope), scopeOf(defer.site)];
    [defer.previous, defer.within] = [deferOf(defer.previous), deferOf(defer.within)];
  }
  const exits = model.exits.map((exit) => ({
    ...exit,
    from: deferOf(exit.from),
    to: deferOf(exit.to),
    scope: scopeOf(exit.scope),
  }));
  return { ...model, root: scopeOf(model.root), defers, exits, steps: [] };
}

function destinationOf(exit: Exit): unknown {
  if (exit.kind === "return" || exit.kind === "end") return exit.kind;
  if (exit.kind === "goto") return exit.label;
  return `${exit.kind} ${exit.target.first} ${exit.kind === "leave" ? "" : exit.label?.name}`;
}

class Confiner {
  private readonly placer: Placer;

  constructor(private readonly model: FunctionModel) {
    this.placer = new Placer(model, model.symbols.fileScope.preprocessor);
  }

  /** `isLast` says that nothing follows the items in their block, and `isFirst` that only declarations precede them. */
  visit(host: Scope, items: Statement[], isFirst: boolean, isLast: boolean): void {
    items.forEach((item, index) => {
      if (item.kind !== "choice") return;
      if (!host.defers.some(({ statement }) => item.first < statement.first && statement.last < item.last)) return;
      const opens = isFirst && items.slice(0, index).every((each) => this.isDeclaration(each, host));
      const closes = isLast && index === items.length - 1;
      for (const { branch, items: own } of item.branches) {
        this.visit(host, own, opens, closes);
        if (own.length === 0) continue;
        const [first, last] = [own[0].first - 1, own[own.length - 1].last + 1];
        const canDeclare = opens && own[0].kind !== "choice";
        const block: BranchBlock = {
          kind: "block",
          form: "braced",
          items: own,
          first,
          last,
          host: host.block,
          canDeclare,
        };
        this.confine(host, block, branch, closes, item.last);
      }
    });
  }

  /** One after which C89 allows another, and that hides no name of the function's head. */
  private isDeclaration(item: Statement, { block }: Scope): boolean {
    if (item.kind !== "simple") return false;
    const { symbols, definition, stream } = this.model;
    const inHead = stream.session.judge.of(tokensOf(stream.tokens, definition.head));
    const isPlain = symbols.contentOf(item).every((each) => each.kind === "declaration");
    return isPlain && symbols.namesDeclaredBy(item, block)?.some((name) => inHead.mayHave(name)) === false;
  }

  private endsInJump({ items }: BranchBlock): boolean {
    const { tokens } = this.model.stream;
    const final = items.findLast(({ first }) => tokens[first].text !== ";");
    return final?.kind === "jump" && LEAVING.has(tokens[final.first].text);
  }

  /** `endif` is the last token of the conditional. */
  private confine(host: Scope, block: BranchBlock, branch: Branch, isLast: boolean, endif: number): void {
    const { model } = this;
    const { tokens } = model.stream;
    const isInside = (at: number): boolean => block.first < at && at < block.last;
    const defers = host.defers.filter(({ statement }) => isInside(statement.first));
    if (defers.length === 0 || defers.some((defer) => defer.branch !== branch)) return;
    if (![block.first, block.last].every((at) => isMarker(tokens[at]) && !tokens[at].call)) return;
    const jumpsOut = this.endsInJump(block);
    if (!isLast && !jumpsOut) return;
    // A goto could carry the defers to a label that follows.
    if (model.labels.some(({ statement: { first } }) => endif < first && first < host.block.last)) return;
    const completes = host.completes && !jumpsOut;
    // The end of the host may need a comment that excuses a fall-through.
    if (completes && host.parent && tokens.slice(host.block.last).some(({ text }) => /^(case|default)$/.test(text)))
      return;

    const outer = defers[0].previous;
    const endsFunction = completes && !host.parent && !outer && resultTypeOf(model, "")?.isVoid === true;
    const own = model.exits.filter((exit) => exit.kind !== "end" && isInside(exit.jump.first));
    const destinations = new Set(
      own.filter((exit) => chainOf(exit).some((defer) => defers.includes(defer))).map(destinationOf),
    );
    if (completes) destinations.add(endsFunction ? "return" : "end");
    // Several destinations take a variable, which the other configurations would not use.
    if (destinations.size > 1 && !block.canDeclare) return;

    const parent = endsFunction ? undefined : host;
    const isExpected = completes && host.isExpected;
    const scope: Scope = { ...host, block, parent, owner: undefined, branch, defers, completes, isExpected };
    for (const defer of defers) defer.scope = defer.site = scope;
    if (this.placer.place(scope).inPlace > 0) {
      for (const defer of defers) defer.scope = defer.site = host;
      return;
    }

    host.defers = host.defers.filter((defer) => defer.scope === host);
    const skip = (defer: Defer | undefined): Defer | undefined => (defer?.scope === scope ? outer : defer);
    for (const defer of model.defers) {
      if (!isInside(defer.statement.first)) defer.previous = skip(defer.previous);
      defer.depth = (defer.previous?.depth ?? 0) + 1;
    }
    for (const exit of model.exits) {
      const at = exit.kind === "end" ? exit.scope.block.first : exit.jump.first;
      if (!isInside(at)) [exit.from, exit.to] = [skip(exit.from), skip(exit.to)];
    }
    if (completes) model.exits.push({ kind: "end", from: defers.at(-1), to: outer, scope, branch });
  }
}

/** The model to plan and lower. It is the given one unless a defer stands in a conditional. */
export function confineToBranches(given: FunctionModel): FunctionModel {
  const { defers, bodyIncludes, unwinds } = given;
  const isPlain = ({ form, statement: { head } }: Defer): boolean => form === "defer" && head.first === head.last;
  const isConditional = ({ branch, scope }: Defer): boolean => branch !== scope.branch;
  if (!defers.some(isConditional) || !defers.every(isPlain) || bodyIncludes.length > 0 || unwinds) return given;
  const model = copyOf(given);
  const confiner = new Confiner(model);
  for (const host of scopesWithDefers(model)) {
    const { form, items } = host.block;
    if (form === "braced" && !host.isExpression && flatItems(items).every(({ kind }) => kind !== "unbalanced"))
      confiner.visit(host, items, true, true);
  }
  return model;
}
