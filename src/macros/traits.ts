// Which macro calls can stay as they were typed. A call must be expanded only when it can change what the analysis
// sees: statements, jumps, scopes or declared names. Traits are judged over every definition that a name ever has.
import { declaresNames } from "../../grammar/declaration";
import {
  ATTRIBUTES,
  DEFER_WORDS,
  DIALECT_WORDS,
  JUMPS,
  NO_RETURN,
  SETJMP,
  STATEMENT_KEYWORDS,
} from "../../grammar/keywords";
import { WordSet } from "../../grammar/word-set";
import { Kind } from "../scan/lexer";
import { bracketStep, closerOf, type Token } from "../scan/token";
import type { Definition, Macro } from "./macro";
import type { MacroTable } from "./table";

export const enum Shape {
  /** An expression, a type or nothing. */
  Plain,
  /** Whole statements that neither jump nor declare, when `;` follows. */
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
  /** It starts with an argument, which can be the type of a declaration, or nothing. */
  startsWithArgument: boolean;
  /** It can expand to nothing. */
  mayVanish: boolean;
}

const CAUTIOUS: Traits = { shape: Shape.Unknown, jumps: true, quotes: true, startsWithArgument: true, mayVanish: true };

/** Words that the analysis must see wherever they stand. */
const SIGNIFICANT = new WordSet([
  ...JUMPS,
  ...DIALECT_WORDS,
  ...NO_RETURN,
  ...SETJMP,
  ...["use", "case", "_Pragma", "__pragma", "__label__", "cleanup", "__cleanup__", "fallthrough", "__fallthrough__"],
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

/** The shape of a sequence of tokens, leaving aside the macros in it. */
export function shapeOf(tokens: Token[]): Shape {
  // These continue a statement that began before the call, or need one after it.
  if (tokens[0]?.text === "while" || tokens[0]?.text === "else" || tokens.at(-1)?.text === "do") return Shape.Unknown;
  let depth = 0;
  let questions = 0;
  let statement = 0;
  let shape = Shape.Plain;
  for (let at = 0; at < tokens.length; at++) {
    const { text } = tokens[at];
    depth += bracketStep(text);
    if (depth < 0 || SIGNIFICANT.has(text)) return Shape.Unknown;
    if (text === "?") questions++;
    else if (text === ":" && questions-- === 0) {
      questions = 0;
      // Elsewhere it belongs to `asm`, `_Generic` or a bit-field.
      if (at < 2 || ";{}):".includes(tokens[at - 2].text)) return Shape.Unknown;
    }
    if (depth > 0) continue;
    if (text === ",") return Shape.Unknown;
    if (STRUCTURAL.has(text)) shape = Shape.Quiet;
    if (text === ";" || text === "}") {
      if (declaresNames(tokens.slice(statement, at + 1))) return Shape.Unknown;
      statement = at + 1;
    }
  }
  return depth > 0 || declaresNames(tokens.slice(statement)) ? Shape.Unknown : shape;
}

/** `do { ... } while (0)`, which is one statement wherever it stands. */
export function isWrappedStatement(tokens: Token[]): boolean {
  if (tokens[0]?.text !== "do" || tokens[1]?.text !== "{") return false;
  const close = closerOf(tokens, 1);
  return tokens[close + 1]?.text === "while" && closerOf(tokens, close + 2) === tokens.length - 1;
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
    const all = macros.map(({ definition }) => this.judge(name, definition, depth));
    const traits = {
      shape: Math.max(...all.map((each) => each.shape)),
      jumps: all.some((each) => each.jumps),
      quotes: all.some((each) => each.quotes),
      startsWithArgument: all.some((each) => each.startsWithArgument),
      mayVanish: all.some((each) => each.mayVanish),
    };
    this.known.set(macros, traits);
    return traits;
  }

  private judge(name: string, { body, parameters }: Definition, depth: number): Traits {
    let shape = shapeOf(body);
    let quotes = false;
    let jumps = false;
    let nesting = 0;
    for (const { kind, text } of body) {
      nesting += bracketStep(text);
      jumps ||= JUMPS.has(text) || DEFER_WORDS.has(text);
      if (text === "#" || text === "##") quotes = true;
      if (text === "##" || (parameters && nesting === 0 && ATTRIBUTES.has(text))) shape = Shape.Unknown;
      if (kind !== Kind.Identifier || text === name || parameters?.includes(text)) continue;
      const inner = this.of(text, depth + 1);
      if (!inner) continue;
      quotes ||= inner.quotes;
      jumps ||= inner.jumps;
      shape = Math.max(shape, inner.shape);
    }
    const first = body[0]?.text;
    const leader = first && first !== name ? this.of(first, depth + 1) : undefined;
    const startsWithArgument =
      parameters?.includes(first) === true ||
      leader?.startsWithArgument === true ||
      (leader?.mayVanish === true && body.length > 1);
    return { shape, jumps, quotes, startsWithArgument, mayVanish: !first || leader?.mayVanish === true };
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
