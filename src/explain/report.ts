// What `cdefer explain` reports, read from the model that lowering used.
import { locate } from "../diagnostics/problem";
import { nameOf } from "../analyze/types/head";
import {
  chainOf,
  type Defer,
  type DeferForm,
  type Exit,
  type FunctionModel,
  isReturning,
  panicChainOf,
} from "../analyze/flow/model";
import { type Tag, tagOf } from "../lower/edits";
import { type Branch, conditionsOf, excludes } from "../preprocess/conditions/conditional";
import { type Span, tokensOf } from "../parse/tree";
import { Flag, spell, writtenAt } from "../scan/token";

interface Site {
  file: string;
  line: number;
  column: number;
  /** The macro call that wrote it. */
  macro: string | null;
  /** The open conditions that it is under, as operands of `#if`. */
  conditions: string[];
}

/** Offsets in the source, for the page. They are not part of the JSON. */
export interface Range {
  start: number;
  end: number;
}

export interface ExplainedDefer extends Site {
  id: number;
  kind: DeferForm;
  text: string;
  range: Range;
  /** Tells its copy in the output from the others. */
  tag: Tag;
}

export interface ExplainedExit extends Site {
  kind: Exit["kind"] | "panic";
  text: string;
  /** The ids of the defers that it runs, in order. */
  cleanups: number[];
  range: Range;
  tag: Tag;
}

export interface ExplainedFunction extends Omit<Site, "macro"> {
  name: string;
  defers: ExplainedDefer[];
  exits: ExplainedExit[];
  range: Range;
}

/** `conditions` are those of the configuration that the model is for. */
export function explainFunction(model: FunctionModel, conditions: string[]): ExplainedFunction {
  const { stream, definition } = model;
  const { tokens, file } = stream;
  const rangeOf = ({ first, last }: Span): Range => ({
    start: writtenAt(tokens[first]).start,
    end: writtenAt(tokens[last]).end,
  });
  const textOf = (span: Span): string => file.decode(spell(tokensOf(tokens, span)));
  const siteOf = (at: number, branch: Branch | undefined): Site => {
    const { start, call, flags } = tokens[at];
    const { file: name, line, column } = locate({ file, offset: start });
    const macro = call && flags & Flag.FromMacro ? file.decode(call.name) : null;
    return { file: name, line, column, macro, conditions: conditionsOf(branch).map((text) => file.decode(text)) };
  };

  const defers = model.defers.map(({ number, form, statement, branch }): ExplainedDefer => {
    const text = textOf(statement.body).replace(/\)$/, ";");
    return {
      id: number,
      kind: form,
      text,
      ...siteOf(statement.first, branch),
      range: rangeOf(statement),
      tag: tagOf("defer", tokens, statement.first),
    };
  });
  const exits = model.exits.flatMap((exit): ExplainedExit[] => {
    const runs = (defer: Defer): boolean =>
      defer.form !== "defer_recover" &&
      (defer.form !== "defer_return" || isReturning(exit)) &&
      !excludes(defer.branch, exit.branch);
    const cleanups = chainOf(exit)
      .filter(runs)
      .map((defer) => defer.number);
    // A jump that leaves no block with a defer, and does not return, is no exit.
    if (exit.from === exit.to && !isReturning(exit)) return [];
    if (exit.kind === "end" && !exit.scope.isExpected) return [];
    const span = exit.kind === "end" ? { first: exit.scope.block.last, last: exit.scope.block.last } : exit.jump;
    const text = exit.kind === "end" ? `end of ${exit.scope.parent ? "block" : "function"}` : textOf(span);
    return [
      {
        kind: exit.kind,
        text,
        ...siteOf(span.first, exit.branch),
        cleanups,
        range: rangeOf(span),
        tag: tagOf("jump", tokens, span.first),
      },
    ];
  });
  const panicAt = (
    at: number,
    range: Range,
    text: string,
    pending: Defer,
    branch: Branch | undefined,
  ): ExplainedExit => ({
    kind: "panic",
    text,
    ...siteOf(at, branch),
    cleanups: panicChainOf(pending)
      .filter((defer) => !excludes(defer.branch, branch))
      .map(({ number }) => number),
    range,
    tag: tagOf("jump", tokens, at),
  });
  // A panic can come from any call, so there is one for each stretch of code in which the same defers are pending.
  const panics = (model.unwinds ? model.defers : []).flatMap((defer) => {
    const { statement, scope, branch } = defer;
    const { end } = rangeOf(statement);
    if (scope.block.form === "implicit" || !defer.isReachable) return [];
    return panicAt(statement.first, { start: end, end }, "a panic after this line's defer", defer, branch);
  });
  for (const { code, pending, branch } of model.unwinds ? model.steps : []) {
    if (tokens[code.first].text === "defer_panic" && model.symbols.lookup("defer_panic", code.first).length === 0)
      panics.push(panicAt(code.first, rangeOf(code), textOf(code), pending, branch));
  }
  const { head, body } = definition;
  const name = nameOf(model);
  const at = tokens.findIndex((token, index) => index >= head.first && (token.text === name || index === body.first));
  const { file: fileName, line, column } = siteOf(tokens[at].text === name ? at : head.first, undefined);
  return {
    name: file.decode(name),
    file: fileName,
    line,
    column,
    conditions: [...conditions, ...conditionsOf(definition.branch)].map((text) => file.decode(text)),
    defers,
    exits: [...panics, ...exits].sort((a, b) => a.range.start - b.range.start),
    range: rangeOf({ first: head.first, last: body.last }),
  };
}

/** A function that is the same in all the configurations it was analysed for is listed once. */
export function mergeConfigurations(functions: ExplainedFunction[]): ExplainedFunction[] {
  const byPlace = new Map<string, ExplainedFunction[]>();
  for (const each of functions) {
    const key = `${each.name} ${each.range.end}`;
    byPlace.set(key, [...(byPlace.get(key) ?? []), each]);
  }
  const content = ({ defers, exits }: ExplainedFunction): string =>
    JSON.stringify([defers, exits], (key, value: unknown) => (key === "tag" ? 0 : value));
  return [...byPlace.values()].flatMap((group) =>
    group.length > 1 && group.every((each) => content(each) === content(group[0]))
      ? [{ ...group[0], conditions: [] }]
      : group,
  );
}

export function toJson(file: string, functions: ExplainedFunction[]): unknown {
  return JSON.parse(
    JSON.stringify({ file, functions }, (key, value: unknown) =>
      key === "range" || key === "tag" ? undefined : value,
    ),
  );
}
