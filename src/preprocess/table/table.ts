// The macro table. It is a log of every `#define` and `#undef` with the branch that it was in, so it is built once and
// can then be asked about any point of the file. A name's state is worked out only when somebody asks for it.
import { isKeyword } from "../../../grammar/keywords";
import { firstAfter } from "../../scan/search";
import type { Directive, SourceFile } from "../../scan/source";
import type { Token } from "../../scan/token";
import type { Facts, Test } from "../conditions/configuration";
import { type Arm, changeTo, type Fork, stateAt } from "./history";
import { LatestChanges } from "./latest-changes";
import type { Macro, Origin } from "./macro";
import type { Slot, Slots } from "./slots";
import { type Defined, EXTERNAL, nextId, type State } from "./state";

const POSITIONAL = new Set(["__LINE__", "__FILE__", "__COUNTER__", "__INCLUDE_LEVEL__", "__has_include_next"]);
const NEVER = 2 ** 30 - 1;

/** The ticks before a shared table's first, which each file can use for changes of its own. */
const GAP = 256;

export class MacroTable {
  /** Advances with every change, and at the edges of every branch. */
  now = 0;
  /** The files that hold its definitions. */
  readonly files = new Set<SourceFile>();
  /** While it is set, it collects every name that is asked about, or changed outside a stretch. */
  touched: Set<string> | undefined = undefined;
  private readonly latest = new LatestChanges();
  /** The names that it has changed itself, for as long as it can adopt a table. */
  private readonly own: Slot[] = [];
  private ownBeforeSharing = 0;
  private sharedUntil = 0;
  private readonly mentions = new Map<string, ReadonlySet<string>>();
  private arm: Arm | undefined = undefined;
  /** Every branch, in the order of their starts. */
  private readonly arms: Arm[] = [];
  private readonly armStarts: number[] = [];

  constructor(private readonly slots: Slots) {}

  at(name: string, time: number = this.now): State {
    this.touched?.add(name);
    const slot = this.slots.find(name);
    const latest = slot && this.latest.get(slot);
    return latest ? stateAt(name, latest, time) : EXTERNAL;
  }

  /** Every definition that the name ever has. Undefined when there is none. */
  definitions(name: string): Macro[] | undefined {
    this.touched?.add(name);
    const slot = this.slots.find(name);
    return slot && this.latest.get(slot)?.macros;
  }

  /** Runs something, and lists the names that it asks about. */
  watch<T>(work: () => T): { result: T; asked: string[] } {
    const outer = this.touched;
    const asked = (this.touched = new Set<string>());
    try {
      return { result: work(), asked: [...asked] };
    } finally {
      this.touched = outer;
      for (const name of asked) outer?.add(name);
    }
  }

  /** Every name that has a definition. */
  get names(): Set<string> {
    const definitions = [...this.files].flatMap(({ directives }) => directives.filter(({ name }) => name === "define"));
    return new Set(definitions.map(({ subject }) => subject).filter((name) => this.definitions(name)));
  }

  define(state: Defined): void {
    const { name, directive } = state.macro;
    this.files.add(directive.file);
    this.record(state.slot?.owner === this.slots ? state.slot : (state.slot = this.slots.of(name)), state);
  }

  /**
   * Defines all that a header's stretch has, a tick for each, and returns how many. While it could still adopt a table
   * it has to know each name, so it returns 0.
   */
  defineStretch(first: Directive, origin: Origin): number {
    const stretch = this.slots.stretchFrom(first);
    if (this.now + stretch.length < this.sharedUntil + GAP) return 0;
    this.files.add(first.file);
    this.latest.notePass(stretch, this.now, this.arm, origin);
    this.now += stretch.length;
    return stretch.length;
  }

  undefine(name: string, isOutside: boolean): void {
    this.restore(name, { kind: "undefined", id: nextId(), isOutside });
  }

  restore(name: string, state: State): void {
    this.record(this.slots.of(name), state);
  }

  private record(slot: Slot, state: State): void {
    this.touched?.add(slot.name);
    if (this.now < this.sharedUntil + GAP) this.own.push(slot);
    this.latest.set(slot, changeTo(state, ++this.now, this.arm, this.latest.get(slot)));
  }

  /** Starts a table for sharing, which goes on from a sealed one, or from nothing. It lists only what it adds. */
  static following(sealed: MacroTable | undefined, slots: Slots): MacroTable {
    const table = new MacroTable(slots);
    if (sealed) table.takeStates(sealed);
    table.now += GAP;
    table.touched = new Set();
    return table;
  }

  /** Ends the changes to a table for sharing. Returns the memory that it keeps alive, counted in entries. */
  seal(): number {
    // A formula depends on more names than its condition's value does.
    for (const { test } of this.arms) void test?.formula;
    return this.latest.size + (this.touched?.size ?? 0) + this.arms.length;
  }

  /** Whether it has done so little since it last adopted a table that it could adopt the next. */
  get mayAdopt(): boolean {
    return this.arm === undefined && this.now < this.sharedUntil + GAP;
  }

  /** Whether none of its own changes could have made a difference to a sealed table. */
  agreesWith({ touched, latest, sharedUntil }: MacroTable): boolean {
    return this.own.every((slot) => !touched?.has(slot.name) && (latest.get(slot)?.time ?? 0) <= sharedUntil);
  }

  /** Whether one of some names may have another state in an adopted table than it has there for other files. */
  changedBeforeSharing(names: ReadonlySet<string>): boolean {
    for (let at = 0; at < this.ownBeforeSharing; at++) if (names.has(this.own[at].name)) return true;
    return false;
  }

  /** Goes on as if it had made the changes of a sealed table, which must follow the last one that it adopted. */
  adopt(sealed: MacroTable): void {
    this.takeStates(sealed);
    for (const arm of sealed.arms) this.arms.push(arm);
    for (const start of sealed.armStarts) this.armStarts.push(start);
    for (const file of sealed.files) this.files.add(file);
  }

  private takeStates(sealed: MacroTable): void {
    this.latest.takeOver(sealed.latest, this.own);
    this.ownBeforeSharing = this.own.length;
    this.now = this.sharedUntil = sealed.now;
  }

  /** Starts a branch of `fork`, or of a new one. */
  enterBranch(given: Fork | undefined, test: Test | undefined): Fork {
    const fork = given ?? { start: this.now, end: NEVER, arms: [], parent: this.arm };
    this.arm = { fork, test, end: NEVER };
    // An empty array takes room for 17 on its first push, and most conditionals have one branch.
    if (given) fork.arms.push(this.arm);
    else fork.arms = [this.arm];
    this.arms.push(this.arm);
    this.armStarts.push(++this.now);
    return fork;
  }

  leaveBranch(fork: Fork): void {
    if (this.arm?.fork !== fork) return;
    this.arm.end = ++this.now;
    this.arm = fork.parent;
  }

  /** The open conditions that lead to a point, outermost first, each with the value that it has there. */
  conditionsAt(time: number): { test: Test; value: boolean }[] {
    const conditions: { test: Test; value: boolean }[] = [];
    for (let arm: Arm | undefined = this.arms[firstAfter(this.armStarts, time) - 1]; arm; arm = arm.fork.parent) {
      if (arm.end <= time) continue;
      const { arms } = arm.fork;
      for (let at = arms.indexOf(arm); at >= 0; at--) {
        const { test } = arms[at];
        if (test) conditions.push({ test, value: arms[at] === arm });
      }
    }
    return conditions.reverse();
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

  /** The identifiers in `reach` that are no keywords or macros. */
  namesIn(name: string): string[] {
    return [...this.reach(name)].filter(
      (word) => /^[A-Za-z_$\x80-\xff]\w*$/.test(word) && !isKeyword(word) && !this.definitions(word),
    );
  }

  /** The same as `reach` for every token of some code. */
  reachOfAll(tokens: Token[]): Set<string> {
    const words = new Set<string>();
    for (const { text } of tokens) {
      if (this.definitions(text)) this.reach(text).forEach((word) => words.add(word));
      else words.add(text);
    }
    return words;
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
