// Value numbering. Two private variables, of either version, that have the same `SymbolicValue` are equal on every
// path that leads here. A variable that has none has not been given a value.
import type { Variable } from "../graph/variables";

/** Without a `head` nothing is known of it. With one it is a pure operation on other values, or a constant. */
export interface SymbolicValue {
  number: number;
  head: string | undefined;
  operands: SymbolicValue[];
  depth: number;
}

export type Holdings = Map<Variable, SymbolicValue>;

/** Deeper values are not built, since a chain of assignments can be as long as a function. */
const MOST_DEPTH = 6;

export class Numbering {
  private count = 0;
  private readonly terms = new Map<string, SymbolicValue>();
  /** What a variable without a value counts as when paths join. */
  private readonly indeterminate = this.fresh();

  /** `isOld` tells the variables of the version before the change. */
  constructor(private readonly isOld: (variable: Variable) => boolean) {}

  fresh(): SymbolicValue {
    return { number: this.count++, head: undefined, operands: [], depth: 0 };
  }

  term(head: string, operands: SymbolicValue[]): SymbolicValue | undefined {
    const depth = 1 + Math.max(0, ...operands.map((each) => each.depth));
    if (depth > MOST_DEPTH) return undefined;
    const key = `${operands.map(({ number }) => number).join()} ${head}`;
    if (!this.terms.has(key)) this.terms.set(key, { number: this.count++, head, operands, depth });
    return this.terms.get(key);
  }

  /**
   * Where the old version has no value, any will do. So it is taken to have that of the new variable which it equals on
   * the other path.
   */
  private standIn(variable: Variable, own: Holdings, other: Holdings): SymbolicValue {
    let found = this.indeterminate;
    if (!this.isOld(variable)) return found;
    const value = other.get(variable);
    for (const [each, held] of other) {
      if (held !== value || each.name !== variable.name || this.isOld(each)) continue;
      if (!own.has(each)) return this.indeterminate;
      found = own.get(each) as SymbolicValue;
    }
    return found;
  }

  /** The equalities that hold on both of two paths. It is `a` itself if they all do. */
  join(a: Holdings, b: Holdings): Holdings {
    const pairs = new Map<SymbolicValue, Map<SymbolicValue, SymbolicValue>>();
    const unify = (left: SymbolicValue, right: SymbolicValue): SymbolicValue => {
      if (!pairs.has(left)) pairs.set(left, new Map());
      const partners = pairs.get(left) as Map<SymbolicValue, SymbolicValue>;
      let value = partners.get(right);
      if (value) return value;
      if (left.head === undefined) value = partners.size === 0 && left !== this.indeterminate ? left : undefined;
      else if (left.head === right.head) {
        const operands = left.operands.map((operand, at) => unify(operand, right.operands[at]));
        value = operands.every((operand, at) => operand === left.operands[at]) ? left : this.term(left.head, operands);
      }
      partners.set(right, (value ??= this.fresh()));
      return value;
    };
    let joined = a;
    const hold = (variable: Variable, value: SymbolicValue): void => {
      if (value !== a.get(variable)) (joined === a ? (joined = new Map(a)) : joined).set(variable, value);
    };
    for (const [variable, value] of a) hold(variable, unify(value, b.get(variable) ?? this.standIn(variable, b, a)));
    for (const [variable, value] of b) if (!a.has(variable)) hold(variable, unify(this.standIn(variable, a, b), value));
    return joined;
  }
}
