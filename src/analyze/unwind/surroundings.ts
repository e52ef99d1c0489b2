// The conditions and pragmas that a deferred block is under, which its function has to be under too.
import { PRAGMA_OPERATORS } from "../../../grammar/keywords";
import { type Branch, conditionsOf, excludes, isMarker, split } from "../../preprocess/conditions/conditional";
import { endOfCall } from "../../preprocess/expand/substitution";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { isName } from "../../parse/declaration-fragments";
import type { Span } from "../../parse/tree";
import type { Directive } from "../../scan/source";
import { closerOf, lexText, spell, writtenAt } from "../../scan/token";
import type { Defer, FunctionModel, Scope } from "../flow/model";

/**
 * The operands of the `#if`s around a defer. Where they would mean something else outside the function, it is split.
 */
export function guardsOf({ stream, definition }: FunctionModel, defer: Defer): string[] {
  const versions = [definition.head.first, definition.body.last].map((at) => stream.versionAt(stream.tokens[at].start));
  for (let branch = defer.branch; branch && branch !== definition.branch; branch = branch.conditional.parent) {
    const presence = branch.conditional.parent?.presence ?? stream.presence;
    const holds = branch.conditional.causes
      .slice(0, branch.index + 1)
      .every(({ test }) => versions.every((version) => test.isRepeatable(version, presence)));
    if (!holds) throw split(defer.branch as Branch);
  }
  return conditionsOf(defer.branch, definition.branch);
}

/** A pragma in a function, written as a directive or with an operator. */
interface BlockPragma {
  words: ExpandedToken[];
  /** The token after it. */
  next: number;
  branch: Branch | undefined;
}

/** The pragmas after the first token of a span and before its last, in order. */
export function pragmasIn({ stream, symbols }: FunctionModel, { first, last }: Span): BlockPragma[] {
  const { tokens, file, skipped } = stream;
  const pragmas: BlockPragma[] = [];
  for (let at = first; at < last; at++) {
    const token = tokens[at];
    const opened = isMarker(token) && token.text !== "#endif" ? token.branch : undefined;
    if (PRAGMA_OPERATORS.has(token.text)) {
      const next = closerOf(tokens, at + 1) + 1;
      let words = tokens.slice(at + 2, next - 1);
      // The operand is a string, or the call of a macro that makes one.
      if (token.text === "_Pragma" && isName(words[0])) words = words.slice(2, -1);
      else if (token.text === "_Pragma") words = lexText(words[0].text.replace(/^\w*"|"$|\\(["\\])/g, "$1"));
      pragmas.push({ words, next, branch: symbols.branchAt(at) });
    }
    const [from, to] = [writtenAt(token).end, writtenAt(tokens[at + 1]).start];
    for (const { name, operands, start } of from < to ? file.directivesIn(from, to) : []) {
      if (name === "pragma" && !skipped.some((each) => each.start <= start && start < each.end))
        pragmas.push({ words: operands, next: at + 1, branch: opened ?? symbols.branchAt(at) });
    }
  }
  return pragmas;
}

/** A pragma on warnings that is in force at a deferred block. `family` is `GCC`, `clang` or MSVC's `warning`. */
export interface WarningPragma {
  family: string;
  text: string;
  /** The operands of the `#if`s that it is under. */
  guards: string[];
}

/**
 * The offsets of the macro calls before a defer that set warnings. Unless they are expanded, the tokens lack their
 * pragmas.
 */
export function callsThatSetWarnings({ stream, definition, defers }: FunctionModel): number[] {
  const { tokens, file, session, calls } = stream;
  if (!calls.some((call) => call.changesDiagnostics)) return [];
  const last = Math.max(definition.body.first, ...defers.map(({ statement }) => statement.first));
  const typed = file.tokensIn(writtenAt(tokens[definition.body.first]).start, writtenAt(tokens[last]).start);
  return typed.flatMap((token, at) =>
    session.judge.isMacro(token) && session.judge.of(typed, at, endOfCall(typed, at)).changesDiagnostics
      ? token.start
      : [],
  );
}

/** Those of the function itself. The ones before it still hold after it. */
export function warningPragmasAt(model: FunctionModel, { statement, branch: own }: Defer): WarningPragma[] {
  const { body, branch: outer } = model.definition;
  const levels: WarningPragma[][] = [[]];
  for (const { words, branch } of pragmasIn(model, { first: body.first, last: statement.first })) {
    const [family, second, action] = words.map(({ text }) => text);
    const isOnWarnings = family === "warning" ? second === "(" : second === "diagnostic";
    if (!isOnWarnings || excludes(branch, own) || action === "suppress") continue;
    if (action === "push") levels.push([]);
    else if (action === "pop") levels.splice(-1, 1, ...(levels.length > 1 ? [] : [[]]));
    else
      levels[levels.length - 1].push({ family, text: `#pragma ${spell(words)}`, guards: conditionsOf(branch, outer) });
  }
  return levels.flat();
}

export interface Pragmas {
  /** Those on floating point, which come first in a block. */
  leading: string[];
  /** Every `#pragma pack` of the function outside the block, with the position of the token after it. */
  packing: { text: string; position: number }[];
}

function isOnFloats([first, second]: string[]): boolean {
  return first === "STDC" || first === "float_control" || second === "fp";
}

/** Whether the pragmas leave the packing as they found it. */
function isBalanced(pragmas: Directive[]): boolean {
  let depth = 0;
  const keepsOuter = ({ operands }: Directive): boolean => {
    const step = { push: 1, pop: -1 }[operands[2]?.text] ?? 0;
    return (depth += step) >= (step === 0 ? 1 : 0);
  };
  return pragmas.every(keepsOuter) && depth === 0;
}

/**
 * The pragmas, or the kind of one that cannot be repeated. `hasTypes` says that the block needs the layout of a local
 * type.
 */
export function pragmasOf(model: FunctionModel, defer: Defer, hasTypes: boolean): Pragmas | string {
  const { tokens, file } = model.stream;
  const { body } = model.definition;
  const between = (first: number, last: number): Directive[] =>
    file.directivesIn(writtenAt(tokens[first]).start, tokens[last].start);
  const wordsOf = ({ operands }: Directive): string[] => operands.map(({ text }) => text);
  const textOf = ({ operands }: Directive): string => `#pragma ${spell(operands)}`;
  const operators = tokens
    .slice(body.first, body.last)
    .flatMap(({ text }, at, all) =>
      PRAGMA_OPERATORS.has(text) ? all[at + 2].text.replace('"', "").split(/\W+/, 2) : [],
    );

  const leading: string[] = [];
  for (let scope: Scope | undefined = defer.site; scope; scope = scope.parent) {
    const directives = between(scope.block.first, scope.block.items[0].first);
    const own = directives.filter((each) => each.name === "pragma" && isOnFloats(wordsOf(each)));
    if (own.length > 0 && directives.some(({ isConditional }) => isConditional)) return "floating-point pragma";
    leading.unshift(...own.map(textOf));
  }
  if (operators.some((word) => isOnFloats([word, word]))) return "floating-point pragma";

  const all = hasTypes ? between(body.first, body.last) : [];
  const packs = all.filter(({ name, subject }) => name === "pragma" && subject === "pack");
  const inside = between(defer.statement.first, defer.statement.last);
  const outside = packs.filter((each) => !inside.includes(each));
  const isPlain = isBalanced(packs) && isBalanced(outside) && !all.some(({ isConditional }) => isConditional);
  if ((packs.length > 0 && !isPlain) || (hasTypes && operators.includes("pack"))) return "'#pragma pack'";
  const packing = outside.map((each) => ({
    text: textOf(each),
    position: tokens.findIndex(({ start }) => start > each.start),
  }));
  return { leading, packing };
}
