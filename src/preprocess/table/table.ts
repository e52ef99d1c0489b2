// The macro table. It is a log of every `#define` and `#undef` with the branch that it was in, so it is built once and
// can then be asked about any point of the file. A name's state is worked out only when somebody asks for it.
import { firstAfter } from "../../scan/search";
import type { SourceFile } from "../../scan/source";
import type { Test } from "../conditions/configuration";
import { type Arm, type Change, changeTo, type Fork, type Reentry, stateAt } from "./history";
import type { Macro } from "./macro";
import { type Defined, EXTERNAL, macrosOf, nextId, type State } from "./state";

const NEVER = 2 ** 30 - 1;

/** What the judge needs of the table. */
export interface Definitions {
  definitions(name: string): Macro[] | undefined;
  namesLike(prefix: string, suffix: string): string[];
}

export class MacroTable implements Definitions {
  /** Advances with every change, and at the edges of every branch. */
  now = 0;
  /** The innermost branch that is open now. */
  arm: Arm | undefined = undefined;
  /** The files that hold its definitions. */
  readonly files = new Set<SourceFile>();
  /** While it is set, it collects every name that is asked about. */
  asked: Set<string> | undefined = undefined;
  private readonly latest = new Map<string, Change>();
  /** Every branch, in the order of their starts. */
  private readonly arms: Arm[] = [];
  private readonly armStarts: number[] = [];
  private readonly alike = new Map<string, string[]>();
  private nameLines: string | undefined = undefined;

  at(name: string, time: number = this.now): State {
    this.asked?.add(name);
    const latest = this.latest.get(name);
    return latest ? stateAt(name, latest, time) : EXTERNAL;
  }

  /** Every definition that the name ever has. Undefined when there is none. */
  definitions(name: string): Macro[] | undefined {
    this.asked?.add(name);
    return this.latest.get(name)?.macros;
  }

  /** The table with only the definitions that names can have at one time. */
  during(time: number): Definitions {
    return {
      definitions: (name) => {
        const macros = macrosOf(this.at(name, time));
        return macros.length > 0 ? macros : undefined;
      },
      namesLike: (prefix, suffix) =>
        this.namesLike(prefix, suffix).filter((name) => macrosOf(this.at(name, time)).length > 0),
    };
  }

  /** When the name was last changed, in any branch. -1 if it never was. */
  lastChange(name: string, time: number): number {
    let change = this.latest.get(name);
    while (change && change.time > time) change = change.previous;
    return change?.time ?? -1;
  }

  /**
   * The same as `at` for each configuration that gets there, but as it is seen after the conditionals around that point.
   * So a name has one state inside an include guard and after it. Valid once the table is complete.
   */
  outsideAt(name: string, time: number): State {
    let [change, next, after] = [this.latest.get(name), NEVER, time];
    for (; change && change.time > time; change = change.previous) next = change.time;
    for (let arm = change?.arm; arm && arm.fork.end < next; arm = arm.fork.parent)
      if (arm.end > time) after = arm.fork.end;
    return this.at(name, after);
  }

  /** The macros whose names start and end so. Valid once the table is complete. */
  namesLike(prefix: string, suffix: string): string[] {
    let names = this.alike.get(`${prefix} ${suffix}`);
    if (names) return names;
    this.alike.set(`${prefix} ${suffix}`, (names = []));
    const lines = (this.nameLines ??= `\n${[...this.latest.keys()].join("\n")}\n`);
    const needle = prefix.length >= suffix.length ? `\n${prefix}` : `${suffix}\n`;
    for (let at = lines.indexOf(needle); at >= 0 && at < lines.length - 1; at = lines.indexOf(needle, at + 1)) {
      const name = lines.slice(lines.lastIndexOf("\n", at) + 1, lines.indexOf("\n", at + 1));
      if (name.startsWith(prefix) && name.endsWith(suffix) && this.latest.get(name)?.macros) names.push(name);
    }
    return names;
  }

  define(state: Defined): void {
    const { name, directive } = state.macro;
    this.files.add(directive.file);
    this.set(name, state);
  }

  undefine(name: string, isOutside: boolean): void {
    this.set(name, { kind: "undefined", id: nextId(), isOutside });
  }

  set(name: string, state: State): void {
    this.latest.set(name, changeTo(state, ++this.now, this.arm, this.latest.get(name)));
  }

  /** Starts a branch of `fork`, or of a new one. */
  enterBranch(given: Fork | undefined, test: Test | undefined, reentry?: Reentry): Fork {
    const fork = given ?? { start: this.now, end: NEVER, arms: [], parent: this.arm, reentry };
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

  join(fork: Fork): void {
    fork.end = ++this.now;
  }

  /** The value that a test has in the branch that is open now. */
  valueHere(test: Test): boolean | undefined {
    for (let { arm } = this; arm; arm = arm.fork.parent)
      for (const each of arm.fork.arms) if (each.test === test) return each === arm;
    return undefined;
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
}
