// Declarations and function heads, read by tree-sitter-c from expanded words.
//
// Words that the grammar cannot place are macros that were not seen, or keywords of some compiler. They are blanked,
// with each name in turn left as the declared one, and the declaration lists them as unknown.
import { PART_MASKS } from "../../grammar/declaration-masks";
import { ATTRIBUTES, OPERATOR_KEYWORDS, STATEMENT_KEYWORDS, TAGS } from "../../grammar/keywords";
import type { ExpandedToken } from "../preprocess/expand/full-expansion";
import { Kind } from "../scan/lexer";
import { closerOf, splitAt } from "../scan/token";
import { childOf, type Node, parseRows } from "./parser";
import {
  type Answer,
  cutParts,
  isName,
  isVisible,
  type DeclarationFragment,
  skipAttributes,
  skipTagSpecifier,
  type TypeTest,
} from "./declaration-fragments";

export interface Derivation {
  kind: "pointer" | "array" | "function";
  /** A pointer's qualifiers, or the brackets with what they hold. */
  words: ExpandedToken[];
}

export interface Declarator {
  name: ExpandedToken;
  /** The parts on each side of the name, without the initializer. */
  prefix: DeclarationFragment[];
  suffix: DeclarationFragment[];
  /** From the name outwards: `*a[2]` is an array, of pointers. */
  derivations: Derivation[];
  initializer: ExpandedToken[] | undefined;
}

export interface Declaration {
  specifiers: DeclarationFragment[];
  /** Where unknown words leave it open which name is declared, there is one for each. */
  declarators: Declarator[];
  unknown: ExpandedToken[];
  /** False when it may as well be an expression, or may declare other names than these. */
  isCertain: boolean;
}

interface DeclarationReading {
  specifiers: DeclarationFragment[];
  declarator: Declarator;
}

/** Beyond this, it is no declaration with a few unknown words. */
const MOST_PARTS_TO_MEND = 32;

const IN_DECLARATORS = new Set(["(", ")", "*", "^", ",", "..."]);

const DERIVATIONS: Record<string, Derivation["kind"]> = {
  pointer_declarator: "pointer",
  array_declarator: "array",
  function_declarator: "function",
};

function isTypePart({ role }: DeclarationFragment): boolean {
  return role === "type" || role === "typename";
}

/** Parses specifiers and one declarator. The mask has one type for all that the specifiers say, also for none. */
function read(parts: DeclarationFragment[]): DeclarationReading | undefined {
  const start = parts.findIndex((part) => isVisible(part) && !isTypePart(part));
  if (start < 0) return undefined;
  const tree = parseRows([...parts.slice(start).map(({ role }) => PART_MASKS[role]), ";"], "int");
  let node: Node | undefined = tree?.type === "declaration" ? childOf(tree, "declarator") : undefined;
  const derivations: Derivation[] = [];
  for (; node && node.type !== "identifier"; node = node.children[0]) {
    const kind = DERIVATIONS[node.type];
    if (!kind) continue;
    const own =
      kind === "pointer"
        ? parts.slice(start + node.first + 1, start + node.children[0].first)
        : [parts[start + node.last]];
    derivations.unshift({ kind, words: own.flatMap(({ words }) => words) });
  }
  const at = start + (node?.first ?? 0);
  if (!node || parts[at].role !== "name") return undefined;
  const value = parts[parts.length - 1].role === "value" ? parts[parts.length - 1].words : undefined;
  return {
    specifiers: parts.slice(0, start),
    declarator: {
      name: parts[at].words[0],
      prefix: parts.slice(start, at),
      suffix: parts.slice(at + 1, value && -1),
      derivations,
      initializer: value?.[0].text === "=" ? value.slice(1) : undefined,
    },
  };
}

/** The parts with every name but the one at `declared` blanked, each with its operand. */
function blankAround(parts: DeclarationFragment[], declared: number, isType: TypeTest): DeclarationFragment[] {
  const blanked: DeclarationFragment[] = [];
  for (let at = 0; at < parts.length; at++) {
    const part = parts[at];
    if (part.role !== "name" || at === declared) {
      blanked.push(part);
      continue;
    }
    let last = parts[at + 1]?.role === "parameters" ? at + 1 : at;
    for (let index = at + 1, depth = 0; parts[at + 1]?.role === "open" && index < parts.length; index++) {
      if (index === declared) break;
      depth += parts[index].role === "open" ? 1 : parts[index].role === "close" ? -1 : 0;
      if (depth > 0) continue;
      last = index;
      break;
    }
    const canBeType = last === at && at < declared && blanked.every((each) => !isVisible(each));
    const role = canBeType && isType(part.words[0].text) === "yes" ? "typename" : "unknown";
    blanked.push({ role, words: parts.slice(at, last + 1).flatMap(({ words }) => words) });
    at = last;
  }
  return blanked;
}

/** Whether what a function declarator has in its parentheses is fit for a definition with a prototype. */
function isPrototype({ derivations: [first] }: Declarator): boolean {
  if (first?.kind !== "function") return false;
  const isParameter = ([word, next]: ExpandedToken[]): boolean =>
    word?.kind === Kind.Identifier
      ? !isName(word) || next?.kind === Kind.Identifier || "*(".includes(next?.text)
      : word?.text === "..." || word?.text === "[";
  return splitAt(first.words.slice(1, -1), ",").every(isParameter);
}

/** The ways to read specifiers and one declarator. With `hasSpecifiers`, the type may be left out. */
function readings(parts: DeclarationFragment[], isType: TypeTest, hasSpecifiers: boolean): DeclarationReading[] {
  const first = parts.findIndex(isVisible);
  const isNamed = parts[first]?.role === "name" && !parts.some(isTypePart);
  const plain =
    (isNamed ? read(parts.with(first, { role: "typename", words: parts[first].words })) : undefined) ??
    (hasSpecifiers || first > 0 || !isNamed ? read(parts) : undefined);
  if (plain) return [plain];
  if (parts.length > MOST_PARTS_TO_MEND) return [];
  const found = parts.flatMap(({ role, words }, at) => {
    if (role !== "name" || (at === 0 && !hasSpecifiers)) return [];
    const blanked = blankAround(parts, at, isType);
    const takesType = !blanked.some(isTypePart) && isType(words[0].text) === "yes";
    return (takesType ? undefined : read(blanked)) ?? [];
  });
  const prototype = found.findLast(({ declarator }) => isPrototype(declarator));
  return prototype ? [prototype] : found;
}

function unknownIn({ specifiers, declarator: { prefix, suffix } }: DeclarationReading): ExpandedToken[] {
  return [...specifiers, ...prefix, ...suffix].filter(({ role }) => role === "unknown").map(({ words }) => words[0]);
}

/** Whether the words can be a declaration, going by the first few. Most expressions end here. */
export function mayBeDeclaration(words: readonly ExpandedToken[], first: number, end: number): boolean {
  const word = words[first];
  if (first >= end || word.kind !== Kind.Identifier) return first < end && word.text === "[";
  if (!isName(word) || word.decorator) return !STATEMENT_KEYWORDS.has(word.text) && !OPERATOR_KEYWORDS.has(word.text);
  const next = words[first + 1];
  if (first + 1 === end || next.text === ";") return false;
  if (next.kind !== Kind.Punctuator || next.text === "*") return true;
  if (next.text !== "(") return next.text === "[" && words[first + 2]?.text === "[";
  const inner = words[first + 2];
  const close = closerOf(words, first + 1);
  if (close + 1 < end && words[close + 1].text !== ";") return true;
  if (!(inner?.kind === Kind.Identifier ? ")[(*".includes(words[first + 3]?.text) : "*(^".includes(inner?.text)))
    return false;
  for (let at = first + 2; at < close; at++) {
    const { kind, text } = words[at];
    if (text === "[" || ATTRIBUTES.has(words[at - 1].text)) at = closerOf(words, at);
    else if (kind === Kind.Punctuator ? !IN_DECLARATORS.has(text) : kind !== Kind.Identifier && kind !== Kind.Directive)
      return false;
  }
  return true;
}

/**
 * `words` has no `;`. Undefined when they are no declaration, and "unknown" when they cannot be read.
 * `isExpected` is for a parameter or a member, which cannot be an expression.
 */
export function parseDeclaration(
  words: ExpandedToken[],
  isType: TypeTest,
  isExpected = false,
): Declaration | "unknown" | undefined {
  if (!isExpected && !mayBeDeclaration(words, 0, words.length)) return undefined;
  const parts = cutParts(words, isType);
  const start = parts.findIndex(isVisible);
  const isSpecifier = ({ role, words: [{ text, decorator }] }: DeclarationFragment): boolean =>
    role !== "attribute" && text !== "__extension__" && !decorator;
  const hasSpecifiers = parts.slice(0, start < 0 ? undefined : start).some(isSpecifier);
  const lead = parts[start]?.role;
  if (lead !== "type" && lead !== "name" && !hasSpecifiers) return undefined;
  const next = parts[start + 1];
  // `a * b` and `a (b)` are expressions unless `a` is a type.
  const isAmbiguous =
    lead === "name" && !hasSpecifiers && !isExpected && (!next || next.words[0].kind !== Kind.Identifier);
  if (isAmbiguous && !(next?.role === "pointer" || next?.role === "open" || next?.role === "parameters"))
    return undefined;

  const lists: DeclarationFragment[][] = [[]];
  for (const part of parts) {
    if (part.role === "comma") lists.push([]);
    else lists[lists.length - 1].push(part);
  }
  if (lists.length === 1 && parts.every((part) => part.role === "type" || !isVisible(part)))
    return { specifiers: parts, declarators: [], unknown: [], isCertain: true };
  const all = lists.map((list, index) =>
    index === 0 ? readings(list, isType, hasSpecifiers) : readings([INT, ...list], isType, true),
  );
  if (all.some((found) => found.length === 0)) return isAmbiguous ? undefined : "unknown";
  const unknown = all.flat().flatMap(unknownIn);
  // An expression `a * b` cannot be assigned to.
  const isInitialized = next?.role === "pointer" && all[0][0].declarator.initializer !== undefined;
  const answer: Answer = isAmbiguous && !isInitialized ? isType(parts[start].words[0].text) : "yes";
  if (answer === "no" && unknown[0] !== parts[start].words[0]) return undefined;
  return {
    specifiers: all[0][0].specifiers,
    declarators: all.flat().map(({ declarator }) => declarator),
    unknown,
    // As an expression, `a * b;` would do nothing.
    isCertain: unknown.length === 0 && (answer === "yes" || next.role === "pointer"),
  };
}

const INT: DeclarationFragment = { role: "type", words: [] };

export interface Head extends DeclarationReading {
  /** The words of each parameter. An old-style definition has its declarations first, and then its bare names. */
  parameters: ExpandedToken[][];
}

/** Undefined when the words declare no function. What follows the declarator, such as `interrupt 1`, is passed over. */
export function parseHead(words: ExpandedToken[], isType: TypeTest): Head | undefined {
  const isOldStyle = words.at(-1)?.text === ";";
  const parts = cutParts(words, isType, true);
  const heads: Head[] = [];
  for (let at = 0, depth = 0; at < Math.min(parts.length, 2 * MOST_PARTS_TO_MEND); at++) {
    const { role } = parts[at];
    depth += role === "open" ? 1 : role === "close" ? -1 : 0;
    const goesOn = parts[at + 1]?.role === "parameters" || parts[at + 1]?.role === "array";
    if (depth > 0 || goesOn || (role !== "parameters" && role !== "close" && role !== "array")) continue;
    const reading = readings(parts.slice(0, at + 1), isType, true).findLast(
      ({ declarator }) => declarator.derivations[0]?.kind === "function",
    );
    if (!reading) continue;
    const { specifiers, declarator } = reading;
    const rest = isOldStyle ? parts.slice(at + 1).flatMap((part) => part.words) : [];
    const parameters = splitAt(declarator.derivations[0].words.slice(1, -1), ",");
    const isDeclaredAfter = ([name, next]: ExpandedToken[]): boolean =>
      !next && rest.some(({ text }) => text === name?.text);
    if (parameters.some(isDeclaredAfter) && isName(parameters[0][0]))
      return { specifiers, declarator, parameters: [...splitAt(rest, ";"), ...parameters] };
    heads.push({ specifiers, declarator, parameters });
  }
  return heads.findLast(({ declarator }) => isPrototype(declarator)) ?? heads.at(-1);
}

/** A struct, union or enum specifier that defines its tag, or declares it anew. */
export interface TagDefinition {
  keyword: ExpandedToken;
  tag: ExpandedToken | undefined;
  /** What its braces hold. */
  body: ExpandedToken[];
}

/** They can stand in any declaration or expression, also inside each other. With `isItem`, `struct s` alone counts. */
export function tagsDefinedIn(words: ExpandedToken[], isItem = false): TagDefinition[] {
  const found: TagDefinition[] = [];
  words.forEach((keyword, at) => {
    if (keyword.kind !== Kind.Identifier || !TAGS.has(keyword.text)) return;
    const end = skipTagSpecifier(words, at);
    const isAlone = isItem && at === 0 && (words[end]?.text ?? ";") === ";";
    if (words[end - 1]?.text !== "}" && !isAlone) return;
    let open = skipAttributes(words, at + 1);
    let tag: ExpandedToken | undefined;
    for (; isName(words[open]); open = skipAttributes(words, open + 1)) tag = words[open];
    while (open < end && words[open].text !== "{") open++;
    found.push({ keyword, tag, body: words.slice(open + 1, end - 1) });
  });
  return found;
}

/** Whether one of the words is in the parts, or can come from a macro among them. */
export function hasWord(parts: DeclarationFragment[], set: Iterable<string> & { has(word: string): boolean }): Answer {
  let answer: Answer = "no";
  for (const { role, words } of parts) {
    if (role !== "storage" && role !== "qualifier" && role !== "attribute") continue;
    for (const { text, decorator } of words) {
      if (!decorator && set.has(text)) return "yes";
      if (decorator?.summary?.mayHaveAny(set)) answer = "unknown";
    }
  }
  return answer;
}
