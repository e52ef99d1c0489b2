// The changes that lowering makes to a token stream. Nothing here knows whether a token was typed or came from a macro.
import type { Span } from "../parse/tree";
import type { Token } from "../scan/token";

export type Fragment =
  | string
  /**
   * Starts a line. A soft break is only a space where `#line` is on, which keeps the line numbers for free.
   * `at` is the offset whose line the generated code counts as being on.
   */
  | { kind: "break"; indent: string; isSoft: boolean; at: number | undefined }
  | { kind: "directive"; text: string }
  /** Prints nothing. It tells `explain` where the code for a jump or a deferred block starts and ends. */
  | { kind: "mark"; tag: Tag; isEnd: boolean }
  /** Keeps what follows on this line, where the layout is free to change. */
  | { kind: "join" }
  /** After a token: the comment that ends its line, if there is one. A break has to follow. */
  | { kind: "comment" }
  /** Tokens from elsewhere, with their own edits. The lines after the first lose `outdent` and gain `indent`. */
  | { kind: "moved"; first: number; last: number; indent: string; outdent: string };

export interface Replacement {
  last: number;
  fragments: Fragment[];
}

export interface Suffix {
  /** The first token of the statement that it closes. Inner statements close first. */
  owner: number;
  fragments: Fragment[];
}

export class Edits {
  readonly prefixes = new Map<number, Fragment[]>();
  readonly suffixes = new Map<number, Suffix[]>();
  readonly replacements = new Map<number, Replacement>();
  /** The ranges that are printed elsewhere. */
  readonly cuts: Span[] = [];
  /** Conditions that become the argument of a macro that does nothing, if their call is written out. */
  readonly sheltered: (Span & { macro: string })[] = [];

  before(at: number, ...fragments: Fragment[]): void {
    this.beforeAll(at, fragments);
  }

  /** For a list that can be too long to spread. */
  beforeAll(at: number, fragments: Fragment[]): void {
    this.prefixes.set(at, this.prefixes.get(at)?.concat(fragments) ?? fragments);
  }

  after({ first, last }: Span, ...fragments: Fragment[]): void {
    const suffixes = this.suffixes.get(last) ?? [];
    suffixes.push({ owner: first, fragments });
    this.suffixes.set(last, suffixes);
  }

  replace({ first, last }: Span, ...fragments: Fragment[]): void {
    this.replacements.set(first, { last, fragments });
  }

  move({ first, last }: Span, indent: string, outdent = ""): Fragment {
    this.cuts.push({ first, last });
    return { kind: "moved", first, last, indent, outdent };
  }
}

export function token(at: number): Span {
  return { first: at, last: at };
}

/** Names a jump or a defer in a way that is the same in every configuration. */
export interface Tag {
  role: "jump" | "defer";
  /** Where its first token is written, and which token of the expansion that is if a macro wrote it. */
  offset: number;
  index: number;
}

export function tagOf(role: Tag["role"], tokens: Token[], at: number): Tag {
  const { call, start } = tokens[at];
  // One expansion can hold thousands of jumps, so the search for its start takes growing steps.
  let first = at;
  for (let step = call ? 1 : 0; step > 0;) {
    if (step <= first && tokens[first - step].call === call) [first, step] = [first - step, 2 * step];
    else step >>= 1;
  }
  return { role, offset: call?.start ?? start, index: at - first };
}

export function marks(tag: Tag): [Fragment, Fragment] {
  return [
    { kind: "mark", tag, isEnd: false },
    { kind: "mark", tag, isEnd: true },
  ];
}
