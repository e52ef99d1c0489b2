// Reasoning about `#if` without knowing the compiler's -D. A condition is true, false or open. Code that cannot go
// on with an open one throws `Undecided`, and `explore` runs it again for each answer.
import { error, type Place, Refusal, type Remark } from "../../diagnostics/problem";
import { LIMITS } from "../../config/limits";

/** Two formulas with the same key have the same value in every configuration. */
export type Formula =
  | { kind: "constant"; value: boolean }
  | { kind: "atom"; key: string }
  | { kind: "not"; operand: Formula }
  | { kind: "all" | "any"; key: string; operands: Formula[] };

/** The condition of one `#if` or `#elif`. */
export interface Test {
  /** Valid once the macro table is complete. */
  readonly formula: Formula;
  /** Undefined when it depends on the configuration. */
  readonly value: boolean | undefined;
  /** As an operand for `#if`. */
  readonly text: string;
  readonly place: Place;
  /** When it was evaluated, as a version of the macro table. */
  readonly version: number;
  /** The identifiers in it. */
  readonly names: string[];
  /** Whether a header, or cdefer's own -D, -U or --std, had a say in its value. */
  readonly isOutside: boolean;
  /** Whether it is `#ifndef name`, however that is spelled. */
  asksIfMissing(name: string): boolean;
  /** Whether it has the same value when it is written out again at another version. */
  isRepeatable(version: number, presence: PresenceCondition): boolean;
}

/** What is taken as given about the configuration. */
export class PresenceCondition {
  static readonly NONE = new PresenceCondition(undefined, "", false);

  private constructor(
    private readonly rest: PresenceCondition | undefined,
    private readonly key: string,
    private readonly value: boolean,
  ) {}

  private find(key: string): boolean | undefined {
    return this.key === key ? this.value : this.rest?.find(key);
  }

  valueOf(formula: Formula): boolean | undefined {
    switch (formula.kind) {
      case "constant":
        return formula.value;
      case "atom":
        return this.find(formula.key);
      case "not": {
        const value = this.valueOf(formula.operand);
        return value === undefined ? undefined : !value;
      }
      case "all":
      case "any": {
        const decisive = formula.kind === "any";
        const values = formula.operands.map((operand) => this.valueOf(operand));
        return (
          this.find(formula.key) ??
          (values.includes(decisive) ? decisive : values.includes(undefined) ? undefined : !decisive)
        );
      }
    }
  }

  with(formula: Formula, value: boolean): PresenceCondition {
    switch (formula.kind) {
      case "constant":
        return this;
      case "atom":
        return new PresenceCondition(this, formula.key, value);
      case "not":
        return this.with(formula.operand, !value);
      case "all":
      case "any": {
        const open = formula.operands.filter((operand) => this.valueOf(operand) === undefined);
        const implied = value === (formula.kind === "all") || open.length === 1 ? open : [];
        return implied.reduce(
          (presence: PresenceCondition, operand) => presence.with(operand, value),
          new PresenceCondition(this, formula.key, value),
        );
      }
    }
  }
}

/** A macro call whose meaning depends on a condition. */
export interface Dependence {
  name: string;
  use: Place;
  definitions: Place[];
}

export class Undecided {
  constructor(
    readonly test: Test,
    readonly dependence: Dependence | undefined,
  ) {}
}

/** Nested, never joined with `&&`: an inner condition may be valid only where the outer one holds. */
export type Decision<T> =
  { kind: "leaf"; value: T } | { kind: "fork"; cause: Undecided; then: Decision<T>; otherwise: Decision<T> };

export function explore<T>(presence: PresenceCondition, attempt: (presence: PresenceCondition) => T): Decision<T> {
  let count = 1;
  const visit = (given: PresenceCondition): Decision<T> => {
    let cause: Undecided;
    try {
      return { kind: "leaf", value: attempt(given) };
    } catch (thrown) {
      if (!(thrown instanceof Undecided)) throw thrown;
      cause = thrown;
    }
    if (++count > LIMITS.configurations) {
      throw refuseDependence(cause, `it takes more than ${LIMITS.configurations} configurations to cover`);
    }
    const { formula } = cause.test;
    return {
      kind: "fork",
      cause,
      then: visit(given.with(formula, true)),
      otherwise: visit(given.with(formula, false)),
    };
  };
  return visit(presence);
}

export function leaves<T>(decision: Decision<T>): T[] {
  return decision.kind === "leaf" ? [decision.value] : [...leaves(decision.then), ...leaves(decision.otherwise)];
}

/** Drops the forks whose two sides `join` can make into one. */
export function simplify<T>(decision: Decision<T>, join: (a: T, b: T) => T | undefined): Decision<T> {
  if (decision.kind === "leaf") return decision;
  const then = simplify(decision.then, join);
  const otherwise = simplify(decision.otherwise, join);
  const value = then.kind === "leaf" && otherwise.kind === "leaf" ? join(then.value, otherwise.value) : undefined;
  return value === undefined ? { ...decision, then, otherwise } : { kind: "leaf", value };
}

export function refuseDependence({ test, dependence }: Undecided, reason: string): Refusal {
  const place = dependence?.use ?? test.place;
  const subject = dependence ? `macro '${dependence.name}'` : "this code";
  const notes: Remark[] = (dependence?.definitions ?? []).map((at) => ({
    place: at,
    message: "one definition is here",
  }));
  notes.push({ place: test.place, message: "settle this condition with -D or -U, or use --preprocess" });
  return new Refusal(error("configuration", place, `${subject} depends on the configuration, and ${reason}`, ...notes));
}
