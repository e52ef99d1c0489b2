// Which macro calls can stay as they were typed. A call must be expanded only when it can change what the analysis
// sees: statements, jumps or scopes. What it declares is read from a copy: see unfolding.ts. Traits are judged over every definition that a name ever has.
import {
  DEFER_WORDS,
  DIALECT_WORDS,
  FALLTHROUGH,
  JUMPS,
  MUST_TAIL,
  TAGS,
  NO_RETURN,
  SETJMP,
  STATEMENT_KEYWORDS,
} from "../../../grammar/keywords";
import { WordSet } from "../../../grammar/word-set";
import { Kind } from "../../scan/lexer";
import { bracketStep, closerOf, type Token } from "../../scan/token";
import type { Definition, Macro } from "../table/macro";
import type { MacroTable } from "../table/table";

export const enum Shape {
  /** An expression, a declaration, a part of one, or nothing. */
  Plain,
  /** Whole statements that do not jump, when `;` follows. */
  Quiet,
  /** Anything else. Only its expansion tells. */
  Unknown,
}

export interface Traits {
  shape: Shape;
  /** Some definition holds a jump or a defer. */
  jumps: boolean;
  /** It applies `#` or `##`, so the spelling of its arguments matters. */
  quotes: boolean;
  /** It can hold a jump, a label, or another word that the analysis must see. */
  hasControl: boolean;
  hasStatement: boolean;
  hasTag: boolean;
  hasTypedef: boolean;
  hasBrace: boolean;
  isUnbalanced: boolean;
  /** It applies `#` or `##` to its arguments as they are typed, before the macros in them are expanded. */
  quotesAsTyped: boolean;
  /** It starts with an argument, which can be the type of a declaration, or nothing. */
  startsWithArgument: boolean;
  /** It can expand to nothing. */
  mayVanish: boolean;
}

function uniform(shape: Shape, value: boolean): Traits {
  return {
    shape,
    jumps: value,
    quotes: value,
    hasControl: value,
    hasStatement: value,
    hasTag: value,
    hasTypedef: value,
    hasBrace: value,
    isUnbalanced: value,
    quotesAsTyped: value,
    startsWithArgument: value,
    mayVanish: value,
  };
}

/** Adds what holds for a macro if it holds for one of its definitions, or for a macro in one. */
function inherit(traits: Traits, from: Traits): void {
  traits.shape = Math.max(traits.shape, from.shape);
  traits.jumps ||= from.jumps;
  traits.quotes ||= from.quotes;
  traits.hasControl ||= from.hasControl;
  traits.hasStatement ||= from.hasStatement;
  traits.hasTag ||= from.hasTag;
  traits.hasTypedef ||= from.hasTypedef;
  traits.hasBrace ||= from.hasBrace;
  traits.isUnbalanced ||= from.isUnbalanced;
}

const CAUTIOUS = uniform(Shape.Unknown, true);

/** Words that the analysis must see wherever they stand. */
export const SIGNIFICANT = new WordSet([
  ...JUMPS,
  ...DIALECT_WORDS,
  ...NO_RETURN,
  ...SETJMP,
  ...FALLTHROUGH,
  ...MUST_TAIL,
  ...["use", "case", "_Pragma", "__pragma", "__label__", "__try", "__except", "__finally"],
]);

const STRUCTURAL = new WordSet([
  ...STATEMENT_KEYWORDS,
  ...DIALECT_WORDS,
  ...NO_RETURN,
  ...SETJMP,
  ";",
  "{",
  "}",
  "_Pragma",
]);

/** Elsewhere a `:` belongs to `?:`, `asm`, `_Generic` or a bit-field. */
function endsLabel(tokens: Token[], colon: number): boolean {
  return (
    colon > 0 && tokens[colon - 1].kind === Kind.Identifier && (colon < 2 || ";{}):".includes(tokens[colon - 2].text))
  );
}

/** The shape of a sequence of tokens, leaving aside the macros in it. */
export function shapeOf(tokens: Token[]): Shape {
  // These continue a statement that began before the call, or need one after it.
  if (tokens[0]?.text === "while" || tokens[0]?.text === "else" || tokens.at(-1)?.text === "do") return Shape.Unknown;
  let depth = 0;
  let questions = 0;
  let shape = Shape.Plain;
  for (let at = 0; at < tokens.length; at++) {
    const { text } = tokens[at];
    depth += bracketStep(text);
    if (depth < 0 || SIGNIFICANT.has(text)) return Shape.Unknown;
    if (text === "?") questions++;
    else if (text === ":" && questions-- === 0) {
      questions = 0;
      if (at < 2 || endsLabel(tokens, at)) return Shape.Unknown;
    }
    if (depth > 0) continue;
    if (text === ",") return Shape.Unknown;
    if (STRUCTURAL.has(text)) shape = Shape.Quiet;
  }
  return depth > 0 ? Shape.Unknown : shape;
}

/** `do { ... } while (0)`, which is one statement wherever it stands. */
export function isWrappedStatement(tokens: Token[]): boolean {
  if (tokens[0]?.text !== "do" || tokens[1]?.text !== "{") return false;
  const close = closerOf(tokens, 1);
  return tokens[close + 1]?.text === "while" && closerOf(tokens, close + 2) === tokens.length - 1;
}

const ownTraits = new WeakMap<Definition, Traits>();

/** What a definition's own tokens give it, which is the same in every file. */
function traitsOf(definition: Definition): Traits {
  const known = ownTraits.get(definition);
  if (known) return known;
  const { body } = definition;
  const traits = uniform(shapeOf(body), false);
  let nesting = 0;
  body.forEach(({ text }, at) => {
    nesting += bracketStep(text);
    traits.isUnbalanced ||= nesting < 0 || (nesting > 0 && at === body.length - 1);
    traits.jumps ||= JUMPS.has(text) || DEFER_WORDS.has(text);
    traits.hasControl ||= SIGNIFICANT.has(text) || text === "##" || (text === ":" && endsLabel(body, at));
    traits.hasStatement ||= STRUCTURAL.has(text) || text === ":";
    traits.hasTag ||= TAGS.has(text);
    traits.hasTypedef ||= text === "typedef";
    traits.hasBrace ||= text === "{";
    traits.quotes ||= text === "#" || text === "##";
    if (text === "##") traits.shape = Shape.Unknown;
  });
  ownTraits.set(definition, traits);
  return traits;
}

export class MacroTraits {
  private readonly known = new Map<Macro[], Traits>();

  constructor(private readonly table: MacroTable) {}

  /** Undefined for a name that is never a macro. */
  of(name: string, depth = 0): Traits | undefined {
    const macros = this.table.definitions(name);
    return macros && (this.known.get(macros) ?? this.judgeAll(name, macros, depth));
  }

  private judgeAll(name: string, macros: Macro[], depth: number): Traits {
    // A cycle, or a very long chain, finds this cautious answer.
    this.known.set(macros, CAUTIOUS);
    if (depth > 100) return CAUTIOUS;
    const traits = uniform(Shape.Plain, false);
    for (const { definition } of macros) this.judge(name, definition, depth, traits);
    this.known.set(macros, traits);
    return traits;
  }

  /** Adds what one definition has to `traits`. */
  private judge(name: string, definition: Definition, depth: number, traits: Traits): void {
    const { body, parameters } = definition;
    const own = traitsOf(definition);
    inherit(traits, own);
    traits.quotesAsTyped ||= own.quotes;
    for (let at = 0; at < body.length; at++) {
      const { kind, text } = body[at];
      const inner =
        kind !== Kind.Identifier || text === name || parameters?.includes(text) ? undefined : this.of(text, depth + 1);
      if (!inner) continue;
      inherit(traits, inner);
      // The arguments of a macro at the end can come from after the call.
      traits.quotesAsTyped ||= inner.quotesAsTyped && at === body.length - 1;
    }
    const first = body[0]?.text;
    const leader = first && first !== name ? this.of(first, depth + 1) : undefined;
    traits.startsWithArgument ||=
      parameters?.includes(first) === true ||
      leader?.startsWithArgument === true ||
      (leader?.mayVanish === true && body.length > 1);
    traits.mayVanish ||= !first || leader?.mayVanish === true;
  }

  /**
   * Where the parenthesised groups that start at `at` end, if they hold only expressions. Otherwise -1.
   * With no group there, that is `at` itself.
   */
  endOfPlainArguments(tokens: Token[], from: number): number {
    let depth = 0;
    let at = from;
    for (; at < tokens.length && (depth > 0 || tokens[at].text === "("); at++) {
      const { kind, text } = tokens[at];
      if (kind === Kind.Identifier) {
        if (STRUCTURAL.has(text) || (this.of(text)?.shape ?? Shape.Plain) !== Shape.Plain) return -1;
      } else if (text === "(") depth++;
      else if (text === ")") depth--;
      else if (text === ";" || text === "{" || text === "}") return -1;
    }
    return depth === 0 ? at : -1;
  }
}
