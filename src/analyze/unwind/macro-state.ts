// Keeps the macros of a deferred block meaning what they did, when the block is printed after its function.
import type { Place } from "../../diagnostics/problem";
import type { Conditional } from "../../preprocess/conditions/conditional";
import type { Alternative, Setting } from "../../preprocess/expand/unfolding";
import { resolve } from "../../preprocess/table/resolution";
import { closerOf, Flag, spell, type Token, writtenAt } from "../../scan/token";
import { tokensOf } from "../../parse/tree";
import type { Defer, FunctionModel } from "../flow/model";
import type { Reporter } from "../flow/reporter";

/** Thrown to have the region read again, with the calls at these offsets expanded throughout. */
export class Unexpanded {
  constructor(readonly offsets: number[]) {}
}

/** Has the function analysed for each side of a condition that chooses among the readings of some words. */
export function decideAmongReadings(readings: Pick<Alternative, "picks">[], setting: Setting, use: Place): void {
  for (const subject of readings.flatMap(({ picks }) => [...picks.keys()])) {
    if (typeof subject !== "string") throw (subject as Conditional).causes[0];
    resolve(setting.session.table, subject, setting.time, setting.facts, use);
  }
}

export const FUNCTION_NAMES = new Set(["__func__", "__FUNCTION__", "__PRETTY_FUNCTION__", "__builtin_FUNCTION"]);

export const ALIGNOF = new Set(["_Alignof", "alignof", "__alignof", "__alignof__"]);

/** With these, a macro can use its argument as something else than an expression. */
const NOT_EXPRESSIONS = ["#", ".", "->", ";", "{", "goto", "static", "offsetof", "__builtin_offsetof", ...ALIGNOF];

/** The offsets of the calls in a deferred block that hide a variable from outside it, or could tell it from its stand-in. */
export function callsToExpand(
  { stream: { tokens, session } }: FunctionModel,
  { statement: { body } }: Defer,
  isOuterVariable: (name: string, at: number) => boolean,
): number[] {
  const { table } = session;
  const offsets: number[] = [];
  for (let at = body.first; at <= body.last; at++) {
    const first = at;
    if (!table.definitions(tokens[at].text) || tokens[at].flags & Flag.Painted) continue;
    while (at < body.last && tokens[at + 1].text === "(") at = closerOf(tokens, at + 1);
    const call = tokens.slice(first, at + 1);
    const changes = (word: string): boolean => FUNCTION_NAMES.has(word) || isOuterVariable(word, first);
    const hidden = table.reachOfAll(call.filter(({ text }) => table.definitions(text)));
    const mayTell = NOT_EXPRESSIONS.some((word) => hidden.has(word)) && call.some(({ text }) => changes(text));
    if (mayTell || hidden.has("##") || [...hidden].some(changes)) offsets.push(writtenAt(tokens[first]).start);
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
  const [then, now] = [from, to].map((at) => stream.timeAt(stream.tokens[at].start));
  return then === now ? [] : [...words].filter((word) => table.at(word, then) !== table.at(word, now));
}

/** `words` are those of the declarations that are repeated for the block. */
export function redefinitionsFor(
  model: FunctionModel,
  { statement }: Defer,
  words: Set<string>,
  reporter: Reporter,
): Redefinitions {
  const { stream, definition, symbols } = model;
  const { tokens, file, session } = stream;
  const end = definition.body.last;
  const operandsIn = (first: number, last: number): Token[] =>
    file
      .directivesIn(writtenAt(tokens[first]).start, writtenAt(tokens[last]).end)
      .flatMap(({ name, operands }) => (name === "undef" && first === statement.last ? [] : operands));
  const own = session.table.reachOfAll([
    ...tokensOf(tokens, statement),
    ...operandsIn(statement.first, statement.last),
  ]);

  const defined = changedBetween(model, own, statement.first, statement.last);
  if (defined.length > 0) {
    const rest = [...tokens.slice(statement.last + 1, end), ...operandsIn(statement.last, end)];
    const later = session.table.reachOfAll(rest);
    for (const name of defined.filter((each) => later.has(each))) {
      const message = `with unwinding, code after a deferred block cannot use its definition of '${name}'; move the directive out of the block`;
      reporter.error("unwind", statement.first, message, []);
    }
  }

  const changed = [...new Set([...changedBetween(model, [...own, ...words], statement.first, end), ...defined])];
  const stateAt = (at: number): string[] =>
    changed.flatMap((name) => {
      const { time, facts } = symbols.viewAt(at).setting;
      const { macro } = resolve(session.table, name, time, facts, reporter.place(statement.first));
      return [`#undef ${name}`, ...(macro ? [`#define ${spell(macro.directive.operands)}`] : [])];
    });
  return { before: stateAt(statement.first), after: stateAt(end) };
}
