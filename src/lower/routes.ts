// Works out where control goes after each deferred block. Every block stands once, so exits share them, and where
// exits that share a block part ways afterwards, a variable tells them apart.
import { type Defer, type Exit, type FunctionModel, isReturning, type Scope } from "../analyze/flow/model";
import type { Loop } from "../parse/tree";

export type Destination =
  /** The code after a block. */
  | { kind: "end" }
  | { kind: "return" | "leave" }
  | { kind: "break" | "continue"; label?: string }
  | { kind: "goto"; label: string };

/** A variable that records the pending exit. */
export interface Selector {
  /** The outermost block that tests it, and so declares it. That keeps it private in an OpenMP region. */
  scope: Scope;
  number: number;
  codes: Map<Destination, number>;
}

export interface Rung {
  /** The destinations of the exits that end with this defer. */
  stops: Destination[];
  /** Some exit goes on to the previous defer. */
  passes: boolean;
  isRunByReturn: boolean;
  isRunByOther: boolean;
  /** The least depth at which an exit through it ends. */
  reach: number;
  selector: Selector | undefined;
  /** The nearest defer, from this one outwards, that tests a selector. */
  tested: Defer | undefined;
  visitor: Destination | undefined;
}

export class Routes {
  readonly selectors: Selector[] = [];
  readonly returning: Destination = { kind: "return" };
  private readonly rungs: Rung[];
  private readonly destinations = new Map<object, Destination[]>();

  constructor({ defers, exits }: FunctionModel) {
    this.rungs = defers.map(() => ({
      stops: [],
      passes: false,
      isRunByReturn: false,
      isRunByOther: false,
      reach: Infinity,
      selector: undefined,
      tested: undefined,
      visitor: undefined,
    }));
    const groups = new Map<Destination, Exit[]>();
    for (const exit of exits) {
      const destination = this.destinationOf(exit);
      if (!groups.get(destination)?.push(exit)) groups.set(destination, [exit]);
    }
    for (const [destination, group] of groups) for (const exit of group) this.trace(exit, destination);
    for (const defer of defers) this.chooseSelector(defer);
  }

  rung(defer: Defer): Rung {
    return this.rungs[defer.number - 1];
  }

  private intern(key: object, destination: Destination): Destination {
    const known = this.destinations.get(key) ?? [];
    for (const each of known) if (each.kind === destination.kind) return each;
    this.destinations.set(key, [...known, destination]);
    return destination;
  }

  /** Reaching the end of a loop's body is the same as `continue`, of a switch's as `break`, of the function's as `return`. */
  endOf(scope: Scope): Destination {
    const owner: Loop | undefined = scope.owner;
    if (!scope.parent) return this.returning;
    return owner
      ? this.intern(owner, { kind: owner.kind === "switch" ? "break" : "continue" })
      : this.intern(scope, { kind: "end" });
  }

  destinationOf(exit: Exit): Destination {
    switch (exit.kind) {
      case "end":
        return this.endOf(exit.scope);
      case "return":
        return this.returning;
      case "break":
      case "continue":
        // A named jump is written again as it was, which keeps its label in use.
        return this.intern(exit.label ?? exit.target, { kind: exit.kind, label: exit.label?.name });
      case "leave":
        return this.intern(exit.target, { kind: "leave" });
      case "goto":
        return this.intern(exit.label, { kind: "goto", label: exit.label.name });
    }
  }

  /** Stops where another exit to the same destination has been, so that many exits cost no more than one. */
  private trace(exit: Exit, destination: Destination): void {
    for (let defer = exit.from; defer && defer !== exit.to; defer = defer.previous) {
      const rung = this.rung(defer);
      if (rung.visitor === destination) return;
      rung.visitor = destination;
      rung.reach = Math.min(rung.reach, exit.to?.depth ?? 0);
      if (isReturning(exit)) rung.isRunByReturn = true;
      else rung.isRunByOther = true;
      if (defer.previous === exit.to) rung.stops.push(destination);
      else rung.passes = true;
    }
  }

  private chooseSelector(defer: Defer): void {
    const rung = this.rung(defer);
    const outer = defer.previous && this.rung(defer.previous).tested;
    const parts = rung.stops.length + (rung.passes ? 1 : 0) > 1;
    if (!parts && !(defer.form === "defer_return" && rung.isRunByReturn && rung.isRunByOther)) {
      rung.tested = outer;
      return;
    }
    rung.tested = defer;
    if (outer && (rung.reach < outer.depth || outer.scope === defer.scope)) rung.selector = this.rung(outer).selector;
    else
      this.selectors.push(
        (rung.selector = { scope: defer.scope, number: this.selectors.length + 1, codes: new Map() }),
      );
  }

  /** The variable that an exit has to set, if any. */
  selectorOf({ from, to }: Exit): Selector | undefined {
    const tested = from && this.rung(from).tested;
    return tested && tested.depth > (to?.depth ?? 0) ? this.rung(tested).selector : undefined;
  }

  codeOf({ codes }: Selector, destination: Destination): number {
    if (!codes.has(destination)) codes.set(destination, codes.size);
    return codes.get(destination) as number;
  }
}
