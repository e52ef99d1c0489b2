// What the parts of lowering share for one function.
import { forgivenConditions } from "../analyze/plan/allowances";
import { covers, failingBranches } from "../analyze/flow/dead-ends";
import { LabelNames } from "../analyze/plan/label-names";
import type { Names } from "../analyze/plan/generated-names";
import type { KeptType } from "../analyze/types/kept-type";
import type { Defer, FunctionModel, Scope } from "../analyze/flow/model";
import type { ObjectType } from "../analyze/types/object-type";
import type { BlockPlan, DeferPlan, Plan } from "../analyze/plan/plan";
import type { Branch } from "../preprocess/conditions/conditional";
import type { Block } from "../parse/tree";
import type { MacroCall, Token } from "../scan/token";
import { type Edits, token } from "./edits";
import { type Layout, Statements } from "./layout";
import { type Destination, Routes, type Selector } from "./routes";
import { aliasOf, declare } from "./slot";

export interface Services {
  names: Names;
  layout: Layout;
  edits: Edits;
}

/** What an extension adds to a defer. */
export interface Wrapping {
  /** Statements that run when the defer is reached. */
  onReach: string[];
  /** The deferred block runs only if these hold. */
  conditions: string[];
  /** Declarations and statements that share a block with it. */
  declarations: string[];
  before: string[];
  after: string[];
  /** Statements that take the place of the user's, which is printed elsewhere. */
  standIn?: string[];
}

export class Context {
  readonly tokens: Token[];
  readonly routes: Routes;
  /** The tokens after which a comment excuses a fall-through. */
  readonly excused = new Set<number>();
  /** The blocks whose ladder starts with a cleanup, so that a jump just before it can be left out. */
  readonly direct = new Set<Scope>();
  /** The result is declared in branches of an `#if`, and not for the whole function. */
  isResultConfined = false;
  private labels: LabelNames | undefined = undefined;
  private readonly endLabels = new Map<Scope, string>();
  private failing: Set<Branch> | undefined = undefined;
  private readonly edited = new Set<MacroCall>();
  private readonly declarations = new Map<Block, string[]>();
  /** The branches that hold a jump to each defer's label. */
  private readonly jumps = new Map<Defer, Set<Branch | undefined>>();
  private readonly wrappings = new Map<Defer, Wrapping>();
  private readonly tagged = new Set<number>();

  constructor(
    readonly model: FunctionModel,
    readonly plan: Plan,
    readonly services: Services,
  ) {
    this.tokens = model.stream.tokens;
    this.routes = new Routes(model);
  }

  planOf(defer: Defer): DeferPlan {
    return this.plan.defers.get(defer) as DeferPlan;
  }

  blockOf(scope: Scope): BlockPlan {
    return this.plan.blocks.get(scope) as BlockPlan;
  }

  wrappingOf(defer: Defer): Wrapping {
    let wrapping = this.wrappings.get(defer);
    if (!wrapping)
      this.wrappings.set(defer, (wrapping = { onReach: [], conditions: [], declarations: [], before: [], after: [] }));
    return wrapping;
  }

  labelOf(defer: Defer): string {
    return (this.labels ??= new LabelNames(this.model, this.services.names)).of(defer);
  }

  endLabelOf(scope: Scope): string {
    const { names } = this.services;
    if (scope === this.model.root) return names.of("end");
    this.labels ??= new LabelNames(this.model, names);
    if (!this.endLabels.has(scope)) this.endLabels.set(scope, this.labels.after(scope.defers[0]));
    return this.endLabels.get(scope) as string;
  }

  get failingBranches(): Set<Branch> {
    return (this.failing ??= failingBranches(this.model));
  }

  /** Keeps the allowances of the macro that a token comes from, since an edit there may have it written out. */
  shelter(at: number): void {
    const { call } = this.tokens[at];
    if (!call || this.edited.has(call)) return;
    this.edited.add(call);
    const { edits, names } = this.services;
    for (const span of forgivenConditions(this.model, at)) edits.sheltered.push({ ...span, macro: names.of("macro") });
  }

  jumpTo(defer: Defer, from: Branch | undefined): string {
    this.jumps.set(defer, (this.jumps.get(defer) ?? new Set()).add(from));
    return `goto ${this.labelOf(defer)};`;
  }

  /** Whether a defer's label is jumped to in every configuration that has it, in some, or in none. */
  useOf(defer: Defer): "always" | "sometimes" | "never" {
    const branches = this.jumps.get(defer);
    if (!branches) return "never";
    const { branch } = defer.scope;
    return covers(branches, branch) || covers([...branches, ...this.failingBranches], branch) ? "always" : "sometimes";
  }

  nameOf({ number }: Selector): string {
    return number === 1 ? this.services.names.of("exit") : this.services.names.of("exit", number);
  }

  compare(selector: Selector, operator: "=" | "==" | "!=", destination: Destination): string {
    return `${this.nameOf(selector)} ${operator} ${this.routes.codeOf(selector, destination)}`;
  }

  /** Adds a declaration to the start of a block. `__label__` has to come before the others. */
  declare(block: Block, declaration: string, isFirst = false): void {
    const others = this.declarations.get(block) ?? [];
    this.declarations.set(block, isFirst ? [declaration, ...others] : [...others, declaration]);
  }

  /** Makes a type usable in the body: it may need a tag, or a typedef before the function. */
  typeInBody(type: KeptType, word: string): ObjectType {
    const { edits, names } = this.services;
    if (type.tagAt !== undefined && !this.tagged.has(type.tagAt))
      edits.after(token(type.tagAt), ` ${type.untagged?.tag}`);
    if (type.tagAt !== undefined) this.tagged.add(type.tagAt);
    if (!type.isHidden) return type;
    const { first } = this.model.definition.head;
    const alias = names.of(this.plan.name, word, "type");
    edits.before(first, `typedef ${declare(type, alias)};`, { kind: "break", indent: "", isSoft: true, at: undefined });
    return aliasOf(type, alias);
  }

  /** Adds a statement to the end of the function's own code. */
  append(statement: string): void {
    const { edits, layout } = this.services;
    const { block } = this.model.root;
    const style = layout.isOneLine(block.first, block.last) ? "inline" : "lines";
    const lines = new Statements(layout, layout.insideOf(block), style, layout.offset(block.last)).add(statement);
    edits.beforeAll(block.last, lines.break(layout.outsideOf(block)).fragments);
  }

  writeDeclarations(): void {
    const { edits, layout } = this.services;
    for (const [block, declarations] of this.declarations) {
      if (block.form === "implicit") {
        edits.before(block.first, `{ ${declarations.join(" ")} `);
        edits.after({ first: block.first - 1, last: block.last }, " }");
        continue;
      }
      const { side, at } = this.plan.startOf(block);
      const style = layout.isOneLine(block.first, block.last) ? "inline" : "soft";
      const lines = new Statements(layout, layout.insideOf(block), style, layout.offset(at));
      for (const declaration of declarations) lines.add(declaration);
      if (side === "before") edits.beforeAll(at, lines.break().fragments);
      else edits.after(token(at), ...(block.form === "using" ? lines.break() : lines).fragments);
    }
  }
}
