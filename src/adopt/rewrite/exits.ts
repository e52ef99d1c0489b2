// Turns the gotos of a ladder into `return` or `continue`, and removes the labels and braces that are then useless.
import type { Block, Label, Statement } from "../../parse/tree";
import { Kept } from "../kept";
import type { Code } from "./code";
import type { Editor } from "./editor";
import type { Cleanup, Departure, Ladder } from "./ladder";
import type { Layout } from "./layout";
import { FALLING, type Folding } from "./result";

export class ExitWriter {
  /** The labels that the gotos in macros still need. */
  private readonly needed: Label[];

  constructor(
    private readonly code: Code,
    private readonly ladder: Ladder,
    private readonly layout: Layout,
    private readonly editor: Editor,
    private readonly folding: Folding,
  ) {
    this.needed = ladder.labels.filter((label) =>
      ladder.departures.some((each) => each.isHidden && each.label === label),
    );
  }

  /** The statement for a goto, without its `;`. */
  private get exit(): string {
    const { loop, final } = this.ladder;
    const { constant } = this.folding;
    if (loop || !final) return loop ? "continue" : "return";
    return constant === undefined
      ? this.code.textOf({ first: final.first, last: final.last - 1 })
      : `return ${constant}`;
  }

  private returnFrom({ first }: Statement): void {
    const { code, layout } = this;
    const { start, end } = layout.gapBefore(first + 2);
    const isPlain = layout.commentsBefore(first + 2).length === 0 && !layout.breaksLine(start, end);
    this.editor.replace(
      { start: code.tokens[first].start, end: isPlain ? end : start },
      isPlain ? "return " : "return",
    );
  }

  /** Whether the function has a single statement on the line under an `if` without braces, or gives no sign. */
  private get omitsBraces(): boolean {
    const bodies = [...this.code.positions.keys()].flatMap((each) =>
      each.kind === "if" && !each.otherwise && each.arms.length === 1 && !this.code.isFromMacro(each)
        ? each.arms[0].body
        : [],
    );
    const isBraceless = (body: Block): boolean =>
      body.form === "implicit" && this.code.file.lines.startsLine(this.code.offset(body));
    return bodies.some(isBraceless) || !bodies.some(({ form, items }) => form === "braced" && items.length === 1);
  }

  private removeBraces(block: Block): void {
    const { code, layout, editor } = this;
    const owner = code.positions.get(block)?.parent;
    if (owner?.kind !== "if" || owner.otherwise || owner.arms.length > 1 || block.form !== "braced") return;
    const { start, end } = code.rangeOf(block);
    const edges = [block.first, ...block.items.map(({ first }) => first), block.last];
    const isBare = edges.every((at) => layout.commentsBefore(at).length === 0 && !code.tokens[at].call);
    if (!isBare || code.file.directivesIn(start, end).length > 0 || layout.trailing(block).length > 0) return;
    editor.remove(code.tokens[block.first]);
    editor.remove(code.tokens[block.last]);
  }

  private rewrite(departure: Departure, removedCopies: number, omitsBraces: boolean): void {
    const { code, editor } = this;
    const { jump, label, isHidden } = departure;
    const store = this.folding.stores.get(departure);
    if (store) {
      this.returnFrom(store);
      editor.remove(code.rangeOf(jump));
    } else if (label && !isHidden) {
      editor.replace({ start: code.tokens[jump.first].start, end: code.tokens[jump.first + 1].end }, this.exit);
    }
    const removed = removedCopies + (store ? 1 : 0);
    const parent = code.positions.get(jump)?.parent;
    if (omitsBraces && removed > 0 && parent?.kind === "block" && parent.items.length === removed + 1)
      this.removeBraces(parent);
  }

  private removeLabel(label: Label): void {
    const { code, layout, editor } = this;
    const { lines } = code.file;
    const { start, end } = code.rangeOf(label);
    const next = layout.gapBefore(label.last + 1).end;
    editor.remove({ start, end });
    // What shares its line moves to the indentation of a statement.
    if (lines.startsLine(start) && !layout.breaksLine(end, next) && code.word(label.last + 1) !== "}")
      editor.replace({ start: lines.lineStart(start), end: start }, layout.indent);
  }

  private clearTail(moved: Cleanup[]): void {
    const { code, layout, editor, needed, folding } = this;
    const { labels, tail, cleanups, final, loop, fallsThrough, block } = this.ladder;
    for (const label of labels) if (!needed.includes(label)) this.removeLabel(label);
    for (const item of tail) {
      const isInCleanup = cleanups.some(({ first, last }) => first <= item.first && item.last <= last);
      if (code.isEmpty(item) && !isInCleanup && needed.length === 0) editor.remove(code.rangeOf(item));
      if (item.kind !== "choice" || isInCleanup) continue;
      if (needed.some(({ first }) => item.first < first && first < item.last))
        throw new Kept("macro-goto", code.offset(item), "a goto in a macro needs a label inside this conditional");
      if (cleanups.some((each) => each.condition === item && !moved.includes(each))) continue;
      for (const at of [item.first, item.last]) {
        const { start, end } = code.tokens[at];
        editor.remove({ start, end: start + code.file.text.slice(start, end).trimEnd().length });
      }
    }

    const store = folding.stores.get(FALLING);
    if (store) this.returnFrom(store);
    const isBare = final?.last === (final?.first ?? 0) + 1;
    if (final && labels.length > 0 && needed.length === 0 && (store || !fallsThrough || isBare))
      editor.remove(code.rangeOf(final));
    else if (final && folding.constant !== undefined) editor.replace(code.rangeOf(final), `${this.exit};`);
    if (final || needed.length === 0 || code.isEmpty(block.items[block.items.length - 1]) || moved.length === 0) return;
    // A label needs a statement.
    const { start } = code.tokens[block.last];
    const statement = loop ? "continue;" : "return;";
    if (code.file.lines.startsLine(start))
      editor.insert(code.file.lines.lineStart(start), layout.indent + statement + layout.newline);
    else editor.insert(start, `${statement} `);
  }

  /** `places` has the cleanups that become defers. */
  write(places: Map<Cleanup, number>): void {
    const { cleanups, departures } = this.ladder;
    const { omitsBraces } = this;
    for (const departure of departures) {
      const gone = [...departure.copies.keys()].filter(
        (index) => (places.get(cleanups[index]) ?? Infinity) <= departure.item,
      );
      this.rewrite(
        departure,
        gone.reduce((sum, index) => sum + cleanups[index].statements.length, 0),
        omitsBraces,
      );
    }
    this.clearTail([...places.keys()]);
    for (const range of this.folding.declaration) this.editor.remove(range);
  }
}
