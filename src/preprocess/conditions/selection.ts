// Lexes the branches of a region that the presence condition leaves possible, with markers around those that stay open.
import { firstAfter } from "../../scan/search";
import type { Token } from "../../scan/token";
import { type Branch, type Conditional, makeMarker } from "./conditional";
import { PresenceCondition, type Test, Undecided } from "./configuration";
import type { IfGroup, Preprocessor, Reached } from "../directives/preprocessor";

/** A branch that the presence condition rules out, as a range of offsets. */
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

const knownPresence = new WeakMap<IfGroup, PresenceCondition>();

/** What holds for the code in a branch. */
export function presenceIn(branch: IfGroup | undefined): PresenceCondition {
  if (!branch) return PresenceCondition.NONE;
  let presence = knownPresence.get(branch);
  if (presence) return presence;
  presence = presenceIn(branch.section.parent);
  for (const each of branch.section.branches) {
    if (each.test) presence = presence.with(each.test.formula, each === branch);
    if (each === branch) break;
  }
  knownPresence.set(branch, presence);
  return presence;
}

export class BranchSelector {
  readonly tokens: Token[] = [];
  readonly skipped: Skipped[] = [];
  readonly taken: Taken[] = [];
  /** The start of each directive that was passed, and the version before the first and after each. */
  private readonly starts: number[] = [];
  private readonly versions: number[];

  constructor(
    private readonly preprocessor: Preprocessor,
    startVersion: number,
  ) {
    this.versions = [startVersion];
  }

  versionAt(offset: number): number {
    return this.versions[firstAfter(this.starts, offset)];
  }

  select(start: number, end: number, presence: PresenceCondition, parent: Branch | undefined): void {
    const { file } = this.preprocessor;
    let at = start;
    for (let index = file.directiveCountBefore(start); index < file.directives.length; index++) {
      const directive = file.directives[index];
      if (directive.start >= end) break;
      this.lex(at, directive.start);
      const reached = this.pass(index);
      if (reached.section?.end) index = this.selectSection(reached, presence, parent);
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
    this.versions.push(reached.version);
    return reached;
  }

  /** Returns the index of the `#endif`. */
  private selectSection({ section }: Reached, given: PresenceCondition, parent: Branch | undefined): number {
    const { branches, end: endif } = section as NonNullable<Reached["section"]>;
    const last = endif as Reached["directive"];
    const conditional: Conditional = { causes: [], isExhaustive: false, parent };
    let presence = given;
    let branch: Branch | undefined;
    // Which branches no fork will ever take, and whether that rests on more than the file's own definitions.
    const enclosing = presenceIn(section?.parent);
    let isSettled = false;
    let isOutside = false;
    branches.forEach(({ directive, test, isDead }, position) => {
      const next = branches[position + 1]?.directive ?? last;
      const value = isDead || conditional.isExhaustive ? false : test ? presence.valueOf(test.formula) : true;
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
      if (value && !branch) return this.select(directive.end, next.start, presence, parent);
      const inside = test ? presence.with(test.formula, true) : presence;
      branch = { conditional, index: branch ? branch.index + 1 : 0, presence: inside };
      this.tokens.push(makeMarker(branch.index ? "#else" : "#if", branch, directive.start, directive.end));
      if (test && !value) {
        conditional.causes.push(new Undecided(test, undefined));
        presence = presence.with(test.formula, false);
      }
      this.select(directive.end, next.start, inside, branch);
    });
    this.pass(last.index);
    if (branch) this.tokens.push(makeMarker("#endif", branch, last.start, last.end));
    return last.index;
  }
}
