// What does not mix with unwinding. A `longjmp` or the end of a thread over a pending defer leaves the thread's list
// pointing at a dead frame, and a panic runs no cleanup attribute.
import { ATTRIBUTES, CLEANUP, LONGJMP, SETJMP } from "../../grammar/keywords";
import type { FunctionModel } from "../analyze/flow/model";
import type { Reporter } from "../analyze/flow/reporter";
import { nameOf } from "../analyze/types/head";
import { type Problem, warning } from "../diagnostics/problem";
import { isName } from "../parse/declaration-fragments";
import { closerOf, splitAt, type Token } from "../scan/token";
import { bufferOf, landsInScope } from "./non-local";

const THREAD_EXITS = ["pthread_exit", "thrd_exit"];
const LEFT_DEAD = "which does not run and stays on the thread's list";

/** Whether the code before `at`, in its own block or one around it, calls `defer_unwind`. */
function followsUnwinding(tokens: Token[], at: number, first: number): boolean {
  for (let before = at - 1, depth = 0; before > first; before--) {
    const { text } = tokens[before];
    if (text === "defer_unwind" && depth === 0) return true;
    depth = Math.max(0, depth + (text === "}" ? 1 : text === "{" ? -1 : 0));
  }
  return false;
}

/** The body of a function that the file defines. */
function bodyOf({ symbols, stream: { file } }: FunctionModel, name: string): Token[] {
  const { length } = file.text;
  for (const binding of symbols.fileScope.lookup(name)) {
    if (binding.kind !== "function" || binding.view.setting.session.file !== file) continue;
    const start = binding.declarator.suffix.at(-1)?.words.at(-1)?.end ?? length;
    if (file.firstToken(start, length)?.text !== "{") continue;
    const { braces } = file.outline;
    let at = braces.findIndex((each) => each >> 1 > start);
    for (let depth = 1; depth > 0 && at + 1 < braces.length;) depth += braces[++at] & 1 ? 1 : -1;
    return file.tokensIn(start, braces[at] >> 1);
  }
  return [];
}

/** The call of `longjmp` or `pthread_exit` by which a function of the same file leaves, without `defer_unwind`. */
function exitInCallee(model: FunctionModel, name: string): string | undefined {
  const body = bodyOf(model, name);
  const lands = body.some(({ text }) => SETJMP.has(text));
  const leaves = (text: string): boolean => THREAD_EXITS.includes(text) || (LONGJMP.has(text) && !lands);
  return body.find(({ text }, at) => leaves(text) && !followsUnwinding(body, at, 0))?.text;
}

function foreignExits(model: FunctionModel, reporter: Reporter): Problem[] {
  const { steps, stream, definition, symbols } = model;
  const { tokens, file } = stream;
  const mayLeave = file.occurrences(...LONGJMP, ...THREAD_EXITS).length > 0;
  if (!mayLeave && ![...LONGJMP].some((word) => stream.rare.has(word))) return [];
  const inCallee = new Map<string, string | undefined>();
  const problems = new Map<number, Problem>();
  for (const { code, pending } of steps) {
    for (let at = code.first; at < code.last; at++) {
      const { text } = tokens[at];
      if (!isName(tokens[at]) || tokens[at + 1].text !== "(" || [".", "->"].includes(tokens[at - 1].text)) continue;
      const isDirect = LONGJMP.has(text);
      if (!isDirect && !inCallee.has(text)) inCallee.set(text, exitInCallee(model, text));
      if ((!isDirect && inCallee.get(text) === undefined) || symbols.lookupLocal(text, at).length > 0) continue;
      if (followsUnwinding(tokens, at, definition.body.first)) continue;
      const note = reporter.note(pending.statement.first, "this defer is pending");
      if (THREAD_EXITS.includes(inCallee.get(text) ?? "")) {
        const message = `'${text}' can end the thread over a pending defer, ${LEFT_DEAD}; call defer_unwind(0) before the exit`;
        problems.set(at, warning("skipped", reporter.place(at), message, note));
        continue;
      }
      // Another function may name the buffer otherwise.
      if (landsInScope(tokens, pending, isDirect ? bufferOf(tokens, at) : undefined)) continue;
      const what = isDirect ? `'${text}' jumps` : `'${text}' can longjmp`;
      const message = `${what} over a pending defer, which is undefined with unwinding; call defer_unwind(mark) before the jump, or use defer_panic`;
      problems.set(at, warning("foreign-longjmp", reporter.place(at), message, note));
    }
  }
  return [...problems.values()];
}

/** A file shows the risk if it cancels a thread, and starts one that gets to this function through the file's own. */
function cancellations(model: FunctionModel, reporter: Reporter): Problem[] {
  const {
    stream: { file },
    defers,
  } = model;
  const cancels = file.occurrences("pthread_cancel");
  if (cancels.length === 0 || defers.length === 0) return [];
  const isInFunction = ({ start }: { start: number }): boolean =>
    file.outline.braces.reduce((depth, each) => depth + (each >> 1 > start ? 0 : each & 1 ? 1 : -1), 0) > 0;
  const cancel = cancels.find(isInFunction);
  const reached = new Set(
    file.occurrences("pthread_create").flatMap(({ end }) => {
      const call = file.tokensIn(end, Math.max(end, file.text.indexOf(";", end)));
      return (splitAt(call.slice(1), ",")[2] ?? []).filter(isName).map(({ text }) => text);
    }),
  );
  for (const name of reached) {
    const body = bodyOf(model, name);
    if (!cancel || body.some(({ text }) => text === "pthread_setcancelstate")) continue;
    if (name === nameOf(model)) {
      const message = `a thread that is cancelled can have a pending defer, ${LEFT_DEAD}; ask the thread to return instead`;
      const note = reporter.note(defers[0].statement.first, "a thread of this file can reach this defer");
      return [warning("skipped", { file, offset: cancel.start }, message, note)];
    }
    for (const [at, token] of body.entries()) if (isName(token) && body[at + 1]?.text === "(") reached.add(token.text);
  }
  return [];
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
    const summary = session.judge.of(tokens, at, last + 1);
    if (!summary.mayHaveAny(CLEANUP) || !(isStandard || summary.mayHaveAny(ATTRIBUTES))) continue;
    problems.push(warning("skipped", reporter.place(at), "a panic skips this cleanup attribute; use defer"));
    at = last;
  }
  return problems;
}

export function unwindingWarnings(model: FunctionModel, reporter: Reporter): Problem[] {
  return [...foreignExits(model, reporter), ...cancellations(model, reporter), ...cleanupAttributes(model, reporter)];
}
