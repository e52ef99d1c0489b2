// The changes to one macro name, and the state that they give it at any point.
import type { Test } from "../conditions/configuration";
import type { Macro } from "./macro";
import { choice, type Defined, EXTERNAL, select, type State, withDefault } from "./state";

/** The groups of one if-section that depend on the configuration. Its edges are versions of the table. */
export interface UnresolvedSection {
  start: number;
  end: number;
  groups: UnresolvedGroup[];
  parent: UnresolvedGroup | undefined;
  /** For a header that some configurations have entered before, and so pass over. It is the section's one group. */
  reentry: Reentry | undefined;
}

export interface Reentry {
  /** That of its guard, or of what marks it as read. */
  state: State;
  skipsIf: State["kind"];
}

export interface UnresolvedGroup {
  section: UnresolvedSection;
  /** Undefined for a last branch that is taken when no other is. */
  test: Test | undefined;
  end: number;
}

/** One change, which leads to the earlier ones. */
export interface MacroChange {
  readonly version: number;
  readonly state: State;
  readonly group: UnresolvedGroup | undefined;
  readonly previous: MacroChange | undefined;
  /** Every definition so far. */
  readonly macros: Macro[] | undefined;
  /** The state after each section that was asked about, and in which this is the last change. */
  joins: Join | undefined;
}

interface Join {
  section: UnresolvedSection;
  state: State;
  next: Join | undefined;
}

function withMacro(known: Macro[] | undefined, { macro, alone }: Defined): Macro[] {
  if (!known || known === alone) return alone;
  for (const { directive } of known) if (directive === macro.directive) return known;
  return [...known, macro];
}

export function changeTo(
  state: State,
  version: number,
  group: UnresolvedGroup | undefined,
  previous: MacroChange | undefined,
): MacroChange {
  const macros = state.kind === "defined" ? withMacro(previous?.macros, state) : previous?.macros;
  return { version, state, group, previous, macros, joins: undefined };
}

function joined({ joins }: MacroChange, section: UnresolvedSection): State | undefined {
  let each = joins;
  while (each && each.section !== section) each = each.next;
  return each?.state;
}

/** A section whose groups have yet to be joined, with the last change in it. */
interface Unjoined {
  kind: "unjoined";
  section: UnresolvedSection;
  last: MacroChange;
}

function lookUp(latest: MacroChange, asked: number): State | Unjoined {
  let version = asked;
  for (let change: MacroChange | undefined = latest; change; change = change.previous) {
    if (change.version > version) continue;
    let closed: UnresolvedGroup | undefined;
    for (let { group } = change; group && group.end <= version; group = group.section.parent) closed = group;
    if (!closed) return change.state;
    const { section } = closed;
    if (section.end <= version) return joined(change, section) ?? { kind: "unjoined", section, last: change };
    version = section.start;
  }
  return EXTERNAL;
}

/** `sides` has the state before the section, and then that at the end of each group. */
function join(name: string, { groups, reentry }: UnresolvedSection, sides: State[]): State {
  if (reentry) return select(reentry.state, sides, ({ kind }) => (kind === reentry.skipsIf ? 0 : 1));
  const [{ test }] = groups;
  if (groups.length === 1 && test?.asksIfMissing(name)) return withDefault(sides[0], test, sides[1]);
  let state = sides[0];
  for (let at = groups.length; at > 0; at--) {
    const { test } = groups[at - 1];
    state = test ? choice(test, sides[at], state) : sides[at];
  }
  return state;
}

export function stateAt(name: string, latest: MacroChange, version: number): State {
  const found = lookUp(latest, version);
  if (found.kind !== "unjoined") return found;
  // One section can wait for thousands of others, which is too many for recursion.
  for (const pending = [found]; pending.length > 0;) {
    const count = pending.length;
    const { section, last } = pending[count - 1];
    const sides = [lookUp(last, section.start)];
    for (const { end } of section.groups) sides.push(lookUp(last, end - 1));
    for (const side of sides) if (side.kind === "unjoined") pending.push(side);
    if (pending.length > count) continue;
    pending.pop();
    if (!joined(last, section))
      last.joins = { section, state: join(name, section, sides as State[]), next: last.joins };
  }
  return lookUp(latest, version) as State;
}
