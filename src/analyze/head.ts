// Reads a function's head: its name, its parameters, and the spelling of its return type.
import { isName, skipAttributes, skipTagSpecifier } from "../../grammar/declaration";
import {
  ATTRIBUTES,
  isUpperCase,
  QUALIFIERS,
  STORAGE,
  TAGS,
  TYPE_KEYWORDS,
  TYPE_OPERATORS,
} from "../../grammar/keywords";
import { isMarker, split } from "../macros/conditional";
import { explore, type Facts, leaves, simplify } from "../macros/configuration";
import { Expander } from "../macros/expander";
import { resolve } from "../macros/resolution";
import type { Stream } from "../macros/stream";
import { copyToken, splitArguments, substitute } from "../macros/substitution";
import type { MacroTable } from "../macros/table";
import type { FunctionDefinition } from "../parse/tree";
import { Kind } from "../scan/lexer";
import { bracketStep, closerOf, Flag, splitAt, type Token } from "../scan/token";
import { placeOf } from "../diagnostics/problem";
import { tokensOf } from "./flow";
import type { ObjectType, Spelling, TypeSpeller } from "./object-type";

export interface Head {
  name: string;
  /** Each parameter's declaration. An old-style definition has its declarations here, and its bare names. */
  parameters(): Token[][];
  /** Undefined when it cannot be told. */
  result: ObjectType | undefined;
}

/**
 * What a macro contributes to a head, over all its definitions: nothing to the type (`API`, `local`), only a type or a
 * name (`REAL`), or something that only its expansion tells (`API(int)`). The first two need no configuration.
 */
type Role = "specifier" | "type" | "mixed";

const roles = new WeakMap<MacroTable, Map<string, Role>>();

function roleOf(table: MacroTable, name: string): Role {
  const known = roles.get(table) ?? new Map<string, Role>();
  let role = known.get(name);
  if (role) return role;
  roles.set(table, known.set(name, "type"));
  let [hasType, hasSpecifier, isMixed, canVanish] = [false, false, false, false];
  for (const { definition } of table.definitions(name) ?? []) {
    const { body, parameters } = definition;
    let vanishes = true;
    for (let at = 0; at < body.length; at++) {
      const { text } = body[at];
      const inner = text !== name && table.definitions(text) ? roleOf(table, text) : undefined;
      if (STORAGE.has(text) || inner === "specifier" || skipAttributes(body, at) > at) {
        hasSpecifier = true;
        at = Math.max(skipAttributes(body, at) - 1, inner && body[at + 1]?.text === "(" ? closerOf(body, at + 1) : at);
        continue;
      }
      vanishes = false;
      isMixed ||= inner === "mixed" || parameters !== undefined || bracketStep(text) !== 0 || text === "void";
      // With `#define STRUCT struct`, the next word in the head is a tag.
      isMixed ||= TAGS.has(text) && at === body.length - 1;
      const isTypeWord = (word: string): boolean =>
        TYPE_KEYWORDS.has(word) || TAGS.has(word) || QUALIFIERS.has(word) || word === "*";
      hasType ||= [...table.reach(text)].some(isTypeWord);
    }
    canVanish ||= vanishes;
  }
  role = isMixed ? "mixed" : !hasType && canVanish ? "specifier" : hasSpecifier ? "mixed" : "type";
  known.set(name, role);
  return role;
}

/** Drops the macros that are specifiers, and expands the mixed ones. Parameter lists are left as they are. */
export function expandHead(stream: Stream, head: Token[], facts: Facts): Token[] {
  const { session, file } = stream;
  const { table } = session;
  const time = stream.timeAt(head[0]?.start ?? 0);
  const tokens = [...head];
  for (let at = 0, budget = 1000; at < tokens.length && budget > 0; at++) {
    const token = tokens[at];
    const isCall = tokens[at + 1]?.text === "(";
    if (token.kind !== Kind.Identifier) continue;
    const first = table.definitions(token.text)?.[0];
    const role = first && !(token.flags & Flag.Painted) ? roleOf(table, token.text) : "type";
    // A function can have the name of a macro that replaces it in other configurations.
    const needsState = role === "mixed" || (role === "specifier" && isCall && !isUpperCase(token.text));
    const state = needsState ? resolve(table, token.text, time, facts, placeOf(file, token)).state : undefined;
    const macro = state
      ? state.kind === "defined"
        ? state.macro
        : undefined
      : role === "specifier"
        ? first
        : undefined;
    const parameters = macro?.definition.parameters;
    if (!macro || (parameters && !isCall)) {
      if (isCall && (ATTRIBUTES.has(token.text) || (isName(token) && !"*(".includes(tokens[at + 2]?.text))))
        at = closerOf(tokens, at + 1);
      continue;
    }
    const last = parameters ? closerOf(tokens, at + 1) : at;
    let replacement: Token[] = [];
    if (role === "mixed") {
      const args = splitArguments(macro.definition, tokens.slice(at + 1, last + 1));
      if (!args) continue;
      const mode = table.reach(token.text).has("##") ? "full" : "trial";
      replacement = substitute(macro.definition, args, token, new Expander(session, time, facts, mode));
      replacement = replacement.map((each) =>
        each.text === token.text ? copyToken(each, each.flags | Flag.Painted) : each,
      );
      if (replacement[0]) replacement[0] = copyToken(replacement[0], replacement[0].flags | Flag.Spaced);
    }
    tokens.splice(at, last - at + 1, ...replacement);
    at--;
    budget--;
  }
  return tokens;
}

/** The position of the function's name. */
function findName(tokens: Token[]): number {
  const candidates: number[] = [];
  const firstSemicolon = tokens.findIndex(
    (token, at) => token.text === ";" && !tokens.slice(at).some(({ text }) => text === "}"),
  );
  for (
    let at = skipAttributes(tokens, 0);
    at < (firstSemicolon < 0 ? tokens.length : firstSemicolon);
    at = skipAttributes(tokens, at + 1)
  ) {
    const { text } = tokens[at];
    if (TAGS.has(text)) at = skipTagSpecifier(tokens, at) - 1;
    else if (TYPE_OPERATORS.has(text) && tokens[at + 1]?.text === "(") at = closerOf(tokens, at + 1);
    else if (isName(tokens[at])) {
      let open = at + 1;
      while (tokens[open]?.text === ")") open++;
      if (tokens[open]?.text !== "(") continue;
      const close = closerOf(tokens, open);
      // In `T (*f(void))(int)` and `T (f)(void)`, the parentheses after T are not its parameters.
      if (
        "*^(".includes(tokens[open + 1]?.text) ||
        (open === at + 1 && close === open + 2 && tokens[close + 1]?.text === "(")
      )
        continue;
      candidates.push(at);
      at = close;
    }
  }
  // The others are macros that were not seen, before or after the name.
  const isPlain = (at: number): boolean => at > 0 && !isUpperCase(tokens[at].text) && !tokens[at].text.startsWith("__");
  return candidates.find(isPlain) ?? candidates.at(-1) ?? -1;
}

/** Where the specifiers end and the declarator starts, in the tokens before a name. */
export function declaratorStart(tokens: Token[]): number {
  let at = skipAttributes(tokens, 0);
  while (at < tokens.length && !"*(^".includes(tokens[at].text)) {
    const isCall = tokens[at + 1]?.text === "(" && closerOf(tokens, at + 1) < tokens.length;
    at = skipAttributes(
      tokens,
      TAGS.has(tokens[at].text) ? skipTagSpecifier(tokens, at) : isCall ? closerOf(tokens, at + 1) + 1 : at + 1,
    );
  }
  return at;
}

function cutHead(tokens: Token[], speller: TypeSpeller): Head {
  const name = findName(tokens);
  if (name < 0) return { name: tokens.findLast(isName)?.text ?? "", parameters: () => [], result: undefined };
  let open = name + 1;
  while (tokens[open].text === ")") open++;
  const close = closerOf(tokens, open);
  const before = tokens.slice(0, name - (open - name - 1));
  const start = declaratorStart(before);
  let end = close + 1;
  while (end < tokens.length && "()[".includes(tokens[end].text) && skipAttributes(tokens, end) === end) {
    end = tokens[end].text === ")" ? end + 1 : closerOf(tokens, end) + 1;
  }
  const spelling: Spelling = {
    specifiers: before.slice(0, start),
    prefix: before.slice(start),
    suffix: tokens.slice(close + 1, end),
  };
  const parameters = (): Token[][] => [
    ...(tokens.at(-1)?.text === ";" ? splitAt(tokens.slice(end), ";") : []),
    ...splitAt(tokens.slice(open + 1, close), ","),
  ];
  // `TEST(name) { ... }` has its return type in a macro that was not seen.
  const isHidden = name === 0 && isUpperCase(tokens[0].text);
  return { name: tokens[name].text, parameters, result: isHidden ? undefined : speller.spell(spelling) };
}

export function readHead(stream: Stream, { head, branch }: FunctionDefinition, speller: TypeSpeller): Head {
  const tokens = tokensOf(stream.tokens, head);
  const key = ({ name, result }: Head): string => `${result?.before}|${name === "main"}|${result?.after}`;
  const heads = explore(branch?.facts ?? stream.facts, (facts) => cutHead(expandHead(stream, tokens, facts), speller));
  // A head that is none under some configuration cannot be compiled under it either.
  const decision = simplify(heads, (a, b) => (key(a) === key(b) || !b.result ? a : a.result ? undefined : b));
  if (decision.kind === "fork") throw branch ? split(branch) : decision.cause;
  const { result } = decision.value;
  const marker = tokens.find(isMarker);
  if (marker && `${result?.before}${result?.after}`.includes("#")) throw split(marker.branch);
  return decision.value;
}

/** The function's name, in the first configuration where that makes a difference. */
export function readName(stream: Stream, { head, branch }: FunctionDefinition): string {
  const [tokens] = leaves(
    explore(branch?.facts ?? stream.facts, (facts) => expandHead(stream, tokensOf(stream.tokens, head), facts)),
  );
  return (tokens[findName(tokens)] ?? tokens.findLast(isName))?.text ?? "";
}
