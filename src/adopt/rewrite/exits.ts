// Turns the gotos of a ladder into `return` or `continue`, and removes the labels and braces that are then useless.
import type { Block, If, Label, Statement } from "../../parse/tree";
import { closerOf } from "../../scan/token";
import { Kept } from "../kept";
import { type FunctionCode, contains } from "./code";
import { realigned } from "./columns";
import type { Editor } from "./editor";
import type { Cleanup, Departure, GotoLadder } from "./ladder";
import type { SourceLayout } from "./layout";
import type { Arrival, Folding } from "./result";

export class ExitWriter {
  /** The labels that the gotos in macros still need. */
  private readonly needed: Label[];
  /** How many statements each block loses. */
  private readonly losses = new Map<Statement, number>();

  constructor(
    private readonly code: FunctionCode,
    private readonly ladder: GotoLadder,
    private readonly layout: SourceLayout,
    private readonly editor: Editor,
    private readonly folding: Folding,
  ) {
    this.needed = ladder.labels.filter((label) =>
      ladder.departures.some((each) => each.isHidden && each.label === label),
    );
  }

  private lose(statement: Statement, count = 1): void {
    const parent = this.code.positions.get(statement)?.parent;
    if (parent && count > 0) this.losses.set(parent, (this.losses.get(parent) ?? 0) + count);
  }

  /** The statement for an arrival that has at most one `return`, without its `;`. */
  private exitOf({ final, constant }: Arrival): string {
    if (!final) return this.ladder.loop ? "continue" : "return";
    return constant ? `return ${constant}` : this.code.textOf({ first: final.first, last: final.last - 1 });
  }

  private returnFrom({ first, last }: Statement): void {
    const { code, layout, editor } = this;
    const { text, lines } = code.file;
    const { start } = code.tokens[first];
    const gap = layout.gapBefore(first + 2);
    if (layout.commentsIn(start, gap.end).length > 0 || layout.breaksLine(start, gap.end))
      return editor.replace({ start, end: gap.start }, "return");
    const { end } = code.rangeOf({ first, last });
    // `return (a ? b : c);` would look like a call.
    const isWrapped = code.word(first + 2) === "(" && closerOf(code.tokens, first + 2) === last - 1;
    if (isWrapped && !code.tokens[first + 2].call && !layout.breaksLine(start, end) && code.word(first + 3) !== "{")
      return editor.replace({ start, end }, `return ${text.slice(gap.end + 1, code.tokens[last - 1].start).trim()};`);
    const [lead, before] = [start, gap.end].map((at) => text.slice(lines.lineStart(start), at));
    editor.replace({ start, end }, `return ${realigned(text.slice(gap.end, end), before, `${lead}return `)}`);
  }

  /** Where it is not certain which `return` a goto comes to, it gets them all. */
  private copyEnding({ jump }: Departure): void {
    const { code, layout, editor } = this;
    const { lines } = code.file;
    const { ending } = this.ladder;
    const { start, end } = code.rangeOf(jump);
    const parent = code.positions.get(jump)?.parent;
    const isBare = parent?.kind === "block" && parent.form !== "braced";
    const owner = (isBare && code.positions.get(parent)?.parent) || jump;
    const outer = lines.indentAt(code.offset(owner));
    const indent = isBare ? outer + layout.step : outer;
    const text = layout.moved(code.rangeOf({ first: ending[0].first, last: ending[ending.length - 1].last }), indent);
    if (!isBare) return editor.replace({ start, end }, text);
    const gap = layout.gapBefore(jump.first);
    const from = layout.commentsBefore(jump.first).at(-1)?.end;
    const opening = from === undefined ? " {" : `${layout.newline}${outer}{`;
    editor.replace({ start: from ?? gap.start, end }, [opening, indent + text, `${outer}}`].join(layout.newline));
  }

  private rewrite(arrival: Arrival, { jump }: Departure): void {
    const { code, editor, layout } = this;
    const { store } = arrival;
    const range = code.rangeOf(jump);
    if (store) {
      this.returnFrom(store);
      this.lose(jump);
      // A comment after the goto joins the line of the `return`.
      if (layout.trailing(jump).length > 0) editor.replace({ start: code.rangeOf(store).end, end: range.end }, "");
      else editor.remove(range);
      return;
    }
    // In the argument of a macro, a token has its own place.
    const own = { start: code.tokens[jump.first].start, end: code.tokens[jump.first + 1].end };
    const comments = layout.commentsIn(own.start, own.end).map(({ start, end }) => code.file.text.slice(start, end));
    const after = comments.map((each) => ` ${each}${each.startsWith("//") ? layout.newline : ""}`).join("");
    editor.replace(own, this.exitOf(arrival) + after);
  }

  /** Whether a block is left with one statement on one line, and nothing else. */
  private mayLoseBraces(block: Block): boolean {
    const { code, layout } = this;
    const { start, end } = code.rangeOf(block);
    if (block.form !== "braced" || block.items.length - (this.losses.get(block) ?? 0) !== 1) return false;
    const isOneLine = (item: Statement): boolean =>
      ["simple", "jump"].includes(item.kind) && !layout.breaksLine(code.offset(item), code.rangeOf(item).end);
    const trailing = block.items.flatMap((item) => layout.trailing(item)).length;
    const edges = [block.first, ...block.items.map(({ first }) => first), block.last];
    return (
      block.items.every(isOneLine) &&
      edges.flatMap((at) => layout.commentsBefore(at)).length === trailing &&
      edges.every((at) => !code.tokens[at].call) &&
      code.file.directivesIn(start, end).length === 0 &&
      layout.trailing(block).length === 0
    );
  }

  /** The arms of an `if` lose their braces together, or not at all. */
  private removeBraces({ arms, otherwise }: If): void {
    const { code, editor, layout } = this;
    const blocks = [...arms.map(({ body }) => body), ...(otherwise ? [otherwise] : [])];
    const braced = blocks.filter(({ first }) => code.word(first) === "{");
    const staysAfterBreak = (block: Block): boolean =>
      blocks.length === 1 || layout.breaksLine(code.offset(block), code.rangeOf(block).end);
    if (!braced.every((each) => this.mayLoseBraces(each) && staysAfterBreak(each))) return;
    const { lines } = code.file;
    for (const { first, last, items } of braced) {
      for (const at of [first, last]) editor.remove(code.tokens[at]);
      // Where braces have a level of their own, the statement takes it.
      const indent = lines.indentAt(code.tokens[first].start);
      if (!lines.startsLine(code.tokens[first].start) || indent === lines.indentAt(code.offset(arms[0].head))) continue;
      for (const end of items.map((item) => code.offset(item)).filter((offset) => lines.startsLine(offset)))
        editor.replace({ start: lines.lineStart(end), end }, indent);
    }
  }

  private removeLabel(label: Label): void {
    const { code, layout, editor } = this;
    const { lines } = code.file;
    const { start, end } = code.rangeOf(label);
    const next = layout.gapBefore(label.last + 1).end;
    editor.remove({ start, end });
    // What shares its line moves to the indentation of a statement.
    const isShared = !layout.breaksLine(end, next) || layout.trailing(label).length > 0;
    if (lines.startsLine(start) && isShared && code.word(label.last + 1) !== "}")
      editor.replace({ start: lines.lineStart(start), end: start }, layout.indent);
  }

  private clearTail(moved: Cleanup[]): void {
    const { code, editor, needed } = this;
    const { labels, tail, cleanups } = this.ladder;
    for (const label of labels) if (!needed.includes(label)) this.removeLabel(label);
    for (const item of tail) {
      const isInCleanup = cleanups.some((each) => contains(each, item));
      if (code.isEmpty(item) && !isInCleanup && needed.length === 0) editor.remove(code.rangeOf(item));
      if (item.kind !== "choice" || isInCleanup) continue;
      if (needed.some((label) => contains(item, label)))
        throw new Kept("macro-goto", code.offset(item), "a goto in a macro needs a label inside this conditional");
      if (cleanups.some((each) => each.condition === item && !moved.includes(each))) continue;
      for (const at of [item.first, item.last]) {
        const { start, end } = code.tokens[at];
        editor.remove({ start, end: start + code.file.text.slice(start, end).trimEnd().length });
      }
    }
  }

  private writeEnding(moved: Cleanup[]): void {
    const { code, layout, editor, needed } = this;
    const { labels, ending, loop, block, sharesEnding } = this.ladder;
    const falling = this.folding.arrivals.find(({ departure }) => !departure);
    if (falling?.store) this.returnFrom(falling.store);
    if (ending.length > 0 && labels.length > 0 && needed.length === 0 && !sharesEnding) {
      const range = code.rangeOf({ first: ending[0].first, last: ending[ending.length - 1].last });
      const isBare = ending[0].last === ending[0].first + 1 && block === code.model.definition.body;
      if (!falling || falling.store || isBare) editor.remove(range);
      else if (falling.constant || (falling.final && falling.final !== ending[0]))
        editor.replace(range, `${this.exitOf(falling)};`);
    }
    if (ending.length > 0 || needed.length === 0 || moved.length === 0) return;
    if (code.isEmpty(block.items[block.items.length - 1])) return;
    // A label needs a statement.
    const { start } = code.tokens[block.last];
    const statement = loop ? "continue;" : "return;";
    if (code.file.lines.startsLine(start))
      editor.insert(code.file.lines.lineStart(start), layout.indent + statement + layout.newline);
    else editor.insert(start, `${statement} `);
  }

  /** `places` has the cleanups that become defers. */
  write(places: Map<Cleanup, number>): void {
    const { code, editor, folding } = this;
    const { cleanups, departures, ending } = this.ladder;
    for (const { jump, copies, item } of departures) {
      for (const index of copies.keys())
        if ((places.get(cleanups[index]) ?? Infinity) <= item) this.lose(jump, cleanups[index].statements.length);
    }
    for (const arrival of folding.arrivals) {
      const { departure, final } = arrival;
      if (departure && (final || ending.length === 0)) this.rewrite(arrival, departure);
      else if (departure) this.copyEnding(departure);
      if (departure && !final && ending.length > 0) this.losses.delete(arrival.position.parent);
    }
    for (const store of folding.deadStores) {
      editor.remove(code.rangeOf(store));
      this.lose(store);
    }
    for (const block of this.layout.style.omitsBraces ? this.losses.keys() : []) {
      const owner = code.positions.get(block)?.parent;
      if (owner?.kind === "if") this.removeBraces(owner);
    }
    this.clearTail([...places.keys()]);
    this.writeEnding([...places.keys()]);
    for (const [{ first }, value] of folding.returns) editor.replace(code.tokens[first + 1], code.textOf(value));
    for (const range of folding.declarations) editor.remove(range);
  }
}
