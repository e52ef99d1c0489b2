// Writes the defers in their places, each with its comments, and removes the cleanups that they replace.
import type { Choice, Span, Statement } from "../../parse/tree";
import type { Region } from "../../scan/source";
import type { Code } from "./code";
import type { Editor } from "./editor";
import type { Cleanup, Ladder } from "./ladder";
import type { Layout } from "./layout";
import type { Placement } from "./placement";

/** How the defers of a function are spelled. */
export interface Wording {
  keyword: string;
  /** For `defer_return`: its name for the result, the variable which that stands in for, and the test for failure. */
  result: string;
  replaced: string | undefined;
  failure: string | undefined;
}

const LONGEST_LINE = 80;

export class DeferWriter {
  constructor(
    private readonly code: Code,
    private readonly ladder: Ladder,
    private readonly layout: Layout,
    private readonly editor: Editor,
    private readonly wording: Wording,
  ) {}

  private slice({ start, end }: Region): string {
    return this.code.file.text.slice(start, end);
  }

  private namesResult(cleanup: Cleanup): boolean {
    const { replaced } = this.wording;
    return replaced !== undefined && this.code.namesIn(cleanup).has(replaced);
  }

  /** A cleanup with its trailing comments, to be written at an indentation. */
  private statementText(cleanup: Cleanup, indent: string): string {
    const { code, layout, wording } = this;
    const { start, end } = code.rangeOf(cleanup);
    const range = { start, end: layout.trailing(cleanup).at(-1)?.end ?? end };
    let text = this.slice(range);
    for (let at = cleanup.last; at >= cleanup.first; at--) {
      const token = code.tokens[at];
      if (token.text !== wording.replaced || [".", "->"].includes(code.word(at - 1)) || token.call) continue;
      text = text.slice(0, token.start - start) + wording.result + text.slice(token.end - start);
    }
    return layout.moved(range, indent, text);
  }

  private commentLines(cleanup: Cleanup, indent: string): string[] {
    return this.layout.leading(cleanup).map((comment) => indent + this.layout.moved(comment, indent));
  }

  /** Whether a cleanup is one statement that reads well right after the keyword. */
  private isShort({ statements: [statement, ...others] }: Cleanup): boolean {
    const { code } = this;
    if (others.length > 0 || code.isDeclaration(statement)) return false;
    if (statement.kind === "if")
      return statement.arms.length === 1 && !statement.otherwise && !code.isFromMacro(statement);
    if (statement.kind !== "simple") return code.isFromMacro(statement) && statement.kind === "do";
    // A macro can hold several statements, or none.
    const contents = code.model.symbols.contentOf(statement);
    const isWrapped = (first: string | undefined): boolean => first === "do" || code.word(statement.first) === "{";
    return contents.every(({ kind, words }) => kind === "expression" || isWrapped(words[0]?.text));
  }

  /** One defer, for cleanups in the order in which they run. */
  private linesOf(group: Placement[]): string[] {
    const { indent, step } = this.layout;
    const { keyword, result, failure } = this.wording;
    const [{ cleanup, isForFailure }] = group;
    const word = isForFailure || this.namesResult(cleanup) ? `defer_return (${result})` : keyword;
    const head = isForFailure ? `${indent}${word} if (${failure})` : indent + word;
    if (group.length === 1 && this.isShort(cleanup) && !(isForFailure && cleanup.statements[0].kind !== "simple")) {
      const line = `${head} ${this.statementText(cleanup, indent)}`;
      const wraps = isForFailure && line.length > LONGEST_LINE;
      const lines = wraps ? [head, indent + step + this.statementText(cleanup, indent + step)] : [line];
      return [...this.commentLines(cleanup, indent), ...lines];
    }
    const inner = indent + step;
    const body = group.flatMap(({ cleanup: each }) => {
      const isDirective = each.statements[0].kind === "choice" && !this.code.tokens[each.first].call;
      return [...this.commentLines(each, inner), (isDirective ? "" : inner) + this.statementText(each, inner)];
    });
    return [`${head} {`, ...body, `${indent}}`];
  }

  private directiveAt(at: number): string {
    const { start, end } = this.code.tokens[at];
    return this.slice({ start: this.code.file.lines.lineStart(start), end }).trimEnd();
  }

  /** Cleanups for failure share their test, and a row of plain stores reads best in its own order. */
  private joins(a: Placement, b: Placement): boolean {
    if (a.cleanup.condition !== b.cleanup.condition || a.isForFailure !== b.isForFailure) return false;
    const isStore = ({ cleanup }: Placement): boolean =>
      this.code.callsIn(cleanup).length === 0 && !this.namesResult(cleanup);
    return a.isForFailure || (isStore(a) && isStore(b));
  }

  /** The defers of one place, first to last. Those under `inside` need no `#if` of their own. */
  private allLines(placements: Placement[], inside: Choice | undefined): string[] {
    const groups: Placement[][] = [];
    for (const placement of placements) {
      const previous = groups[0]?.at(-1);
      if (previous && this.joins(previous, placement)) groups[0].push(placement);
      else groups.unshift([placement]);
    }
    const conditionOf = (at: number): Choice | undefined => (inside ? undefined : groups[at]?.[0].cleanup.condition);
    return groups.flatMap((group, at) => {
      const condition = conditionOf(at);
      return [
        ...(condition && condition !== conditionOf(at - 1) ? [this.directiveAt(condition.first)] : []),
        ...this.linesOf(group),
        ...(condition && condition !== conditionOf(at + 1) ? [this.directiveAt(condition.last)] : []),
      ];
    });
  }

  /** The conditional that ends right before a place, if the defers there have the same condition. */
  private sameConditional(previous: Statement | undefined, placements: Placement[]): Choice | undefined {
    if (previous?.kind !== "choice" || previous.branches.length > 1 || this.code.tokens[previous.first].call)
      return undefined;
    const isAlike = ({ cleanup: { condition } }: Placement): boolean =>
      condition !== undefined && this.directiveAt(condition.first) === this.directiveAt(previous.first);
    return placements.every(isAlike) ? previous : undefined;
  }

  private insert(place: number, placements: Placement[]): void {
    const { code, layout, editor } = this;
    const { lines: rows } = code.file;
    const { newline, indent } = layout;
    const previous: Statement | undefined = this.ladder.body[place - 1];
    const inside = this.sameConditional(previous, placements);
    const lines = this.allLines(placements, inside);
    const text = lines.join(newline);
    const next = inside ? inside.last : this.ladder.body[place].first;
    const gap = layout.gapBefore(next);
    const end = layout.trailing({ first: next - 1, last: next - 1 }).at(-1)?.end ?? gap.start;
    if (!layout.breaksLine(end, gap.end)) {
      const isOneLine = lines.every((line) => !/[\r\n#]|\/\//.test(line));
      if (isOneLine) return editor.insert(gap.end, `${lines.map((line) => line.trim()).join(" ")} `);
      return editor.replace({ start: end, end: gap.end }, newline + text + newline + indent);
    }
    const following = rows.nextLineStart(end);
    const isApart = /^[ \t]*[\r\n]/.test(code.file.text.slice(following, gap.end));
    const isCheck = this.ladder.departures.some(({ item }) => item >= place - 2 && item < place);
    const isPlain = previous?.kind === "simple" && !code.isDeclaration(previous);
    const follows = placements.every((each) => each.followsAcquisition) && (isPlain || isCheck);
    if (!isApart || follows || inside) return editor.insert(following, text + newline);
    const standsAlone =
      lines.length > 1 || text.includes(newline) || layout.leading(this.ladder.body[place]).length > 0;
    editor.insert(rows.nextLineStart(following), text + newline + (standsAlone ? newline : ""));
  }

  private remove(span: Span, comments: Region[]): void {
    for (const range of [this.code.rangeOf(span), ...comments]) this.editor.remove(range);
  }

  write(placements: Placement[]): void {
    const { ladder, layout } = this;
    for (const place of new Set(placements.map((each) => each.place)))
      this.insert(
        place,
        placements.filter((each) => each.place === place),
      );

    for (const { cleanup, place } of placements) {
      const comments = [...layout.leading(cleanup), ...layout.trailing(cleanup)];
      const travelling = new Set(comments.map((each) => this.slice(each)));
      const index = ladder.cleanups.indexOf(cleanup);
      this.remove(cleanup, comments);
      for (const { copies, item } of ladder.departures) {
        const copy = item >= place ? copies.get(index) : undefined;
        const own = copy ? [...layout.leading(copy), ...layout.trailing(copy)] : [];
        if (copy)
          this.remove(
            copy,
            own.filter((each) => travelling.has(this.slice(each))),
          );
      }
    }
  }
}
