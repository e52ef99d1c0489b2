// All that lowering needs to know about a function besides its model. The last errors are found here.
import { SETJMP } from "../../../grammar/keywords";
import { split } from "../../preprocess/conditions/conditional";
import type { Preprocessor } from "../../preprocess/directives/preprocessor";
import { LIBRARY_CALLS, LIBRARY_MACROS } from "../../preprocess/directives/standard-library";
import { hasRare } from "../../preprocess/expand/stream";
import { isName } from "../../parse/declaration-fragments";
import { type Block, type Jump } from "../../parse/tree";
import { isExpression } from "../../preprocess/judge/skeleton";
import { Effect } from "../../preprocess/judge/summary";
import { closerOf } from "../../scan/token";
import { caseAfter, endOf, type NextCase, startOf } from "./edges";
import { type Capture, planCapture } from "../extensions/captures";
import { checkFunctionDefer } from "../extensions/function-defers";
import { type Acquisition, capturedAt, findAcquisitions, lentNamesOf } from "../extensions/syntax";
import type { Names } from "./generated-names";
import { isCertainlyVoid, mayBeMain, mayNotReturn, nameOf, resultTypeOf } from "../types/head";
import { keepType, type KeptType } from "../types/kept-type";
import { type Defer, type Exit, type FunctionModel, type Scope, scopesWithDefers } from "../flow/model";
import { ALL_MOVE, type Placement, Placer } from "./placement";
import type { Reporter } from "../flow/reporter";
import { type OutlinedBlock, planOutlines } from "../unwind/outline";

export interface BlockPlan {
  placement: Placement;
  /** The token before which its cleanups go. */
  end: number;
  nextCase: NextCase | undefined;
  /** The statement expression around it that a macro which was not seen may repeat, with the labels in it. */
  repeated: Block | undefined;
}

export interface DeferPlan {
  /** Its text can be cut out whole. */
  isDetachable: boolean;
  /** Its statement has no braces and declares a tag or an enumerator, which must not leak out of it. */
  needsBraces: boolean;
  acquisition: Acquisition | undefined;
  captures: Capture[];
  /** The `r` of `defer_return (r)` and `defer_recover (p, r)`. */
  resultName: string | undefined;
  /** The `p` of `defer_recover (p)`. */
  panicName: string | undefined;
}

export interface Operand {
  /** It needs parentheses after an `=`. */
  hasComma: boolean;
  /** It can hold a compound literal, which has to live until the defers have run. */
  hasLiteral: boolean;
}

export interface Plan {
  name: string;
  /** Reaching its end returns 0. */
  isMain: boolean;
  callsSetjmp: boolean;
  /** `return;` may be added to it. */
  acceptsBareReturn: boolean;
  /** It drops the operand of a `return` because a typedef or a macro says `void`, which the compiler has to confirm. */
  assumesVoid: boolean;
  /** Undefined when no value has to be kept. */
  result: KeptType | undefined;
  blocks: Map<Scope, BlockPlan>;
  defers: Map<Defer, DeferPlan>;
  /** For each `return` that has an operand and runs a defer. */
  operands: Map<Jump, Operand>;
  /** With unwinding, the function that each deferred block becomes. */
  outlines: Map<Defer, OutlinedBlock>;
  startOf(block: Block): ReturnType<typeof startOf>;
}

function operandOf({ stream: { tokens, session } }: FunctionModel, jump: Jump): Operand {
  const summary = session.judge.of(tokens, jump.first + 1, jump.last);
  // The branches of a conditional need not add up to one expression.
  const isPlain = summary.skeletons.every((skeleton) => isExpression(skeleton) && !skeleton.includes(","));
  return { hasComma: !isPlain, hasLiteral: summary.may(Effect.Braces) };
}

function mayBeEmpty({ stream: { tokens, session } }: FunctionModel, jump: Jump): boolean {
  return session.judge.of(tokens, jump.first + 1, jump.last).skeletons.includes("");
}

function repeatedAround({ stream: { tokens }, symbols, root }: FunctionModel, scope: Scope): Block | undefined {
  let outermost: Block | undefined;
  for (let each: Scope | undefined = scope; each; each = each.parent) if (each.isExpression) outermost = each.block;
  if (!outermost) return undefined;
  for (let at = outermost.first - 2; at > root.block.first; at--) {
    const isAround = tokens[at].text === "(" && isName(tokens[at - 1]) && closerOf(tokens, at) > outermost.last;
    const { text } = tokens[at - 1];
    const isFunction = (): boolean =>
      (LIBRARY_CALLS.has(text) && !LIBRARY_MACROS.has(text)) || symbols.lookup(text, at).length > 0;
    if (isAround && !isFunction()) return outermost;
  }
  return undefined;
}

function planResult(
  model: FunctionModel,
  name: string,
  names: Names,
  reporter: Reporter,
): KeptType | "void" | "named void" | undefined {
  const { head, body, branch } = model.definition;
  const at = Math.min(head.first, body.first);
  const type = resultTypeOf(model, names.of(name, "result"));
  if (type?.isVoid) return type.names.length > 0 ? "named void" : "void";
  const kept = type && keepType(model, type, at, reporter);
  // With unwinding the variable's address is taken. A typedef rejects a hidden `static` as `register` does.
  if (kept?.mayHideStorage && model.unwinds) return { ...kept, mayHideStorage: false, isHidden: true };
  if (kept) return kept;
  const advice =
    "give the type a name with typedef; if a macro hides it, name the folder of its header with -I, or use --preprocess";
  const message = "the return type of this function cannot be written a second time";
  reporter.error("result-type", at, message, [reporter.note(at, advice)], branch);
  return undefined;
}

/** `expanded` are the offsets of the calls that were expanded for unwinding. */
export function planFunction(
  model: FunctionModel,
  preprocessor: Preprocessor,
  names: Names,
  reporter: Reporter,
  expanded: ReadonlySet<number> = new Set(),
): Plan {
  const { stream, root, exits, symbols } = model;
  const placer = new Placer(model, preprocessor);
  const blocks = new Map<Scope, BlockPlan>();
  for (const scope of scopesWithDefers(model)) {
    const isImplicit = scope.block.form === "implicit";
    blocks.set(scope, {
      placement: isImplicit ? ALL_MOVE : placer.place(scope),
      end: endOf(model, scope.block),
      nextCase: scope.parent && caseAfter(model, scope),
      repeated: repeatedAround(model, scope),
    });
  }

  const returns = exits.filter(
    (exit): exit is Exit & { kind: "return" } => exit.kind === "return" && exit.from !== undefined,
  );
  const operands = new Map<Jump, Operand>();
  for (const { jump } of returns) if (jump.last > jump.first + 1) operands.set(jump, operandOf(model, jump));
  const hasExtensions = preprocessor.extensionsFrom < Infinity;
  const lentNames = new Map(model.defers.map((defer) => [defer, lentNamesOf(model, defer, reporter)]));
  const setsResult = model.defers.some((defer) => defer.form === "defer_recover" || lentNames.get(defer)?.result);
  const isMain = root.completes && mayBeMain(model);
  const needsResult = operands.size > 0 || setsResult || (isMain && root.defers.length > 0);
  const name = needsResult || hasExtensions ? nameOf(model) : "";
  const found = needsResult ? planResult(model, name, names, reporter) : undefined;
  const result = typeof found === "string" ? undefined : found;

  const acquisitions = hasExtensions ? findAcquisitions(model, reporter) : undefined;
  const defers = new Map<Defer, DeferPlan>();
  model.defers.forEach((defer) => {
    const { result: resultName, panic: panicName } = lentNames.get(defer) ?? {};
    const { statement, form, branch } = defer;
    const captured = capturedAt(model, defer, reporter);
    // Their variables are declared elsewhere, and would be unused in the configurations without the defer.
    if ((captured.length > 0 || form !== "defer") && branch && branch !== root.branch) throw split(branch);
    const captures = captured.flatMap(
      (at) => planCapture({ model, names, reporter, result, lentNames }, defer, at) ?? [],
    );
    if (form === "defer_function") checkFunctionDefer(model, defer, captured, placer, reporter);
    if (resultName && typeof found === "string")
      reporter.error(
        "extension-syntax",
        statement.first + 2,
        `a void function has no result; write '${form} (${panicName ?? ""})'`,
        [],
        branch,
      );
    defers.set(defer, {
      isDetachable: placer.isDetachable(defer),
      needsBraces:
        statement.body.form === "implicit" &&
        statement.body.items.some((item) => symbols.namesDeclaredBy(item, statement.body)?.length !== 0),
      acquisition: acquisitions?.get(defer),
      captures,
      resultName,
      panicName,
    });
  });

  // A function that is not void may fall off its end, but may not say `return;`.
  const jumpsToEnd = (blocks.get(root)?.placement.inPlace ?? 0) > 0 && !result;
  const acceptsBareReturn = returns.length > 0 || (jumpsToEnd && isCertainlyVoid(model) && !mayNotReturn(model));
  reporter.finish();
  const outlines = model.unwinds
    ? planOutlines({ model, names, reporter, lentNames, defers, expanded })
    : new Map<Defer, OutlinedBlock>();
  reporter.finish();
  return {
    name,
    isMain,
    callsSetjmp: hasRare(stream, SETJMP),
    acceptsBareReturn,
    assumesVoid: found === "named void" && [...operands.keys()].some((jump) => !mayBeEmpty(model, jump)),
    result,
    blocks,
    defers,
    operands,
    outlines,
    startOf: (block) => startOf(model, block),
  };
}
