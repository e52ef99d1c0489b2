// What is known of a macro name at one point. After an open `#if`, that is the choice between what its branches left.
import type { Test } from "./configuration";
import type { Macro } from "./macro";

export type State =
  | { kind: "defined"; id: number; macro: Macro }
  /** `isOutside`: by a header or an option, not by the file itself. */
  | { kind: "undefined"; id: number; isOutside: boolean }
  /** Nothing that cdefer read mentions it, so the compiler or its command line may define it. */
  | { kind: "external"; id: 0 }
  | { kind: "choice"; id: number; test: Test; then: State; otherwise: State; isDefined: boolean | undefined };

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

export function choice(test: Test, then: State, otherwise: State): State {
  if (then === otherwise) return then;
  const defined = isDefined(then) === isDefined(otherwise) ? isDefined(then) : undefined;
  return { kind: "choice", id: nextId(), test, then, otherwise, isDefined: defined };
}

/** The state after `#ifndef NAME` / `#define NAME` / `#endif`: `fallback` fills the gaps that `state` has. */
export function withDefault(state: State, test: Test, fallback: State, done = new Map<State, State>()): State {
  if (isDefined(state)) return state;
  if (state.kind === "undefined") return fallback;
  let result = done.get(state);
  if (result) return result;
  if (state.kind === "choice") {
    const [then, otherwise] = [state.then, state.otherwise].map((side) => withDefault(side, test, fallback, done));
    result = choice(state.test, then, otherwise);
  } else {
    // Where the test fails, the compiler's command line has defined the name.
    result = {
      kind: "choice",
      id: nextId(),
      test,
      then: fallback,
      otherwise: state,
      isDefined: isDefined(fallback) || undefined,
    };
  }
  done.set(state, result);
  return result;
}
