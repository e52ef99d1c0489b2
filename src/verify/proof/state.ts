// What is known at one point of the walk through both versions, and how each kind of instruction changes it.
import type { Evaluation, Instruction } from "../graph/instructions";
import { isVoidCast } from "../graph/operations";
import { isExact } from "../graph/types";
import { areDeclaredAlike, areNamedAlike, mayBeReached, type Variable } from "../graph/variables";
import { applyFacts, ESCAPED, joinFacts, type Knowledge, learn, UNTOUCHED } from "./facts";
import { type Holdings, Numbering, type SymbolicValue } from "./values";

export type Version = "before" | "after";

/** The instructions that led here on one path, the latest first. Only reports read it. */
export interface Trail {
  instruction: Instruction;
  version: Version | "both";
  previous: Trail | undefined;
}

export interface WalkState {
  before: Instruction;
  after: Instruction;
  holdings: Holdings;
  facts: Knowledge;
  /** The old version's objects that are in use, each with whether its twin may have ended already. */
  objects: Map<Variable, boolean>;
  /** The conditions of the configuration that this path has settled. */
  settled: ReadonlyMap<string, number>;
  /** The instruction that gave the new version its result. */
  returned: Instruction | undefined;
  trail: Trail | undefined;
}

export function copyState(state: WalkState): WalkState {
  return { ...state, holdings: new Map(state.holdings), facts: new Map(state.facts), objects: new Map(state.objects) };
}

export class Machine {
  readonly numbering: Numbering;
  /** Each object's counterpart in the other version. */
  readonly twins = new Map<Variable, Variable>();

  constructor(private readonly old: ReadonlySet<Variable>) {
    this.numbering = new Numbering((variable) => old.has(variable));
  }

  /** It is `a` itself if all that holds there holds in `b` too. */
  join(a: WalkState, b: WalkState): WalkState {
    const holdings = this.numbering.join(a.holdings, b.holdings);
    const facts = joinFacts(a.facts, b.facts);
    let { objects } = a;
    for (const [variable, hasEnded] of b.objects)
      if (!objects.has(variable) || (hasEnded && !objects.get(variable)))
        objects = new Map(objects).set(variable, hasEnded);
    return holdings === a.holdings && facts === a.facts && objects === a.objects
      ? a
      : { ...b, holdings, facts, objects };
  }

  pair(before: Variable, after: Variable): void {
    this.twins.set(before, after).set(after, before);
  }

  forget({ holdings, facts, objects }: WalkState, variables: Variable[], ends: boolean): void {
    for (const variable of variables) {
      holdings.delete(variable);
      if (!ends) {
        learn(facts, variable, variable.isPrivate ? undefined : UNTOUCHED);
        continue;
      }
      facts.delete(variable);
      const twin = this.twins.get(variable);
      if (this.old.has(variable)) objects.delete(variable);
      else if (twin && objects.has(twin)) objects.set(twin, true);
    }
  }

  /** Carries out an instruction that changes nothing but a private variable. Returns whether it was one. */
  runPrivately({ holdings, facts }: WalkState, { operation, target, next }: Evaluation): boolean {
    const { isPure, sole, variables, text, tree } = operation;
    if (next.length > 1) return false;
    if (!target && isVoidCast(tree) && tree.operand.kind === "name" && variables.length === 1) return true;
    if (!isPure || !variables.every(({ isPrivate }) => isPrivate)) return false;
    if (!target) return true;
    if (!target.isPrivate) return false;
    let value = sole && holdings.get(sole);
    if (sole?.type.id !== target.type.id) {
      // Any other conversion could depend on the rounding mode.
      const isExactly = variables.length === 0 || (isExact(target.type) && (!sole || isExact(sole.type)));
      const operands = variables.map((variable) => holdings.get(variable));
      if (!isExactly || operands.includes(undefined)) return false;
      const head = `${target.type.id} = ${text}; ${variables.map(({ type }) => type.id).join()}`;
      value = this.numbering.term(head, operands as SymbolicValue[]);
      if (!value) return false;
    }
    if (value) holdings.set(target, value);
    else holdings.delete(target);
    applyFacts(facts, operation, target);
    return true;
  }

  mayBeTwins(a: Variable, b: Variable): boolean {
    if (a.isPrivate || b.isPrivate) return false;
    return this.twins.has(a) || this.twins.has(b) ? this.twins.get(a) === b : areDeclaredAlike(a, b);
  }

  /** Whether an operation can name `b` in place of `a`. */
  corresponds({ holdings }: WalkState, a: Variable, b: Variable): boolean {
    if (!a.isPrivate || !b.isPrivate) return this.mayBeTwins(a, b);
    const value = holdings.get(a);
    return a.type.id === b.type.id && areNamedAlike(a, b) && (!value || value === holdings.get(b));
  }

  /** Whether two instructions do the same. */
  match(state: WalkState, a: Evaluation, b: Evaluation): boolean {
    const [own, other] = [a.operation.variables, b.operation.variables];
    if (a.kind !== b.kind || a.cases !== b.cases || a.next.length !== b.next.length) return false;
    if (a.operation.text !== b.operation.text || own.length !== other.length) return false;
    if (!own.every((variable, at) => this.corresponds(state, variable, other[at]))) return false;
    if ([a.target, b.target].every((target) => !target || target.isPrivate)) return true;
    if (!a.target || !b.target || own.indexOf(a.target) !== other.indexOf(b.target)) return false;
    return this.mayBeTwins(a.target, b.target);
  }

  /** An object that an instruction could reach in the old version, and that has ended in the new one. */
  endedEarly({ objects, facts }: WalkState, { operation, target }: Evaluation): Variable | undefined {
    const followsPointers = !operation.isPure && !operation.freed;
    for (const [variable, hasEnded] of objects) {
      if (!hasEnded) continue;
      if (variable === target || operation.variables.includes(variable)) return variable;
      if (followsPointers && mayBeReached(variable) && facts.get(variable) === ESCAPED) return variable;
    }
    return undefined;
  }

  /** Carries out two instructions that match, but for what they do to the facts. `isDone` once they have a value. */
  runTogether({ holdings, objects }: WalkState, a: Evaluation, b: Evaluation, isDone: boolean): void {
    const use = (own: Variable, other: Variable): void => {
      this.pair(own, other);
      objects.set(own, false);
    };
    a.operation.variables.forEach((own, at) => {
      const other = b.operation.variables[at];
      if (!own.isPrivate) use(own, other);
      else if (a.operation.written.has(own))
        holdings.set(own, this.numbering.fresh()).set(other, holdings.get(own) as SymbolicValue);
    });
    if (a.target && b.target && !a.target.isPrivate) return use(a.target, b.target);
    if (!isDone) return;
    const value = this.numbering.fresh();
    if (a.target) holdings.set(a.target, value);
    if (b.target) holdings.set(b.target, a.target?.type.id === b.target.type.id ? value : this.numbering.fresh());
  }
}
