// The macro table. It is a log of every `#define` and `#undef` with the branch that it was in, so it is built once and
// can then be asked about any point of the file. A name's state is worked out only when somebody asks for it.
import { firstAfter } from "../scan/search";
import type { Token } from "../scan/token";
import type { Facts, Test } from "./configuration";
import type { Macro } from "./macro";
import { choice, EXTERNAL, nextId, type State, withDefault } from "./state";

/** The branches of one conditional that depend on the configuration. Times are on the table's clock. */
export interface Fork {
  start: number;
  end: number;
  arms: Arm[];
  parent: Arm | undefined;
}

interface Arm {
  fork: Fork;
  /** Undefined for a last branch that is taken when no other is. */
  test: Test | undefined;
  end: number;
}

interface Change {
  time: number;
  state: State;
  arm: Arm | undefined;
}

interface History {
  changes: Change[];
  macros: Macro[] | undefined;
  /** The state after each fork that was asked about. */
  joins: Map<Fork, State> | undefined;
  /** How many changes have had the state before them worked out. */
  settled: number;
}

const POSITIONAL = new Set(["__LINE__", "__FILE__", "__COUNTER__", "__INCLUDE_LEVEL__", "__has_include_next"]);
const NEVER = 2 ** 30;

const FINGERPRINTS = 1 << 14;

/** The first letter has bits of its own, because it alone sets most variables apart from the macros. */
function fingerprint(name: string): number {
  const { length } = name;
  const sample = name.charCodeAt(length >> 1) * 31 + name.charCodeAt(length - 1) * 7 + length * 59;
  return ((name.charCodeAt(0) << 8) | (sample & 255)) & (FINGERPRINTS - 1);
}

export class MacroTable {
  /** Advances with every change, and at the edges of every branch. */
  now = 0;
  /** Every definition, in order. */
  readonly macros: Macro[] = [];
  private readonly histories = new Map<string, History>();
  private readonly mentions = new Map<string, ReadonlySet<string>>();
  /** Tells of most names that they are no macro, without hashing them. */
  private readonly fingerprints = new Uint8Array(FINGERPRINTS);
  private arm: Arm | undefined = undefined;
  /** Every branch, in the order of their starts. */
  private readonly arms: Arm[] = [];
  private readonly armStarts: number[] = [];

  at(name: string, time: number = this.now): State {
    const history = this.histories.get(name);
    if (!history) return EXTERNAL;
    // Going through a long history in order keeps the recursion shallow.
    for (; history.settled + 32 < history.changes.length; history.settled += 32) {
      this.stateOf(name, history, history.changes[history.settled + 32].time - 1);
    }
    return this.stateOf(name, history, time);
  }

  private stateOf(name: string, history: History, time: number): State {
    const { changes } = history;
    let index = changes.length - 1;
    while (index >= 0 && changes[index].time > time) index--;
    if (index < 0) return EXTERNAL;
    let closed: Arm | undefined;
    for (let arm = changes[index].arm; arm && arm.end <= time; arm = arm.fork.parent) closed = arm;
    if (!closed) return changes[index].state;
    const { fork } = closed;
    if (fork.end > time) return this.stateOf(name, history, fork.start);

    let state = (history.joins ??= new Map<Fork, State>()).get(fork);
    if (!state) {
      const { arms } = fork;
      const left = ({ end }: Arm): State => this.stateOf(name, history, end - 1);
      const before = this.stateOf(name, history, fork.start);
      const [{ test }] = arms;
      state =
        arms.length === 1 && test?.asksIfMissing(name)
          ? withDefault(before, test, left(arms[0]))
          : arms.reduceRight(
              (otherwise: State, arm) => (arm.test ? choice(arm.test, left(arm), otherwise) : left(arm)),
              before,
            );
      history.joins.set(fork, state);
    }
    return state;
  }

  /** Every definition that the name ever has. Undefined when there is none. */
  definitions(name: string): Macro[] | undefined {
    return this.fingerprints[fingerprint(name)] === 0 ? undefined : this.histories.get(name)?.macros;
  }

  define(macro: Macro): void {
    const history = this.record(macro.name, { kind: "defined", id: nextId(), macro });
    this.fingerprints[fingerprint(macro.name)] = 1;
    if (history.macros?.some((known) => known.directive === macro.directive)) return;
    if (!history.macros?.push(macro)) history.macros = [macro];
    this.macros.push(macro);
  }

  undefine(name: string, isOutside: boolean): void {
    this.record(name, { kind: "undefined", id: nextId(), isOutside });
  }

  restore(name: string, state: State): void {
    this.record(name, state);
  }

  private record(name: string, state: State): History {
    const change = { time: ++this.now, state, arm: this.arm };
    let history = this.histories.get(name);
    if (history) history.changes.push(change);
    else this.histories.set(name, (history = { changes: [change], macros: undefined, joins: undefined, settled: 0 }));
    return history;
  }

  /** Starts a branch of `fork`, or of a new one. */
  enterBranch(given: Fork | undefined, test: Test | undefined): Fork {
    const fork = given ?? { start: this.now, end: NEVER, arms: [], parent: this.arm };
    fork.arms.push((this.arm = { fork, test, end: NEVER }));
    this.arms.push(this.arm);
    this.armStarts.push(++this.now);
    return fork;
  }

  leaveBranch(fork: Fork): void {
    if (this.arm?.fork !== fork) return;
    this.arm.end = ++this.now;
    this.arm = fork.parent;
  }

  /** The tests of the open branches around the present point. An `#else` has none. */
  openTests(): Test[] {
    const tests: Test[] = [];
    for (let { arm } = this; arm; arm = arm.fork.parent) if (arm.test) tests.push(arm.test);
    return tests;
  }

  /** The open conditions that lead to a point, outermost first, each with the value that it has there. */
  conditionsAt(time: number): { test: Test; value: boolean }[] {
    const conditions: { test: Test; value: boolean }[] = [];
    for (let arm: Arm | undefined = this.arms[firstAfter(this.armStarts, time) - 1]; arm; arm = arm.fork.parent) {
      if (arm.end <= time) continue;
      const tried = arm.fork.arms.slice(0, arm.fork.arms.indexOf(arm) + 1);
      conditions.unshift(...tried.flatMap((each) => (each.test ? [{ test: each.test, value: each === arm }] : [])));
    }
    return conditions;
  }

  join(fork: Fork): void {
    fork.end = ++this.now;
  }

  /** The name and every token that it can expand to, under any definition. Valid once the table is complete. */
  reach(name: string): ReadonlySet<string> {
    let found = this.mentions.get(name);
    if (!found) {
      const words = new Set([name]);
      for (const word of words) {
        for (const { definition } of this.definitions(word) ?? []) {
          for (const { text } of definition.body) if (!definition.parameters?.includes(text)) words.add(text);
        }
      }
      this.mentions.set(name, (found = words));
    }
    return found;
  }

  /** The same for every token of some code. */
  reachOfAll(tokens: Token[]): Set<string> {
    return new Set(tokens.flatMap(({ text }) => (this.definitions(text) ? [...this.reach(text)] : [text])));
  }

  /** Whether a test, written out again at another time, still has the value that it had. */
  isRepeatable(test: Test, time: number, facts: Facts): boolean {
    const narrowed = (name: string, at: number): State => {
      let state = this.at(name, at);
      for (let value; state.kind === "choice" && (value = facts.valueOf(state.test.formula)) !== undefined;) {
        state = value ? state.then : state.otherwise;
      }
      return state;
    };
    const isStable = (name: string): boolean =>
      !POSITIONAL.has(name) && narrowed(name, test.time) === narrowed(name, time);
    return test.names.every((name) => [...this.reach(name)].every(isStable));
  }
}
