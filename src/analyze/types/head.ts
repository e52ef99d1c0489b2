// A function's name and the type of its result.
import { NO_RETURN_MARKS } from "../../../grammar/keywords";
import { type Conditional, split } from "../../preprocess/conditions/conditional";
import type { Host } from "../../preprocess/directives/header-search";
import { resolve } from "../../preprocess/table/resolution";
import type { Word } from "../../preprocess/expand/unfolding";
import { Kind } from "../../scan/lexer";
import type { Head } from "../../parse/declarations";
import { type Answer, isName, isVisible, type TypeTest } from "../../parse/parts";
import { tokensOf } from "../../parse/tree";
import { placeOf } from "../../diagnostics/problem";
import type { FunctionModel } from "../flow/model";
import { joinTypes, type ObjectType, resultSpelling, spellType } from "./object-type";
import { type HeadReading, readHead } from "../names/symbols";
import { Facts, Undecided } from "../../preprocess/conditions/configuration";
import { closerOf } from "../../scan/token";
import type { View } from "../names/bindings";
import type { FileScope } from "../names/file-scope";

/** The position of the name in a head of the usual form, `WORDS name(...)`, where no word is a call. Otherwise -1. */
function plainNameAt({ stream: { tokens, session }, definition: { head } }: FunctionModel): number {
  let at = head.first;
  for (; at < head.last && (tokens[at].kind === Kind.Identifier || tokens[at].text === "*"); at++) {
    if (tokens[at + 1].text !== "(") continue;
    const macros = session.table.definitions(tokens[at].text);
    if (!macros) break;
    if (!macros.every(({ definition }) => definition.parameters)) return -1;
    at = closerOf(tokens, at + 1);
  }
  const isPlain =
    at > head.first && isName(tokens[at]) && tokens[at + 1].text === "(" && closerOf(tokens, at + 1) === head.last;
  return isPlain && !"*(^".includes(tokens[at + 2].text) && tokens[at + 3]?.text !== "(" ? at : -1;
}

/** False when a head of the usual form has a name only as the first word of parameters, where it is their type. */
export function mayNameParameter(model: FunctionModel, name: string): boolean {
  const { tokens, session } = model.stream;
  const own = plainNameAt(model);
  if (own < 0) return true;
  for (let at = own + 2; at < model.definition.head.last; at++) {
    const [before, { kind, text }, after] = [tokens[at - 1].text, tokens[at], tokens[at + 1]];
    if (kind === Kind.Directive || (kind === Kind.Identifier && session.table.definitions(text))) return true;
    const isType = (before === "," || at === own + 2) && (after.kind === Kind.Identifier || after.text === "*");
    if (text === name && !isType) return true;
  }
  return false;
}

/** In the first configuration, where that makes a difference. */
export function nameOf(model: FunctionModel): string {
  const { symbols, stream, definition } = model;
  const at = plainNameAt(model);
  if (at >= 0) return stream.tokens[at].text;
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

interface Spelled {
  type: ObjectType;
  picks: HeadReading["picks"];
}

/** Has the function analysed for each side of the condition that makes two readings of its head differ. */
function decideBetween(model: FunctionModel, readings: Spelled[]): void {
  const { stream, definition, symbols } = model;
  const differences = readings.flatMap((a) =>
    readings
      .filter((b) => !joinTypes(a.type, b.type))
      .map((b) => [...a.picks.keys()].filter((each) => a.picks.get(each) !== b.picks.get(each))),
  );
  const { time, facts } = symbols.viewAt(definition.head.first).setting;
  if (definition.branch) throw split(definition.branch);
  for (const subject of differences.sort((a, b) => a.length - b.length).flat()) {
    if (typeof subject !== "string") throw (subject as Conditional).causes[0];
    resolve(stream.session.table, subject, time, facts, placeOf(stream.file, stream.tokens[definition.head.first]));
  }
}

function spellResults(model: FunctionModel, readings: HeadReading[], view: View, tag: string): Spelled[] {
  // A head that is none under some configuration cannot be compiled under it either.
  return readings.flatMap(({ head, words, picks }) => {
    if (!head || hidesType(head, model)) return [];
    const { specifiers, declarator } = head;
    const spelling = resultSpelling({ specifiers, derivations: declarator.derivations, view }, declarator);
    const own = new Set([...specifiers, ...spelling.prefix, ...spelling.suffix].flatMap((part) => part.words));
    const others = words.filter((word) => word.via && !own.has(word));
    return { type: spellType(spelling, others, view.setting.facts, tag), picks };
  });
}

function joinAll(spelled: Spelled[]): ObjectType | undefined {
  const types: (ObjectType | undefined)[] = spelled.map(({ type }) => type);
  return types.length > 0 ? types.reduce((a, b) => a && b && joinTypes(a, b)) : undefined;
}

/** By the words before the name. Undefined where the type depends on the configuration. */
const commonTypes = new WeakMap<FileScope, Map<string, ObjectType | undefined>>();

/** A type that holds in every file whose scope says the same of the names that were asked about. */
interface SharedType {
  type: ObjectType;
  answers: [string, Answer][];
}

const sharedTypes = new WeakMap<Host, Map<string, SharedType>>();

/** Most functions share a few result types, and each of those is read once. */
function commonType(model: FunctionModel): ObjectType | undefined {
  const { stream, definition, symbols } = model;
  const { fileScope } = symbols;
  const { table } = stream.session;
  const at = plainNameAt(model);
  if (at < 0) return undefined;
  const words = stream.tokens.slice(definition.head.first, at);
  const time = stream.timeAt(words[0].start);
  let key = "";
  for (const { text } of words) {
    key += ` ${text}`;
    if (table.definitions(text)) for (const word of table.reach(text)) key += `@${table.at(word, time).id}`;
  }
  const known = commonTypes.get(fileScope) ?? new Map<string, ObjectType | undefined>();
  commonTypes.set(fileScope, known);
  if (known.has(key)) return known.get(key);

  const isType: TypeTest = (name) => fileScope.isType(name, fileScope.lookup(name));
  const shared = sharedTypes.get(fileScope.preprocessor.host) ?? new Map<string, SharedType>();
  sharedTypes.set(fileScope.preprocessor.host, shared);
  const earlier = shared.get(key);
  if (earlier?.answers.every(([name, answer]) => isType(name) === answer)) return known.set(key, earlier.type).get(key);

  const own = stream.tokens[at].text;
  const answers = new Map<string, Answer>();
  let readsDeclarations = false;
  const view: View = {
    setting: { session: stream.session, time, facts: Facts.NONE },
    lookup: (name) => ((readsDeclarations = true), fileScope.lookup(name)),
    lookupLocal: () => [],
    isType: (name) => (name === own ? "no" : (answers.set(name, isType(name)).get(name) as Answer)),
  };
  const readings = readHead([...words, ...stream.tokens.slice(at, at + 2), stream.tokens[definition.head.last]], view);
  const hasType = readings.every(({ head }) => head?.specifiers.some(isVisible));
  let type: ObjectType | undefined;
  try {
    type = hasType ? joinAll(spellResults(model, readings, view, "")) : undefined;
  } catch (thrown) {
    if (!(thrown instanceof Undecided)) throw thrown;
  }
  if (type?.untagged) type = undefined;
  if (type && !readsDeclarations) shared.set(key, { type, answers: [...answers] });
  return known.set(key, type).get(key);
}

/** Undefined when it cannot be told. `tag` is for a struct, union or enum without one. */
export function resultTypeOf(model: FunctionModel, tag: string): ObjectType | undefined {
  const { symbols, definition } = model;
  const common = commonType(model);
  if (common) return common;
  const spelled = spellResults(model, symbols.headReadings, symbols.viewAt(definition.head.first), tag);
  const joined = joinAll(spelled);
  if (!joined && spelled.length > 0) decideBetween(model, spelled);
  return joined;
}
