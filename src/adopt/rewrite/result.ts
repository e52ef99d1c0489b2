// Turns `rc = E; goto out;` into `return E;`, and removes `rc` if that leaves it without a use.
import type { Binding } from "../../analyze/names/bindings";
import { isName } from "../../parse/parts";
import type { Span, Statement } from "../../parse/tree";
import type { Region } from "../../scan/source";
import type { Code } from "./code";
import type { Departure, Ladder } from "./ladder";
import type { Layout } from "./layout";

/** Stands for the way from the last statement of the body into the ladder. */
export const FALLING = "falling";

export interface Folding {
  /** The exits whose assignment becomes their `return`. */
  stores: Map<Departure | typeof FALLING, Statement>;
  /** What the other exits return in place of the variable, if that goes. */
  constant: string | undefined;
  /** The text to remove for the variable to go. */
  declaration: Region[];
}

export const NO_FOLDING: Folding = { stores: new Map(), constant: undefined, declaration: [] };

/** The `rc` of `return rc;`. */
export function resultVariable(code: Code, { final }: Ladder): string | undefined {
  const operand = final
    ? code.tokens.slice(final.first + 1, final.last).filter(({ text }) => !"()".includes(text))
    : [];
  const isLocal =
    final && operand.length === 1 && code.model.symbols.lookupLocal(operand[0].text, final.first).length > 0;
  return isLocal && isName(operand[0]) ? operand[0].text : undefined;
}

function isStore(code: Code, statement: Statement | undefined, name: string): statement is Statement {
  if (statement?.kind !== "simple" || code.word(statement.first) !== name || code.word(statement.first + 1) !== "=")
    return false;
  const isAssignment = (content: { kind: string; expression?: { kind: string } }): boolean =>
    content.expression?.kind === "assignment";
  return (
    !code.tokens[statement.first].call &&
    code.isBoundary(statement.last + 1) &&
    code.model.symbols.contentOf(statement).every(isAssignment)
  );
}

/** What to remove of a declaration for one name to go, and the name's constant. Undefined if it has another value. */
function declaratorOf(
  code: Code,
  layout: Layout,
  binding: Binding,
): { ranges: Region[]; constant: string | undefined } | undefined {
  const statement = binding.local?.statement;
  if (!statement || binding.kind !== "object" || binding.local?.branch !== code.model.definition.branch)
    return undefined;
  const { declarator, declaration } = binding;
  const { tokens } = code;
  const starts = declaration.declarators.map(({ prefix, name }) => prefix[0]?.words[0] ?? name);
  const value = declarator.initializer ?? [];
  const isConstant =
    value.length <= 2 && value.every(({ text }) => code.model.symbols.lookupLocal(text, statement.last).length === 0);
  if (!isConstant || starts.some(({ via }) => via) || tokens[statement.first].call) return undefined;
  const constant = value.length > 0 ? code.file.text.slice(value[0].start, value[value.length - 1].end) : undefined;
  if (starts.length === 1) return { ranges: [code.rangeOf(statement), ...layout.trailing(statement)], constant };
  const index = declaration.declarators.indexOf(declarator);
  const comma = tokens.findLast(
    ({ text, start }, at) => at < statement.last && text === "," && start < starts[index].start,
  );
  const range = starts[index + 1]
    ? { start: starts[index].start, end: starts[index + 1].start }
    : { start: comma?.start ?? 0, end: tokens[statement.last].start };
  return { ranges: [range], constant };
}

/** `ignored` is code whose mentions of the variable will go. With `staysNamed`, a `return` of it stays in any case. */
export function foldStores(
  code: Code,
  ladder: Ladder,
  layout: Layout,
  name: string,
  ignored: Span[],
  staysNamed: boolean,
): Folding {
  const { body, departures, fallsThrough, final, block } = ladder;
  const stores: Folding["stores"] = new Map();
  const gotos = departures.filter(({ label, isHidden }) => label && !isHidden);
  for (const departure of gotos) {
    const { jump } = departure;
    const position = code.positions.get(jump);
    const store = position?.list[position.index - 1];
    if (!isStore(code, store, name) || code.tokens[jump.first].call || layout.leading(jump).length > 0) continue;
    const { start, end } = layout.gapBefore(jump.first);
    if (code.file.directivesIn(start, end).length === 0) stores.set(departure, store);
  }
  const last = body.at(-1);
  const hasComment = final !== undefined && layout.leading(final).length + layout.trailing(final).length > 0;
  if (fallsThrough && !staysNamed && !hasComment && isStore(code, last, name)) stores.set(FALLING, last);
  if (stores.size === 0) return NO_FOLDING;

  const [binding, ...others] = code.model.symbols.lookupLocal(name, block.last);
  const targets = new Set([...stores.values()].map(({ first }) => first));
  const uses: number[] = [];
  for (let at = block.first; at < (final?.first ?? block.last); at++) {
    const isIgnored =
      targets.has(at) || at === binding.local?.position || ignored.some(({ first, last }) => first <= at && at <= last);
    if (!isIgnored && code.model.symbols.mentionedIn({ first: at, last: at }).has(name)) uses.push(at);
  }
  const isReturned = staysNamed || stores.size < gotos.length + Number(fallsThrough);
  const declarator =
    uses.length === 0 && !staysNamed && others.length === 0 ? declaratorOf(code, layout, binding) : undefined;
  if (declarator && (!isReturned || declarator.constant !== undefined))
    return { stores, constant: declarator.constant, declaration: declarator.ranges };
  // A variable that is only set would draw a warning.
  const isRead = (at: number): boolean =>
    code.word(at) === name && (code.word(at + 1) !== "=" || code.word(at - 1) === "(");
  return isReturned || uses.some(isRead) ? { ...NO_FOLDING, stores } : NO_FOLDING;
}
