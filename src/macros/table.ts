// The macro table. It keeps every state that a name ever had, so it is built once and can then be asked about any
// point of the file. After an open `#if`, a name's state is the choice between what its branches left.
import type { Facts, Test } from "./configuration";
import type { Macro } from "./macro";

export type State =
  | { kind: "defined"; id: number; macro: Macro }
  | { kind: "undefined"; id: number; byOption: boolean }
  /** Nothing that cdefer read mentions it, so the compiler or its command line may define it. */
  | { kind: "external"; id: 0 }
  | { kind: "choice"; id: number; test: Test; then: State; otherwise: State; isDefined: boolean | undefined };

export const EXTERNAL: State = { kind: "external", id: 0 };

interface History {
  times: number[];
  states: State[];
  macros: Macro[];
}

/** Undefined when it depends on the configuration. */
export function isDefined(state: State): boolean | undefined {
  if (state.kind === "choice") return state.isDefined;
  return state.kind === "external" ? undefined : state.kind === "defined";
}

/** The states that are no choice, each once. */
export function outcomes(state: State): State[] {
  const seen = new Set([state]);
  for (const each of seen) if (each.kind === "choice") seen.add(each.then).add(each.otherwise);
  return [...seen].filter((each) => each.kind !== "choice");
}

export class MacroTable {
  /** Advances with every change. */
  now = 0;
  private readonly histories = new Map<string, History>();
  /** For each open branch, the states that it replaced. */
  private readonly journals: Map<string, State>[] = [];
  private readonly mentions = new Map<string, ReadonlySet<string>>();

  at(name: string, time: number = this.now): State {
    const history = this.histories.get(name);
    if (!history) return EXTERNAL;
    let index = history.times.length - 1;
    while (index >= 0 && history.times[index] > time) index--;
    return index < 0 ? EXTERNAL : history.states[index];
  }

  /** Every definition that the name ever has. Undefined when there is none. */
  definitions(name: string): Macro[] | undefined {
    const macros = this.histories.get(name)?.macros;
    return macros?.length ? macros : undefined;
  }

  allMacros(): Macro[] {
    return [...this.histories.values()].flatMap((history) => history.macros);
  }

  define(macro: Macro): void {
    this.set(macro.name, { kind: "defined", id: this.now + 1, macro });
    const { macros } = this.histories.get(macro.name) as History;
    if (!macros.some((known) => known.directive === macro.directive)) macros.push(macro);
  }

  undefine(name: string, byOption: boolean): void {
    this.set(name, { kind: "undefined", id: this.now + 1, byOption });
  }

  set(name: string, state: State): void {
    const journal = this.journals.at(-1);
    if (journal && !journal.has(name)) journal.set(name, this.at(name));
    this.record(name, state);
  }

  private record(name: string, state: State): void {
    const history = this.histories.get(name);
    this.now++;
    if (!history) this.histories.set(name, { times: [this.now], states: [state], macros: [] });
    else {
      history.times.push(this.now);
      history.states.push(state);
    }
  }

  enterBranch(): void {
    this.journals.push(new Map());
  }

  /** Undoes the branch's changes, and returns them. */
  leaveBranch(): Map<string, State> {
    const changes = this.journals.pop() as Map<string, State>;
    for (const [name, before] of changes) {
      changes.set(name, this.at(name));
      this.record(name, before);
    }
    return changes;
  }

  /** A branch without a test is the last, and is taken when no other is. */
  joinBranches(branches: { test: Test | undefined; changes: Map<string, State> }[]): void {
    for (const name of new Set(branches.flatMap((branch) => [...branch.changes.keys()]))) {
      const before = this.at(name);
      const [{ test: first, changes: own }] = branches;
      const isDefault = branches.length === 1 && first?.text.replace(/[\s()]/g, "") === `!defined${name}`;
      const join = (otherwise: State, { test, changes }: (typeof branches)[number]): State => {
        const then = changes.get(name) ?? before;
        return test ? this.choice(test, then, otherwise) : then;
      };
      this.set(
        name,
        isDefault ? this.withDefault(before, first, own.get(name) as State) : branches.reduceRight(join, before),
      );
    }
  }

  private choice(test: Test, then: State, otherwise: State): State {
    if (then === otherwise) return then;
    const defined = isDefined(then) === isDefined(otherwise) ? isDefined(then) : undefined;
    return { kind: "choice", id: ++this.now, test, then, otherwise, isDefined: defined };
  }

  /** The state after `#ifndef NAME` / `#define NAME` / `#endif`: `fallback` fills the gaps that `state` has. */
  private withDefault(state: State, test: Test, fallback: State, done = new Map<State, State>()): State {
    if (isDefined(state)) return state;
    if (state.kind === "undefined") return fallback;
    let result = done.get(state);
    if (result) return result;
    if (state.kind === "choice") {
      const [then, otherwise] = [state.then, state.otherwise].map((side) =>
        this.withDefault(side, test, fallback, done),
      );
      result = this.choice(state.test, then, otherwise);
    } else {
      // Where the test fails, the compiler's command line has defined the name.
      result = {
        kind: "choice",
        id: ++this.now,
        test,
        then: fallback,
        otherwise: state,
        isDefined: isDefined(fallback) || undefined,
      };
    }
    done.set(state, result);
    return result;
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

const POSITIONAL = new Set(["__LINE__", "__FILE__", "__COUNTER__", "__INCLUDE_LEVEL__", "__has_include_next"]);
