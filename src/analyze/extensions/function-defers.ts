// What the statement of a `defer_function` may use. It moves to the function's outermost block.
import { Kind } from "../../scan/lexer";
import type { Local } from "../names/bindings";
import type { Defer, FunctionModel } from "../flow/model";
import type { Placer } from "../plan/placement";
import { hasGoverningPragma } from "../plan/pragmas";
import type { Reporter } from "../flow/reporter";
import { endOfCall } from "../../preprocess/expand/substitution";
import { Effect } from "../../preprocess/judge/summary";

function checkNames(
  { stream: { tokens, session }, symbols, root }: FunctionModel,
  defer: Defer,
  captured: number[],
  reporter: Reporter,
): void {
  const { body, first } = defer.statement;
  const reported = new Set(captured.map((at) => tokens[at].text));
  for (let at = body.first; at <= body.last; at++) {
    const isMacro = session.judge.isMacro(tokens[at]);
    if (tokens[at].kind !== Kind.Identifier || (!isMacro && [".", "->"].includes(tokens[at - 1].text))) continue;
    const mentions = symbols.mentionsIn({ first: at, last: isMacro ? endOfCall(tokens, at) - 1 : at });
    if (mentions.may(Effect.Unknown) && defer.site !== root) {
      const message = `'defer_function' moves its statement, and it is not known which names macro '${tokens[at].text}' uses; use --preprocess`;
      reporter.error("function-defer", at, message, [], defer.branch);
    }
    for (const name of mentions.knownWords) {
      if (reported.has(name)) continue;
      // From one token later, a name that is being declared means itself.
      const gone = [...symbols.lookupLocal(name, at + 1), ...symbols.lookupLocal(`tag ${name}`, at + 1)].find(
        ({ local }) => local?.block !== root.block && (local as Local).position < first,
      );
      if (!gone) continue;
      reported.add(name);
      const advice =
        gone.kind === "object"
          ? `copy it with 'defer_function [${name}]', or declare it in the function's outermost block`
          : "declare it in the function's outermost block";
      const note = reporter.note((gone.local as Local).position, `it belongs to an inner block; ${advice}`);
      reporter.error("function-defer", at, `'${name}' is gone by the time the function ends`, [note], defer.branch);
    }
  }
}

export function checkFunctionDefer(
  model: FunctionModel,
  defer: Defer,
  captured: number[],
  placer: Placer,
  reporter: Reporter,
): void {
  const { statement, anchor } = defer;
  checkNames(model, defer, captured, reporter);
  const previous = model.root.block.items.findLast(({ last }) => last < anchor.first)?.last ?? model.root.block.first;
  const isGoverned = hasGoverningPragma(model.stream, previous, anchor.first);
  if (!placer.isDetachable(defer) || isGoverned || placer.lastChangeOfState(anchor.first, statement.last).offset >= 0) {
    const message =
      "'defer_function' moves its statement, which a directive in or before it does not allow; move the directive";
    reporter.error("function-defer", statement.first, message, [], defer.branch);
  }
}
