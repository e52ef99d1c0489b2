// A function's name and the type of its result.
import { NO_RETURN_MARKS } from "../../grammar/keywords";
import { type Conditional, split } from "../macros/conditional";
import { resolve } from "../macros/resolution";
import type { Word } from "../macros/unfolding";
import { Kind } from "../scan/lexer";
import type { Head } from "../parse/declarations";
import { isName, isVisible } from "../parse/parts";
import { tokensOf } from "../parse/tree";
import { placeOf } from "../diagnostics/problem";
import type { FunctionModel } from "./model";
import { joinTypes, type ObjectType, resultSpelling, spellType } from "./object-type";
import type { HeadReading } from "./symbols";

/** In the first configuration, where that makes a difference. */
export function nameOf({ symbols, stream, definition }: FunctionModel): string {
  const head = symbols.headReadings.find((reading) => reading.head)?.head;
  return (head?.declarator.name ?? tokensOf(stream.tokens, definition.head).findLast(isName))?.text ?? "";
}

export function mayBeMain({ symbols, stream }: FunctionModel): boolean {
  return stream.rare.has("main") && symbols.headReadings.some(({ head }) => head?.declarator.name.text === "main");
}

/** Whether the function may be declared as one that does not return. */
export function mayNotReturn(model: FunctionModel): boolean {
  const { stream, definition, symbols } = model;
  const earlier = symbols.fileScope.lookup(nameOf(model)).flatMap((binding) => {
    const parts = "declarator" in binding ? [...binding.declaration.specifiers, ...binding.declarator.suffix] : [];
    return parts.flatMap(({ words }) => words);
  });
  const words = stream.session.table.reachOfAll([...tokensOf(stream.tokens, definition.head), ...earlier]);
  return [...NO_RETURN_MARKS].some((mark) => words.has(mark));
}

/**
 * `TEST(name) { ... }` returns int, unless it is a macro that was not seen. It is taken for a function only if every
 * header was found, and its parentheses hold a prototype, or names that are declared or that the body uses.
 */
function hidesType({ specifiers, declarator, parameters }: Head, { symbols, definition }: FunctionModel): boolean {
  if (specifiers.some((part) => isVisible(part) || part.role === "unknown") || declarator.name.text === "main")
    return false;
  const used = symbols.mentionedIn(definition.body);
  const isParameter = ([first, second]: Word[]): boolean =>
    first?.kind === Kind.Identifier &&
    (second !== undefined ||
      first.text === "void" ||
      used.has(first.text) ||
      parameters.some((words) => words.length > 1));
  return symbols.fileScope.preprocessor.missing.length > 0 || !parameters.every(isParameter);
}

/** Has the function analysed for each side of the condition that makes two readings of its head differ. */
function decideBetween(model: FunctionModel, readings: { picks: HeadReading["picks"]; key: string }[]): void {
  const { stream, definition, symbols } = model;
  const differences = readings.flatMap((a) =>
    readings
      .filter((b) => a.key !== b.key)
      .map((b) => [...a.picks.keys()].filter((each) => a.picks.get(each) !== b.picks.get(each))),
  );
  const { time, facts } = symbols.viewAt(definition.head.first).setting;
  if (definition.branch) throw split(definition.branch);
  for (const subject of differences.sort((a, b) => a.length - b.length).flat()) {
    if (typeof subject !== "string") throw (subject as Conditional).causes[0];
    resolve(stream.session.table, subject, time, facts, placeOf(stream.file, stream.tokens[definition.head.first]));
  }
}

/** Undefined when it cannot be told. `tag` is for a struct, union or enum without one. */
export function resultTypeOf(model: FunctionModel, tag: string): ObjectType | undefined {
  const { symbols, definition } = model;
  const view = symbols.viewAt(definition.head.first);
  // A head that is none under some configuration cannot be compiled under it either.
  const readings = symbols.headReadings.flatMap(({ head, words, picks }) => {
    if (!head || hidesType(head, model)) return [];
    const { specifiers, declarator } = head;
    const spelling = resultSpelling({ specifiers, derivations: declarator.derivations, view }, declarator);
    const own = new Set([...specifiers, ...spelling.prefix, ...spelling.suffix].flatMap((part) => part.words));
    const type = spellType(
      spelling,
      words.filter((word) => word.via && !own.has(word)),
      view.setting.facts,
      tag,
    );
    return { type, picks, key: `${type.before}|${type.after}|${type.isVoid}` };
  });
  const types: (ObjectType | undefined)[] = readings.map(({ type }) => type);
  const joined = types.length > 0 ? types.reduce((a, b) => a && b && joinTypes(a, b)) : undefined;
  if (!joined && readings.length > 0) decideBetween(model, readings);
  return joined;
}
