// What keeps a deferred block from becoming a function of its own, and where `defer_recover` cannot stand.
import { writtenAt } from "../../scan/token";
import { mayNotReturn } from "../types/head";
import type { Defer, FunctionModel } from "../flow/model";
import type { Reporter } from "../flow/reporter";

/** These mean the function that they are written in. */
const OF_THE_FRAME = ["va_start", "__builtin_va_start", "__builtin_return_address", "__builtin_frame_address"];

function whyNoRecovery(model: FunctionModel, { within, scope }: Defer): string | undefined {
  if (within)
    return "'defer_recover' returns from its function, so it cannot stand in a deferred block; move that code to a function";
  if (scope.block.form === "implicit")
    return "'defer_recover' as a braceless body would end at once; put it before the code that can panic";
  return mayNotReturn(model) ? "'defer_recover' returns from its function, which is declared not to return" : undefined;
}

function whyUnmovable(model: FunctionModel, { statement }: Defer, isDetachable: boolean): string | undefined {
  const { stream, symbols, inclusions } = model;
  const { tokens } = stream;
  const [start, end] = [writtenAt(tokens[statement.first]).start, writtenAt(tokens[statement.last]).end];
  const mentioned = symbols.mentionedIn(statement.body);
  if (!isDetachable) return "a directive cuts through it; move the directive";
  const word = OF_THE_FRAME.find((each) => mentioned.has(each));
  if (word) return `'${word}' would mean that function; call it before the defer`;
  for (const { directive, words } of inclusions) {
    if (start < directive.start && directive.start < end) return "it has an #include; move that code to a function";
    const mayHide = (name: string): boolean =>
      (words?.has(name) ?? true) &&
      symbols.lookup(name, statement.first).some(({ kind, local }) => kind === "object" && !local);
    const name = directive.start < start ? [...mentioned].find(mayHide) : undefined;
    if (name)
      return `a file that is included before it may declare another '${name}'; use that name in a function that the block calls`;
  }
  return undefined;
}

export function checkRecovery(model: FunctionModel, defer: Defer, reporter: Reporter): void {
  const message = defer.form === "defer_recover" ? whyNoRecovery(model, defer) : undefined;
  if (message) reporter.error("unwind", defer.statement.first, message, [], defer.branch);
}

/** `pragma` is the kind of one that cannot be repeated for the block. */
export function checkMovable(
  model: FunctionModel,
  defer: Defer,
  isDetachable: boolean,
  pragma: string | undefined,
  reporter: Reporter,
): void {
  const reason = pragma
    ? `a ${pragma} would not apply there as it does here; move it, and what it is for, to file scope`
    : whyUnmovable(model, defer, isDetachable);
  if (reason)
    reporter.error(
      "unwind",
      defer.statement.first,
      `with unwinding this deferred block becomes a function, but ${reason}`,
      [],
      defer.branch,
    );
}
