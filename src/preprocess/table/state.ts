// What is known of a macro name at one point. After an open `#if`, that is the choice between what its branches left.
import type { Test } from "../conditions/configuration";
import type { Macro } from "./macro";

export interface Defined {
  kind: "defined";
  id: number;
  macro: Macro;
  /** A list of just that macro. */
  alone: Macro[];
}

export interface Choice {
  kind: "choice";
  id: number;
  test: Test;
  then: State;
  otherwise: State;
  isDefined: boolean | undefined;
  /** The most choices on a way from here to an outcome. */
  depth: number;
  /** The version of the first test on any of those ways. */
  earliest: number;
}

export type State =
  | Defined
  /** `isOutside`: by a header or an option, not by the file itself. */
  | { kind: "undefined"; id: number; isOutside: boolean }
  /** Nothing that cdefer read mentions it, so the compiler or its command line may define it. */
  | { kind: "external"; id: 0 }
  | Choice;

export const EXTERNAL: State = { kind: "external", id: 0 };

let lastId = 0;

export function nextId(): number {
  return ++lastId;
}

/** Undefined when it depends on the configuration. */
export function isDefined(state: State): boolean | undefined {
  if (state.kind === "choice") return state.isDefined;
  return state.kind === "external" ? undefined : state.kind === "defined";
}

/** The states that are no choice, each once. `valueOf` can rule some out. */
export function outcomes(state: State, valueOf?: (test: Test) => boolean | undefined): State[] {
  if (state.kind !== "choice") return [state];
  const seen = new Set<State>([state]);
  for (const each of seen) {
    if (each.kind !== "choice") continue;
    const value = valueOf?.(each.test);
    if (value !== false) seen.add(each.then);
    if (value !== true) seen.add(each.otherwise);
  }
  return [...seen].filter((each) => each.kind !== "choice");
}

export function macrosOf(state: State): Macro[] {
  return outcomes(state).flatMap((each) => (each.kind === "defined" ? each.macro : []));
}

function depthOf(state: State): number {
  return state.kind === "choice" ? state.depth : 0;
}

function earliestOf(state: State): number {
  return state.kind === "choice" ? state.earliest : Infinity;
}

function makeChoice(test: Test, then: State, otherwise: State, defined: boolean | undefined): Choice {
  const depth = 1 + Math.max(depthOf(then), depthOf(otherwise));
  const earliest = Math.min(test.version, earliestOf(then), earliestOf(otherwise));
  return { kind: "choice", id: nextId(), test, then, otherwise, isDefined: defined, depth, earliest };
}

/** Equal choices are one object, so a header that is entered in two ways leaves the state that one way would. */
const choices = new WeakMap<Test, Map<string, Choice>>();

export function choice(test: Test, then: State, otherwise: State): State {
  if (then.kind === "choice" && then.test === test) return choice(test, then.then, otherwise);
  if (otherwise.kind === "choice" && otherwise.test === test) return choice(test, then, otherwise.otherwise);
  if (then === otherwise) return then;
  const made = choices.get(test) ?? new Map<string, Choice>();
  const key = `${then.id} ${otherwise.id}`;
  if (!made.has(key)) {
    const defined = isDefined(then) === isDefined(otherwise) ? isDefined(then) : undefined;
    choices.set(test, made.set(key, makeChoice(test, then, otherwise, defined)));
  }
  return made.get(key) as Choice;
}

/** Filling gaps copies the state, by recursion. A deeper one, as <windows.h> has, is put behind the test as a whole. */
const DEEPEST_FILLED = 64;

/**
 * The state after `#ifndef NAME` / `#define NAME` / `#endif`. `fallback` fills the gaps that `state` has, so that
 * telling the definitions apart seldom needs this test, which cannot be repeated once the name is defined.
 */
export function withDefault(state: State, test: Test, fallback: State, done = new Map<State, State>()): State {
  if (isDefined(state)) return state;
  if (isDefined(state) === false) return fallback;
  let result = done.get(state);
  if (result) return result;
  if (state.kind === "choice" && state.depth <= DEEPEST_FILLED) {
    const [then, otherwise] = [state.then, state.otherwise].map((side) => withDefault(side, test, fallback, done));
    result = choice(state.test, then, otherwise);
  } else {
    // Where the test fails the name is defined, if only by the compiler's command line.
    result = makeChoice(test, fallback, state, isDefined(fallback) || undefined);
  }
  done.set(state, result);
  return result;
}

/** In each configuration, the one of `sides` that the outcome of `selector` picks. What a path rules out is dropped. */
export function select(selector: State, sides: State[], sideOf: (outcome: State) => number): State {
  const known = new Map<string, State>();
  const once = (key: string, work: () => State): State => known.get(key) ?? (known.set(key, work()).get(key) as State);
  const given = (state: State, test: Test, way: "then" | "otherwise"): State => {
    if (state.kind !== "choice" || test.version < state.earliest || state.depth > DEEPEST_FILLED) return state;
    if (state.test === test) return state[way];
    return once(`${way} ${test.version} ${state.id}`, () => {
      const [then, otherwise] = [given(state.then, test, way), given(state.otherwise, test, way)];
      return then === state.then && otherwise === state.otherwise ? state : choice(state.test, then, otherwise);
    });
  };
  const follow = (state: State, narrowed: State[]): State => {
    if (state.kind !== "choice") return narrowed[sideOf(state)];
    if (narrowed.every((each) => each === narrowed[0])) return narrowed[0];
    return once(`${state.id} ${narrowed.map(({ id }) => id).join(" ")}`, () => {
      const [then, otherwise] = (["then", "otherwise"] as const).map((way) =>
        follow(
          state[way],
          narrowed.map((each) => given(each, state.test, way)),
        ),
      );
      return choice(state.test, then, otherwise);
    });
  };
  return follow(selector, sides);
}
