// `defer [a] S` copies `a` when it is reached, and gives the copy that name in S.
//
//     int a;  defer [a] S   ->   int cdefer_1_a; int a;  cdefer_1_a = a;  defer { int a = cdefer_1_a; S }
import type { Capture, Home } from "../../analyze/extensions/captures";
import type { Defer } from "../../analyze/flow/model";
import type { Context } from "../context";
import { aliasOf, declare, Slot } from "../slot";

function declareAt(context: Context, home: Home, text: string): void {
  const { edits, layout } = context.services;
  if (home.side === "start") context.declare(home.block, text);
  else if (home.side === "after") edits.after(home.statement, ` ${text}`);
  else {
    const { first } = home.statement;
    edits.before(first, text, { kind: "break", indent: layout.indentOf(first), isSoft: true, at: undefined });
  }
}

export function declareCopy(context: Context, defer: Defer, capture: Capture): Slot {
  const { names } = context.services;
  const { name, home, block } = capture;
  let type = context.typeInBody(capture.type, `${defer.number}_${name}`);
  if (capture.needsAlias) {
    const alias = names.of(defer.number, name, "type");
    declareAt(context, home, `typedef ${declare(type, alias)};`);
    type = aliasOf(type, alias);
  }
  const slot = new Slot(names.of(defer.number, "of", name), type, names);
  const isZeroed = defer.form === "defer_function" || context.routes.selectors.length > 0;
  declareAt(context, block ? { side: "start", block } : home, slot.declaration(isZeroed, context.plan.callsSetjmp));
  return slot;
}

export function lowerCapture(context: Context, defer: Defer, capture: Capture): void {
  const { name } = capture;
  const slot = declareCopy(context, defer, capture);
  const wrapping = context.wrappingOf(defer);
  wrapping.onReach.push(slot.assignment(name));
  wrapping.declarations.push(`${declare(slot.type, name)} = ${slot.value};`);
  wrapping.before.push(`(void)${name};`);
}
