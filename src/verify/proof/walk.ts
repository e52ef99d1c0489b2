// The proof that two versions of a function do the same. It knows nothing of how either was made.
//
// Their graphs are walked side by side, along every path, until nothing new is learnt. Both must do the same operations
// in the same order, on equal values and on objects that correspond, and return equal values. One side alone may only:
//  - give a private variable a constant, a copy, or the value of a pure operation;
//  - make a test whose outcome is certain, or call the library's `free` with a null pointer;
//  - in the new version, give a constant to an object that has no value in the old one.
import type { FunctionText } from "../graph/input";
import type { Evaluation, Instruction } from "../graph/instructions";
import { type FunctionGraph, readFunction } from "../graph/statements";
import { markPrivate, type Variable } from "../graph/variables";
import { Unproved } from "../unproved";
import { applyFacts, assume, decide, isZero, learn, UNTOUCHED } from "./facts";
import { copyState, Machine, type Trail, type Version, type WalkState } from "./state";

/** Where two paths part. */
export interface Difference {
  expected: Instruction;
  actual: Instruction;
  /** The old version's variable that has ended too early, or for which the same operation has something else. */
  cause: { kind: "lifetime" | "operand"; variable: Variable } | undefined;
  trail: Trail | undefined;
}

/** A visit costs one for each variable that its state knows of, and a few more. This bounds time and memory. */
const MOST_WORK = 20_000_000;
const MOST_STEPS_ALONE = 100_000;

function isEvaluation(instruction: Instruction): instruction is Evaluation {
  return "operation" in instruction;
}

class Walk {
  private readonly machine: Machine;
  private readonly states = new Map<string, WalkState>();
  /** The keys of the states that have changed, by the rank of their old instruction. */
  private readonly waiting: (Set<string> | undefined)[];
  /** Paths that differ in these are kept apart: the variables of one version that only ever hold a literal number. */
  private readonly selectors: Variable[];

  constructor(
    private readonly before: FunctionGraph,
    private readonly after: FunctionGraph,
  ) {
    markPrivate(before.variables, after.variables);
    this.machine = new Machine(new Set(before.variables));
    this.waiting = new Array(before.size);
    const names = new Set(before.variables.map(({ name }) => name));
    this.selectors = after.variables.filter(
      ({ name, stores, isPrivate, role }) => isPrivate && role === "named" && stores === "numbers" && !names.has(name),
    );
  }

  run(): Difference | undefined {
    const { waiting, states } = this;
    this.add(this.initialState());
    // Sweeps in the order of the ranks, so that most paths have joined before the code after them is walked.
    for (let work = 0, isIdle = false; !isIdle;) {
      isIdle = true;
      for (let rank = 0; rank < waiting.length; rank++) {
        const keys = waiting[rank];
        waiting[rank] = undefined;
        for (const key of keys ?? []) {
          const state = copyState(states.get(key) as WalkState);
          work += 10 + state.holdings.size + state.facts.size + state.objects.size;
          if (work > MOST_WORK) throw this.unproved("it has too many paths and variables to compare");
          const difference = this.advance(state);
          if (difference) return difference;
          isIdle = false;
        }
      }
    }
    return undefined;
  }

  private unproved(message: string): Unproved {
    return new Unproved("unproved", this.before.start.start, message);
  }

  private initialState(): WalkState {
    const { before, after, machine } = this;
    const holdings: WalkState["holdings"] = new Map();
    if (before.parameters.length !== after.parameters.length) throw this.unproved("its parameters cannot be read");
    before.parameters.forEach((own, at) => {
      const [other, value] = [after.parameters[at], machine.numbering.fresh()];
      if (own.isPrivate && other.isPrivate) holdings.set(own, value).set(other, value);
      else machine.pair(own, other);
      if (own.isPrivate && !other.isPrivate) holdings.set(own, value);
    });
    const start = { before: before.entry, after: after.entry };
    return {
      ...start,
      holdings,
      facts: new Map(),
      objects: new Map(),
      settled: new Map(),
      trail: undefined,
      returned: undefined,
    };
  }

  private add(state: WalkState): void {
    const { before, after, facts, settled, holdings } = state;
    // Until the old version has its result, it matters which `return` gave the new one its own.
    let key = `${before.rank} ${after.rank} ${holdings.has(this.before.result) ? "" : state.returned?.rank}`;
    for (const selector of this.selectors) key += ` ${facts.get(selector)?.number ?? ""}`;
    if (settled.size > 0) key += [...settled].sort().join();
    const known = this.states.get(key);
    const joined = known ? this.machine.join(known, state) : state;
    if (joined === known) return;
    this.states.set(key, joined);
    (this.waiting[before.rank] ??= new Set()).add(key);
  }

  private note(state: WalkState, version: Trail["version"], instruction: Instruction): void {
    state.trail = { instruction, version, previous: state.trail };
    const { after } = state;
    if (version !== "before" && after.kind === "run" && after.target === this.after.result) state.returned = after;
  }

  /** Where one side goes on by itself, whatever the other does. */
  private silentStep(state: WalkState, version: Version): Instruction | undefined {
    const instruction = state[version];
    const [next] = instruction.next;
    switch (instruction.kind) {
      case "edge":
        if (instruction.jump) this.note(state, version, instruction);
        return next;
      case "declare":
      case "end":
        this.machine.forget(state, instruction.variables, instruction.kind === "end");
        return next;
      case "run":
        if (!this.machine.runPrivately(state, instruction)) return undefined;
        this.note(state, version, instruction);
        return next;
      case "test": {
        const outcome = decide(state.facts, instruction.operation);
        return outcome === undefined ? undefined : instruction.next[outcome ? 0 : 1];
      }
      case "configure": {
        const way = state.settled.get(instruction.key);
        return way === undefined ? undefined : instruction.next[way];
      }
      default:
        return undefined;
    }
  }

  /** Moves one side on to its next operation. Returns false if it loops for ever before that. */
  private settle(state: WalkState, version: Version): boolean {
    const passed = new Set<Instruction>();
    for (let count = 0, next; (next = this.silentStep(state, version)); state[version] = next) {
      const instruction = state[version];
      if (++count > MOST_STEPS_ALONE) throw this.unproved("it has a loop that changes only its own variables");
      if (count < 1000) continue;
      if (instruction.kind === "run" && instruction.target) passed.clear();
      else if (passed.size === passed.add(instruction).size) return false;
    }
    return true;
  }

  /** Moves on until both sides take a step together. */
  private advance(state: WalkState): Difference | undefined {
    const { machine } = this;
    for (let count = 0; count < MOST_STEPS_ALONE; count++) {
      const goesOn = [this.settle(state, "before"), this.settle(state, "after")];
      const { before, after, holdings } = state;
      if (!goesOn[0] && !goesOn[1]) return undefined;
      if (before.kind === "configure" || after.kind === "configure") return this.configure(state);
      if (before.kind === "exit" && after.kind === "exit") {
        const result = holdings.get(before.result);
        return !result || result === holdings.get(after.result) ? undefined : this.difference(state);
      }
      if (goesOn[0] && goesOn[1] && isEvaluation(before) && isEvaluation(after) && machine.match(state, before, after))
        return this.stepTogether(state, before, after);
      if (!this.stepAlone(state)) return this.difference(state);
    }
    throw this.unproved("it has a loop that does nothing");
  }

  /** A condition that both sides ask at once need not be remembered, unless a cleanup depends on it. */
  private configure(state: WalkState): undefined {
    const { before, after, settled } = state;
    const asked = (after.kind === "configure" ? after : before) as Instruction & { kind: "configure" };
    const { key } = asked;
    const isShared = before.kind === "configure" && before.key === key && asked === after;
    const isDeferring = this.before.deferringKeys.has(key) || this.after.deferringKeys.has(key);
    asked.next.forEach((_, way) => {
      const moved = { before: before.next[way], after: after.next[way] };
      this.add({ ...state, ...(isShared && !isDeferring ? moved : { settled: new Map(settled).set(key, way) }) });
    });
  }

  private stepTogether(state: WalkState, before: Evaluation, after: Evaluation): Difference | undefined {
    const { machine } = this;
    const ended = machine.endedEarly(state, before);
    if (ended) return { ...this.difference(state), cause: { kind: "lifetime", variable: ended } };
    this.note(state, "both", before);
    before.next.forEach((next, way) => {
      const own = way === before.next.length - 1 ? state : copyState(state);
      const isDone = way < before.ways;
      machine.runTogether(own, before, after, isDone);
      for (const {
        kind,
        operation,
        target,
        next: { length },
      } of [before, after]) {
        if (kind === "test" && length === 2) own.facts = assume(own.facts, operation, way === 0);
        else applyFacts(own.facts, operation, isDone ? target : undefined);
      }
      this.add({ ...own, before: next, after: after.next[way] });
    });
    return undefined;
  }

  private stepAlone(state: WalkState): boolean {
    const { after, facts } = state;
    if (after.kind === "run" && after.target && after.operation.isPure && after.operation.variables.length === 0) {
      const { target, operation } = after;
      const isTwin = (each: Variable): boolean =>
        each.name === target.name && facts.get(each) === UNTOUCHED && this.machine.mayBeTwins(each, target);
      const twin = facts.get(target) === UNTOUCHED && target.signature === "" && this.before.variables.find(isTwin);
      if (twin && !target.type.isShared) {
        this.machine.pair(twin, target);
        applyFacts(facts, operation, target);
        learn(facts, twin, undefined);
        state.after = after.next[0];
        return true;
      }
    }
    return (["before", "after"] as const).some((version) => {
      const instruction = state[version];
      const freed = instruction.kind === "run" ? instruction.operation.freed : undefined;
      return freed && isZero(facts, freed) && (state[version] = instruction.next[0]);
    });
  }

  private difference(state: WalkState): Difference {
    const { before, after, trail } = state;
    const isAlike = isEvaluation(before) && isEvaluation(after) && before.operation.text === after.operation.text;
    const others = isAlike ? after.operation.variables : [];
    const variable = isAlike
      ? before.operation.variables.find((each, at) => others[at] && !this.machine.corresponds(state, each, others[at]))
      : undefined;
    return { expected: before, actual: after, cause: variable && { kind: "operand", variable }, trail };
  }
}

export interface Versions {
  before: FunctionGraph;
  after: FunctionGraph;
}

/** `inNew` gives the `Unproved` for one that was thrown while the new version was read. */
export function readVersions(
  before: () => FunctionText,
  after: () => FunctionText,
  inNew: (thrown: Unproved) => Unproved,
): Versions {
  const ids = new Map<string, string>();
  const old = readFunction(before(), ids);
  try {
    return { before: old, after: readFunction(after(), ids) };
  } catch (thrown) {
    throw thrown instanceof Unproved ? inNew(thrown) : thrown;
  }
}

/** Undefined if they do the same on every path. Throws `Unproved` if that cannot be decided. */
export function findDifference({ before, after }: Versions): Difference | undefined {
  return new Walk(before, after).run();
}
