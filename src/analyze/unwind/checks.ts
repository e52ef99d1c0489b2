// What keeps a deferred block from becoming a function of its own, and where `defer_recover` cannot stand.
import { words } from "../../../grammar/word-set";
import { warning } from "../../diagnostics/problem";
import type { Branch } from "../../preprocess/conditions/conditional";
import { writtenAt } from "../../scan/token";
import { mayNotReturn } from "../types/head";
import type { Defer, FunctionModel } from "../flow/model";
import type { Reporter } from "../flow/reporter";
import type { Binding } from "../names/bindings";
import { ALIGNOF, HAS_ATTRIBUTE } from "./macro-state";
import type { BlockUses, NameUse } from "./uses";
import { isRealigned, mayHaveAttributes } from "./variable-type";

/** A deferred block that is to become a function. */
export interface MovedBlock {
  model: FunctionModel;
  defer: Defer;
  /** Every token that it can expand to. */
  words: ReadonlySet<string>;
  usesOf(defer: Defer): BlockUses;
  /** Whether a name at a token of the block is a variable that it reaches through a pointer. */
  isOuter(name: string, at: number): boolean;
}

/** These mean the function that they are written in. */
const OF_THE_FRAME = words(`
  va_start __builtin_va_start __builtin_c23_va_start __builtin_ms_va_start __builtin_sysv_va_start __va_start
  __builtin_next_arg __builtin_saveregs __builtin_va_arg_pack __builtin_va_arg_pack_len __builtin_apply_args
  __builtin_return __builtin_eh_return __builtin_return_address __builtin_frame_address __builtin_stack_address
  __builtin_dwarf_cfa __builtin_sponentry _ReturnAddress _AddressOfReturnAddress __FUNCSIG__ __FUNCDNAME__
  __builtin_FUNCSIG`);

function whyNoRecovery(model: FunctionModel, { within, scope }: Defer): string | undefined {
  if (within)
    return "'defer_recover' returns from its function, so it cannot stand in a deferred block; move that code to a function";
  if (scope.block.form === "implicit")
    return "'defer_recover' as a braceless body would end at once; put it before the code that can panic";
  return mayNotReturn(model) ? "'defer_recover' returns from its function, which is declared not to return" : undefined;
}

export function whyUnmovable(
  { model, defer: { statement }, words: mentioned }: MovedBlock,
  isDetachable: boolean,
): string | undefined {
  const { stream, symbols, bodyIncludes } = model;
  const { tokens } = stream;
  const [start, end] = [writtenAt(tokens[statement.first]).start, writtenAt(tokens[statement.last]).end];
  if (!isDetachable) return "a directive cuts through it; move the directive";
  const word = [...OF_THE_FRAME].find((each) => mentioned.has(each));
  if (word) return `'${word}' would mean that function; call it before the defer`;
  for (const { directive, words: included } of bodyIncludes) {
    if (start < directive.start && directive.start < end) return "it has an #include; move that code to a function";
    const mayHide = (name: string): boolean =>
      (included?.has(name) ?? true) &&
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

const PREAMBLE = "with unwinding this deferred block becomes a function, but";

/** `branch` is that of the cause, if it has its own. */
export function refuseBlock(defer: Defer, reason: string, reporter: Reporter, branch?: Branch): void {
  reporter.error("unwind", defer.statement.first, `${PREAMBLE} ${reason}`, [], defer.branch, branch);
}

export function warnOfBlock(defer: Defer, reason: string, reporter: Reporter): void {
  reporter.warnings.push(warning("unwind", reporter.place(defer.statement.first), `${PREAMBLE} ${reason}`));
}

/** Refuses what a pointer cannot give of a variable. */
export function checkUse(
  model: FunctionModel,
  defer: Defer,
  use: NameUse,
  bindings: Binding[],
  reporter: Reporter,
): void {
  const { at, isConstant, isMeasured } = use;
  const { tokens } = model.stream;
  const { text } = tokens[at];
  const refuse = (reason: string): void => refuseBlock(defer, reason, reporter, model.symbols.branchAt(at));
  if (isConstant && !isMeasured) refuse(`'${text}' is not a constant there, nor is its address; move it to file scope`);
  let operator = at - 1;
  while (tokens[operator].text === "(") operator--;
  if (["[", ".", "->"].includes(tokens[at + 1].text)) return;
  const way = `take '${tokens[operator].text}' before the defer`;
  if (ALIGNOF.has(tokens[operator].text) && bindings.some(isRealigned))
    refuse(`'${text}' has only the alignment of its type there; ${way}`);
  if (tokens[operator].text === HAS_ATTRIBUTE && bindings.some(mayHaveAttributes))
    refuse(`'${text}' has only the attributes of its type there; ${way}`);
}

/** The block is printed after its function. That is harmless where the values only have to differ from each other. */
export function checkCounter(
  { model: { symbols, definition }, defer, words: own }: MovedBlock,
  reporter: Reporter,
): void {
  if (!own.has("__COUNTER__")) return;
  if (symbols.mentionsIn({ first: defer.statement.last + 1, last: definition.body.last }).mayHave("__COUNTER__"))
    warnOfBlock(
      defer,
      "it gets its '__COUNTER__' after the code below it; if the order matters, name the value with enum",
      reporter,
    );
}

export function checkLabels({ model, defer, usesOf }: MovedBlock, reporter: Reporter): void {
  const { tokens } = model.stream;
  for (const { text } of usesOf(defer).labels.map((at) => tokens[at])) {
    const sites = model.labels.filter(({ name }) => name === text);
    if (sites.length > 0 && sites.every(({ within }) => within !== defer))
      refuseBlock(defer, `label '${text}' is not in it; take its address before the defer`, reporter);
  }
}
