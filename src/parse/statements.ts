// Builds the statement tree from pieces. A list of pieces is cut into runs that each make one statement, and
// tree-sitter-c gives each run its shape.
//
// A run with a conditional in it has no one shape. If only `if` and `else` are at stake, it is loosened: its parts
// become a plain sequence with seams between them. Defers, loops and switches are the same in that sequence as in every
// configuration, so a chain of twenty optional `else if` is analysed once and not 2^20 times.
import { firstAfter } from "../scan/search";
import { semicolonOfUsing } from "./dialect";
import { isPrefix, type Piece } from "./pieces";
import { error, placeOf, Refusal } from "../diagnostics/problem";
import { LIMITS } from "../config/limits";
import { type Branch, type Marker, split } from "../preprocess/conditions/conditional";
import type { Stream } from "../preprocess/expand/stream";
import { Flag } from "../scan/token";
import { type Shape, shapeOf } from "./shape";
import type { Block, Choice, Code, If, Simple, Statement } from "./tree";

function isLabel({ kind }: Piece): boolean {
  return kind === "label" || kind === "case";
}

/** Whether the pieces from `at` on can begin with `else` in some configuration. */
function startsWithElse(pieces: Piece[], from: number): boolean {
  let at = from;
  for (; pieces[at]?.kind === "choice"; at++) {
    if (pieces[at].lists?.some((list) => startsWithElse(list, 0))) return true;
  }
  return pieces[at]?.kind === "else";
}

export class TreeBuilder {
  private depth = 0;

  constructor(private readonly stream: Stream) {}

  block({ first, last, lists = [] }: Piece): Block {
    return { kind: "block", form: "braced", first, last, items: this.list(lists[0], undefined) };
  }

  /** Whether a statement is still missing after a piece, given whether one was missing before it. */
  private leavesOpen(piece: Piece, wasOpen: boolean): boolean {
    if (piece.kind !== "choice") return isLabel(piece) ? wasOpen : isPrefix(piece);
    return this.choiceLeavesOpen(piece, wasOpen);
  }

  private choiceLeavesOpen(piece: Piece, wasOpen: boolean): boolean {
    const { isExhaustive } = (this.stream.tokens[piece.first] as Marker).branch.conditional;
    const branchIsOpen = (list: Piece[]): boolean => list.reduce((open, each) => this.leavesOpen(each, open), wasOpen);
    return (wasOpen && !isExhaustive) || (piece.lists as Piece[][]).some(branchIsOpen);
  }

  /** `loosenedBy` is set for the branch of a choice in a loosened run: its first and last runs are loosened too. */
  private list(pieces: Piece[], loosenedBy: Branch | undefined): Statement[] {
    const items: Statement[] = [];
    for (let start = 0, end = 0; start < pieces.length; start = end) {
      let isOpen = false;
      let openDos = 0;
      do {
        const piece = pieces[end++];
        if (piece.kind === "do") openDos++;
        else if (piece.kind === "while" && !isOpen && openDos > 0) openDos--;
        isOpen = this.leavesOpen(piece, isOpen);
        // What follows a row of choices was looked at before the first of them.
        const isSettled = end - start === 1 && piece.kind === "choice" && pieces[start - 1]?.kind === "choice";
        if (isSettled && !isOpen) break;
      } while (end < pieces.length && (isOpen || openDos > 0 || startsWithElse(pieces, end)));

      const atEdge = start === 0 || end === pieces.length ? loosenedBy : undefined;
      const first = pieces[start];
      if (end - start === 1 && !isOpen && !atEdge) {
        items.push(this.leaf(first, undefined));
        continue;
      }
      const run = pieces.slice(start, end);
      const cut = run.find((piece) => piece.kind === "choice" || piece.kind === "seam");
      const cause = cut?.kind === "choice" ? (this.stream.tokens[cut.first] as Marker).branch : (cut?.branch ?? atEdge);
      if (cause) this.loosen(run, cause, items);
      else items.push(this.statement(run));
    }
    return items;
  }

  private loosen(run: Piece[], cause: Branch, items: Statement[]): void {
    // A defer_function puts code before the whole statement that holds it, and a loosened one has no known start.
    const { tokens, rare } = this.stream;
    const code = rare.has("defer_function") ? tokens.slice(run[0].first, run[run.length - 1].last + 1) : [];
    if (code.some(({ text, flags }) => flags & Flag.Keyword && text === "defer_function")) throw split(cause);
    for (let at = 0; at < run.length; at++) {
      const piece = run[at];
      const length = piece.kind === "do" ? 4 : 2;
      if (piece.kind === "if") items.push({ kind: "simple", ...this.code(piece) });
      else if (!isPrefix(piece) || isLabel(piece)) items.push(this.leaf(piece, cause));
      else if (piece.kind !== "else") {
        const governed = run.slice(at, at + length);
        const isWhole = governed.length === length && ["block", "simple", "jump"].includes(governed[1].kind);
        if (!isWhole || piece.kind === "defer" || piece.kind === "using") throw split(cause);
        items.push(this.statement(governed.map((each) => ({ ...each, branch: cause }))));
        at += length - 1;
      }
      items.push({ kind: "seam", first: run[at].last, last: run[at].last });
    }
  }

  private blocks(pieces: Piece[]): Block[] {
    return pieces.map((piece) => this.block(piece));
  }

  private code({ first, last, inner }: Piece): Code {
    return { first, last, inner: inner && this.blocks(inner) };
  }

  private leaf(piece: Piece, loosenedBy: Branch | undefined): Statement {
    const { kind, first, last } = piece;
    if (kind === "block") return this.block(piece);
    if (kind === "choice") return this.choice(piece, loosenedBy);
    if (kind === "label" || kind === "case" || kind === "seam") return { kind, first, last };
    const inner = piece.inner && this.blocks(piece.inner);
    return kind === "jump"
      ? { kind, first, last, inner, mayBeBody: loosenedBy !== undefined }
      : { kind: "simple", first, last, inner };
  }

  private choice({ first, last, lists = [] }: Piece, loosenedBy: Branch | undefined): Choice {
    const { tokens, markers } = this.stream;
    const { conditional } = (tokens[first] as Marker).branch;
    const own = markers
      .slice(firstAfter(markers, first - 1), firstAfter(markers, last - 1))
      .map((at) => (tokens[at] as Marker).branch)
      .filter((branch) => branch.conditional === conditional);
    const branches = lists.map((list, index) => ({ branch: own[index], items: this.list(list, loosenedBy) }));
    return { kind: "choice", first, last, branches };
  }

  private refuse(code: string, piece: Piece, at: number, message: string): unknown {
    if (piece.branch && code === "syntax") return split(piece.branch);
    return new Refusal(error(code, placeOf(this.stream.file, this.stream.tokens[at]), message));
  }

  private statement(run: Piece[]): Statement {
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
      const stray = run.findLast((piece) => piece.kind === "else" || piece.kind === "do") ?? last;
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
      const piece = run[next++];
      const { first } = piece;
      switch (of.kind) {
        case "leaf":
          return this.leaf(piece, undefined);
        case "do": {
          const block = body(of.body);
          const [head, end] = [run[next++], run[next++]];
          if (end.first !== end.last)
            throw this.refuse("syntax", end, end.first, "expected ';' after 'do ... while (...)'");
          return { kind: "do", first, last: end.last, head: this.code(head), body: block };
        }
        case "if": {
          const arms: If["arms"] = of.arms.map((arm, index) => {
            const head = index === 0 ? piece : run[(next += 2) - 1];
            return { head: this.code(head), body: body(arm), isUnknown: head.kind === "unknown" };
          });
          if (of.otherwise) next++;
          const otherwise = of.otherwise && body(of.otherwise);
          return { kind: "if", first, last: (otherwise ?? arms[arms.length - 1].body).last, arms, otherwise };
        }
        case "prefix": {
          const block = body(of.body);
          if (piece.kind === "using") return this.using(piece, block);
          if (piece.kind === "defer")
            return { kind: "defer", first, last: block.last, head: { first, last: piece.last }, body: block };
          return {
            kind: piece.kind as "for" | "while" | "switch",
            first,
            last: block.last,
            head: this.code(piece),
            body: block,
          };
        }
      }
    };
    return build(shape);
  }

  /** `using (T x = init; cleanup) S` is the block `{ T x = init; defer cleanup; S }`. */
  private using(piece: Piece, body: Block): Block {
    const { first, last, inner } = this.code(piece);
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
