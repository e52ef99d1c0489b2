// Decides what each exit returns in place of its goto, and what that leaves of the result's variable.
//
//     rc = f(); goto out;   ->   return f();          rc = -1; if (!p) goto out;   ->   if (!p) return -1;
import type { Binding } from "../../analyze/names/bindings";
import { isName } from "../../parse/declaration-fragments";
import type { Jump, Span, Statement } from "../../parse/tree";
import type { Region } from "../../scan/source";
import { type FunctionCode, contains, type Position } from "./code";
import { conditionOf, guardOf, outcomeAt } from "./guards";
import { type Constant, constantAt, initializerIn, isConstant, isStore } from "./history";
import { type Departure, jumpsOutOf, type GotoLadder } from "./ladder";
import type { SourceLayout } from "./layout";

/** One way into the ladder. */
export interface Arrival {
  /** Undefined for the way from the last statement of the body. */
  departure: Departure | undefined;
  position: Position;
  /** The `return` that it comes to. Undefined where the ladder has none, or several that it can come to. */
  final: Jump | undefined;
  /** The assignment that becomes the `return`, or the constant that is returned in place of a variable. */
  store?: Statement;
  constant?: string;
}

export interface Folding {
  arrivals: Arrival[];
  /** The stores and the text of the declarations that are left without a use. */
  deadStores: Statement[];
  declarations: Region[];
  /** The other returns of a variable that goes, each with the constant that it returns. */
  returns: Map<Jump, Span>;
}

/** The `rc` of `return rc;`. */
export function variableOf(code: FunctionCode, final: Jump | undefined): string | undefined {
  const operand = final
    ? code.tokens.slice(final.first + 1, final.last).filter(({ text }) => !"()".includes(text))
    : [];
  const isLocal =
    final && operand.length === 1 && code.model.symbols.lookupLocal(operand[0].text, final.first).length > 0;
  return isLocal && isName(operand[0]) ? operand[0].text : undefined;
}

function finalFrom(code: FunctionCode, { cleanups, returns }: GotoLadder, position: Position): Jump | undefined {
  for (const { head, jump } of returns) {
    const condition = head && conditionOf(code, head);
    const guard = condition && guardOf(condition);
    const isSettled = guard && !cleanups.some((each) => code.changes(each, guard.name));
    const outcome = !head || (isSettled ? outcomeAt(code, position, guard) : undefined);
    if (outcome !== false) return outcome ? jump : undefined;
  }
  return undefined;
}

export function arrivalsAt(code: FunctionCode, ladder: GotoLadder): Arrival[] {
  const { departures, fallsThrough, body, block } = ladder;
  const gotos = departures.filter(({ label, isHidden }) => label && !isHidden);
  const end = { ...(code.positions.get(body[0]) ?? { parent: block }), list: body, index: body.length };
  return [...gotos, ...(fallsThrough ? [undefined] : [])].map((departure) => {
    const position = (departure && code.positions.get(departure.jump)) ?? end;
    return { departure, position, final: finalFrom(code, ladder, position) };
  });
}

/** The assignment to the result that comes right before an arrival. */
export function storeBefore(code: FunctionCode, { position: { list, index }, final }: Arrival): Statement | undefined {
  const name = variableOf(code, final);
  return name !== undefined && isStore(code, list[index - 1], name) ? list[index - 1] : undefined;
}

/** What to remove of a declaration for one name to go. Undefined if that would take more with it. */
function declaratorOf(code: FunctionCode, layout: SourceLayout, binding: Binding): Region | undefined {
  const statement = binding.local?.statement;
  if (!statement || binding.kind !== "object") return undefined;
  const { declarator, declaration, name } = binding;
  const { tokens } = code;
  const starts = declaration.declarators.map(({ prefix, name }) => prefix[0]?.words[0] ?? name);
  const value = initializerIn(code, statement, name);
  if (declarator.initializer && !(value && isConstant(code, value))) return undefined;
  if (starts.some(({ via }) => via) || tokens[statement.first].call) return undefined;
  if (starts.length === 1) {
    // A comment above the first of several declarations can be about them all.
    const isDescribed = layout.trailing(statement).length > 0 || layout.leading(statement).length > 0;
    return isDescribed ? undefined : code.rangeOf(statement);
  }
  const index = declaration.declarators.indexOf(declarator);
  const comma = tokens.findLast(
    ({ text, start }, at) => at < statement.last && text === "," && start < starts[index].start,
  );
  return starts[index + 1]
    ? { start: starts[index].start, end: starts[index + 1].start }
    : { start: comma?.start ?? 0, end: tokens[statement.last].start };
}

export interface FoldingLimits {
  /** Code whose mentions of a variable will go. */
  ignored: Span[];
  /** The `return` at the end stays as it is, for a goto in a macro or for another configuration. */
  keepsEnding: boolean;
  /** Constants may move to the exits. */
  propagates: boolean;
}

/** The work on one variable. It changes copies of the arrivals, so that it can be given up. */
class VariableFolding {
  readonly arrivals: Arrival[];
  readonly deadStores = new Set<Statement>();
  readonly returns = new Map<Jump, Span>();

  constructor(
    private readonly code: FunctionCode,
    private readonly ladder: GotoLadder,
    private readonly layout: SourceLayout,
    private readonly name: string,
    private readonly limits: FoldingLimits,
    arrivals: Arrival[],
  ) {
    this.arrivals = arrivals.map((each) => ({ ...each }));
    for (const arrival of this.arrivals) if (this.mayChange(arrival)) arrival.store = this.foldable(arrival);
    if (limits.propagates) this.propagate();
  }

  private mayChange({ departure, final }: Arrival): boolean {
    return variableOf(this.code, final) === this.name && (departure !== undefined || !this.limits.keepsEnding);
  }

  private foldable(arrival: Arrival): Statement | undefined {
    const { code, layout } = this;
    const store = storeBefore(code, arrival);
    const exit = arrival.departure?.jump ?? arrival.final;
    if (!store || !exit || code.tokens[exit.first].call) return undefined;
    const { start, end } = code.rangeOf(exit);
    const comments = [...layout.leading(exit), ...layout.commentsIn(start, end)];
    const trailing = layout.trailing(exit).length > 0 && (!arrival.departure || layout.trailing(store).length > 0);
    const hasDirective = arrival.departure && code.file.directivesIn(code.offset(store), start).length > 0;
    return comments.length > 0 || trailing || hasDirective ? undefined : store;
  }

  private reads({ final, store, constant }: Arrival): boolean {
    const spans = final ? [final] : this.ladder.ending;
    return !store && !constant && spans.some((each) => this.code.namesIn(each).has(this.name));
  }

  /** The positions in some code that name the variable, and will still be there. */
  private usesIn({ first, last }: Span): number[] {
    const { code, name, ladder } = this;
    const { judge } = code.model.stream.session;
    const gone = [...this.limits.ignored, ...ladder.ending, ...this.deadStores];
    const targets = new Set(this.arrivals.map(({ store }) => store?.first));
    const uses: number[] = [];
    for (let at = first; at <= last; at++) {
      const token = code.tokens[at];
      if (judge.isMacro(token) ? !judge.ofName(token.text).knownWords.has(name) : token.text !== name) continue;
      if ([".", "->"].includes(code.word(at - 1))) continue;
      if (!targets.has(at) && !gone.some((each) => contains(each, { first: at, last: at }))) uses.push(at);
    }
    return uses;
  }

  /** Whether nothing but the arrivals in `readers` reads what a statement has stored. */
  private isOnlyFor(store: Statement, readers: Arrival[]): boolean {
    const { code, ladder, name } = this;
    const { list, index } = code.positions.get(store) as Position;
    const isServed = (departure: Departure | undefined): boolean => {
      const arrival = this.arrivals.find((each) => each.departure === departure);
      return arrival !== undefined && (readers.includes(arrival) || !this.reads(arrival));
    };
    for (const item of list.slice(index + 1)) {
      if (item === ladder.tail[0]) return !this.limits.keepsEnding && isServed(undefined);
      const uses = this.usesIn(item);
      const start = item.first + (item.kind === "if" ? 3 : 0);
      const overwrites = code.word(start) === name && code.word(start + 1) === "=";
      const end = overwrites ? code.endOfOperand(start) : 0;
      if (overwrites && uses.every((at) => at === start || at > end)) return true;
      if (uses.length > 0 || item.kind === "label" || item.kind === "case") return false;
      const isHarmless = ({ kind, jump }: { kind: string; jump: Jump }): boolean =>
        kind === "return" || ladder.departures.some((each) => each.jump === jump && isServed(each));
      if (!jumpsOutOf(code, item).every(isHarmless)) return false;
      if (item.kind === "jump") return true;
    }
    return false;
  }

  private propagate(): void {
    const { code, layout, name, ladder } = this;
    const known = this.arrivals.map((each) => (each.store ? undefined : constantAt(code, each.position, name)));
    const sources = [...new Set(known.flatMap((each) => each?.source ?? []))].sort((a, b) => b.first - a.first);
    for (const source of sources) {
      const readers = this.arrivals.filter((each, at) => known[at]?.source === source && this.mayChange(each));
      // A store has to go with its constant. An initializer can stay.
      if (isStore(code, source, name)) {
        const hasComment = layout.trailing(source).length > 0;
        if (hasComment || source.first < ladder.body[0].first || !this.isOnlyFor(source, readers)) continue;
        this.deadStores.add(source);
      }
      const { value } = known.find((each) => each?.source === source) as Constant;
      for (const reader of readers) reader.constant = code.textOf(value);
    }
  }

  /** For a use in `return rc;` where the variable still has the value of its declaration. */
  private initialReturnAt(at: number, { local }: Binding): { jump: Jump; value: Span } | undefined {
    const { code } = this;
    const { jump } = this.ladder.departures.find(({ jump }) => jump.first === at - 1 && jump.last === at + 1) ?? {};
    const constant = jump && constantAt(code, code.positions.get(jump) as Position, this.name);
    const isInitial = jump && constant && constant.source === local?.statement && !code.tokens[at].call;
    return isInitial ? { jump, value: constant.value } : undefined;
  }

  /** The declaration if it goes. Undefined where the variable would stay without being read, which draws a warning. */
  finish(): Region[] | undefined {
    const { code, layout, name, ladder } = this;
    if (this.limits.keepsEnding || this.arrivals.some((each) => this.reads(each))) return [];
    const [binding, ...others] = code.model.symbols.lookupLocal(name, ladder.ending[0].first);
    const uses = this.usesIn(binding.local?.block ?? ladder.block).filter((at) => at !== binding.local?.position);
    const isRead = (at: number): boolean =>
      code.word(at) === name && (code.word(at + 1) !== "=" || code.word(at - 1) === "(");
    const declarator = others.length === 0 ? declaratorOf(code, layout, binding) : undefined;
    const returns = uses.flatMap((at) => this.initialReturnAt(at, binding) ?? []);
    if (!declarator || returns.length < uses.length) return uses.some(isRead) ? [] : undefined;
    for (const { jump, value } of returns) this.returns.set(jump, value);
    return [declarator];
  }
}

/** `names` are the variables of the ladder's ending that no defer reads. */
export function foldResults(
  code: FunctionCode,
  ladder: GotoLadder,
  layout: SourceLayout,
  names: string[],
  limits: FoldingLimits,
): Folding {
  const folding: Folding = { arrivals: arrivalsAt(code, ladder), deadStores: [], declarations: [], returns: new Map() };
  for (const name of names) {
    const tries = [limits, { ...limits, propagates: false }];
    for (const each of tries) {
      const own = new VariableFolding(code, ladder, layout, name, each, folding.arrivals);
      const declaration = own.finish();
      if (!declaration) continue;
      folding.arrivals = own.arrivals;
      folding.deadStores.push(...own.deadStores);
      own.returns.forEach((value, jump) => folding.returns.set(jump, value));
      folding.declarations.push(...declaration);
      break;
    }
  }
  return folding;
}
