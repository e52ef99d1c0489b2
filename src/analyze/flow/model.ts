// What the analysis knows about a function. Lowering, the warnings and `explain` all read this one model.
//
// The defers of a function form a tree: each points to the one that was pending when it was reached. An exit runs
// a path of that tree, from the defer that is pending at the exit up to the one that is pending where it lands.
import type { Branch } from "../../preprocess/conditions/conditional";
import type { Stream } from "../../preprocess/expand/stream";
import type {
  Block,
  Code,
  DeferStatement,
  FunctionDefinition,
  Jump,
  Label,
  Loop,
  Simple,
  Statement,
} from "../../parse/tree";
import type { Directive } from "../../scan/source";
import type { Symbols } from "../names/symbols";

export interface Scope {
  block: Block;
  parent: Scope | undefined;
  /** The loop or switch whose body it is. */
  owner: Loop | undefined;
  /** For a statement expression whose value is used, the statement that gives it. */
  value: Simple | undefined;
  branch: Branch | undefined;
  /** In the order of the source. */
  defers: Defer[];
  isExpression: boolean;
  /** False only when a jump certainly comes before the block's end. */
  completes: boolean;
  /** False also when its end only seems out of reach, as after `abort()`. That never decides which cleanups run. */
  isExpected: boolean;
}

export type DeferForm = "defer" | "defer_return" | "defer_function" | "defer_recover";

export interface Defer {
  statement: DeferStatement;
  form: DeferForm;
  /** Counts from 1 within the function. */
  number: number;
  /** The block at whose end it runs. */
  scope: Scope;
  /** The block that it is written in. It differs from `scope` for `defer_function`. */
  site: Scope;
  /** The statement of `scope` where it starts to be pending: itself, or the one that holds a `defer_function`. */
  anchor: Statement;
  previous: Defer | undefined;
  /** The deferred block that it is in. */
  within: Defer | undefined;
  /** The length of the chain that starts with it. */
  depth: number;
  branch: Branch | undefined;
  isReachable: boolean;
}

export interface LabelSite {
  name: string;
  statement: Label;
  pending: Defer | undefined;
  /** The deferred block that it is in. */
  within: Defer | undefined;
  branch: Branch | undefined;
}

interface Path {
  /** The first defer to run, unless it is `to`. */
  from: Defer | undefined;
  /** The first defer that stays pending. */
  to: Defer | undefined;
  scope: Scope;
  branch: Branch | undefined;
}

export type Exit = Path &
  (
    | { kind: "end" }
    | { kind: "return"; jump: Jump }
    | { kind: "break" | "continue"; jump: Jump; target: Loop; label: LabelSite | undefined }
    /** MSVC's `__leave`, with the block of its `__try`. */
    | { kind: "leave"; jump: Jump; target: Block }
    | { kind: "goto"; jump: Jump; label: LabelSite }
  );

/** A statement or a controlling expression that runs while a defer is pending. */
export interface Step {
  code: Code;
  pending: Defer;
  scope: Scope;
  branch: Branch | undefined;
}

/** An `#include` in the function's body. */
export interface IncludeInBody {
  directive: Directive;
  /** Every word that the file can expand to there. Undefined when it, or a file that it includes, was not found. */
  words: Set<string> | undefined;
}

export interface FunctionModel {
  stream: Stream;
  definition: FunctionDefinition;
  symbols: Symbols;
  /** The function's outermost block. */
  root: Scope;
  /** Each comes after its `previous`. */
  defers: Defer[];
  /** Every jump, and the end of every block that has defers or is the function's. */
  exits: Exit[];
  labels: LabelSite[];
  steps: Step[];
  bodyIncludes: IncludeInBody[];
  /** A panic can run its defers. */
  unwinds: boolean;
}

/** The defers that an exit runs, in order. */
export function chainOf({ from, to }: Exit): Defer[] {
  const chain: Defer[] = [];
  for (let defer = from; defer && defer !== to; defer = defer.previous) chain.push(defer);
  return chain;
}

/** The defers that a panic runs while one is pending, in order. After a `defer_recover` the function returns. */
export function panicChainOf(pending: Defer): Defer[] {
  const chain: Defer[] = [];
  let isRecovered = false;
  // A panic in a deferred block goes on with the defers before that block.
  const next = ({ previous, within }: Defer): Defer | undefined => previous ?? (within && next(within));
  for (let defer: Defer | undefined = pending; defer; defer = next(defer)) {
    if (defer.form !== (isRecovered ? "defer_recover" : "defer_return")) chain.push(defer);
    isRecovered ||= defer.form === "defer_recover";
  }
  return chain;
}

/** Whether an exit ends the function. Reaching the end of its outermost block counts. */
export function isReturning(exit: Exit): boolean {
  return exit.kind === "return" || (exit.kind === "end" && !exit.scope.parent);
}

/** The scopes that have defers, outer ones first where they nest. */
export function scopesWithDefers({ defers }: FunctionModel): Scope[] {
  return [...new Set(defers.map((defer) => defer.scope))];
}
