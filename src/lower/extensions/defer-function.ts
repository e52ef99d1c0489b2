// `defer_function S` is a defer of the function's outermost block that knows whether it was reached.
//
//     if (x) { defer_function S }   ->   defer if (cdefer_1_armed) S   if (x) { cdefer_1_armed = 1; }
import { isKeyword } from "../../../grammar/keywords";
import { ANY_NAME } from "../../analyze/locals";
import type { Defer } from "../../analyze/model";
import { Kind } from "../../scan/lexer";
import type { Context } from "../context";

/** Whether the deferred block declares a name for itself before `at`, in a block that is still open there. */
function isOwnName({ tokens, services: { locals } }: Context, defer: Defer, at: number): boolean {
  const { text } = tokens[at];
  const { first } = defer.statement.body;
  for (let start = at, depth = 0; start >= first; start--) {
    depth = Math.max(0, depth + (tokens[start].text === "}" ? 1 : tokens[start].text === "{" ? -1 : 0));
    if (
      depth > 0 ||
      !("{;}".includes(tokens[start].text) || (tokens[start].text === "(" && tokens[start - 1].text === "for"))
    )
      continue;
    let end = start + 1;
    while (tokens[end].text !== ";" && end < defer.statement.last) end++;
    if (locals.parse(tokens.slice(start + 1, end))?.declarators.some(({ name }) => name.text === text)) return true;
  }
  return false;
}

function checkNames(context: Context, defer: Defer, captured: string[]): void {
  const { tokens } = context;
  const { locals, reporter } = context.services;
  const { body, first } = defer.statement;
  const reported = new Set(captured);
  for (let at = body.first; at <= body.last; at++) {
    if (tokens[at].kind !== Kind.Identifier) continue;
    for (const name of locals.mentionedIn({ first: at, last: at })) {
      if (reported.has(name) || isKeyword(name) || name === ANY_NAME) continue;
      const local = locals.lookupWord(name, defer.site, first);
      if (!local?.scope.parent || isOwnName(context, defer, at)) continue;
      reported.add(name);
      const advice = local.declarator
        ? `copy it with 'defer_function [${name}]', or declare it in the function's outermost block`
        : "declare it in the function's outermost block";
      reporter.error(
        "function-defer",
        at,
        `'${name}' is gone by the time the function ends`,
        [reporter.note(local.position, `it belongs to an inner block; ${advice}`)],
        defer.branch,
      );
    }
  }
}

export function lowerDeferFunction(context: Context, defer: Defer, captured: string[]): void {
  const { names, reporter } = context.services;
  const { placer } = context;
  const { statement, anchor } = defer;
  checkNames(context, defer, captured);
  if (!placer.isDetachable(defer) || placer.lastChangeOfState(anchor.first, statement.last).offset >= 0) {
    const message =
      "'defer_function' moves its statement, which a directive in or before it does not allow; move the directive";
    reporter.error("function-defer", statement.first, message, [], defer.branch);
  }
  const flag = names.of(defer.number, "armed");
  context.declare(context.model.root, `${context.callsSetjmp ? "volatile " : ""}int ${flag} = 0;`);
  const wrapping = context.wrappingOf(defer);
  wrapping.onReach.push(`${flag} = 1;`);
  wrapping.conditions.push(flag);
}
