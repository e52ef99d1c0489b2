// What does not mix with unwinding. A `longjmp` over a pending defer leaves the thread's list pointing at a dead frame,
// and a panic runs no cleanup attribute.
import { ATTRIBUTES, CLEANUP, LONGJMP, SETJMP } from "../../grammar/keywords";
import type { FunctionModel } from "../analyze/flow/model";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { isName } from "../parse/parts";
import { closerOf, type Token } from "../scan/token";
import { bufferOf, landsInScope } from "./non-local";

/** Whether the code before `at`, in its own block or one around it, calls `defer_unwind`. */
function followsUnwinding(tokens: Token[], at: number, first: number): boolean {
  for (let before = at - 1, depth = 0; before > first; before--) {
    const { text } = tokens[before];
    if (text === "defer_unwind" && depth === 0) return true;
    depth = Math.max(0, depth + (text === "}" ? 1 : text === "{" ? -1 : 0));
  }
  return false;
}

/** The buffer of a `longjmp` by which a function of the same file leaves, without `defer_unwind`. */
function jumpInCallee({ symbols, stream }: FunctionModel, at: number, limit: number): string | undefined {
  const { file, tokens } = stream;
  for (const binding of symbols.fileScope.lookup(tokens[at].text)) {
    if (binding.kind !== "function" || binding.view.setting.session.file !== file) continue;
    const start = binding.declarator.suffix.at(-1)?.words.at(-1)?.end ?? limit;
    if (start >= limit || file.firstToken(start, limit)?.text !== "{") continue;
    const rest = file.tokensIn(start, limit);
    const body = rest.slice(0, closerOf(rest, 0));
    if (body.some(({ text }) => SETJMP.has(text))) continue;
    const jump = body.findIndex(({ text }, index) => LONGJMP.has(text) && !followsUnwinding(body, index, 0));
    if (jump >= 0) return bufferOf(body, jump);
  }
  return undefined;
}

function foreignJumps(model: FunctionModel, reporter: Reporter): Problem[] {
  const { steps, stream, definition, symbols } = model;
  const { tokens, file } = stream;
  const last = file.occurrences(...LONGJMP).at(-1);
  if (!last && ![...LONGJMP].some((word) => stream.rare.has(word))) return [];
  const limit = last ? file.lines.nextLineStart(last.end) : 0;
  const inCallee = new Map<string, string | undefined>();
  const problems = new Map<number, Problem>();
  for (const { code, pending } of steps) {
    for (let at = code.first; at < code.last; at++) {
      const { text } = tokens[at];
      if (!isName(tokens[at]) || tokens[at + 1].text !== "(" || [".", "->"].includes(tokens[at - 1].text)) continue;
      const isDirect = LONGJMP.has(text);
      if (!isDirect && !inCallee.has(text)) inCallee.set(text, jumpInCallee(model, at, limit));
      if ((!isDirect && inCallee.get(text) === undefined) || symbols.lookupLocal(text, at).length > 0) continue;
      if (followsUnwinding(tokens, at, definition.body.first)) continue;
      // Another function may name the buffer otherwise.
      if (landsInScope(tokens, pending, isDirect ? bufferOf(tokens, at) : undefined)) continue;
      const what = isDirect ? `'${text}' jumps` : `'${text}' can longjmp`;
      const message = `${what} over a pending defer, which is undefined with unwinding; call defer_unwind(mark) before the jump, or use defer_panic`;
      const note = reporter.note(pending.statement.first, "this defer is pending");
      problems.set(at, warning("foreign-longjmp", reporter.place(at), message, note));
    }
  }
  return [...problems.values()];
}

function cleanupAttributes(
  { stream: { tokens, session }, definition: { body } }: FunctionModel,
  reporter: Reporter,
): Problem[] {
  const problems: Problem[] = [];
  for (let at = body.first; at < body.last; at++) {
    const { text } = tokens[at];
    const isStandard = text === "[" && tokens[at + 1].text === "[";
    if (!isStandard && !ATTRIBUTES.has(text) && !session.table.definitions(text)) continue;
    const last = isStandard ? closerOf(tokens, at) : tokens[at + 1].text === "(" ? closerOf(tokens, at + 1) : at;
    const words = [...session.table.reachOfAll(tokens.slice(at, last + 1))];
    if (!words.some((word) => CLEANUP.has(word)) || !(isStandard || words.some((word) => ATTRIBUTES.has(word))))
      continue;
    problems.push(warning("skipped", reporter.place(at), "a panic skips this cleanup attribute; use defer"));
    at = last;
  }
  return problems;
}

export function unwindingWarnings(model: FunctionModel, reporter: Reporter): Problem[] {
  return [...foreignJumps(model, reporter), ...cleanupAttributes(model, reporter)];
}
