// Walks a function once, and records which defer is pending at every jump, label and block end.
import { isName } from "../../parse/declaration-fragments";
import { FIND_MACRO } from "../../parse/splitter";
import { type Branch, split } from "../../preprocess/conditions/conditional";
import type { Stream } from "../../preprocess/expand/stream";
import {
  type Block,
  type ChoiceStatement,
  type Code,
  type DeferStatement,
  type FunctionDefinition,
  type If,
  type Jump,
  type Label,
  type Loop,
  type Statement,
  tokensOf,
} from "../../parse/tree";
import { constantCondition, isDiscarded, valueStatement } from "./values";
import { checkFunctionDefers, functionDefersIn } from "./hoisting";
import { type Goto, GotoResolver } from "./gotos";
import type { Defer, DeferForm, FunctionModel, LabelSite, Scope } from "./model";
import type { Reporter } from "./reporter";
import { Symbols } from "../names/symbols";
import { ASM, NO_RETURN } from "../../../grammar/keywords";
import { clausesOf, type Span } from "../../parse/tree";
import { closerOf } from "../../scan/token";
import type { FileScope } from "../names/file-scope";
import { resultTypeOf } from "../types/head";
import { includesInBody } from "./includes";

/**
 * Whether control gets to a place. Only a jump rules that out. A macro that was not seen can hide a `break` or a label,
 * and `exit` can be a stand-in that returns, so anything else just makes it unlikely.
 */
const enum Flow {
  Never,
  Unlikely,
  Expected,
}

/** Something that a `break`, `continue` or `case` meets on its way out. */
type Enclosure =
  | {
      kind: "loop" | "head";
      loop: Loop;
      pending: Defer | undefined;
      isLeft: boolean;
      isContinued: boolean;
      hasDefault: boolean;
      labels: LabelSite[];
    }
  | { kind: "unknown"; head: Code }
  | { kind: "try"; block: Block; pending: Defer | undefined; isLeft: boolean }
  | { kind: "deferred"; defer: Defer };

class ScopeWalker {
  readonly model: FunctionModel;
  private readonly gotos: Goto[] = [];
  /** Keyed by the block of a `__label__` declaration, or by the function's. */
  private readonly labels = new Map<Scope, Map<string, LabelSite[]>>();
  private readonly enclosures: Enclosure[] = [];
  private readonly hoisted = new Map<DeferStatement, Defer>();
  /** SDCC's `__critical` blocks, with the defer that is pending outside each. */
  private readonly critical: { body: Block; pending: Defer | undefined }[] = [];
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
    fileScope: FileScope,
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
      isExpression: false,
      completes: true,
      isExpected: true,
    };
    const symbols = new Symbols(stream, definition, fileScope);
    const bodyIncludes = includesInBody(stream, block, fileScope.preprocessor);
    const unwinds = stream.tokens[block.last].start >= fileScope.preprocessor.unwindFrom;
    this.model = {
      stream,
      definition,
      symbols,
      root,
      defers: [],
      exits: [],
      labels: [],
      steps: [],
      bodyIncludes,
      unwinds,
    };
    this.scope = root;
    this.branch = branch;
    this.hasFunctionDefers = stream.rare.has("defer_function");
    this.labels.set(root, new Map());
    this.enter(root);
    const resolver = new GotoResolver(this.model, (name, scope) => this.labelsNamed(name, scope), this.reporter);
    for (const site of this.gotos) resolver.resolve(site);
    this.checkCriticalSections();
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

  private block(block: Block, owner?: Loop, expression?: { value: Scope["value"] }): Flow {
    const { scope: parent, branch } = this;
    return this.enter({
      block,
      parent,
      owner,
      value: expression?.value,
      isExpression: expression !== undefined,
      branch,
      defers: [],
      completes: true,
      isExpected: true,
    });
  }

  private enter(scope: Scope): Flow {
    const { scope: outer, pending, branch } = this;
    this.scope = scope;
    const own = this.items(scope.block.items, Flow.Expected);
    const flow = this.model.bodyIncludes.length > 0 && this.includesIn(scope.block) ? Flow.Expected : own;
    scope.completes = flow !== Flow.Never;
    scope.isExpected = flow === Flow.Expected;
    if (scope.completes && (scope.defers.length > 0 || !scope.parent)) {
      this.model.exits.push({ kind: "end", from: this.pending, to: pending, scope, branch });
    }
    this.scope = outer;
    this.pending = pending;
    return flow;
  }

  /** Whether a file that is included after a block's last jump can hold a label or a `break`. */
  private includesIn({ first, last, items }: Block): boolean {
    const { bodyIncludes, stream } = this.model;
    const final = items.at(-1);
    const [start, end] = [stream.tokens[final?.kind === "jump" ? final.last : first].start, stream.tokens[last].start];
    const mayGoOn = (words: Set<string> | undefined): boolean => !words || words.has(":") || words.has("break");
    return bodyIncludes.some(
      ({ directive, words }) => start < directive.start && directive.start < end && mayGoOn(words),
    );
  }

  /** Returns whether control gets to the end, given whether it gets to the start. */
  private items(items: Statement[], atStart: Flow): Flow {
    const { defers } = this.model;
    let flow = atStart;
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      if (item.kind === "choice") {
        flow = this.choice(item, flow);
        continue;
      }
      const { entries } = this;
      const count = defers.length;
      if (this.hasFunctionDefers && !this.scope.parent) {
        for (const statement of functionDefersIn(this.stream.tokens, item))
          this.hoisted.set(statement, this.add(statement, item));
      }
      const own =
        "head" in item && item.kind !== "defer"
          ? this.loop(item, this.labelsBefore(items, index))
          : this.statement(item);
      const isEmpty = item.first === item.last && this.text(item.first) === ";";
      const entered = this.entries > entries ? Flow.Expected : isEmpty ? flow : Math.max(flow, Flow.Unlikely);
      for (let at = count; entered !== Flow.Expected && at < defers.length; at++) defers[at].isReachable = false;
      flow = Math.min(entered, own);
    }
    return flow;
  }

  /** The labels that name a loop or a switch, for C2y's `break LABEL`. */
  private labelsBefore(items: Statement[], index: number): LabelSite[] {
    let first = index;
    while (items[first - 1]?.kind === "label" || items[first - 1]?.kind === "case") first--;
    const labels = items.slice(first, index);
    return labels.length === 0
      ? []
      : this.model.labels.slice(-labels.length).filter(({ statement }) => labels.includes(statement));
  }

  private choice({ branches }: ChoiceStatement, atStart: Flow): Flow {
    const outer = this.branch;
    let flow = branches[0].branch.conditional.isExhaustive ? Flow.Never : atStart;
    for (const { branch, items } of branches) {
      this.branch = branch;
      flow = Math.max(this.items(items, atStart), flow);
    }
    this.branch = outer;
    return flow;
  }

  private statement(statement: Exclude<Statement, ChoiceStatement>): Flow {
    const { tokens } = this.stream;
    const { first, last } = statement;
    switch (statement.kind) {
      case "block":
        return this.block(statement);
      case "simple": {
        if (this.text(first) === "__label__") this.declareLabels(statement);
        this.step(statement);
        if (statement.inner) this.inner(statement, statement === this.scope.value ? [] : [statement]);
        return this.stops(first) && closerOf(tokens, first + 1) === last - 1 ? Flow.Unlikely : Flow.Expected;
      }
      case "jump":
        return this.jump(statement);
      case "unbalanced":
        this.entries++;
        return Flow.Expected;
      case "label":
        this.label(statement);
        return Flow.Expected;
      case "case":
        this.caseLabel(statement);
        return Flow.Expected;
      case "if":
        return this.ifStatement(statement);
      case "for":
      case "while":
      case "do":
      case "switch":
        return this.loop(statement, []);
      case "defer":
        this.defer(statement);
        return Flow.Expected;
    }
  }

  /** Whether a name is that of a call which never returns. */
  private stops(at: number): boolean {
    const { symbols, unwinds } = this.model;
    const name = this.text(at);
    if (name === "defer_panic") return unwinds && symbols.lookup(name, at).length === 0;
    return NO_RETURN.has(name) && symbols.lookupLocal(name, at).length === 0;
  }

  private step(code: Code): void {
    const { pending, scope, branch } = this;
    if (pending) this.model.steps.push({ code, pending, scope, branch });
  }

  /**
   * Walks the statement expressions in some code. `unused` are its expressions whose value nothing uses, and `used` the
   * others.
   */
  private inner(code: Code, unused: Span[], used: Span[] = [code]): void {
    const { tokens } = this.stream;
    const { symbols } = this.model;
    for (const block of code.inner ?? []) {
      const last = block.items.at(-1);
      const span = [...unused, ...used].find((each) => each.first <= block.first && block.last <= each.last) ?? code;
      const isUsed = !isDiscarded(symbols, tokens, block, span, unused.includes(span));
      if (isUsed && last?.kind === "choice") throw split(last.branches[0].branch);
      this.block(block, undefined, { value: isUsed ? valueStatement(symbols, tokens, block) : undefined });
    }
  }

  private head(head: Code): void {
    this.step(head);
    if (!head.inner) return;
    const clauses = clausesOf(this.stream.tokens, head);
    this.inner(head, clauses.length === 3 ? [clauses[0], clauses[2]] : [], clauses);
  }

  private declareLabels(statement: Code): void {
    const names = this.labels.get(this.scope) ?? new Map<string, LabelSite[]>();
    for (const { text } of tokensOf(this.stream.tokens, statement).slice(1).filter(isName)) names.set(text, []);
    this.labels.set(this.scope, names);
  }

  private label(statement: Label): void {
    const { pending, within, branch } = this;
    const site = { name: this.text(statement.first), statement, pending, within, branch };
    this.labelsNamed(site.name, this.scope).push(site);
    this.model.labels.push(site);
    this.entries++;
  }

  private caseLabel({ first }: Label): void {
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
  }

  private ifStatement({ arms, otherwise }: If): Flow {
    let flow = otherwise ? Flow.Never : Flow.Expected;
    for (const { head, body, isUnknown } of arms) {
      const { pending } = this;
      const keyword = this.text(head.first);
      this.head(head);
      const enclosure: Enclosure | undefined =
        keyword === "__try"
          ? { kind: "try", block: body, pending, isLeft: false }
          : isUnknown && keyword !== "__critical"
            ? { kind: "unknown", head }
            : undefined;
      if (keyword === "__critical") this.critical.push({ body, pending });
      if (isUnknown && body.form === "implicit" && body.items.at(-1)?.kind === "defer")
        this.unknownMacro(body.first, head, "the scope of this defer");
      if (enclosure) this.enclosures.push(enclosure);
      flow = Math.max(
        this.block(body),
        flow,
        isUnknown || (enclosure?.kind === "try" && enclosure.isLeft) ? Flow.Expected : flow,
      );
      if (enclosure) this.enclosures.pop();
    }
    return otherwise ? Math.max(this.block(otherwise), flow) : flow;
  }

  /** SDCC turns interrupts on again for a `return` out of one, but not for a `goto`. */
  private checkCriticalSections(): void {
    for (const { body, pending } of this.critical) {
      for (const exit of this.model.exits) {
        if (exit.kind === "end" || exit.jump.first < body.first || exit.jump.last > body.last) continue;
        if (!pending || pending.depth <= (exit.to?.depth ?? 0)) continue;
        const message = "a jump out of '__critical' cannot run a defer; set a variable, and jump after the block";
        this.reporter.error("unsupported", exit.jump.first, message, [], exit.branch);
      }
    }
  }

  private unknownMacro(at: number, head: Code, what: string): void {
    const message = `${what} depends on '${this.text(head.first)}', whose definition was not found`;
    this.reporter.error("unknown-macro", at, message, [this.reporter.note(head.first, FIND_MACRO)], this.branch);
  }

  private loop(loop: Loop, labels: LabelSite[]): Flow {
    const target: Enclosure = {
      kind: "head",
      loop,
      pending: this.pending,
      isLeft: false,
      isContinued: false,
      hasDefault: false,
      labels,
    };
    const head = (): void => {
      target.kind = "head";
      this.head(loop.head);
    };
    if (loop.kind === "switch") head();
    this.enclosures.push(target);
    if (loop.kind === "for" || loop.kind === "while") head();
    target.kind = "loop";
    const body = this.block(loop.body, loop);
    if (loop.kind === "do") head();
    this.enclosures.pop();

    if (target.isLeft) return Flow.Expected;
    if (loop.kind === "switch") return target.hasDefault ? Math.max(body, Flow.Unlikely) : Flow.Expected;
    const isTested = loop.kind !== "do" || body === Flow.Expected || target.isContinued;
    return isTested && constantCondition(this.stream.tokens, loop) !== true ? Flow.Expected : Flow.Unlikely;
  }

  private jump(jump: Jump): Flow {
    const { pending, within, scope, branch } = this;
    const keyword = this.text(jump.first);
    this.step(jump);
    if (jump.inner) {
      const operand = [{ first: jump.first + 1, last: jump.last - 1 }];
      this.inner(jump, keyword === "return" && resultTypeOf(this.model, "")?.isVoid ? operand : [], operand);
    }
    if (keyword === "break" || keyword === "continue") this.leaveLoop(jump, keyword);
    else if (keyword === "__leave") this.leaveTry(jump);
    else if (keyword !== "return") this.gotos.push({ jump, pending, within, scope, branch });
    else if (within) this.leavesDeferredBlock(jump, within);
    else this.model.exits.push({ kind: "return", jump, from: pending, to: undefined, scope, branch });
    // Assembly can also go on to the next statement.
    return ASM.has(keyword) ? Flow.Expected : Flow.Never;
  }

  private leaveTry(jump: Jump): void {
    const { pending, scope, branch } = this;
    const target = this.enclosures.findLast(({ kind }) => kind === "try" || kind === "deferred" || kind === "unknown");
    if (target?.kind === "deferred") return this.leavesDeferredBlock(jump, target.defer);
    if (target?.kind === "unknown") return this.unknownMacro(jump.first, target.head, "the target of this '__leave'");
    if (target?.kind !== "try")
      return this.reporter.error("syntax", jump.first, "'__leave' is not in a '__try'", [], branch);
    target.isLeft = true;
    this.model.exits.push({
      kind: "leave",
      jump,
      target: target.block,
      from: pending,
      to: target.pending,
      scope,
      branch,
    });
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
    const name = jump.last > jump.first + 1 ? this.text(jump.first + 1) : undefined;
    if (name !== undefined && jump.last !== jump.first + 2)
      return reporter.error("syntax", jump.first + 1, `expected ';' or a label after '${kind}'`, [], branch);
    for (let index = enclosures.length - 1, isInHead = false; index >= 0; index--) {
      const target = enclosures[index];
      if (target.kind === "deferred") return this.leavesDeferredBlock(jump, target.defer);
      if (target.kind === "unknown" && !name)
        return this.unknownMacro(jump.first, target.head, `the target of this '${kind}'`);
      if (target.kind === "unknown" || target.kind === "try") continue;
      const label = target.labels.find((each) => each.name === name);
      if ((name && !label) || (kind === "continue" && target.loop.kind === "switch")) continue;
      if (kind === "break") target.isLeft = true;
      else target.isContinued = true;
      isInHead ||= target.kind === "head";
      if (isInHead && pending !== target.pending) {
        const message = `gcc and clang disagree on the target of '${kind}' in the head of a loop; use goto`;
        return reporter.error("unsupported", jump.first, message, [], branch);
      }
      if (target.kind === "head" && index > 0) continue;
      this.model.exits.push({
        kind,
        jump,
        target: target.loop,
        label,
        from: pending,
        to: target.pending,
        scope,
        branch,
      });
      return;
    }
    reporter.error(
      "syntax",
      jump.first,
      `'${kind}' is not in a loop${kind === "break" ? " or a switch" : ""}${name ? ` named '${name}'` : ""}`,
      [],
      branch,
    );
  }

  private add(statement: DeferStatement, anchor: Statement): Defer {
    const { scope, pending: previous, within, branch, model } = this;
    const keyword = this.text(statement.first);
    const form = keyword.startsWith("defer_") ? (keyword as DeferForm) : "defer";
    const [number, depth] = [model.defers.length + 1, (previous?.depth ?? 0) + 1];
    const defer: Defer = {
      statement,
      form,
      number,
      scope,
      site: scope,
      anchor,
      previous,
      within,
      depth,
      branch,
      isReachable: true,
    };
    model.defers.push(defer);
    scope.defers.push(defer);
    return (this.pending = defer);
  }

  private defer(statement: DeferStatement): void {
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
  }
}

export function analyzeFunction(
  stream: Stream,
  definition: FunctionDefinition,
  fileScope: FileScope,
  reporter: Reporter,
): FunctionModel {
  return new ScopeWalker(stream, definition, fileScope, reporter).model;
}
