// Writes the defers in their places, each with its comments, and removes the cleanups that they replace.
import type { ChoiceStatement, Span, Statement } from "../../parse/tree";
import type { Region } from "../../scan/source";
import type { FunctionCode } from "./code";
import { realigned } from "./columns";
import type { Editor } from "./editor";
import type { Cleanup, GotoLadder } from "./ladder";
import type { SourceLayout } from "./layout";
import type { DeferPlaces } from "./placement";

/** How the defers of a function are spelled. */
export interface Wording {
  keyword: string;
  /** For `defer_return`: its name for the result, the variable which that stands in for, and the test for failure. */
  result: string;
  replaced: string | undefined;
  failure: string | undefined;
}

const LONGEST_LINE = 80;

/** So many defers in one place are written as one, since they would stand in the reverse of their order. */
const STACK = 3;

function sharedCondition(group: DeferPlaces[]): ChoiceStatement | undefined {
  const { condition } = group[0].cleanup;
  return group.every(({ cleanup }) => cleanup.condition === condition) ? condition : undefined;
}

export class DeferWriter {
  constructor(
    private readonly code: FunctionCode,
    private readonly ladder: GotoLadder,
    private readonly layout: SourceLayout,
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
  private statementText({ cleanup: whole, release }: DeferPlaces, indent: string): string {
    const cleanup = release ?? whole;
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

  private headOf({ cleanup, isForFailure }: DeferPlaces): string {
    const { keyword, result, failure } = this.wording;
    const word = isForFailure || this.namesResult(cleanup) ? `defer_return (${result})` : keyword;
    return isForFailure ? `${word} if (${failure})` : word;
  }

  /** Whether a cleanup needs no braces. An `if` on several lines does, or its body would hang from the keyword. */
  private isBare({ cleanup, isForFailure, release }: DeferPlaces): boolean {
    if (release) return true;
    const { start, end } = this.code.rangeOf(cleanup);
    const isSimple = cleanup.statements[0].kind === "simple";
    return this.isShort(cleanup) && (isSimple || !(isForFailure || this.layout.breaksLine(start, end)));
  }

  /** Lines for some items, with each run of them inside its `#if`. */
  private underConditions<Item>(
    items: Item[],
    conditionOf: (item: Item) => ChoiceStatement | undefined,
    linesOf: (item: Item) => string[],
  ): string[] {
    const conditions = items.map(conditionOf);
    return items.flatMap((item, at) => {
      const condition = conditions[at];
      return [
        ...(condition && condition !== conditions[at - 1] ? [this.directiveAt(condition.first)] : []),
        ...linesOf(item),
        ...(condition && condition !== conditions[at + 1] ? [this.directiveAt(condition.last)] : []),
      ];
    });
  }

  /** One defer, for cleanups in the order in which they run. */
  private linesOf(group: DeferPlaces[]): string[] {
    const { code, layout } = this;
    const { indent, step, style } = layout;
    const [{ cleanup, isForFailure }] = group;
    const head = indent + this.headOf(group[0]);
    if (group.length === 1 && this.isBare(group[0])) {
      const line = `${head} ${realigned(this.statementText(group[0], indent), indent, `${head} `)}`;
      const wraps = isForFailure && line.length > LONGEST_LINE;
      const lines = wraps ? [head, indent + step + this.statementText(group[0], indent + step)] : [line];
      return [...this.commentLines(cleanup, indent), ...lines];
    }
    const outer = style.opening === "indented" ? indent + step : indent;
    const inner = outer + step;
    const shared = sharedCondition(group);
    const body = this.underConditions(
      group,
      (each) => (shared ? undefined : each.cleanup.condition),
      (placement) => {
        const each = placement.cleanup;
        const isDirective = each.statements[0].kind === "choice" && !code.tokens[each.first].call;
        return [
          ...(each !== cleanup && layout.isApart(each) ? [""] : []),
          ...this.commentLines(each, inner),
          (isDirective ? "" : inner) + this.statementText(placement, inner),
        ];
      },
    );
    return [...(style.opening === "attached" ? [`${head} {`] : [head, `${outer}{`]), ...body, `${outer}}`];
  }

  private directiveAt(at: number): string {
    const { start, end } = this.code.tokens[at];
    return this.slice({ start: this.code.file.lines.lineStart(start), end }).trimEnd();
  }

  /** Two defers can stand apart if each is one line that needs no other. */
  private staysApart(run: DeferPlaces[]): boolean {
    const { code, layout } = this;
    const isPlain = (each: DeferPlaces): boolean =>
      this.isBare(each) && !each.isForFailure && code.callsIn(each.cleanup).length > 0;
    return run.length < STACK && run.every(isPlain) && layout.leading(run[0].cleanup).length === 0;
  }

  /** The defers of one place, first to last. With `isInside`, they need no `#if` of their own. */
  private allLines(placements: DeferPlaces[], isInside: boolean): string[] {
    const runs: DeferPlaces[][] = [];
    for (const placement of placements) {
      const run = runs.at(-1);
      if (run && this.headOf(run[0]) === this.headOf(placement)) run.push(placement);
      else runs.push([placement]);
    }
    return this.underConditions(
      runs.flatMap((run) => (this.staysApart(run) ? run.map((each) => [each]) : [run])).reverse(),
      (group) => (isInside ? undefined : sharedCondition(group)),
      (group) => this.linesOf(group),
    );
  }

  /** Whether a statement is a conditional with the condition that some defers have. */
  private isSameConditional(statement: Statement | undefined, placements: DeferPlaces[]): statement is ChoiceStatement {
    if (statement?.kind !== "choice" || statement.branches.length > 1 || this.code.tokens[statement.first].call)
      return false;
    return placements.every(
      ({ cleanup: { condition } }) =>
        condition && this.directiveAt(condition.first) === this.directiveAt(statement.first),
    );
  }

  private insert(place: number, placements: DeferPlaces[]): void {
    const { code, layout, editor } = this;
    const { lines: rows } = code.file;
    const { newline, indent } = layout;
    const { body, departures } = this.ladder;
    const [previous, current]: (Statement | undefined)[] = [body[place - 1], body[place]];
    const inside = this.isSameConditional(previous, placements)
      ? previous.last
      : this.isSameConditional(current, placements) && !code.isDeclaration(current)
        ? current.first + 1
        : undefined;
    const lines = this.allLines(placements, inside !== undefined);
    const text = lines.join(newline);
    const next = inside ?? body[place].first;
    const gap = layout.gapBefore(next);
    const end = layout.trailing({ first: next - 1, last: next - 1 }).at(-1)?.end ?? gap.start;
    if (!layout.breaksLine(end, gap.end)) {
      const isOneLine = lines.every((line) => !/[\r\n#]|\/\//.test(line));
      if (isOneLine) return editor.insert(gap.end, `${lines.map((line) => line.trim()).join(" ")} `);
      return editor.replace({ start: end, end: gap.end }, newline + text + newline + indent);
    }
    const following = rows.nextLineStart(end);
    if (inside !== undefined) return editor.insert(following, text + newline);

    // A defer that follows its acquisition keeps close to it. Any other is a paragraph, if the function has such.
    const isApart = /^[ \t]*[\r\n]/.test(code.file.text.slice(following, gap.end));
    const isCheck = departures.some(({ item }) => item >= place - 2 && item < place);
    const isPlain = previous?.kind === "simple" && !(code.isDeclaration(previous) && isApart);
    const isBlock = lines.some((line) => !line.startsWith(indent + this.wording.keyword) || line.endsWith("{"));
    const isClose =
      placements.every((each) => each.followsAcquisition) && (isPlain || isCheck) && !(isBlock && isApart);
    if (isClose || !body.some((item) => layout.isApart(item))) return editor.insert(following, text + newline);
    if (isApart) return editor.insert(rows.nextLineStart(following), text + newline + newline);
    editor.insert(following, (previous ? newline : "") + text + newline + newline);
  }

  private remove(span: Span, comments: Region[]): void {
    for (const range of [this.code.rangeOf(span), ...comments]) this.editor.remove(range);
  }

  write(placements: DeferPlaces[]): void {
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
