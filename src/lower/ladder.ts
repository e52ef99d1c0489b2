// Writes the deferred blocks of one block. A block that can move becomes a rung of the ladder at the end:
//
//     defer free(p);   ...   }    ->    ...   cdefer_free_p: free(p); }
//
// One that cannot stays where it is, so that its names, macros and pragmas are untouched and every jump to it goes
// backwards, entering no scope:
//
//     defer free(p);   ...   }    ->    if (0) { cdefer_free_p: free(p); goto cdefer_end; }   ...   goto cdefer_free_p; cdefer_end:; }
import { isBranch } from "../analyze/plan/edges";
import type { Defer, Exit, Scope } from "../analyze/flow/model";
import { conditionsOf } from "../preprocess/conditions/conditional";
import type { Span } from "../parse/tree";
import type { Context } from "./context";
import { type Fragment, marks, tagOf, token } from "./edits";
import { openNest, valueName } from "./expression-value";
import { departure, removeStatement } from "./jumps";
import { Statements } from "./layout";
import { choiceAround, type Placement } from "../analyze/plan/placement";
import type { Destination, Selector } from "./routes";
import type { Slot } from "./slot";

/** What else has to happen at the end of a block. */
export interface Ending {
  /** The exit that reaches it, if it can be reached. */
  exit: Exit | undefined;
  /** Statements for that exit, before the cleanups. */
  before: string[];
  /** Statements after everything else. */
  after: string[];
  /** One of `before` jumps to the end label. */
  needsLabel: boolean;
}

export class Ladder {
  private readonly onward = new Map<Defer, string[]>();
  private readonly arrival: string[];
  private readonly placement: Placement;
  private usesEndLabel: boolean;

  /** Settles every jump first: a label is written only once it is known that something jumps to it. */
  constructor(
    private readonly context: Context,
    private readonly scope: Scope,
    private readonly ending: Ending,
    private readonly result: Slot | undefined,
  ) {
    const placement = (this.placement = context.blockOf(scope).placement);
    this.usesEndLabel = ending.needsLabel;
    this.arrival = ending.exit ? departure(context, ending.exit, placement.inPlace < scope.defers.length) : [];
    if (placement.inPlace < scope.defers.length && ending.before.length + this.arrival.length === 0)
      context.direct.add(scope);
    scope.defers.forEach((defer, index) => this.onward.set(defer, this.dispatch(defer, index)));
  }

  private jump(destination: Destination): string {
    const { context, result, scope } = this;
    switch (destination.kind) {
      case "return":
        if (result) return `return ${result.value};`;
        if (scope.parent || context.plan.acceptsBareReturn) return "return;";
        break;
      case "break":
      case "continue":
        return destination.label ? `${destination.kind} ${destination.label};` : `${destination.kind};`;
      case "leave":
        return "__leave;";
      case "goto":
        return `goto ${destination.label};`;
      case "end":
        break;
    }
    this.usesEndLabel = true;
    return `goto ${context.endLabelOf(scope)};`;
  }

  /** The statements after a deferred block, which send each exit on. */
  private dispatch(defer: Defer, index: number): string[] {
    const { context, scope } = this;
    const { stops, passes, selector } = context.routes.rung(defer);
    const end = context.routes.endOf(scope);
    const isMoved = index >= this.placement.inPlace;
    const fallsOut = isMoved && index === 0 && stops.includes(end) && !(end.kind === "return" && this.result);
    const pass = (): string => context.jumpTo(defer.previous as Defer, scope.branch);
    const last = fallsOut ? end : passes ? undefined : stops.includes(end) ? end : stops.at(-1);
    const test = (operator: "==" | "!=", destination: Destination): string =>
      context.compare(selector as Selector, operator, destination);

    const statements = stops
      .filter((stop) => stop !== last)
      .map((stop) => `if (${test("==", stop)}) ${this.jump(stop)}`);
    if (fallsOut && passes) statements.push(`if (${test("!=", end)}) ${pass()}`);
    else if (last && !fallsOut) statements.push(this.jump(last));
    else if (passes && index <= this.placement.inPlace) statements.push(pass());
    else if (passes && index <= this.placement.nested) {
      // Only the block's own end has a value to carry out of the nest.
      const outer = context.routes.rung(defer.previous as Defer).tested;
      const shared = outer?.scope === scope && context.routes.rung(outer).selector;
      if (shared) statements.push(`if (${context.compare(shared, "!=", end)}) ${pass()}`);
    }
    return statements;
  }

  /** Where a macro may repeat the block, its labels have to be local to each copy. */
  declareLabels(): void {
    const { context, scope } = this;
    const { repeated } = context.blockOf(scope);
    const labels = scope.defers
      .filter((defer) => repeated && context.useOf(defer) !== "never")
      .map((defer) => context.labelOf(defer));
    if (this.usesEndLabel) labels.push(context.endLabelOf(scope));
    if (repeated && labels.length > 0) context.declare(repeated, `__label__ ${labels.join(", ")};`, true);
  }

  write(): void {
    const { context, scope, placement, ending } = this;
    const { edits, layout } = context.services;
    const { block, defers } = scope;
    for (const { statement } of defers) context.shelter(statement.first);
    if (block.form === "implicit") return this.writeImmediate(defers[0]);
    defers.slice(0, placement.inPlace).forEach((defer) => this.writeInPlace(defer));

    const at = context.blockOf(scope).end;
    const style =
      block.form === "using"
        ? "lines"
        : layout.isOneLine(block.first, block.last)
          ? "inline"
          : context.tokens[at].call
            ? "soft"
            : "lines";
    // gcov would take `} else if (x) {` for a line that ran. The line of the `{` has, and so has a branch's first defer.
    const isShared = style === "lines" && block.form === "braced" && at === block.last && layout.sharesLine(at);
    const line = isBranch(block) ? defers[0].statement.first : isShared ? block.first : at;
    const lines = new Statements(layout, layout.insideOf(block), style, layout.offset(line));
    lines.add(...ending.before, ...this.arrival);
    for (let index = defers.length - 1; index >= placement.inPlace; index--) {
      const defer = defers[index];
      if (index < placement.nested) {
        edits.replace(
          this.extentOf(defer),
          [...context.wrappingOf(defer).onReach, openNest(context, scope, placement, index)].join(" "),
        );
        lines.add(`${valueName(context, scope, placement, index + 1)}; });`);
      } else this.leaveSite(defer);
      const guards = conditionsOf(defer.branch, scope.branch);
      const { standIn, conditions, declarations } = context.wrappingOf(defer);
      const isBare = style === "lines" && !standIn && guards.length + conditions.length + declarations.length === 0;
      this.writeLabel(lines, defer, guards.length > 0, isBare ? layout.offset(defer.statement.first) : undefined);
      for (const guard of guards) lines.directive(`#if ${guard}`);
      this.writeBlock(lines, defer, true);
      guards.forEach(() => lines.directive("#endif"));
      for (const statement of this.onward.get(defer) as string[]) lines.add(statement);
    }
    if (this.usesEndLabel && placement.hasBarrier) {
      // The label must be outside the scope of the barrier, so what the block holds gets braces of its own.
      edits.after(token(block.first), " {");
      lines.add("}");
    }
    if (this.usesEndLabel) lines.label(`${context.endLabelOf(scope)}:;`);
    lines.add(...ending.after);
    if (block.form === "using") edits.after(block, ...lines.close().fragments);
    else if (isBranch(block))
      edits.after({ first: block.first, last: block.last - 1 }, { kind: "comment" }, ...lines.fragments);
    else {
      lines.indent = layout.startsLine(at) ? layout.indentOf(at) : layout.outsideOf(block);
      edits.beforeAll(at, lines.moved().fragments);
    }
  }

  private writeLabel(lines: Statements, defer: Defer, needsStatement: boolean, at?: number): void {
    const use = this.context.useOf(defer);
    const label = this.context.labelOf(defer);
    // This keeps the label in use where the configuration has no jump to it.
    if (use === "sometimes") lines.add(`goto ${label};`);
    if (use !== "never") lines.label(`${label}:${needsStatement ? ";" : ""}`, at);
  }

  /** Writes the deferred block with what extensions add to it. Returns where the user's statement goes, if it stays. */
  private writeBlock(lines: Statements, defer: Defer, isMoved: boolean): number {
    const { context } = this;
    const { first } = defer.statement;
    const { conditions, declarations, before, after, standIn } = context.wrappingOf(defer);
    const isBraced = conditions.length + declarations.length > 0 || context.planOf(defer).needsBraces;
    if (isBraced) lines.open(conditions.length > 0 ? `if (${conditions.join(" && ")}) {` : "{");
    lines.add(...declarations, ...before);
    const [start, end] = marks(tagOf("defer", context.tokens, first));
    if (standIn) lines.add(...standIn);
    else lines.moved(start, isMoved ? this.move(defer, lines.indent) : "", end);
    const position = lines.fragments.length - 1;
    lines.add(...after);
    if (isBraced) lines.close();
    return position;
  }

  /** Cuts a deferred block out, for a place with the given indentation. */
  private move(defer: Defer, indent: string): Fragment {
    const { edits, layout } = this.context.services;
    const { body, first, head } = defer.statement;
    const isUnbraced = this.placement.unbraced.includes(defer);
    const span = isUnbraced
      ? { first: body.first + 1, last: body.last - 1 }
      : { first: head.last + 1, last: body.last };
    const own = isUnbraced
      ? layout.insideOf(body)
      : layout.indentOf(layout.startsLine(body.first) ? body.first : first);
    return own.startsWith(indent)
      ? edits.move(span, "", own.slice(indent.length))
      : edits.move(span, indent.slice(own.length));
  }

  /** `defer { ... };` has a `;` too many. */
  private extentOf({ statement, site }: Defer): Span {
    const { tokens } = this.context;
    const hasSemicolon =
      site.block.form === "braced" && tokens[statement.last].text === "}" && tokens[statement.last + 1].text === ";";
    const isAdjacent =
      hasSemicolon &&
      this.context.model.stream.file.directivesIn(tokens[statement.last].start, tokens[statement.last + 1].start)
        .length === 0;
    return { first: statement.first, last: statement.last + (isAdjacent ? 1 : 0) };
  }

  /** Leaves only what runs when the defer is reached. */
  private leaveSite(defer: Defer): void {
    const { context } = this;
    const { onReach } = context.wrappingOf(defer);
    const text = onReach.join(" ");
    const extent = this.extentOf(defer);
    if (text)
      context.services.edits.replace(
        extent,
        defer.site.block.form === "implicit" && onReach.length > 1 ? `{ ${text} }` : text,
      );
    else if (context.planOf(defer).acquisition) context.services.edits.replace(extent);
    else removeStatement(context, extent);
  }

  private linesAt(first: number, last: number): Statements {
    const { layout } = this.context.services;
    const style = this.context.tokens[first].call
      ? "soft"
      : layout.startsLine(first) || !layout.isOneLine(first, last)
        ? "lines"
        : "inline";
    return new Statements(layout, layout.indentOf(first), style, layout.offset(first));
  }

  private writeInPlace(defer: Defer): void {
    const { context } = this;
    const { edits } = context.services;
    const { statement, anchor } = defer;
    const isHoisted = defer.form === "defer_function";
    const lines = this.linesAt(anchor.first, anchor.last);
    if (!isHoisted) lines.add(...context.wrappingOf(defer).onReach);
    this.writeLabel(lines.open("if (0) {"), defer, false);
    const isMoved = isHoisted || context.planOf(defer).isDetachable;
    const position = this.writeBlock(lines, defer, isMoved);
    for (const each of this.onward.get(defer) as string[]) lines.add(each);
    lines.close();
    if (defer.branch !== this.scope.branch) this.writeStandIn(defer, lines);
    const fragments = lines.fragments.slice(1);
    if (isHoisted) {
      edits.beforeAll(anchor.first, lines.break().fragments.slice(1));
      this.leaveSite(defer);
    } else if (isMoved) edits.replace(this.extentOf(defer), ...fragments);
    else {
      edits.replace(statement.head, ...fragments.slice(0, position - 1));
      edits.after(statement, ...fragments.slice(position - 1));
    }
  }

  /** In the configurations that lack a defer which stays in place, its label has to be there all the same. */
  private writeStandIn(defer: Defer, site: Statements): void {
    const { edits, layout, names } = this.context.services;
    const present = names.of(defer.number, "present");
    const choice = choiceAround(defer);
    const lines = new Statements(layout, site.indent, "lines", layout.offset(defer.statement.first));
    site.directive(`#define ${present}`);
    this.writeLabel(lines.directive(`#ifndef ${present}`).open("if (0) {"), defer, true);
    lines.add(...(this.onward.get(defer) as string[])).close();
    edits.after(choice, ...lines.directive("#endif").directive(`#undef ${present}`).fragments);
  }

  /** A defer that is a braceless body runs at once: `if (x) defer S` is `if (x) { S }`. */
  private writeImmediate(defer: Defer): void {
    const { edits, layout } = this.context.services;
    const { statement } = defer;
    const lines = new Statements(layout, "", "inline", layout.offset(statement.first));
    lines.open("{").add(...this.context.wrappingOf(defer).onReach);
    const position = this.writeBlock(lines, defer, false);
    lines.close();
    if (this.context.wrappingOf(defer).standIn) return edits.replace(statement, ...lines.fragments.slice(1));
    edits.replace(statement.head, ...lines.fragments.slice(1, position));
    edits.after(statement, ...lines.fragments.slice(position));
  }
}
