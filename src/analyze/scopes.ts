// Walks a function once, and records which defer is pending at every jump, label and block end.
import { isName } from "../../grammar/declaration";
import { FIND_MACRO } from "../parse/cutter";
import { type Branch, split } from "../macros/conditional";
import type { Stream } from "../macros/stream";
import type {
  Block,
  Choice,
  Code,
  DeferStatement,
  FunctionDefinition,
  If,
  Jump,
  Label,
  Loop,
  Statement,
} from "../parse/tree";
import { constantCondition, isDiscarded, isPlainlyVoid, neverReturns, tokensOf, valueStatement } from "./flow";
import { checkFunctionDefers, functionDefersIn } from "./function-defers";
import { type Goto, GotoResolver } from "./gotos";
import type { Defer, FunctionModel, LabelSite, Scope } from "./model";
import type { Reporter } from "./reporter";

/** Something that a `break`, `continue` or `case` meets on its way out. */
type Enclosure =
  | {
      kind: "loop" | "head";
      loop: Loop;
      pending: Defer | undefined;
      isLeft: boolean;
      isContinued: boolean;
      hasDefault: boolean;
    }
  | { kind: "unknown"; head: Code }
  | { kind: "deferred"; defer: Defer };

class Walker {
  readonly model: FunctionModel;
  private readonly gotos: Goto[] = [];
  /** Keyed by the block of a `__label__` declaration, or by the function's. */
  private readonly labels = new Map<Scope, Map<string, LabelSite[]>>();
  private readonly enclosures: Enclosure[] = [];
  private readonly hoisted = new Map<DeferStatement, Defer>();
  private readonly hasFunctionDefers: boolean;
  private scope: Scope;
  private pending: Defer | undefined = undefined;
  private within: Defer | undefined = undefined;
  private branch: Branch | undefined = undefined;
  /** Counts labels of all kinds. A statement that adds to it can be entered in the middle. */
  private entries = 0;

  constructor(
    private readonly stream: Stream,
    definition: FunctionDefinition,
    private readonly reporter: Reporter,
  ) {
    const { body: block, branch } = definition;
    const root: Scope = {
      block,
      parent: undefined,
      owner: undefined,
      value: undefined,
      branch,
      defers: [],
      completes: true,
    };
    this.model = { stream, definition, root, defers: [], exits: [], labels: [], steps: [] };
    this.scope = root;
    this.branch = branch;
    this.hasFunctionDefers = stream.rare.has("defer_function");
    this.labels.set(root, new Map());
    this.enter(root);
    const resolver = new GotoResolver(this.model, (name, scope) => this.labelsNamed(name, scope), this.reporter);
    for (const site of this.gotos) resolver.resolve(site);
    checkFunctionDefers(this.model, resolver.edges, this.reporter);
  }

  private text(at: number): string {
    return this.stream.tokens[at].text;
  }

  private labelsNamed(name: string, from: Scope): LabelSite[] {
    let scope = from;
    while (scope.parent && !this.labels.get(scope)?.has(name)) scope = scope.parent;
    const names = this.labels.get(scope) as Map<string, LabelSite[]>;
    return names.get(name) ?? (names.set(name, []).get(name) as LabelSite[]);
  }

  private block(block: Block, owner?: Loop, value?: Scope["value"]): boolean {
    return this.enter({ block, parent: this.scope, owner, value, branch: this.branch, defers: [], completes: true });
  }

  private enter(scope: Scope): boolean {
    const { scope: outer, pending, branch } = this;
    this.scope = scope;
    scope.completes = this.items(scope.block.items, true);
    if (scope.completes && (scope.defers.length > 0 || !scope.parent)) {
      this.model.exits.push({ kind: "end", from: this.pending, to: pending, scope, branch });
    }
    this.scope = outer;
    this.pending = pending;
    return scope.completes;
  }

  /** Returns whether control can reach the end, given whether it reaches the start. */
  private items(items: Statement[], reachesStart: boolean): boolean {
    const { defers } = this.model;
    let isLive = reachesStart;
    for (const item of items) {
      if (item.kind === "choice") {
        isLive = this.choice(item, isLive);
        continue;
      }
      const { entries } = this;
      const count = defers.length;
      if (this.hasFunctionDefers && !this.scope.parent) {
        for (const statement of functionDefersIn(this.stream.tokens, item))
          this.hoisted.set(statement, this.add(statement, item));
      }
      const completes = this.statement(item);
      const isEntered = isLive || this.entries > entries;
      for (let index = count; !isEntered && index < defers.length; index++) defers[index].isReachable = false;
      isLive = isEntered && completes;
    }
    return isLive;
  }

  private choice({ branches }: Choice, reachesStart: boolean): boolean {
    const outer = this.branch;
    let completes = reachesStart && !branches[0].branch.conditional.isExhaustive;
    for (const { branch, items } of branches) {
      this.branch = branch;
      completes = this.items(items, reachesStart) || completes;
    }
    this.branch = outer;
    return completes;
  }

  private statement(statement: Exclude<Statement, Choice>): boolean {
    switch (statement.kind) {
      case "block":
        return this.block(statement);
      case "simple":
        if (this.text(statement.first) === "__label__") this.declareLabels(statement);
        this.code(statement, statement !== this.scope.value);
        return !neverReturns(this.stream.tokens, statement, this.model.definition);
      case "jump":
        return this.jump(statement);
      case "seam":
        this.entries++;
        return true;
      case "label":
        return this.label(statement);
      case "case":
        return this.caseLabel(statement);
      case "if":
        return this.ifStatement(statement);
      case "for":
      case "while":
      case "do":
      case "switch":
        return this.loop(statement);
      case "defer":
        return this.defer(statement);
    }
  }

  private code(code: Code, isStatement = false): void {
    const { pending, scope, branch } = this;
    const { tokens } = this.stream;
    if (pending) this.model.steps.push({ code, pending, scope, branch });
    if (!code.inner) return;
    for (const block of code.inner) {
      const last = block.items.at(-1);
      const isUsed = !(isStatement && isDiscarded(tokens, block, code));
      if (isUsed && last?.kind === "choice") throw split(last.branches[0].branch);
      this.block(block, undefined, isUsed ? valueStatement(tokens, block) : undefined);
    }
  }

  private declareLabels(statement: Code): void {
    const names = this.labels.get(this.scope) ?? new Map<string, LabelSite[]>();
    for (const { text } of tokensOf(this.stream.tokens, statement).slice(1).filter(isName)) names.set(text, []);
    this.labels.set(this.scope, names);
  }

  private label(statement: Label): true {
    const { pending, within, branch } = this;
    const site = { name: this.text(statement.first), statement, pending, within, branch };
    this.labelsNamed(site.name, this.scope).push(site);
    this.model.labels.push(site);
    this.entries++;
    return true;
  }

  private caseLabel({ first }: Label): true {
    const { reporter, pending, branch } = this;
    this.entries++;
    const target = this.enclosures.findLast(
      (each) => each.kind === "deferred" || (each.kind === "loop" && each.loop.kind === "switch"),
    );
    if (target?.kind === "deferred") {
      const note = reporter.note(target.defer.statement.first, "the deferred block is here; move the label out of it");
      reporter.error(
        "jump-into-defer",
        first,
        "a switch cannot jump into a deferred block",
        [note],
        branch,
        target.defer.branch,
      );
    } else if (target?.kind === "loop") {
      target.hasDefault ||=
        this.text(first) === "default" && branch === this.scope.branch && this.scope.owner === target.loop;
      if (pending && pending !== target.pending) {
        const note = reporter.note(
          pending.statement.first,
          "the switch jumps past this defer; put braces around the statements of its case",
        );
        reporter.error(
          "jump-past-defer",
          first,
          "this label is in the scope of a defer",
          [note],
          branch,
          pending.branch,
        );
      }
    } else if (pending) {
      const notes = [reporter.note(first, `something before it must be a switch; ${FIND_MACRO}`)];
      reporter.error("unknown-macro", first, "this label is not in a switch", notes, branch);
    }
    return true;
  }

  private ifStatement({ arms, otherwise }: If): boolean {
    let completes = !otherwise;
    for (const { head, body, isUnknown } of arms) {
      this.code(head);
      if (isUnknown) {
        this.enclosures.push({ kind: "unknown", head });
        if (body.form === "implicit" && body.items.at(-1)?.kind === "defer")
          this.unknownMacro(body.first, head, "the scope of this defer");
      }
      completes = this.block(body) || completes || isUnknown;
      if (isUnknown) this.enclosures.pop();
    }
    return (otherwise ? this.block(otherwise) : false) || completes;
  }

  private unknownMacro(at: number, head: Code, what: string): void {
    const message = `${what} depends on '${this.text(head.first)}', whose definition was not found`;
    this.reporter.error("unknown-macro", at, message, [this.reporter.note(head.first, FIND_MACRO)], this.branch);
  }

  private loop(loop: Loop): boolean {
    const target: Enclosure = {
      kind: "head",
      loop,
      pending: this.pending,
      isLeft: false,
      isContinued: false,
      hasDefault: false,
    };
    const head = (): void => {
      target.kind = "head";
      this.code(loop.head);
    };
    if (loop.kind === "switch") head();
    this.enclosures.push(target);
    if (loop.kind === "for" || loop.kind === "while") head();
    target.kind = "loop";
    const bodyCompletes = this.block(loop.body, loop);
    if (loop.kind === "do") head();
    this.enclosures.pop();

    if (target.isLeft) return true;
    if (loop.kind === "switch") return bodyCompletes || !target.hasDefault;
    const isTested = loop.kind !== "do" || bodyCompletes || target.isContinued;
    return isTested && constantCondition(this.stream.tokens, loop) !== true;
  }

  private jump(jump: Jump): boolean {
    const { pending, within, scope, branch } = this;
    const keyword = this.text(jump.first);
    this.code(jump, jump.inner !== undefined && isPlainlyVoid(this.stream.tokens, this.model.definition));
    if (keyword === "break" || keyword === "continue") this.leaveLoop(jump, keyword);
    else if (keyword !== "return") this.gotos.push({ jump, pending, within, scope, branch });
    else if (within) this.leavesDeferredBlock(jump, within);
    else this.model.exits.push({ kind: "return", jump, from: pending, to: undefined, scope, branch });
    // `asm goto` can also go on to the next statement.
    return keyword.includes("asm");
  }

  private leavesDeferredBlock({ first }: Jump, defer: Defer): void {
    const note = this.reporter.note(
      defer.statement.first,
      "the deferred block is here; let it run to its end, with 'if' or a label inside it",
    );
    this.reporter.error(
      "jump-out-of-defer",
      first,
      `'${this.text(first)}' cannot leave a deferred block`,
      [note],
      this.branch,
    );
  }

  private leaveLoop(jump: Jump, kind: "break" | "continue"): void {
    const { reporter, enclosures, pending, scope, branch } = this;
    if (jump.last !== jump.first + 1) {
      return reporter.error(
        "unsupported",
        jump.first + 1,
        `'${kind}' with a label is not supported in a function with defer; use goto`,
        [],
        branch,
      );
    }
    for (let index = enclosures.length - 1, isInHead = false; index >= 0; index--) {
      const target = enclosures[index];
      if (target.kind === "deferred") return this.leavesDeferredBlock(jump, target.defer);
      if (target.kind === "unknown") return this.unknownMacro(jump.first, target.head, `the target of this '${kind}'`);
      if (kind === "continue" && target.loop.kind === "switch") continue;
      if (kind === "break") target.isLeft = true;
      else target.isContinued = true;
      isInHead ||= target.kind === "head";
      if (isInHead && pending !== target.pending) {
        const message = `gcc and clang disagree on the target of '${kind}' in the head of a loop; use goto`;
        return reporter.error("unsupported", jump.first, message, [], branch);
      }
      if (target.kind === "head" && index > 0) continue;
      this.model.exits.push({ kind, jump, target: target.loop, from: pending, to: target.pending, scope, branch });
      return;
    }
    reporter.error(
      "syntax",
      jump.first,
      `'${kind}' is not in a loop${kind === "break" ? " or a switch" : ""}`,
      [],
      branch,
    );
  }

  private add(statement: DeferStatement, anchor: Statement): Defer {
    const { scope, pending: previous, branch, model } = this;
    const keyword = this.text(statement.first);
    const form = keyword === "defer_return" || keyword === "defer_function" ? keyword : "defer";
    const [number, depth] = [model.defers.length + 1, (previous?.depth ?? 0) + 1];
    const defer: Defer = {
      statement,
      form,
      number,
      scope,
      site: scope,
      anchor,
      previous,
      depth,
      branch,
      isReachable: true,
    };
    model.defers.push(defer);
    scope.defers.push(defer);
    return (this.pending = defer);
  }

  private defer(statement: DeferStatement): true {
    const defer = this.hoisted.get(statement) ?? this.add(statement, statement);
    defer.site = this.scope;
    defer.branch = this.branch;
    const { pending, within, entries } = this;
    this.pending = undefined;
    this.within = defer;
    this.enclosures.push({ kind: "deferred", defer });
    this.block(statement.body);
    this.enclosures.pop();
    this.pending = pending;
    this.within = within;
    this.entries = entries;
    return true;
  }
}

export function analyzeFunction(stream: Stream, definition: FunctionDefinition, reporter: Reporter): FunctionModel {
  return new Walker(stream, definition, reporter).model;
}
