// A function's name and the type of its result.
import { NO_RETURN_MARKS, QUALIFIERS, TAGS, TYPE_KEYWORDS } from "../../../grammar/keywords";
import { placeOf } from "../../diagnostics/problem";
import type { Head } from "../../parse/declarations";
import { isName, isVisible } from "../../parse/declaration-fragments";
import { tokensOf } from "../../parse/tree";
import { type Conditional, split } from "../../preprocess/conditions/conditional";
import { Undecided } from "../../preprocess/conditions/configuration";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { isExpression } from "../../preprocess/judge/skeleton";
import { resolve } from "../../preprocess/table/resolution";
import { Kind } from "../../scan/lexer";
import type { SourceFile } from "../../scan/source";
import { closerOf, lexText, writtenAt } from "../../scan/token";
import type { FunctionModel } from "../flow/model";
import type { HeadReading, Symbols } from "../names/symbols";
import { joinTypes, type ObjectType, resultSpelling, spellType } from "./object-type";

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
  const isMark = (word: ExpandedToken): boolean =>
    NO_RETURN_MARKS.has(word.text) || word.decorator?.summary?.mayHaveAny(NO_RETURN_MARKS) === true;
  const { judge } = stream.session;
  return (
    earlier.some(isMark) ||
    [tokensOf(stream.tokens, definition.head), earlier].some((words) => judge.of(words).mayHaveAny(NO_RETURN_MARKS))
  );
}

/**
 * `TEST(name) { ... }` returns int, unless it is a macro that was not seen. It is taken for a function only if every
 * header was found, and its parentheses hold a prototype, or names that are declared or that the body uses.
 */
function hidesType({ specifiers, declarator, parameters }: Head, { symbols, definition }: FunctionModel): boolean {
  if (specifiers.some((part) => isVisible(part) || part.role === "unknown") || declarator.name.text === "main")
    return false;
  const used = symbols.mentionsIn(definition.body);
  const isParameter = ([first, second]: ExpandedToken[]): boolean =>
    first?.kind === Kind.Identifier &&
    (second !== undefined ||
      first.text === "void" ||
      used.knownWords.has(first.text) ||
      parameters.some((words) => words.length > 1));
  return symbols.fileScope.preprocessor.missing.length > 0 || !parameters.every(isParameter);
}

interface Spelled {
  type: ObjectType;
  choices: HeadReading["choices"];
}

/** Has the function analysed for each side of the condition that makes two readings of its head differ. */
function decideBetween(model: FunctionModel, readings: Spelled[]): void {
  const { stream, definition, symbols } = model;
  const differences = readings.flatMap((a) =>
    readings
      .filter((b) => !joinTypes(a.type, b.type))
      .map((b) => [...a.choices.keys()].filter((each) => a.choices.get(each) !== b.choices.get(each))),
  );
  const { version, presence } = symbols.viewAt(definition.head.first).setting;
  if (definition.branch) throw split(definition.branch);
  for (const subject of differences.sort((a, b) => a.length - b.length).flat()) {
    if (typeof subject !== "string") throw (subject as Conditional).causes[0];
    resolve(
      stream.session.table,
      subject,
      version,
      presence,
      placeOf(stream.file, stream.tokens[definition.head.first]),
    );
  }
}

function spellResults(model: FunctionModel, tag: string, opened: ReadonlySet<string>): Spelled[] {
  const view = model.symbols.viewAt(model.definition.head.first);
  // A head that is none under some configuration cannot be compiled under it either.
  return model.symbols.headReadings.flatMap(({ head, words, choices }) => {
    if (!head || hidesType(head, model)) return [];
    const { specifiers, declarator } = head;
    const spelling = resultSpelling({ specifiers, derivations: declarator.derivations, view }, declarator);
    const own = new Set([...specifiers, ...spelling.prefix, ...spelling.suffix].flatMap((part) => part.words));
    const others = words.filter((word) => word.via && !own.has(word));
    return { type: spellType(spelling, others, view.setting.presence, tag, opened), choices };
  });
}

function joinAll(spelled: Spelled[]): ObjectType | undefined {
  const types: (ObjectType | undefined)[] = spelled.map(({ type }) => type);
  return types.length > 0 ? types.reduce((a, b) => a && b && joinTypes(a, b)) : undefined;
}

/** Whether the head may have begun in a file that is included just before it, or in it. */
function beginsInIncludedFile({ stream, definition, symbols }: FunctionModel): boolean {
  const { file, tokens } = stream;
  const { preprocessor } = symbols.fileScope;
  const { head, body } = definition;
  const start = writtenAt(tokens[head.first]).start;
  let first = file.directiveCountBefore(start);
  while (
    first > 0 &&
    !file.firstToken(
      file.directives[first - 1].end,
      file.directives[first]?.start < start ? file.directives[first].start : start,
    )
  )
    first--;
  return file.directives.slice(first, file.directiveCountBefore(tokens[body.first].start)).some((directive) => {
    const included = preprocessor.reached[directive.index]?.included;
    if (directive.start > start) return included !== undefined;
    if (included === "missing") return !symbols.headReadings.some((each) => each.head?.specifiers.some(isVisible));
    return (
      typeof included === "object" &&
      preprocessor.inclusions.some(
        (inclusion, at) =>
          inclusion.file === included &&
          preprocessor.inclusionOffsets[at] === directive.start &&
          endsInType(inclusion.file, symbols),
      )
    );
  });
}

/** Whether what follows the last declaration of a file can be a part of a type. */
function endsInType(file: SourceFile, { fileScope }: Symbols): boolean {
  const lastBrace = (file.outline.braces.at(-1) ?? 0) >> 1;
  const tokens = file
    .tokensIn(Math.max(lastBrace, file.begin), file.text.length)
    .filter(({ kind }) => kind !== Kind.Directive);
  const tail = tokens.slice(tokens.findLastIndex(({ text }) => text === ";") + 1);
  const summary = fileScope.preprocessor.judge.of(tail);
  const isTypeWord = (word: string): boolean =>
    word === "*" ||
    [TYPE_KEYWORDS, TAGS, QUALIFIERS].some((set) => set.has(word)) ||
    (isName(lexText(word)[0]) && fileScope.isType(word, fileScope.lookup(word)) === "yes");
  return (
    summary.skeletons.some((each) => each !== "" && isExpression(each)) && [...summary.knownWords].some(isTypeWord)
  );
}

/** Whether the macros of a type are still the same where the body starts. */
function isRepeatable({ names }: ObjectType, { stream, definition }: FunctionModel): boolean {
  const { table } = stream.session;
  const [then, now] = [definition.head.first, definition.body.first].map((at) =>
    stream.versionAt(stream.tokens[at].start),
  );
  return then === now || names.every((name) => table.at(name, then) === table.at(name, now));
}

/** Undefined when it cannot be told. `tag` is for a struct, union or enum without one. */
export function resultTypeOf(model: FunctionModel, tag: string): ObjectType | undefined {
  if (beginsInIncludedFile(model)) return undefined;
  const spelled = spellResults(model, tag, new Set());
  // A macro that is the whole type in one configuration can hold more in another.
  const opened = new Set(spelled.flatMap(({ type }) => type.opened));
  const joined = joinAll(spelled) ?? (opened.size > 0 ? joinAll(spellResults(model, tag, opened)) : undefined);
  if (!joined && spelled.length > 0) decideBetween(model, spelled);
  return joined && isRepeatable(joined, model) ? joined : undefined;
}

/** False too where that depends on the configuration. */
export function isCertainlyVoid(model: FunctionModel): boolean {
  try {
    return resultTypeOf(model, "")?.isVoid === true;
  } catch (thrown) {
    if (thrown instanceof Undecided) return false;
    throw thrown;
  }
}
