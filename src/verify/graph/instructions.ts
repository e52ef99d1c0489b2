// The control-flow graph that the proof walks, and its builder. A deferred block is copied onto each way out of its
// scope, so a path through the graph is what runs, in order.
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Unproved } from "../unproved";
import type { BranchPath } from "./names";
import type { Operation } from "./operations";
import type { Variable } from "./variables";

export type InstructionFields =
  /** `jump` are the words of a jump, or the brace at which defers run. */
  | { kind: "edge"; jump?: ExpandedToken[] }
  /** The variables are left without a value. With `end`, their lifetime is over too. */
  | { kind: "declare" | "end"; variables: Variable[] }
  /**
   * `next` starts with its `ways`: one for `run`, true and false for `test`, and one for each of `cases` for `switch`.
   * The rest are its statement expressions. Each leads back to it, so they run in any order, and any number of times.
   */
  | { kind: "run" | "test" | "switch"; operation: Operation; ways: number; target?: Variable; cases?: string }
  /** It takes the same way as every other with its key. */
  | { kind: "configure"; key: string; at: ExpandedToken }
  | { kind: "exit"; result: Variable; at: ExpandedToken };

export type Instruction = InstructionFields & {
  next: Instruction[];
  /** It is part of a cleanup. */
  isDeferred: boolean;
  /** Its rank in reverse postorder. */
  rank: number;
};

export type Evaluation = Instruction & { kind: "run" | "test" | "switch" };

/** What has to happen when a scope is left, the latest first. */
export type Pending = { previous: Pending | undefined; depth: number; copies?: Map<Instruction, Instruction> } & (
  | { kind: "end"; variables: Variable[] }
  | { kind: "cleanup"; entry: Instruction; done: Instruction; path: BranchPath; at: ExpandedToken; form: CleanupForm }
);

export type CleanupForm = "defer" | "defer_return" | "attribute";

export interface JumpTarget {
  edge: Instruction;
  pending: Pending | undefined;
  /** The jumps of the function or of the deferred block that it is in. Undefined until it is placed. */
  frame: OpenJump[] | undefined;
}

interface OpenJump {
  edge: Instruction;
  pending: Pending | undefined;
  target: JumpTarget;
  words: ExpandedToken[];
  isReturning: boolean;
}

const MOST_INSTRUCTIONS = 2_000_000;

export class GraphBuilder {
  /** An edge that leads nowhere yet. */
  tail: Instruction;
  pending: Pending | undefined = undefined;
  isDeferred = false;
  /** The keys of the conditions that decide whether something is deferred. */
  readonly deferringKeys = new Set<string>();
  private frame: OpenJump[] = [];
  private count = 0;

  constructor(private readonly start: ExpandedToken) {
    this.tail = this.edge();
  }

  make(fields: InstructionFields, next: Instruction[] = []): Instruction {
    if (++this.count > MOST_INSTRUCTIONS)
      throw new Unproved("unproved", this.start.start, "it is too large to compare");
    return Object.assign({ next, isDeferred: this.isDeferred, rank: -1 }, fields);
  }

  edge(): Instruction {
    return this.make({ kind: "edge" });
  }

  /** Ends the code so far with an instruction, and goes on at `onward`, or with code that it does not reach. */
  lead(to: Instruction, onward = this.edge()): void {
    this.tail.next = [to];
    this.tail = onward;
  }

  append(fields: InstructionFields): void {
    const onward = this.edge();
    this.lead(this.make(fields, [onward]), onward);
  }

  /** Builds code apart from the rest. It starts at the result, and ends with `done`. */
  aside(done: Instruction, build: () => void): Instruction {
    const { tail } = this;
    const entry = (this.tail = this.edge());
    build();
    this.lead(done, tail);
    return entry;
  }

  target(): JumpTarget {
    return { edge: this.edge(), pending: undefined, frame: undefined };
  }

  place(target: JumpTarget): void {
    Object.assign(target, { pending: this.pending, frame: this.frame });
    this.lead(target.edge, target.edge);
  }

  /** An edge that leaves the scopes between here and the target. */
  way(target: JumpTarget, words: ExpandedToken[], isReturning = false, pending = this.pending): Instruction {
    const edge = this.make({ kind: "edge", jump: words });
    this.frame.push({ edge, pending, target, words, isReturning });
    return edge;
  }

  private push(
    fields: { kind: "end"; variables: Variable[] } | Omit<Pending & { kind: "cleanup" }, "previous" | "depth">,
  ): void {
    this.pending = { ...fields, previous: this.pending, depth: (this.pending?.depth ?? 0) + 1 };
  }

  /** The variables end when the code that follows is left. The list may still grow. */
  endLater(variables: Variable[]): void {
    this.push({ kind: "end", variables });
  }

  defer(at: ExpandedToken, form: CleanupForm, path: BranchPath, build: () => void): void {
    const { frame, isDeferred } = this;
    [this.frame, this.isDeferred] = [[], true];
    const done = this.edge();
    const entry = this.aside(done, build);
    this.resolveJumps();
    [this.frame, this.isDeferred] = [frame, isDeferred];
    for (const { variants } of path) this.deferringKeys.add(variants.key);
    this.push({ kind: "cleanup", entry, done, path, at, form });
  }

  /** Leaves the scopes that were entered since `outer` was pending. */
  leave(outer: Pending | undefined, at: ExpandedToken, isReturning = false): void {
    const target = this.target();
    let hasCleanup = false;
    for (let each = this.pending; each && each !== outer; each = each.previous) hasCleanup ||= each.kind === "cleanup";
    const way = this.way(target, [at], isReturning);
    this.lead(hasCleanup ? way : Object.assign(way, { jump: undefined }));
    this.pending = outer;
    this.place(target);
  }

  resolveJumps(): void {
    for (const { edge, pending, target, words, isReturning } of this.frame) {
      const refuse = (why: string): Unproved => new Unproved("unsupported", words[0].start, `this jump ${why}`);
      if (target.frame !== this.frame) throw refuse("has no label, or crosses the edge of a deferred block");
      const left: Pending[] = [];
      for (let [from, to] = [pending, target.pending]; from !== to;) {
        if (from && from.depth >= (to?.depth ?? 0)) {
          left.push(from);
          from = from.previous;
        } else if (to?.kind === "cleanup" && to.form !== "attribute") throw refuse("enters the scope of a defer");
        else to = to?.previous;
      }
      const runs = (each: Pending): boolean =>
        each.kind === "end" ? each.variables.length > 0 : each.form !== "defer_return" || isReturning;
      edge.next = [left.filter(runs).reduceRight((next, each) => this.copyOf(each, next), target.edge)];
    }
  }

  /** Exits that go the same way share their copies. */
  private copyOf(pending: Pending, next: Instruction): Instruction {
    const copies = (pending.copies ??= new Map<Instruction, Instruction>());
    if (!copies.has(next)) {
      const copy =
        pending.kind === "end"
          ? this.make({ kind: "end", variables: pending.variables }, [next])
          : this.cleanup(pending, next);
      copies.set(next, copy);
    }
    return copies.get(next) as Instruction;
  }

  private cleanup({ entry, done, path, at }: Pending & { kind: "cleanup" }, next: Instruction): Instruction {
    const twins = new Map([[entry, this.edge()]]);
    for (const [original, twin] of twins) {
      if (original === done) continue;
      for (const each of original.next) if (!twins.has(each)) twins.set(each, this.edge());
      Object.assign(twin, original, { next: original.next.map((each) => twins.get(each)) });
    }
    twins.get(done)?.next.push(next);
    return path.reduceRight(
      (taken, { variants: { key, branches }, index }) => {
        const ways = branches.map((_, way) => (way === index ? taken : next));
        return this.make({ kind: "configure", key, at }, ways);
      },
      twins.get(entry) as Instruction,
    );
  }
}

/** Ranks the instructions that can be reached, and returns their number. */
export function rankInstructions(entry: Instruction): number {
  const order: Instruction[] = [];
  const stack = [{ instruction: entry, way: entry.next.length }];
  entry.rank = 0;
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    const next = top.instruction.next[--top.way];
    if (!next) {
      order.push(top.instruction);
      stack.pop();
    } else if (next.rank < 0) {
      next.rank = 0;
      stack.push({ instruction: next, way: next.next.length });
    }
  }
  order.forEach((instruction, at) => (instruction.rank = order.length - 1 - at));
  return order.length;
}
