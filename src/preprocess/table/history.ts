// The changes to one macro name, and the state that they give it at any point.
import type { Test } from "../conditions/configuration";
import type { Macro } from "./macro";
import { choice, type Defined, EXTERNAL, select, type State, withDefault } from "./state";

/** The branches of one conditional that depend on the configuration. Times are on the table's clock. */
export interface Fork {
  start: number;
  end: number;
  arms: Arm[];
  parent: Arm | undefined;
  /** For a header that some configurations have entered before, and so pass over. It is the fork's one arm. */
  reentry: Reentry | undefined;
}

export interface Reentry {
  /** That of its guard, or of what marks it as read. */
  state: State;
  skipsIf: State["kind"];
}

export interface Arm {
  fork: Fork;
  /** Undefined for a last branch that is taken when no other is. */
  test: Test | undefined;
  end: number;
}

/** One change, which leads to the earlier ones. */
export interface Change {
  readonly time: number;
  readonly state: State;
  readonly arm: Arm | undefined;
  readonly previous: Change | undefined;
  /** Every definition so far. */
  readonly macros: Macro[] | undefined;
  /** The state after each fork that was asked about, and in which this is the last change. */
  joins: Join | undefined;
}

interface Join {
  fork: Fork;
  state: State;
  next: Join | undefined;
}

function withMacro(known: Macro[] | undefined, { macro, alone }: Defined): Macro[] {
  if (!known || known === alone) return alone;
  for (const { directive } of known) if (directive === macro.directive) return known;
  return [...known, macro];
}

export function changeTo(state: State, time: number, arm: Arm | undefined, previous: Change | undefined): Change {
  const macros = state.kind === "defined" ? withMacro(previous?.macros, state) : previous?.macros;
  return { time, state, arm, previous, macros, joins: undefined };
}

function joined({ joins }: Change, fork: Fork): State | undefined {
  let each = joins;
  while (each && each.fork !== fork) each = each.next;
  return each?.state;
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
    if (fork.end <= time) return joined(change, fork) ?? { kind: "unjoined", fork, last: change };
    time = fork.start;
  }
  return EXTERNAL;
}

/** `sides` has the state before the fork, and then that at the end of each arm. */
function join(name: string, { arms, reentry }: Fork, sides: State[]): State {
  if (reentry) return select(reentry.state, sides, ({ kind }) => (kind === reentry.skipsIf ? 0 : 1));
  const [{ test }] = arms;
  if (arms.length === 1 && test?.asksIfMissing(name)) return withDefault(sides[0], test, sides[1]);
  let state = sides[0];
  for (let at = arms.length; at > 0; at--) {
    const { test } = arms[at - 1];
    state = test ? choice(test, sides[at], state) : sides[at];
  }
  return state;
}

export function stateAt(name: string, latest: Change, time: number): State {
  const found = lookUp(latest, time);
  if (found.kind !== "unjoined") return found;
  // One fork can wait for thousands of others, which is too many for recursion.
  for (const pending = [found]; pending.length > 0;) {
    const count = pending.length;
    const { fork, last } = pending[count - 1];
    const sides = [lookUp(last, fork.start)];
    for (const { end } of fork.arms) sides.push(lookUp(last, end - 1));
    for (const side of sides) if (side.kind === "unjoined") pending.push(side);
    if (pending.length > count) continue;
    pending.pop();
    if (!joined(last, fork)) last.joins = { fork, state: join(name, fork, sides as State[]), next: last.joins };
  }
  return lookUp(latest, time) as State;
}
