// The changes to one macro name, and the state that they give it at any point.
import { firstAfter } from "../scan/search";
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

export class History {
  /** Every definition that the name ever has. */
  macros: Macro[] | undefined = undefined;
  /** The state after each fork that was asked about. */
  private joins: Map<Fork, State> | undefined = undefined;

  /** The three lists have an entry for each change. */
  constructor(
    private readonly name: string,
    private readonly times: number[],
    private readonly states: State[],
    private readonly arms: (Arm | undefined)[],
  ) {}

  copy(): History {
    const copy = new History(this.name, [...this.times], [...this.states], [...this.arms]);
    copy.macros = this.macros && [...this.macros];
    copy.joins = this.joins && new Map(this.joins);
    return copy;
  }

  add(time: number, state: State, arm: Arm | undefined): void {
    this.times.push(time);
    this.states.push(state);
    this.arms.push(arm);
  }

  at(time: number): State {
    const found = this.lookUp(time);
    if ("kind" in found) return found;
    // One fork can wait for thousands of others, which is too many for recursion.
    for (const pending = [found]; pending.length > 0;) {
      const fork = pending[pending.length - 1];
      const sides = [this.lookUp(fork.start), ...fork.arms.map(({ end }) => this.lookUp(end - 1))];
      const count = pending.length;
      for (const side of sides) if (!("kind" in side)) pending.push(side);
      if (pending.length > count) continue;
      pending.pop();
      if (!this.joins?.has(fork)) (this.joins ??= new Map()).set(fork, this.join(fork, sides as State[]));
    }
    return this.lookUp(time) as State;
  }

  /** The state at a time, or else the fork whose branches have to be joined to tell it. */
  private lookUp(asked: number): State | Fork {
    const { times } = this;
    for (let time = asked; ;) {
      const index = firstAfter(times, time, times.length) - 1;
      if (index < 0) return EXTERNAL;
      let closed: Arm | undefined;
      for (let arm = this.arms[index]; arm && arm.end <= time; arm = arm.fork.parent) closed = arm;
      if (!closed) return this.states[index];
      if (closed.fork.end <= time) return this.joins?.get(closed.fork) ?? closed.fork;
      time = closed.fork.start;
    }
  }

  private join({ arms }: Fork, [before, ...left]: State[]): State {
    const [{ test }] = arms;
    if (arms.length === 1 && test?.asksIfMissing(this.name)) return withDefault(before, test, left[0]);
    return arms.reduceRight(
      (otherwise, arm, at) => (arm.test ? choice(arm.test, left[at], otherwise) : left[at]),
      before,
    );
  }
}
