// A function's control-flow graph. A deferred block appears on each way out of its scope, so a path through the graph
// is what runs, in order. Nothing is evaluated: every test has both edges, unless it is a literal.
import { ASM } from "../../../grammar/keywords";
import type { Branch } from "../../preprocess/conditions/conditional";
import {
  type Block,
  clausesOf,
  type Code,
  type Jump,
  type Label,
  type Loop,
  type Span,
  type Statement,
} from "../../parse/tree";
import { chainOf, type Defer, type Exit, type FunctionModel, isReturning } from "./model";
import { constantCondition } from "./values";

export type FlowNode = {
  next: FlowNode[];
  /** The deferred block that it is in. */
  within: Defer | undefined;
} & (
  | { kind: "exit" }
  /** A label, or the top of a loop. */
  | { kind: "join" }
  /** A statement, or a clause of `for`. `Symbols.contentOf` reads the span. */
  | { kind: "code"; span: Span }
  /** `next` is the way for true, and then that for false. */
  | { kind: "test"; span: Span }
  /** `next` has a node for each of `cases`, and then one for no match unless there is a `default`. */
  | { kind: "switch"; span: Span; cases: Label[] }
  /** It evaluates the operand, if there is one. The pending defers follow, and then the exit. */
  | { kind: "return"; span: Span | undefined; jump: Jump }
  /** An open conditional. `next` has a node for each branch, and then one for none unless one is always taken. */
  | { kind: "choice"; branches: Branch[] }
  /** A defer is reached, or its block starts to run. */
  | { kind: "reach" | "cleanup"; defer: Defer }
);

export interface FlowGraph {
  entry: FlowNode;
  exit: FlowNode;
  /** Those that can be reached, the entry first. */
  nodes: FlowNode[];
  /**
   * False when edges are only approximate, or a node holds statements: for jumps in statement expressions, computed
   * gotos, macros that were not seen, `__try`, `defer_function`, and conditionals that cut a statement.
   */
  isExact: boolean;
}

type Fields<Node> = Node extends unknown ? Omit<Node, "next" | "within"> : never;

/** The labels of the function, or of one copy of a deferred block. */
interface Frame {
  within: Defer | undefined;
  labels: Map<Label, FlowNode>;
  targets: Map<Loop | Block, { onBreak: FlowNode; onContinue: FlowNode }>;
  cases: Label[];
}

class Builder {
  isExact = true;
  readonly exit: FlowNode = { kind: "exit", next: [], within: undefined };
  private frame: Frame = { within: undefined, labels: new Map(), targets: new Map(), cases: [] };
  private readonly exits = new Map<Jump | Block, Exit>();
  private readonly defers = new Map<Statement, Defer>();
  private readonly copies = new Map<Defer, Map<FlowNode, FlowNode>>();

  constructor(private readonly model: FunctionModel) {
    for (const exit of model.exits) this.exits.set(exit.kind === "end" ? exit.scope.block : exit.jump, exit);
    for (const defer of model.defers) this.defers.set(defer.statement, defer);
  }

  private node(fields: Fields<FlowNode>, ...next: FlowNode[]): FlowNode {
    return { ...fields, next, within: this.frame.within };
  }

  private label(statement: Label): FlowNode {
    const { labels } = this.frame;
    if (!labels.has(statement)) labels.set(statement, this.node({ kind: "join" }));
    return labels.get(statement) as FlowNode;
  }

  /** The defers that an exit runs, and then `next`. Exits that go the same way share their copies. */
  private cleanups(exit: Exit | undefined, next: FlowNode): FlowNode {
    if (!exit) return next;
    const chain = chainOf(exit).filter(({ form }) =>
      form === "defer_return" ? isReturning(exit) : form !== "defer_recover",
    );
    return chain.reduceRight((after, defer) => {
      const copies = this.copies.get(defer) ?? new Map<FlowNode, FlowNode>();
      this.copies.set(defer, copies);
      if (!copies.has(after)) copies.set(after, this.cleanup(defer, after));
      return copies.get(after) as FlowNode;
    }, next);
  }

  private cleanup(defer: Defer, next: FlowNode): FlowNode {
    const { frame } = this;
    this.frame = { within: defer, labels: new Map(), targets: new Map(), cases: [] };
    let entry = this.node({ kind: "cleanup", defer }, this.block(defer.statement.body, next));
    if (defer.form === "defer_function") entry = this.approximate(entry, next);
    const branches: Branch[] = [];
    for (let { branch } = defer; branch && branch !== defer.scope.branch; branch = branch.conditional.parent)
      branches.push(branch);
    for (const branch of branches) entry = this.node({ kind: "choice", branches: [branch] }, entry, next);
    this.frame = frame;
    return entry;
  }

  private approximate(...next: FlowNode[]): FlowNode {
    this.isExact = false;
    return this.node({ kind: "join" }, ...next);
  }

  block(block: Block, next: FlowNode): FlowNode {
    return this.items(block.items, this.cleanups(this.exits.get(block), next));
  }

  private items(items: Statement[], next: FlowNode): FlowNode {
    return items.reduceRight((after, item) => this.statement(item, after), next);
  }

  /** Statement expressions with a jump in them come before the node that holds them. */
  private inner({ inner }: Code, node: FlowNode, span: Span | undefined = undefined): FlowNode {
    const blocks = inner?.filter(({ first }) => !span || (span.first <= first && first <= span.last)) ?? [];
    return blocks.reduceRight((after, block) => this.approximate(this.block(block, after)), node);
  }

  private statement(statement: Statement, next: FlowNode): FlowNode {
    const { stream, symbols } = this.model;
    switch (statement.kind) {
      case "block":
        return this.block(statement, next);
      case "simple": {
        const block = stream.tokens[statement.first].text === "{" ? symbols.open(statement.first) : null;
        if (block) return this.block(block, next);
        const node = this.inner(statement, this.node({ kind: "code", span: statement }, next));
        return block === null ? node : this.approximate(node);
      }
      case "unbalanced":
        return this.approximate(next);
      case "case":
      case "label":
        if (statement.kind === "case") this.frame.cases.unshift(statement);
        this.label(statement).next = [next];
        return this.label(statement);
      case "jump":
        return statement.mayBeBody ? this.approximate(this.jump(statement, next), next) : this.jump(statement, next);
      case "if": {
        const otherwise = statement.otherwise ? this.block(statement.otherwise, next) : next;
        return statement.arms.reduceRight((rest, { head, body, isUnknown }) => {
          this.frame.targets.set(body, { onBreak: next, onContinue: next });
          const [span, ...others] = clausesOf(stream.tokens, head);
          const then = this.block(body, next);
          if (span && others.length === 0 && !isUnknown)
            return this.inner(head, this.node({ kind: "test", span }, then, rest));
          return this.node({ kind: "code", span: head }, this.approximate(then, rest));
        }, otherwise);
      }
      case "for":
      case "while":
      case "do":
        return this.loop(statement, next);
      case "switch":
        return this.switch(statement, next);
      case "defer":
        return this.node({ kind: "reach", defer: this.defers.get(statement) as Defer }, next);
      case "choice": {
        const branches = statement.branches.map(({ branch }) => branch);
        const entries = statement.branches
          .toReversed()
          .map(({ items }) => this.items(items, next))
          .reverse();
        return this.node(
          { kind: "choice", branches },
          ...entries,
          ...(branches[0].conditional.isExhaustive ? [] : [next]),
        );
      }
    }
  }

  private loop(loop: Loop, next: FlowNode): FlowNode {
    const { tokens } = this.model.stream;
    const { kind, head, body } = loop;
    const clauses = clausesOf(tokens, head);
    const isRegular = clauses.length === (kind === "for" ? 3 : 1);
    const [start, condition, step] = !isRegular
      ? [undefined, head]
      : kind === "for"
        ? clauses
        : [undefined, clauses[0]];
    const code = (span: Span | undefined, after: FlowNode): FlowNode =>
      span && span.first <= span.last ? this.inner(head, this.node({ kind: "code", span }, after), span) : after;
    const top = isRegular ? this.node({ kind: "join" }) : this.approximate();
    const onContinue = code(step, top);
    this.frame.targets.set(loop, { onBreak: next, onContinue });
    const entry = this.block(body, onContinue);
    const value = constantCondition(tokens, loop);
    const test = (span: Span): FlowNode => this.inner(head, this.node({ kind: "test", span }, entry, next), span);
    top.next = [value === undefined ? test(condition as Span) : value ? entry : next];
    return kind === "do" ? entry : code(start, top);
  }

  private switch(loop: Loop, next: FlowNode): FlowNode {
    const { frame, model } = this;
    const { tokens } = model.stream;
    const outer = frame.cases;
    const cases: Label[] = (frame.cases = []);
    frame.targets.set(loop, { onBreak: next, onContinue: next });
    this.block(loop.body, next);
    frame.cases = outer;
    if (cases.some(({ first }) => model.symbols.branchAt(first) !== model.symbols.branchAt(loop.first)))
      this.isExact = false;
    const rest = cases.some(({ first }) => tokens[first].text === "default") ? [] : [next];
    const span = { first: loop.head.first + 2, last: loop.head.last - 1 };
    return this.inner(
      loop.head,
      this.node({ kind: "switch", span, cases }, ...cases.map((each) => this.label(each)), ...rest),
    );
  }

  private jump(jump: Jump, next: FlowNode): FlowNode {
    const { labels, stream } = this.model;
    const exit = this.exits.get(jump);
    const own = labels.filter(({ within }) => within === this.frame.within);
    if (!exit || exit.kind === "end") {
      const onward = ASM.has(stream.tokens[jump.first].text) ? [next] : [];
      return this.node(
        { kind: "code", span: jump },
        this.approximate(...own.map(({ statement }) => this.label(statement)), ...onward),
      );
    }
    if (exit.kind === "return") {
      const span = jump.last > jump.first + 1 ? { first: jump.first + 1, last: jump.last - 1 } : undefined;
      return this.inner(jump, this.node({ kind: "return", span, jump }, this.cleanups(exit, this.exit)));
    }
    if (exit.kind === "goto") {
      const twins = exit.label.branch ? own.filter(({ name }) => name === exit.label.name) : [exit.label];
      const targets = twins.map(({ statement }) => this.label(statement));
      return this.cleanups(exit, targets.length === 1 ? targets[0] : this.approximate(...targets));
    }
    const target = this.frame.targets.get(exit.target);
    return target
      ? this.cleanups(exit, exit.kind === "continue" ? target.onContinue : target.onBreak)
      : this.approximate(next);
  }
}

export function buildFlowGraph(model: FunctionModel): FlowGraph {
  const builder = new Builder(model);
  const entry = builder.block(model.definition.body, builder.exit);
  const nodes = new Set([entry]);
  for (const node of nodes) for (const each of node.next) nodes.add(each);
  return { entry, exit: builder.exit, nodes: [...nodes], isExact: builder.isExact && model.bodyIncludes.length === 0 };
}
