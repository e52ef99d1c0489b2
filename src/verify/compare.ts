// The proof that a function means after a change what it meant before. It knows nothing of how the change was made.
//
// The two control-flow graphs are walked side by side, along every path. Both must do the same operations on
// corresponding variables in the same order. Only these steps may be missing on one side:
//  - a test whose outcome is certain, and `free` of a null pointer;
//  - a declaration that does nothing, and on the old side a constant initializer;
//  - the store in `rc = E; ... return rc;`, where the other side has `return E;`.
// The new side may also evaluate its result earlier than the old one, if nothing in between can change it.
import type { FunctionModel } from "../analyze/flow/model";
import { Unproved } from "./unproved";
import type { UnprovedCode } from "./unproved";
import { checkForObstacles, definitionsOf } from "./obstacles";
import { type Operation, Operations } from "./operations";
import { type Step, Steps } from "./steps";
import { Evaluator, hasEscaped, isZero, join, type Values } from "./values";
import { haveSameType, isPrivate, type Variable } from "./variables";

const MOST_STATES = 500_000;
const MOST_UNMATCHED_STEPS = 10_000;

/** A result that the new side has evaluated, and the old side has yet to. */
interface EarlyResult {
  operation: Operation;
  /** The old side's variable that has this value. */
  holder: Variable | undefined;
  /** The new side's own copy of the holder has another value, and `operation` is not to be evaluated again. */
  isStale: boolean;
}

interface State {
  before: Step;
  after: Step;
  early: EarlyResult | undefined;
  /** The `#if` conditions that this path has settled. */
  settled: ReadonlyMap<string, boolean>;
  values: Values;
}

class Side {
  readonly operations: Operations;
  readonly steps: Steps;
  readonly evaluator: Evaluator;
  /** Each variable's counterpart on the other side. */
  readonly twins = new Map<Variable, Variable>();

  constructor(
    readonly model: FunctionModel,
    declared: Set<string>,
  ) {
    checkForObstacles(model);
    this.operations = new Operations(model, declared);
    this.steps = new Steps(this.operations);
    this.evaluator = new Evaluator(this.operations);
  }

  get result(): Variable {
    return this.operations.variables.result;
  }

  /** The values after a step that takes its way number `way`. */
  run(step: Step, way: number, values: Values): Values {
    const { evaluator } = this;
    if (!("operation" in step)) return values;
    if (step.kind === "test") return evaluator.assume(step.operation, way === 0, values);
    const after = evaluator.run(step.operation, values);
    if (step.kind === "declare") return evaluator.store(step.variable, step.initializer, after);
    return step.kind === "return" ? evaluator.store(this.result, step.operation, after) : after;
  }

  /** What follows a step that certainly does nothing. */
  skip(step: Step, values: Values): Step | undefined {
    if (step.kind === "test") {
      const outcome = this.evaluator.decide(step.operation, values);
      return outcome === undefined ? undefined : step.next[outcome ? 0 : 1];
    }
    const freed = step.kind === "code" ? this.operations.freedBy(step.operation) : undefined;
    return freed && isZero(values, freed) ? step.next[0] : undefined;
  }

  /** Whether a declaration can be left out here: it gives no value, or a constant to a name that `other` lacks. */
  isIdleDeclaration(step: Step, other: Side): boolean {
    if (step.kind !== "declare" || !step.variable.isPlain) return false;
    const { initializer, variable } = step;
    if (!initializer) return true;
    const isGone = !other.operations.variables.all.some(({ name }) => name === variable.name);
    return isGone && initializer.variables.length === 0 && this.operations.isStable(initializer);
  }
}

class Comparison {
  private readonly seen = new Map<string, Values>();
  private readonly waiting: State[] = [];

  constructor(
    private readonly old: Side,
    private readonly changed: Side,
  ) {}

  run(): void {
    const { old, changed, waiting } = this;
    this.add({
      before: old.steps.entry,
      after: changed.steps.entry,
      early: undefined,
      settled: new Map(),
      values: new Map(),
    });
    for (let next = 0; next < waiting.length; next++) {
      if (next > MOST_STATES) throw this.kept("unproved", undefined, "it has too many paths to compare");
      this.advance(waiting[next]);
    }
  }

  private kept(reason: UnprovedCode, step: Step | undefined, message: string): Unproved {
    const { stream, definition } = this.old.model;
    if (!step || !("operation" in step))
      return new Unproved(reason, stream.tokens[definition.body.last].start, message);
    const { at, trees } = step.operation;
    return new Unproved(reason, trees[0]?.words[0].start ?? stream.tokens[at].start, message);
  }

  private add(state: State): void {
    const { before, after, early, settled } = state;
    const result = early ? `${early.operation.at} ${early.isStale} ${early.holder?.local?.position}` : "";
    const key = `${before.number} ${after.number} ${result} ${settled.size > 0 ? [...settled].sort().join() : ""}`;
    const known = this.seen.get(key);
    const values = known ? join(known, state.values) : state.values;
    if (values === known) return;
    this.seen.set(key, values);
    this.waiting.push({ ...state, values });
  }

  /** Moves on until both sides take a step together. A loop on one side alone is a difference, hence the bound. */
  private advance(start: State): void {
    let state: State | undefined = start;
    for (let count = 0; state; count++) {
      if (count > MOST_UNMATCHED_STEPS) throw this.kept("unproved", state.before, "it has a loop that does nothing");
      const { before, after }: State = state;
      if (before.kind === "edge") state = { ...state, before: before.next[0] };
      else if (after.kind === "edge") state = { ...state, after: after.next[0] };
      else if (before.kind === "condition" || after.kind === "condition") state = this.configure(state);
      else if (before.kind === "exit" && after.kind === "exit" && !state.early) return;
      else state = this.stepTogether(state) ? undefined : this.stepAlone(state);
    }
  }

  private configure(state: State): State | undefined {
    const { before, after, settled } = state;
    const areAlike = before.kind === "condition" && after.kind === "condition" && before.key === after.key;
    if (areAlike && !settled.has(before.key) && !this.changed.steps.deferredConditions.has(before.key)) {
      for (const way of [0, 1]) this.add({ ...state, before: before.next[way], after: after.next[way] });
      return undefined;
    }
    for (const side of ["after", "before"] as const) {
      const step = state[side];
      if (step.kind !== "condition" || !step.isOwn) continue;
      if (settled.has(step.key)) return { ...state, [side]: step.next[settled.get(step.key) ? 0 : 1] };
      for (const value of [true, false]) this.add({ ...state, settled: new Map(settled).set(step.key, value) });
      return undefined;
    }
    return this.stepAlone(state);
  }

  /** Whether two operations are the same. Their variables are twins from then on. */
  private match(a: Operation, b: Operation, early: EarlyResult | undefined): boolean {
    const { old, changed } = this;
    if (a.text !== b.text || a.variables.length !== b.variables.length) return false;
    const pairs = a.variables.map((own, index) => [own, b.variables[index]]);
    const corresponds = ([own, other]: Variable[]): boolean => {
      if (other === changed.result) return own === (early ? early.holder : old.result);
      if (own === early?.holder && early.isStale) return false;
      if (old.twins.has(own) || changed.twins.has(other)) return old.twins.get(own) === other;
      return own.name === other.name && own.type === other.type && own.local?.isParameter === other.local?.isParameter;
    };
    if (!pairs.every(corresponds)) return false;
    for (const [own, other] of pairs) {
      if (other === changed.result) continue;
      old.twins.set(own, other);
      changed.twins.set(other, own);
    }
    return true;
  }

  private stepTogether(state: State): boolean {
    const { old, changed } = this;
    const { before, after, values } = state;
    let { early } = state;
    if (before.kind !== after.kind || !("operation" in before) || !("operation" in after)) return false;
    if (before.next.length !== after.next.length || !this.match(before.operation, after.operation, early)) return false;
    this.checkLifetimes(before, before.operation, after.operation, values);
    if (early) {
      const { written, addressed } = after.operation;
      const target = early.isStale ? undefined : early.operation.variables.find((each) => written.has(each));
      if (target) throw this.kept("sets-result", before, `the cleanup changes '${target.name}', which is the result`);
      if (written.has(changed.result) || addressed.has(changed.result)) early = { ...early, isStale: true };
    }
    before.next.forEach((next, way) => {
      const after = state.after.next[way];
      this.add({
        ...state,
        before: next,
        after,
        early,
        values: changed.run(state.after, way, old.run(before, way, values)),
      });
    });
    return true;
  }

  /**
   * A cleanup can reach an object through a pointer, so none may end earlier than it did. Those of inner blocks end
   * before a deferred block runs, and under clang so do those that are declared after the defer.
   */
  private checkLifetimes(step: Step, a: Operation, b: Operation, values: Values): void {
    const { old, changed } = this;
    if (!b.within || old.operations.freedBy(a) || old.operations.isStable(a)) return;
    const isAlive = (variable: Variable | undefined, { at, within }: Operation): boolean => {
      const local = variable?.local;
      return local !== undefined && (within ? local.position : local.block.first) < at && at <= local.block.last;
    };
    for (const variable of old.operations.variables.all) {
      if (!variable.isAutomatic || !variable.isRetained || !hasEscaped(values, variable) || !isAlive(variable, a))
        continue;
      if (isAlive(old.twins.get(variable), b)) continue;
      const { start } = old.model.stream.tokens[variable.local?.position ?? a.at];
      const message = `'${variable.name}' would end before the cleanup, which could reach it through a pointer; declare it earlier`;
      throw new Unproved("lifetime", start, message);
    }
    const { statement, scope } = b.within;
    if (!a.within && changed.steps.literals.some((at) => statement.last < at && at < scope.block.last))
      throw this.kept("lifetime", step, "a compound literal could end before this cleanup, which could reach it");
  }

  /** Whether the new side gives a constant to a variable that had no value. They are twins from then on. */
  private addsInitializer(before: Step, after: Step): boolean {
    if (before.kind !== "declare" || after.kind !== "declare" || before.initializer || !after.initializer) return false;
    const { operation, initializer, variable } = after;
    if (!variable.isPlain || initializer.variables.length > 0 || !this.changed.operations.isStable(initializer))
      return false;
    const text = operation.text.replaceAll(` = ${initializer.text}`, "");
    return this.match(before.operation, { ...operation, text }, undefined);
  }

  private stepAlone(state: State): State {
    const { old, changed } = this;
    const { before, after, early, values } = state;
    if (this.addsInitializer(before, after)) {
      return {
        ...state,
        before: before.next[0],
        after: after.next[0],
        values: changed.run(after, 0, old.run(before, 0, values)),
      };
    }
    if (old.isIdleDeclaration(before, changed))
      return { ...state, before: before.next[0], values: old.run(before, 0, values) };
    if (changed.isIdleDeclaration(after, old))
      return { ...state, after: after.next[0], values: changed.run(after, 0, values) };
    const skipped = old.skip(before, values);
    if (skipped) return { ...state, before: skipped };
    if (after.kind === "return" && !early) return this.returnEarly(state, after.operation);
    const passed = changed.skip(after, values);
    if (passed) return { ...state, after: passed };
    if (before.kind === "return" && early && this.isSameResult(before.operation, early, values))
      return { ...state, before: before.next[0], early: undefined, values: old.run(before, 0, values) };
    throw this.difference(state);
  }

  /** For `v = E` where `v` could stand for the function's result, `v` and `E`. */
  private storeIn(step: Step): { holder: Variable; source: Operation } | undefined {
    const { operations, result } = this.old;
    if (step.kind !== "code") return undefined;
    const { operation } = step;
    const [holder] = operation.variables;
    const sources = operation.trees.flatMap((tree) =>
      tree.kind === "assignment" && tree.operator === "=" && tree.left.kind === "name" ? tree.right : [],
    );
    const isStore = operation.text.split("\n").every((text) => /^[( ]*\$[) ]* = /.test(text));
    if (!isStore || sources.length === 0 || sources.length < operation.trees.length) return undefined;
    if (!isPrivate(holder) || !haveSameType(holder, result)) return undefined;
    return { holder, source: operations.ofTrees(sources, operation) };
  }

  private returnEarly(state: State, operation: Operation): State {
    const { old, changed } = this;
    const { before, after } = state;
    const values = changed.run(after, 0, state.values);
    const store = this.storeIn(before);
    if (store && this.match(store.source, operation, undefined)) {
      const early = { operation, holder: store.holder, isStale: true };
      return { ...state, before: before.next[0], after: after.next[0], early, values: old.run(before, 0, values) };
    }
    if (!changed.operations.isStable(operation)) {
      if (before.kind === "return") throw this.difference(state);
      const { file, tokens } = changed.model.stream;
      const words = operation.trees[0]?.words ?? [tokens[operation.at]];
      const result = file.text.slice(words[0].start, tokens[operation.at].start).replace(/\s+/g, " ");
      throw this.kept(
        "result-after-cleanup",
        before,
        `the result '${result}' is read after this cleanup, which could change it`,
      );
    }
    const variable = changed.operations.soleVariable(operation);
    const twin = variable && haveSameType(variable, changed.result) ? changed.twins.get(variable) : undefined;
    const holder = twin && isPrivate(twin) ? twin : undefined;
    return { ...state, after: after.next[0], early: { operation, holder, isStale: false }, values };
  }

  private isSameResult(returned: Operation, { operation, holder, isStale }: EarlyResult, values: Values): boolean {
    const { operations, result } = this.old;
    const variable = operations.soleVariable(returned);
    if (variable && variable === holder) return true;
    if (isStale) return false;
    const isConstant = variable && haveSameType(variable, result) && values.get(variable)?.constant === operation.text;
    return isConstant || this.match(returned, operation, undefined);
  }

  private difference({ before, after, early }: State): Unproved {
    const a = "operation" in before ? before.operation : undefined;
    const b = before.kind === "return" && early ? early.operation : "operation" in after ? after.operation : undefined;
    const spell = ({ text, variables }: Operation): string =>
      variables.reduce((all, { name }) => all.replace("$", name), text);
    const hidden =
      a && b && spell(a) === spell(b)
        ? b.variables.find((each, at) => this.changed.twins.get(each) !== a.variables[at])
        : undefined;
    return hidden
      ? this.kept("shadowed", before, `at one of the exits that lead here, '${hidden.name}' is another variable`)
      : this.kept("unproved", before, "it could not be proved that every path would still do the same here");
  }
}

/** Throws `Unproved` unless the two do the same, on every path and in every configuration. */
export function checkEquivalence(before: FunctionModel, after: FunctionModel): void {
  const declared = new Set<string>();
  const old = new Side(before, declared);
  const { start } = before.stream.tokens[before.definition.body.first];
  let changed: Side;
  try {
    changed = new Side(after, declared);
  } catch (thrown) {
    throw thrown instanceof Unproved ? new Unproved("unproved", start, `after the change, ${thrown.message}`) : thrown;
  }
  const headOf = ({ stream: { file, tokens }, definition: { head, body } }: FunctionModel): string =>
    file.text.slice(tokens[head.first].start, tokens[body.first].start);
  if (headOf(before) !== headOf(after) || definitionsOf(before) !== definitionsOf(after))
    throw new Unproved("unproved", start, "the change would move a directive, or alter the function's head");
  new Comparison(old, changed).run();
}
