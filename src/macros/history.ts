// The changes to one macro name, and the state that they give it at any point.
import type { Test } from "./configuration";
import type { Macro } from "./macro";
import { choice, EXTERNAL, type State, withDefault } from "./state";

/** The branches of one conditional that depend on the configuration. Times are on the table's clock. */
export interface Fork {
  start: number;
  end: number;
  arms: Arm[];
  parent: Arm | undefined;
}

export interface Arm {
  fork: Fork;
  /** Undefined for a last branch that is taken when no other is. */
  test: Test | undefined;
  end: number;
}

/** One change, which leads to the earlier ones. It is never altered, so the tables of many files can share it. */
export interface Change {
  readonly time: number;
  readonly state: State;
  readonly arm: Arm | undefined;
  readonly previous: Change | undefined;
  /** Every definition so far. */
  readonly macros: Macro[] | undefined;
  /** The state after each fork that was asked about, and in which this is the last change. */
  joins: Map<Fork, State> | undefined;
}

/** A fork whose branches have yet to be joined, with the last change in it. */
interface Unjoined {
  kind: "unjoined";
  fork: Fork;
  last: Change;
}

function lookUp(latest: Change, asked: number): State | Unjoined {
  let time = asked;
  for (let change: Change | undefined = latest; change; change = change.previous) {
    if (change.time > time) continue;
    let closed: Arm | undefined;
    for (let { arm } = change; arm && arm.end <= time; arm = arm.fork.parent) closed = arm;
    if (!closed) return change.state;
    const { fork } = closed;
    if (fork.end <= time) return change.joins?.get(fork) ?? { kind: "unjoined", fork, last: change };
    time = fork.start;
  }
  return EXTERNAL;
}

function join(name: string, { arms }: Fork, [before, ...left]: State[]): State {
  const [{ test }] = arms;
  if (arms.length === 1 && test?.asksIfMissing(name)) return withDefault(before, test, left[0]);
  return arms.reduceRight(
    (otherwise, arm, at) => (arm.test ? choice(arm.test, left[at], otherwise) : left[at]),
    before,
  );
}

export function stateAt(name: string, latest: Change, time: number): State {
  const found = lookUp(latest, time);
  if (found.kind !== "unjoined") return found;
  // One fork can wait for thousands of others, which is too many for recursion.
  for (const pending = [found]; pending.length > 0;) {
    const count = pending.length;
    const { fork, last } = pending[count - 1];
    const sides = [lookUp(last, fork.start), ...fork.arms.map(({ end }) => lookUp(last, end - 1))];
    for (const side of sides) if (side.kind === "unjoined") pending.push(side);
    if (pending.length > count) continue;
    pending.pop();
    if (!last.joins?.has(fork)) (last.joins ??= new Map()).set(fork, join(name, fork, sides as State[]));
  }
  return lookUp(latest, time) as State;
}
