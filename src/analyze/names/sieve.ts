// Tells of most statements that they need not be read. Each test is exact in one direction: "no" is certain, and
// anything else goes to the parser.
import { isKeyword, STATEMENT_KEYWORDS, TAGS, TYPE_OPERATORS } from "../../../grammar/keywords";
import { ADDRESS_SPACES, VENDOR_ATTRIBUTES, VENDOR_SPECIFIERS } from "../../../grammar/vendors";
import { WordSet } from "../../../grammar/word-set";
import type { Definition, Macro } from "../../preprocess/table/macro";
import { LIBRARY_CALLS } from "../../preprocess/directives/standard-library";
import type { Stream } from "../../preprocess/expand/stream";
import type { MacroTable } from "../../preprocess/table/table";
import { isWrappedStatement } from "../../preprocess/expand/traits";
import { mayBeDeclaration, parseDeclaration } from "../../parse/declarations";
import { isName, type Part } from "../../parse/parts";
import { type Span, type Statement, tokensOf } from "../../parse/tree";
import { Kind } from "../../scan/lexer";
import { firstAfter } from "../../scan/search";
import { closerOf, type Token } from "../../scan/token";

/** The position after the call of a macro at `at`. */
function afterCall(tokens: Token[], at: number, { parameters }: Definition): number {
  return parameters && tokens[at + 1]?.text === "(" ? closerOf(tokens, at + 1) + 1 : at + 1;
}

function isSelector(text: string | undefined): boolean {
  return text === "." || text === "->";
}

/** Whether the statement from `first` to before `end` can be a declaration, or hold one outside its blocks. */
function startsDeclaration(tokens: Token[], first: number, end: number, table: MacroTable, depth: number): boolean {
  const isHidden = (at: number): boolean =>
    at < end &&
    (tokens[at].kind === Kind.Identifier
      ? table.definitions(tokens[at].text) !== undefined
      : tokens[at].kind === Kind.Directive);
  const macros = tokens[first].kind === Kind.Identifier ? table.definitions(tokens[first].text) : undefined;
  if (!macros) {
    if (tokens[first].kind === Kind.Directive || mayBeDeclaration(tokens, first, end)) return true;
    return isName(tokens[first]) && (isHidden(first + 1) || (tokens[first + 1]?.text === "(" && isHidden(first + 2)));
  }
  return macros.some((macro) => {
    const after = afterCall(tokens, first, macro.definition);
    const next = after < end ? tokens[after].text : ";";
    const [word, rest] = macro.definition.body;
    const isAlias = !rest && isName(word) && after === first + 1 && !table.definitions(word.text);
    if (isAlias) return mayBeDeclaration(tokens, first, end) || isHidden(first + 1) || isHidden(first + 2);
    const isMember = after === first + 1 && isName(word) && !table.definitions(word.text) && isSelector(rest?.text);
    return (next !== ";" && !isSelector(next) && !isMember) || depth > 20 || declares(macro, table, depth + 1);
  });
}

const declaring = new WeakMap<MacroTable, Map<Macro, boolean>>();

/** The same for a macro's definition, whatever its arguments are. */
function declares(macro: Macro, table: MacroTable, depth: number): boolean {
  const known = declaring.get(table) ?? new Map<Macro, boolean>();
  let answer = known.get(macro);
  if (answer !== undefined) return answer;
  const { body, parameters = [] } = macro.definition;
  let end = 0;
  while (end < body.length && body[end].text !== ";" && body[end].text !== "{") end = closerOf(body, end) + 1;
  const isOne = closerOf(body, end) >= body.length - 1 || isWrappedStatement(body);
  const isOpen = ({ text }: Token): boolean => parameters.includes(text) || text === "##";
  const isStatement = body.length === 0 || body[0].text === "(" || STATEMENT_KEYWORDS.has(body[0].text);
  // An argument can hold further statements, or the declarator that follows a type.
  const hasOpenEnd = body.length > 0 && isOpen(body[body.length - 1]) && body[0].text !== "(";
  answer =
    !isOne ||
    hasOpenEnd ||
    (!isStatement && (body.slice(0, 3).some(isOpen) || startsDeclaration(body, 0, body.length, table, depth)));
  declaring.set(table, known.set(macro, answer));
  return answer;
}

export function mayDefineTag({ tokens, session, rare, tags }: Stream, { first, last }: Span): boolean {
  if (tags.length === 0 || !(tags[firstAfter(tags, first - 1)] <= last)) return false;
  if (!rare.has("struct") && !rare.has("union") && !rare.has("enum")) return false;
  let hasTag = false;
  let hasBrace = false;
  for (let at = first; at <= last; at++) {
    const { kind, text } = tokens[at];
    const traits = kind === Kind.Identifier ? session.traits.of(text) : undefined;
    // Macros that name each other, as `stat` and `_stat` do, have every trait.
    const words = traits?.hasTag || traits?.hasBrace ? session.table.reach(text) : undefined;
    if (words) {
      hasTag ||= words.has("##") || [...TAGS].some((tag) => words.has(tag));
      hasBrace ||= words.has("##") || words.has("{");
    } else if (kind === Kind.Identifier) hasTag ||= TAGS.has(text);
    else hasBrace ||= text === "{";
  }
  return hasTag && hasBrace;
}

export function mayDeclare(stream: Stream, span: Span): boolean {
  const { tokens, session } = stream;
  if (span.first > span.last || tokens[span.first].text === "{") return false;
  return startsDeclaration(tokens, span.first, span.last + 1, session.table, 0) || mayDefineTag(stream, span);
}

const VENDOR_WORDS = new WordSet([...VENDOR_SPECIFIERS, ...VENDOR_ATTRIBUTES, ...ADDRESS_SPACES, "complex"]);
const MOST_SHAPES = 10_000;

/** For the shape of a statement, which has no names or initializers, whether the parser found only plain variables. */
const shapes = new Map<string, boolean>();

function isPlain(tokens: Token[]): boolean {
  const declaration = parseDeclaration(tokens, () => "unknown");
  if (typeof declaration !== "object") return declaration === undefined;
  const { specifiers, declarators } = declaration;
  const isPlainPart = ({ role, words }: Part): boolean =>
    role === "array"
      ? words.every(({ kind }) => kind !== Kind.Identifier)
      : role !== "unknown" &&
        role !== "attribute" &&
        !TYPE_OPERATORS.has(words[0].text) &&
        !words[0].text.includes("auto");
  return (
    declarators.length > 0 &&
    specifiers.concat(declarators.flatMap(({ prefix, suffix }) => [...prefix, ...suffix])).every(isPlainPart)
  );
}

/** A keyword that a header defines away for old compilers is read as itself. */
function isReplaced(name: string, table: MacroTable): boolean {
  const macros = table.definitions(name);
  return macros !== undefined && (!isKeyword(name) || macros.some(({ definition }) => definition.body.length > 0));
}

/** True when a statement certainly declares none of some names, and nothing with a cleanup or a variable length. */
export function isHarmless(stream: Stream, statement: Statement, names: ReadonlySet<string>): boolean {
  const { tokens, session, rare } = stream;
  if (statement.kind !== "simple" && statement.kind !== "jump")
    return (
      statement.kind === "block" ||
      statement.kind === "label" ||
      statement.kind === "case" ||
      !mayDefineTag(stream, statement)
    );
  if (!mayDeclare(stream, statement)) return true;
  const { text: first } = tokens[statement.first];
  if (LIBRARY_CALLS.has(first) && !session.table.definitions(first) && !rare.has("typedef"))
    return !mayDefineTag(stream, statement);
  // A typedef of the function can be an array with a variable length.
  if (rare.has("typedef") || names.has("##") || mayDefineTag(stream, statement)) return false;
  let shape = "";
  for (let at = statement.first; at < statement.last; at++) {
    const { kind, text } = tokens[at];
    if (kind === Kind.Directive) return false;
    if (kind !== Kind.Identifier) shape += kind === Kind.Punctuator ? text : "0";
    else if (names.has(text) || isReplaced(text, session.table)) return false;
    else shape += isKeyword(text) || VENDOR_WORDS.has(text) ? ` ${text} ` : " n ";
    while (text === "=" && at + 1 < statement.last && tokens[at + 1].text !== ",") at = closerOf(tokens, at + 1);
  }
  let answer = shapes.get(shape);
  if (answer === undefined) {
    answer = tokens[statement.last].text === ";" && isPlain(tokensOf(tokens, statement).slice(0, -1));
    if (shapes.size < MOST_SHAPES && tokens[statement.last].text === ";") shapes.set(shape, answer);
  }
  return answer;
}
