// Turns each jump that leaves the scope of a defer into a jump to that defer's label.
//
//     if (failed) break;   ->   if (failed) { cdefer_exit = 1; goto cdefer_2; }
import type { Exit } from "../analyze/model";
import type { Span } from "../parse/tree";
import type { Context } from "./context";
import { type Fragment, marks, tagOf, token } from "./edits";
import { Statements } from "./layout";
import type { Slot } from "./slot";

/** Removes a statement. A label before it still needs one, and so may a label before a conditional. */
export function removeStatement({ tokens, services }: Context, span: Span): void {
  let before = span.first - 1;
  while (tokens[before].text === "#if") before--;
  services.edits.replace(span, ...("{};".includes(tokens[before].text) ? [] : [";"]));
}

/** The statements that send an exit on its way. With `fallsThrough` the first cleanup comes next anyway. */
export function departure(context: Context, exit: Exit, fallsThrough: boolean): string[] {
  const selector = context.routes.selectorOf(exit);
  const statements = selector ? [`${context.compare(selector, "=", context.routes.destinationOf(exit))};`] : [];
  if (!fallsThrough && exit.from) statements.push(context.jumpTo(exit.from, exit.branch));
  return statements;
}

export function lowerJump(context: Context, exit: Exit, result: Slot | undefined): void {
  if (exit.kind === "end" || exit.from === exit.to) return;
  const { edits, layout } = context.services;
  const { jump, scope } = exit;
  const isLast = scope.block.items.at(-1) === jump && exit.from?.scope === scope && !scope.value;
  const statements = departure(context, exit, isLast && context.blockOf(scope).placement.inPlace < scope.defers.length);
  const kept = context.plan.operands.get(jump);
  const [open, end, close] = !kept ? [] : (result?.store(kept.hasLiteral) ?? ["", "", ""]);
  const count = statements.length + (open === undefined ? 0 : 1);
  const isBraced = count > 1 && (jump.mayBeBody || scope.block.form === "implicit");
  const style = !isBraced && layout.startsLine(jump.first) ? "soft" : "inline";
  const lines = new Statements(
    layout,
    style === "soft" ? layout.indentOf(jump.first) : "",
    style,
    context.tokens[jump.last].start,
  );
  const tail: Fragment[] = [...lines.add(...statements).fragments, ...(isBraced ? [" }"] : [])];
  const [start, finish] = marks(tagOf("jump", context.tokens, jump.first));

  if (open === undefined) {
    if (count === 0) removeStatement(context, jump);
    else edits.replace(jump, start, ...(isBraced ? ["{", ...tail] : tail.slice(1)), finish);
    return;
  }
  const operand = { first: jump.first + 1, last: jump.last - 1 };
  const gap = context.tokens[operand.first].start === context.tokens[jump.first].end && open ? " " : "";
  edits.replace(token(jump.first), start, (isBraced ? "{ " : "") + open + gap);
  const needsParentheses = open && kept?.hasComma;
  if (needsParentheses) edits.before(operand.first, "(");
  if (needsParentheses || end) edits.before(jump.last, `${needsParentheses ? ")" : ""}${end}`);
  edits.after(jump, close as string, ...tail, finish);
}
