// Lexes the branches of a region that the facts leave possible, with markers around those that stay open.
import { firstAfter } from "../../scan/search";
import type { Token } from "../../scan/token";
import { type Branch, type Conditional, makeMarker } from "./conditional";
import { Facts, type Test, Undecided } from "./configuration";
import type { GroupBranch, Preprocessor, Reached } from "../directives/preprocessor";

/** A branch that the facts rule out, as a range of offsets. */
export interface Skipped {
  start: number;
  end: number;
  /** It is ruled out by a header or by cdefer's options, which may be different when the output is compiled. */
  isOutside: boolean;
}

/** A branch that is taken because a header or an option says so. */
export interface Taken {
  start: number;
  end: number;
  test: Test;
}

/** The record of the last directive before an offset. */
export function reachedBefore({ file, reached }: Preprocessor, offset: number): Reached | undefined {
  let at = file.directiveCountBefore(offset) - 1;
  while (at >= 0 && !reached[at]) at--;
  return at < 0 ? undefined : reached[at];
}

const knownFacts = new WeakMap<GroupBranch, Facts>();

/** What holds for the code in a branch. */
export function factsIn(branch: GroupBranch | undefined): Facts {
  if (!branch) return Facts.NONE;
  let facts = knownFacts.get(branch);
  if (facts) return facts;
  facts = factsIn(branch.group.parent);
  for (const each of branch.group.branches) {
    if (each.test) facts = facts.with(each.test.formula, each === branch);
    if (each === branch) break;
  }
  knownFacts.set(branch, facts);
  return facts;
}

export class Selector {
  readonly tokens: Token[] = [];
  readonly skipped: Skipped[] = [];
  readonly taken: Taken[] = [];
  /** The start of each directive that was passed, and the clock before the first and after each. */
  private readonly starts: number[] = [];
  private readonly times: number[];

  constructor(
    private readonly preprocessor: Preprocessor,
    startTime: number,
  ) {
    this.times = [startTime];
  }

  timeAt(offset: number): number {
    return this.times[firstAfter(this.starts, offset)];
  }

  select(start: number, end: number, facts: Facts, parent: Branch | undefined): void {
    const { file } = this.preprocessor;
    let at = start;
    for (let index = file.directiveCountBefore(start); index < file.directives.length; index++) {
      const directive = file.directives[index];
      if (directive.start >= end) break;
      this.lex(at, directive.start);
      const reached = this.pass(index);
      if (reached.group?.end) index = this.selectGroup(reached, facts, parent);
      at = file.directives[index].end;
    }
    this.lex(at, end);
  }

  private lex(start: number, end: number): void {
    this.preprocessor.file.tokensIn(start, end, this.tokens);
  }

  private pass(index: number): Reached {
    const reached = this.preprocessor.reached[index] as Reached;
    this.starts.push(reached.directive.start);
    this.times.push(reached.time);
    return reached;
  }

  /** Returns the index of the `#endif`. */
  private selectGroup({ group }: Reached, given: Facts, parent: Branch | undefined): number {
    const { branches, end: endif } = group as NonNullable<Reached["group"]>;
    const last = endif as Reached["directive"];
    const conditional: Conditional = { causes: [], isExhaustive: false, parent };
    let facts = given;
    let branch: Branch | undefined;
    // Which branches no fork will ever take, and whether that rests on more than the file's own definitions.
    const enclosing = factsIn(group?.parent);
    let isSettled = false;
    let isOutside = false;
    branches.forEach(({ directive, test, isDead }, position) => {
      const next = branches[position + 1]?.directive ?? last;
      const value = isDead || conditional.isExhaustive ? false : test ? facts.valueOf(test.formula) : true;
      const fixed = test ? enclosing.valueOf(test.formula) : true;
      const isRuledOut = isSettled || fixed === false;
      isOutside ||= test !== undefined && fixed !== undefined && (test.value === undefined || test.isOutside);
      isSettled ||= fixed === true;
      if (position > 0) this.pass(directive.index);
      if (value === false) {
        this.skipped.push({ start: directive.end, end: next.start, isOutside: isOutside && isRuledOut });
        return;
      }
      conditional.isExhaustive = value === true;
      if (test?.value && test.isOutside) this.taken.push({ start: directive.end, end: next.start, test });
      if (value && !branch) return this.select(directive.end, next.start, facts, parent);
      const inside = test ? facts.with(test.formula, true) : facts;
      branch = { conditional, index: branch ? branch.index + 1 : 0, facts: inside };
      this.tokens.push(makeMarker(branch.index ? "#else" : "#if", branch, directive.start, directive.end));
      if (test && !value) {
        conditional.causes.push(new Undecided(test, undefined));
        facts = facts.with(test.formula, false);
      }
      this.select(directive.end, next.start, inside, branch);
    });
    this.pass(last.index);
    if (branch) this.tokens.push(makeMarker("#endif", branch, last.start, last.end));
    return last.index;
  }
}
