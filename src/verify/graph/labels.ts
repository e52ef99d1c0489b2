// The labels of a function, with GNU C's local labels and computed gotos.
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Unproved } from "../unproved";
import { spellingOf } from "./input";
import type { GraphBuilder, Instruction, JumpTarget, Pending } from "./instructions";

type Finish = (cases: string[], ways: Instruction[]) => void;

export class LabelTable {
  /** The function's, and then those of each block that has `__label__`. */
  private readonly scopes: Map<string, JumpTarget>[] = [new Map()];
  /** The names that follow a `&&`, and the labels that have one of them. */
  private readonly addressed: Set<string>;
  private readonly reachable: { name: string; target: JumpTarget }[] = [];
  private readonly gotos: { words: ExpandedToken[]; pending: Pending | undefined; finish: Finish }[] = [];

  constructor(
    private readonly graph: GraphBuilder,
    body: ExpandedToken[],
  ) {
    this.addressed = new Set(body.filter((_, at) => body[at - 1]?.text === "&&").map(({ text }) => text));
  }

  scoped(read: () => void): void {
    const { length } = this.scopes;
    read();
    this.scopes.length = length;
  }

  declare(names: ExpandedToken[]): void {
    this.scopes.push(new Map(names.map(({ text }) => [text, this.graph.target()])));
  }

  named({ text }: ExpandedToken): JumpTarget {
    const scope = this.scopes.findLast((each) => each.has(text)) ?? this.scopes[0];
    if (!scope.has(text)) scope.set(text, this.graph.target());
    return scope.get(text) as JumpTarget;
  }

  place(name: ExpandedToken): void {
    const target = this.named(name);
    if (target.frame) throw new Unproved("unsupported", name.start, `it has two labels called '${name.text}'`);
    this.graph.place(target);
    if (this.addressed.has(name.text)) this.reachable.push({ name: spellingOf(name), target });
  }

  /** `goto *p;` can reach every label whose address is taken. */
  computed(words: ExpandedToken[], finish: Finish): void {
    if (this.graph.isDeferred)
      throw new Unproved("unsupported", words[0].start, "a deferred block has a computed goto");
    this.gotos.push({ words, pending: this.graph.pending, finish });
  }

  finish(): void {
    const { graph, reachable } = this;
    for (const { words, pending, finish } of this.gotos) {
      const ways = reachable.map(({ target }) => graph.way(target, words, false, pending));
      const names = reachable.map(({ name }) => name);
      finish(names, ways);
    }
  }
}
