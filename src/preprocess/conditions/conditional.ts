// Conditionals that stay open during analysis. They come from `#if` in the source, and from macro calls that expand
// differently in different configurations. In a token stream they are the markers `#if`, `#else` and `#endif`.
import { Kind } from "../../scan/lexer";
import type { MacroCall, Token } from "../../scan/token";
import type { PresenceCondition, Undecided } from "./configuration";

export interface Conditional {
  /** The test of each branch. A final `#else` has none. */
  causes: Undecided[];
  /** One of its branches is always taken. */
  isExhaustive: boolean;
  parent: Branch | undefined;
}

export interface Branch {
  conditional: Conditional;
  index: number;
  presence: PresenceCondition;
}

export interface Marker extends Token {
  text: "#if" | "#else" | "#endif";
  /** The branch that it starts. For `#endif`, the last one. */
  branch: Branch;
}

export function makeMarker(text: Marker["text"], branch: Branch, start: number, end: number, call?: MacroCall): Marker {
  return { kind: Kind.Directive, text, start, end, flags: 0, call, branch };
}

export function isMarker(token: Token | undefined): token is Marker {
  return token?.kind === Kind.Directive;
}

/** What to throw to have the function analysed once for each side of a branch's conditional, outermost first. */
export function split(branch: Branch): Undecided {
  let { conditional } = branch;
  while (conditional.parent) conditional = conditional.parent.conditional;
  return conditional.causes[0];
}

/** The operands of `#if` that select a branch from inside `outer`, outermost first. */
export function conditionsOf(branch: Branch | undefined, outer?: Branch): string[] {
  if (!branch || branch === outer) return [];
  const tests = branch.conditional.causes.slice(0, branch.index + 1);
  return [
    ...conditionsOf(branch.conditional.parent, outer),
    ...tests.map(({ test }, index) => (index < branch.index ? `!(${test.text})` : test.text)),
  ];
}

/** Whether two branches are never compiled together. */
export function excludes(a: Branch | undefined, b: Branch | undefined): boolean {
  for (let own = a; own; own = own.conditional.parent) {
    for (let other = b; other; other = other.conditional.parent) {
      if (own.conditional === other.conditional) return own !== other;
    }
  }
  return false;
}

/** Whether code in `outer` is compiled whenever code in `inner` is. */
export function encloses(outer: Branch | undefined, inner: Branch | undefined): boolean {
  let branch = inner;
  while (branch && branch !== outer) branch = branch.conditional.parent;
  return branch === outer;
}
