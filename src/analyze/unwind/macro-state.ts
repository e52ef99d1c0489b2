// Keeps the macros of a deferred block meaning what they did, when the block is printed after its function.
import type { Place } from "../../diagnostics/problem";
import type { Conditional } from "../../preprocess/conditions/conditional";
import type { Alternative, ExpansionPoint } from "../../preprocess/expand/full-expansion";
import { endOfCall } from "../../preprocess/expand/substitution";
import { Effect, Summary } from "../../preprocess/judge/summary";
import { resolve } from "../../preprocess/table/resolution";
import type { Directive } from "../../scan/source";
import { spell, writtenAt } from "../../scan/token";
import type { Defer, FunctionModel } from "../flow/model";
import type { Reporter } from "../flow/reporter";

/** Thrown to have the region read again, with the calls at these offsets expanded throughout. */
export class NeedsExpansion {
  constructor(readonly offsets: number[]) {}
}

/** Has the function analysed for each side of a condition that chooses among the readings of some words. */
export function decideAmongReadings(
  readings: Pick<Alternative, "choices">[],
  setting: ExpansionPoint,
  use: Place,
): void {
  for (const subject of readings.flatMap(({ choices }) => [...choices.keys()])) {
    if (typeof subject !== "string") throw (subject as Conditional).causes[0];
    resolve(setting.session.table, subject, setting.version, setting.presence, use);
  }
}

export const FUNCTION_NAMES = new Set(["__func__", "__FUNCTION__", "__PRETTY_FUNCTION__", "__builtin_FUNCTION"]);

export const ALIGNOF = new Set(["_Alignof", "alignof", "__alignof", "__alignof__"]);

export const HAS_ATTRIBUTE = "__builtin_has_attribute";

/** With these, a macro can use its argument as something else than an expression. */
const NOT_EXPRESSIONS = [
  ".",
  "->",
  ";",
  "{",
  "goto",
  "static",
  "offsetof",
  "__builtin_offsetof",
  ...ALIGNOF,
  HAS_ATTRIBUTE,
];

/**
 * The offsets of the calls in a deferred block that hide a variable from outside it, or could tell it from its
 * stand-in.
 */
export function callsToExpand(
  { stream: { tokens, session } }: FunctionModel,
  { statement: { body } }: Defer,
  isOuterVariable: (name: string, at: number) => boolean,
): number[] {
  const { judge } = session;
  const offsets: number[] = [];
  for (let at = body.first; at <= body.last; at++) {
    const first = at;
    if (!judge.isMacro(tokens[at])) continue;
    at = endOfCall(tokens, at) - 1;
    const call = tokens.slice(first, at + 1);
    const changes = (word: string): boolean => FUNCTION_NAMES.has(word) || isOuterVariable(word, first);
    const typed = call.map(({ text }) => text).filter(changes);
    const mayTell = (macro: Summary): boolean =>
      macro.may(Effect.Quotes) || macro.mayHaveAny([...NOT_EXPRESSIONS, ...typed]);
    const { words } = judge.of(call);
    const hides = !words || [...words].some((word) => changes(word) && !typed.includes(word));
    if (hides || (typed.length > 0 && call.some((each) => judge.isMacro(each) && mayTell(judge.ofName(each.text)))))
      offsets.push(writtenAt(tokens[first]).start);
  }
  return offsets;
}

/** The directives around the function that a deferred block becomes. */
export interface Redefinitions {
  before: string[];
  after: string[];
}

/** The names among `words` that are different macros at two tokens. */
export function changedBetween({ stream }: FunctionModel, words: Iterable<string>, from: number, to: number): string[] {
  const { table } = stream.session;
  const [then, now] = [from, to].map((at) => stream.versionAt(stream.tokens[at].start));
  return then === now ? [] : [...words].filter((word) => table.at(word, then) !== table.at(word, now));
}

/** The macros, and other words, that the tokens from `first` to `last` and the directives between them may use. */
function wordsUsed(
  { stream }: FunctionModel,
  first: number,
  last: number,
  isRead: (directive: Directive) => boolean,
): string[] {
  const {
    tokens,
    file,
    session: { judge, table },
  } = stream;
  const directives = file.directivesIn(writtenAt(tokens[first]).start, writtenAt(tokens[last]).end).filter(isRead);
  const names = directives.flatMap(({ operands }) => operands.map(({ text }) => judge.ofName(text)));
  const all = Summary.anyOf([judge.of(tokens, first, last + 1), ...names], "");
  return [
    ...(all.words ?? new Set([...all.knownWords, ...table.namesLike("", "").filter((name) => all.mayHave(name))])),
  ];
}

/** `words` are those of the declarations that are repeated for the block. */
export function redefinitionsFor(
  model: FunctionModel,
  { statement }: Defer,
  words: Set<string>,
  reporter: Reporter,
): Redefinitions {
  const { stream, definition, symbols } = model;
  const end = definition.body.last;
  const own = wordsUsed(model, statement.first, statement.last, () => true);

  const defined = changedBetween(model, own, statement.first, statement.last);
  if (defined.length > 0) {
    const later = wordsUsed(model, statement.last, end, ({ name }) => name !== "undef");
    for (const name of defined.filter((each) => later.includes(each))) {
      const message = `with unwinding, code after a deferred block cannot use its definition of '${name}'; move the directive out of the block`;
      reporter.error("unwind", statement.first, message, []);
    }
  }

  const changed = [...new Set([...changedBetween(model, [...own, ...words], statement.first, end), ...defined])];
  const stateAt = (at: number): string[] =>
    changed.flatMap((name) => {
      const { version, presence } = symbols.viewAt(at).setting;
      const { macro } = resolve(stream.session.table, name, version, presence, reporter.place(statement.first));
      return [`#undef ${name}`, ...(macro ? [`#define ${spell(macro.directive.operands)}`] : [])];
    });
  return { before: stateAt(statement.first), after: stateAt(end) };
}
