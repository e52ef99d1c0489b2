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

/** The states that are no choice, each once. */
export function outcomes(state: State): State[] {
  const seen = new Set([state]);
  for (const each of seen) if (each.kind === "choice") seen.add(each.then).add(each.otherwise);
  return [...seen].filter((each) => each.kind !== "choice");
}

export function macrosOf(state: State): Macro[] {
  return outcomes(state).flatMap((each) => (each.kind === "defined" ? each.macro : []));
}

function depthOf(state: State): number {
  return state.kind === "choice" ? state.depth : 0;
}

function makeChoice(test: Test, then: State, otherwise: State, defined: boolean | undefined): Choice {
  const depth = 1 + Math.max(depthOf(then), depthOf(otherwise));
  return { kind: "choice", id: nextId(), test, then, otherwise, isDefined: defined, depth };
}

export function choice(test: Test, then: State, otherwise: State): State {
  if (then === otherwise) return then;
  return makeChoice(test, then, otherwise, isDefined(then) === isDefined(otherwise) ? isDefined(then) : undefined);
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

/**
 * In each configuration, the one of `sides` that the outcome of `selector` picks. States that were made by the same
 * conditionals have their choices in the same order, so what a way rules out is dropped as it goes.
 */
export function select(selector: State, sides: State[], sideOf: (outcome: State) => number): State {
  const done = new Map<string, State>();
  const follow = (state: State, narrowed: State[]): State => {
    if (state.kind !== "choice") return narrowed[sideOf(state)];
    const key = `${state.id} ${narrowed.map(({ id }) => id).join(" ")}`;
    if (!done.has(key)) {
      const [then, otherwise] = (["then", "otherwise"] as const).map((way) =>
        follow(
          state[way],
          narrowed.map((each) => (each.kind === "choice" && each.test === state.test ? each[way] : each)),
        ),
      );
      done.set(key, choice(state.test, then, otherwise));
    }
    return done.get(key) as State;
  };
  return follow(selector, sides);
}
