// Warnings about calls that leave a function behind the back of its defers.
import { LONGJMP, SETJMP } from "../../grammar/keywords";
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Defer, FunctionModel } from "../analyze/flow/model";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { hasRare } from "../preprocess/expand/stream";
import { tokensOf } from "../parse/tree";
import { closerOf, spell, splitAt, type Token } from "../scan/token";
import type { Paths } from "./paths";

const LEAVERS = new Map([
  ...["longjmp", "_longjmp", "siglongjmp", "pthread_exit", "thrd_exit"].map((name): [string, string] => [
    name,
    "skipped",
  ]),
  ...["exit", "_Exit", "quick_exit"].map((name): [string, string] => [name, "skipped-by-exit"]),
]);

/** The first argument of the call at `at`, without parentheses. */
export function bufferOf(tokens: Token[], at: number): string {
  const [first = []] = splitAt(tokens.slice(at + 2, closerOf(tokens, at + 1)), ",");
  return spell(first.filter(({ text }) => text !== "(" && text !== ")")).replaceAll(" ", "");
}

/** A jump to a `setjmp` inside a defer's own scope leaves it pending. Without a buffer, any `setjmp` counts. */
export function landsInScope(tokens: Token[], { statement, scope }: Defer, buffer: string | undefined): boolean {
  return tokens.some(
    ({ text }, at) =>
      at > statement.last &&
      at < scope.block.last &&
      SETJMP.has(text) &&
      (buffer ?? bufferOf(tokens, at)) === bufferOf(tokens, at),
  );
}

/** Whether the word at `at` calls the library's function of that name. */
function isCalled({ stream: { tokens }, symbols }: FunctionModel, at: number): boolean {
  const isMember = tokens[at - 1].text === "." || tokens[at - 1].text === "->";
  const isLocal = symbols.lookupLocal(tokens[at].text, at).some(({ kind }) => kind === "object");
  return tokens[at + 1].text === "(" && !isMember && !isLocal;
}

function holds(node: FlowNode, at: number): boolean {
  return "span" in node && node.span !== undefined && node.span.first <= at && at <= node.span.last;
}

/** Whether some path gets from a defer to a call, and neither does the defer's work by hand nor unwinds. */
function isSkipped(paths: Paths, defer: Defer, at: number): boolean {
  const { tokens } = paths.model.stream;
  const statementsOf = (code: Token[]): string =>
    code.flatMap(({ text }) => (text === "{" || text === "}" ? [] : text)).join(" ");
  const work = statementsOf(tokensOf(tokens, defer.statement.body));
  const mends = (node: FlowNode): boolean => {
    const code = node.kind === "code" ? tokensOf(tokens, node.span) : [];
    return statementsOf(code) === work || code.some(({ text }) => text === "defer_unwind");
  };
  return paths.graph.nodes.some(
    (from) =>
      from.kind === "reach" && from.defer === defer && paths.leads({ from, isGoal: (node) => holds(node, at), mends }),
  );
}

export function skipped(model: FunctionModel, paths: () => Paths, reporter: Reporter): Problem[] {
  const { steps, defers, unwinds, stream } = model;
  const { tokens } = stream;
  if (!hasRare(stream, LEAVERS)) return [];
  const problems: Problem[] = [];
  for (const { code, pending } of steps) {
    for (let at = code.first; at < code.last; at++) {
      const { text } = tokens[at];
      const name = LEAVERS.get(text);
      if (!name || !isCalled(model, at)) continue;
      const isJump = LONGJMP.has(text);
      const isDeferred = defers.some(({ statement }) => statement.first < at && at < statement.last);
      // Other warnings cover these.
      if (isJump && (unwinds || isDeferred)) continue;
      const left: Defer[] = [];
      for (let defer: Defer | undefined = pending; defer; defer = defer.previous) {
        if (isJump && landsInScope(tokens, defer, bufferOf(tokens, at))) break;
        if (isSkipped(paths(), defer, at)) left.push(defer);
      }
      if (left.length === 0) continue;
      const advice = `end its block before the call, or return ${isJump ? "an error " : ""}instead`;
      const message = `'${text}' skips ${left.length === 1 ? "a pending defer" : `${left.length} pending defers`}`;
      const note = reporter.note(left[0].statement.first, `this defer does not run; ${advice}`);
      problems.push(warning(name, reporter.place(at), message, note));
    }
  }
  return problems;
}

const JUMPING = new Set([...LONGJMP, ...[...SETJMP].filter((name) => name.endsWith("setjmp"))]);

export function jumpsInDefers(model: FunctionModel, reporter: Reporter): Problem[] {
  const { tokens } = model.stream;
  if (!hasRare(model.stream, JUMPING)) return [];
  return model.defers.flatMap(({ statement: { first, body } }) => {
    const problems: Problem[] = [];
    for (let at = body.first; at < body.last; at++) {
      const { text } = tokens[at];
      if (!JUMPING.has(text) || !isCalled(model, at)) continue;
      const effect = LONGJMP.has(text)
        ? "skips the rest of this deferred block and the pending defers"
        : "can enter this deferred block again after it has run";
      const subject = LONGJMP.has(text) ? `'${text}'` : "a jump to this 'setjmp'";
      const advice = "clang's own defer rejects the call; move it out of the deferred block";
      problems.push(
        warning("longjmp-in-defer", reporter.place(at), `${subject} ${effect}`, reporter.note(first, advice)),
      );
    }
    return problems;
  });
}
