// Turns each jump that leaves the scope of a defer into a jump to that defer's label.
//
//     if (failed) break;   ->   if (failed) { cdefer_exit = 1; goto cdefer_2; }
import type { Exit, Scope } from "../analyze/model";
import type { Span } from "../parse/tree";
import { closerOf } from "../scan/token";
import type { Context } from "./context";
import { type Fragment, marks, tagOf, token } from "./edits";
import { Statements } from "./layout";
import type { Placement } from "./placement";
import { hasOperand } from "./result";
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

export function lowerJump(
  context: Context,
  exit: Exit,
  result: Slot | undefined,
  placements: Map<Scope, Placement>,
): void {
  if (exit.kind === "end" || exit.from === exit.to) return;
  const { edits, layout } = context.services;
  const { jump, scope } = exit;
  const isLast = scope.block.items.at(-1) === jump && exit.from?.scope === scope && !scope.value;
  const statements = departure(
    context,
    exit,
    isLast && (placements.get(scope) as Placement).inPlace < scope.defers.length,
  );
  const [open, close] = !hasOperand(exit) ? [] : (result?.store ?? ["", ""]);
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
  const [start, end] = marks(tagOf("jump", context.tokens, jump.first));

  if (open === undefined) {
    if (count === 0) removeStatement(context, jump);
    else edits.replace(jump, start, ...(isBraced ? ["{", ...tail] : tail.slice(1)), end);
    return;
  }
  const operand = { first: jump.first + 1, last: jump.last - 1 };
  const gap = context.tokens[operand.first].start === context.tokens[jump.first].end && open ? " " : "";
  edits.replace(token(jump.first), start, (isBraced ? "{ " : "") + open + gap);
  let comma = operand.first;
  while (comma < jump.last && context.tokens[comma].text !== ",") comma = closerOf(context.tokens, comma) + 1;
  if (open && comma < jump.last) {
    edits.before(operand.first, "(");
    edits.before(jump.last, ")");
  }
  edits.after(jump, close as string, ...tail, end);
}
