// Builds the statement tree from fragments. A list of fragments is cut into runs that each make one statement, and
// tree-sitter-c gives each run its shape.
//
// A run with a conditional in it has no one shape. If only `if` and `else` are at stake, it is loosened: its parts
// become a plain sequence with unbalanced braces between them. Defers, loops and switches are the same in that sequence
// as in every configuration, so a chain of twenty optional `else if` is analysed once and not 2^20 times.
import { firstAfter } from "../scan/search";
import { semicolonOfUsing } from "./dialect";
import { isPrefix, type StatementFragment } from "./statement-fragments";
import { error, placeOf, Refusal } from "../diagnostics/problem";
import { LIMITS } from "../config/limits";
import { type Branch, type Marker, split } from "../preprocess/conditions/conditional";
import type { Stream } from "../preprocess/expand/stream";
import { Flag } from "../scan/token";
import { type Shape, shapeOf } from "./shape";
import type { Block, ChoiceStatement, Code, If, Simple, Statement } from "./tree";

function isLabel({ kind }: StatementFragment): boolean {
  return kind === "label" || kind === "case";
}

/** Whether the fragments from `at` on can begin with `else` in some configuration. */
function startsWithElse(fragments: StatementFragment[], from: number): boolean {
  let at = from;
  for (; fragments[at]?.kind === "choice"; at++) {
    if (fragments[at].lists?.some((list) => startsWithElse(list, 0))) return true;
  }
  return fragments[at]?.kind === "else";
}

export class TreeBuilder {
  private depth = 0;

  constructor(private readonly stream: Stream) {}

  block({ first, last, lists = [] }: StatementFragment): Block {
    return { kind: "block", form: "braced", first, last, items: this.list(lists[0], undefined) };
  }

  /** Whether a statement is still missing after a fragment, given whether one was missing before it. */
  private leavesOpen(fragment: StatementFragment, wasOpen: boolean): boolean {
    if (fragment.kind !== "choice") return isLabel(fragment) ? wasOpen : isPrefix(fragment);
    return this.choiceLeavesOpen(fragment, wasOpen);
  }

  private choiceLeavesOpen(fragment: StatementFragment, wasOpen: boolean): boolean {
    const { isExhaustive } = (this.stream.tokens[fragment.first] as Marker).branch.conditional;
    const branchIsOpen = (list: StatementFragment[]): boolean =>
      list.reduce((open, each) => this.leavesOpen(each, open), wasOpen);
    return (wasOpen && !isExhaustive) || (fragment.lists as StatementFragment[][]).some(branchIsOpen);
  }

  /** `loosenedBy` is set for the branch of a choice in a loosened run: its first and last runs are loosened too. */
  private list(fragments: StatementFragment[], loosenedBy: Branch | undefined): Statement[] {
    const items: Statement[] = [];
    for (let start = 0, end = 0; start < fragments.length; start = end) {
      let isOpen = false;
      let openDos = 0;
      do {
        const fragment = fragments[end++];
        if (fragment.kind === "do") openDos++;
        else if (fragment.kind === "while" && !isOpen && openDos > 0) openDos--;
        isOpen = this.leavesOpen(fragment, isOpen);
        // What follows a row of choices was looked at before the first of them.
        const isSettled = end - start === 1 && fragment.kind === "choice" && fragments[start - 1]?.kind === "choice";
        if (isSettled && !isOpen) break;
      } while (end < fragments.length && (isOpen || openDos > 0 || startsWithElse(fragments, end)));

      const atEdge = start === 0 || end === fragments.length ? loosenedBy : undefined;
      const first = fragments[start];
      if (end - start === 1 && !isOpen && !atEdge) {
        items.push(this.leaf(first, undefined));
        continue;
      }
      const run = fragments.slice(start, end);
      const cut = run.find((fragment) => fragment.kind === "choice" || fragment.kind === "unbalanced");
      const cause = cut?.kind === "choice" ? (this.stream.tokens[cut.first] as Marker).branch : (cut?.branch ?? atEdge);
      if (cause) this.loosen(run, cause, items);
      else items.push(this.statement(run));
    }
    return items;
  }

  private loosen(run: StatementFragment[], cause: Branch, items: Statement[]): void {
    // A defer_function puts code before the whole statement that holds it, and a loosened one has no known start.
    const { tokens, rare } = this.stream;
    const code = rare.has("defer_function") ? tokens.slice(run[0].first, run[run.length - 1].last + 1) : [];
    if (code.some(({ text, flags }) => flags & Flag.Keyword && text === "defer_function")) throw split(cause);
    for (let at = 0; at < run.length; at++) {
      const fragment = run[at];
      const length = fragment.kind === "do" ? 4 : 2;
      if (fragment.kind === "if") items.push({ kind: "simple", ...this.code(fragment) });
      else if (!isPrefix(fragment) || isLabel(fragment)) items.push(this.leaf(fragment, cause));
      else if (fragment.kind !== "else") {
        const governed = run.slice(at, at + length);
        const isWhole = governed.length === length && ["block", "simple", "jump"].includes(governed[1].kind);
        if (!isWhole || fragment.kind === "defer" || fragment.kind === "using") throw split(cause);
        items.push(this.statement(governed.map((each) => ({ ...each, branch: cause }))));
        at += length - 1;
      }
      items.push({ kind: "unbalanced", first: run[at].last, last: run[at].last });
    }
  }

  private blocks(fragments: StatementFragment[]): Block[] {
    return fragments.map((fragment) => this.block(fragment));
  }

  private code({ first, last, inner }: StatementFragment): Code {
    return { first, last, inner: inner && this.blocks(inner) };
  }

  private leaf(fragment: StatementFragment, loosenedBy: Branch | undefined): Statement {
    const { kind, first, last } = fragment;
    if (kind === "block") return this.block(fragment);
    if (kind === "choice") return this.choice(fragment, loosenedBy);
    if (kind === "label" || kind === "case" || kind === "unbalanced") return { kind, first, last };
    const inner = fragment.inner && this.blocks(fragment.inner);
    return kind === "jump"
      ? { kind, first, last, inner, mayBeBody: loosenedBy !== undefined }
      : { kind: "simple", first, last, inner };
  }

  private choice({ first, last, lists = [] }: StatementFragment, loosenedBy: Branch | undefined): ChoiceStatement {
    const { tokens, markers } = this.stream;
    const { conditional } = (tokens[first] as Marker).branch;
    const own = markers
      .slice(firstAfter(markers, first - 1), firstAfter(markers, last - 1))
      .map((at) => (tokens[at] as Marker).branch)
      .filter((branch) => branch.conditional === conditional);
    const branches = lists.map((list, index) => ({ branch: own[index], items: this.list(list, loosenedBy) }));
    return { kind: "choice", first, last, branches };
  }

  private refuse(code: string, fragment: StatementFragment, at: number, message: string): unknown {
    if (fragment.branch && code === "syntax") return split(fragment.branch);
    return new Refusal(error(code, placeOf(this.stream.file, this.stream.tokens[at]), message));
  }

  private statement(run: StatementFragment[]): Statement {
    const shape = shapeOf(run);
    const tooDeep = (): unknown =>
      this.refuse(
        "limit",
        run[0],
        run[0].first,
        `statements nest deeper than ${LIMITS.nesting}, which is cdefer's limit`,
      );
    if (shape === "too deep") throw tooDeep();
    if (shape === "malformed") {
      const last = run[run.length - 1];
      if (isPrefix(last) && last.kind !== "while")
        throw this.refuse("syntax", last, last.last + 1, "expected a statement");
      const stray = run.findLast((fragment) => fragment.kind === "else" || fragment.kind === "do") ?? last;
      const message =
        { else: "'else' has no 'if'", do: "'do' has no 'while (...);'" }[stray.kind as string] ??
        "expected a statement";
      throw this.refuse("syntax", stray, stray.first, message);
    }

    let next = 0;
    const body = (of: Shape): Block => {
      if (++this.depth > LIMITS.nesting) throw tooDeep();
      const items: Statement[] = [];
      let rest = of;
      for (; rest.kind === "prefix" && isLabel(run[next]); rest = rest.body)
        items.push(this.leaf(run[next++], undefined));
      const statement = build(rest);
      this.depth--;
      if (items.length === 0 && statement.kind === "block" && statement.form === "braced") return statement;
      items.push(statement);
      return { kind: "block", form: "implicit", first: items[0].first, last: statement.last, items };
    };
    const build = (of: Shape): Statement => {
      const fragment = run[next++];
      const { first } = fragment;
      switch (of.kind) {
        case "leaf":
          return this.leaf(fragment, undefined);
        case "do": {
          const block = body(of.body);
          const [head, end] = [run[next++], run[next++]];
          if (end.first !== end.last)
            throw this.refuse("syntax", end, end.first, "expected ';' after 'do ... while (...)'");
          return { kind: "do", first, last: end.last, head: this.code(head), body: block };
        }
        case "if": {
          const arms: If["arms"] = of.arms.map((arm, index) => {
            const head = index === 0 ? fragment : run[(next += 2) - 1];
            return { head: this.code(head), body: body(arm), isUnknown: head.kind === "unknown" };
          });
          if (of.otherwise) next++;
          const otherwise = of.otherwise && body(of.otherwise);
          return { kind: "if", first, last: (otherwise ?? arms[arms.length - 1].body).last, arms, otherwise };
        }
        case "prefix": {
          const block = body(of.body);
          if (fragment.kind === "using") return this.using(fragment, block);
          if (fragment.kind === "defer")
            return { kind: "defer", first, last: block.last, head: { first, last: fragment.last }, body: block };
          return {
            kind: fragment.kind as "for" | "while" | "switch",
            first,
            last: block.last,
            head: this.code(fragment),
            body: block,
          };
        }
      }
    };
    return build(shape);
  }

  /** `using (T x = init; cleanup) S` is the block `{ T x = init; defer cleanup; S }`. */
  private using(fragment: StatementFragment, body: Block): Block {
    const { first, last, inner } = this.code(fragment);
    const semicolon = semicolonOfUsing(this.stream.tokens, first);
    const part = (from: number, to: number): Simple => ({
      kind: "simple",
      first: from,
      last: to,
      inner: inner?.filter((block) => block.first > from && block.last < to),
    });
    const cleanup: Block = {
      kind: "block",
      form: "implicit",
      first: semicolon + 1,
      last,
      items: [part(semicolon + 1, last)],
    };
    const defer: Statement = {
      kind: "defer",
      first: semicolon,
      last,
      head: { first: semicolon, last: semicolon },
      body: cleanup,
    };
    return { kind: "block", form: "using", first, last: body.last, items: [part(first + 2, semicolon), defer, body] };
  }
}
