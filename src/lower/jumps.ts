// Turns each jump that leaves the scope of a defer into a jump to that defer's label.
//
//     if (failed) break;   ->   if (failed) { cdefer_exit = 1; /* break */ goto cdefer_free_p; }
import type { Exit } from "../analyze/flow/model";
import { isMarker } from "../preprocess/conditions/conditional";
import type { Jump, Span, Statement } from "../parse/tree";
import type { Token } from "../scan/token";
import type { Context } from "./context";
import { type Fragment, marks, tagOf, token } from "./edits";
import { Statements } from "./layout";
import type { Destination } from "./routes";
import type { Slot } from "./slot";

const JOIN: Fragment = { kind: "join" };

/** Whether in some configuration the code before a token ends in a label, or in a head that needs a body. */
function needsStatement(tokens: Token[], at: number): boolean {
  const before = tokens[at - 1];
  if (!isMarker(before)) return !"{};".includes(before.text);
  const edges: number[] = [];
  for (let index = at - 1; edges.length === 0 || tokens[edges[0]].text !== "#if"; index--) {
    const token = tokens[index];
    if (isMarker(token) && token.branch.conditional === before.branch.conditional) edges.unshift(index);
  }
  // An empty branch is covered by what comes before the conditional.
  const ends = before.text === "#endif" ? edges.filter((edge, index) => edge !== edges[index - 1] + 1) : [edges[0]];
  return ends.some((edge) => needsStatement(tokens, edge));
}

export function removeStatement({ tokens, services }: Context, span: Span): void {
  services.edits.replace(span, ...(needsStatement(tokens, span.first) ? [";"] : []));
}

function describe(destination: Destination): string {
  if (destination.kind === "end") return "end of block";
  return "label" in destination && destination.label ? `${destination.kind} ${destination.label}` : destination.kind;
}

/** The statements that send an exit on its way. With `fallsThrough` the first cleanup comes next anyway. */
export function departure(context: Context, exit: Exit, fallsThrough: boolean): string[] {
  const selector = context.routes.selectorOf(exit);
  const destination = context.routes.destinationOf(exit);
  const statements = selector ? [`${context.compare(selector, "=", destination)}; /* ${describe(destination)} */`] : [];
  if (!fallsThrough && exit.from) statements.push(context.jumpTo(exit.from, exit.branch));
  return statements;
}

/** Whether nothing comes after a jump in its configurations. */
function isLastOf(items: Statement[], jump: Jump): boolean {
  const final = items.at(-1);
  return final === jump || (final?.kind === "choice" && final.branches.some((each) => isLastOf(each.items, jump)));
}

function fallsThrough(context: Context, { from, jump }: Exit & { jump: Jump }): boolean {
  if (!from || !context.direct.has(from.scope)) return false;
  const { block, defers, value } = from.scope;
  return !value && from === defers.at(-1) && isLastOf(block.items, jump);
}

/** What stands before the first of the statements that a jump becomes, and the others with what ends them. */
function arrange(context: Context, { jump, scope }: Exit & { jump: Jump }, others: string[]): [Fragment[], Fragment[]] {
  const { edits, layout } = context.services;
  const { first, last } = jump;
  const at = context.tokens[last].start;
  const isBody = scope.block.form === "implicit";
  const isBraced = jump.mayBeBody || isBody;
  if (others.length === 0) return [[], []];
  if (!layout.standsAlone(first)) {
    const { fragments } = new Statements(layout, "", "inline", at).add(...others);
    return isBraced ? [["{ "], [...fragments, " }"]] : [[], fragments];
  }
  const own = layout.indentOf(first);
  const lines = new Statements(layout, own, "soft", at);
  if (!isBraced) return [[], [{ kind: "comment" }, ...lines.add(...others).fragments]];

  const hasHead = isBody && !jump.mayBeBody && scope.block.first === first && layout.follows(first, true);
  const outer = hasHead ? layout.indentOfHead(first) : own;
  lines.indent = own.length > outer.length ? own : outer + layout.unit;
  const opening = new Statements(layout, lines.indent, "soft", context.tokens[first].start);
  const isCuddled = hasHead && layout.braceStyle !== "alone";
  if (isCuddled) edits.after(token(first - 1), layout.braceStyle === "tight" ? "{" : " {");
  else opening.break(outer).fragments.push("{");
  lines.add(...others).break(outer);
  const joins = isCuddled && context.tokens[last + 1].text === "else" && layout.follows(last + 1, false);
  return [opening.break().fragments, [{ kind: "comment" }, ...lines.fragments, "}", ...(joins ? [JOIN] : [])]];
}

export function lowerJump(context: Context, exit: Exit, result: Slot | undefined): void {
  if (exit.kind === "end" || exit.from === exit.to) return;
  const { edits } = context.services;
  const { jump } = exit;
  const statements = departure(context, exit, fallsThrough(context, exit));
  const kept = context.plan.operands.get(jump);
  context.shelter(jump.first);
  if (!kept && statements.length === 0) return removeStatement(context, jump);
  const [head, tail] = arrange(context, exit, kept ? statements : statements.slice(1));
  const [start, finish] = marks(tagOf("jump", context.tokens, jump.first));
  if (!kept) {
    edits.replace(jump, ...head, start, statements[0]);
    return edits.after(jump, ...tail, finish);
  }
  // In a function that has a result after all, this does not compile.
  const check = context.plan.assumesVoid ? "if (0) return (void)0; else" : "";
  const [open, end, close] = result?.store(kept.hasLiteral) ?? [check, "", ""];
  const operand = { first: jump.first + 1, last: jump.last - 1 };
  const gap = context.tokens[operand.first].start === context.tokens[jump.first].end && open ? " " : "";
  edits.replace(token(jump.first), ...head, start, open + gap);
  const needsParentheses = result && kept.hasComma;
  if (needsParentheses) edits.before(operand.first, "(");
  if (needsParentheses || end) edits.before(jump.last, `${needsParentheses ? ")" : ""}${end}`);
  edits.after(jump, close, ...tail, finish);
}
