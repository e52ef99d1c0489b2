// Decides which deferred blocks can move to the end of their block. The others stay where they are written.
import { CLEANUP, isKeyword } from "../../grammar/keywords";
import { hasWord } from "../parse/declarations";
import { PRAGMA_OPERATORS } from "./pragmas";
import { isHarmless } from "./sieve";
import { ANY_NAME } from "./symbols";
import { isVariablyModified } from "./types";
import type { Defer, FunctionModel, Scope } from "./model";
import { error, placeOf, Refusal } from "../diagnostics/problem";
import { type Branch, split } from "../macros/conditional";
import type { Preprocessor } from "../macros/preprocessor";
import { flatItems, type Span, type Statement } from "../parse/tree";
import type { Directive } from "../scan/source";
import { type Token, writtenAt } from "../scan/token";

export interface Placement {
  /** How many of the block's defers, from the first, stay in place. */
  inPlace: number;
  /** After the first defer comes a declaration whose scope a jump may not enter, or that has a cleanup of its own. */
  hasBarrier: boolean;
  /** How many, from the first, move after all, because the rest of the block gets braces: see expression-value.ts. */
  nested: number;
}

export const ALL_MOVE: Placement = { inPlace: 0, hasBarrier: false, nested: 0 };

const INERT_DIRECTIVES = new Set(["line", "error", "warning", ""]);

function isBalanced(directives: Directive[]): boolean {
  let depth = 0;
  return directives.every((each) => (depth += each.step) >= (each.isAlternative ? 1 : 0)) && depth === 0;
}

/** The outermost conditional of its block that holds a defer. */
export function choiceAround({ scope, statement }: Defer): Span {
  return scope.block.items.find((item) => item.last >= statement.last) as Statement;
}

export class Placer {
  private readonly tokens: Token[];

  constructor(
    private readonly model: FunctionModel,
    private readonly preprocessor: Preprocessor,
  ) {
    this.tokens = model.stream.tokens;
  }

  place(scope: Scope): Placement {
    const { defers, block } = scope;
    const { tokens } = this;
    const items = flatItems(block.items);
    const state = this.lastChangeOfState(defers[0].anchor.first, block.last);
    const declared = new Set<string>();
    let hasBarrier = state.hasInclude;
    const mentioned = new Set(defers.flatMap(({ statement }) => [...this.model.symbols.mentionedIn(statement.body)]));
    let inPlace = 0;
    let next = items.length - 1;
    for (let index = defers.length - 1; index >= 0; index--) {
      const defer = defers[index];
      for (; next >= 0 && items[next].first >= defer.anchor.first; next--) {
        const item = items[next];
        if (isHarmless(this.model.stream, item, mentioned)) continue;
        for (const name of this.model.symbols.namesDeclaredBy(item, block)) declared.add(name);
        hasBarrier ||= this.isBarrier(item, scope);
      }
      if (inPlace > 0) continue;
      const followsChange = state.offset >= writtenAt(tokens[defer.statement.first]).start;
      if (hasBarrier || followsChange || !this.canMove(defer, declared)) inPlace = index + 1;
    }
    const nests = hasBarrier && scope.value !== undefined;
    // The stand-in for a conditional defer comes after its #endif, and a jump there must not pass a barrier.
    // At a seam it could land between an `if` and its body.
    const isUnsafe = (defer: Defer): boolean => {
      const choice = choiceAround(defer);
      const isInTheWay = (item: Statement): boolean =>
        item.kind === "seam"
          ? item.first === choice.last
          : choice.first < item.first && item.first < choice.last && this.isBarrier(item, scope);
      return nests || state.hasInclude || items.some(isInTheWay);
    };
    const conditional = defers.slice(0, inPlace).find((defer) => defer.branch !== scope.branch && isUnsafe(defer));
    if (conditional) throw split(conditional.branch as Branch);
    if (!nests) return { inPlace, hasBarrier, nested: 0 };
    if (state.offset >= 0 || !defers.every((defer) => this.isDetachable(defer) && defer.form === "defer")) {
      const message =
        "this statement expression has a directive and a variable-length array or cleanup variable after a defer; move the directive out of it";
      throw new Refusal(error("unsupported", placeOf(this.model.stream.file, tokens[block.first]), message));
    }
    return { ...ALL_MOVE, nested: inPlace };
  }

  /** The last directive or `_Pragma` in a range that can change what code means. */
  lastChangeOfState(first: number, last: number): { offset: number; hasInclude: boolean } {
    const { tokens, model } = this;
    const changes = model.stream.file
      .directivesIn(tokens[first].start, tokens[last].start)
      .filter(
        (each) => !each.isConditional && !INERT_DIRECTIVES.has(each.name) && this.preprocessor.reached[each.index],
      );
    const { rare } = model.stream;
    let pragma = PRAGMA_OPERATORS.some((word) => rare.has(word)) ? last : -1;
    while (pragma >= first && !PRAGMA_OPERATORS.includes(tokens[pragma].text)) pragma--;
    const offset = Math.max(changes.at(-1)?.start ?? -1, pragma >= first ? tokens[pragma].start : -1);
    return { offset, hasInclude: changes.some((each) => each.name.startsWith("include")) };
  }

  /** Whether a defer's text can be cut out whole. */
  isDetachable({ statement }: Defer): boolean {
    const { tokens } = this;
    const directives = (first: number, last: number): Directive[] =>
      this.model.stream.file.directivesIn(writtenAt(tokens[first]).start, writtenAt(tokens[last]).end);
    return (
      directives(statement.first, statement.body.first).every((each) => each.name === "line") &&
      isBalanced(directives(statement.first, statement.last))
    );
  }

  private canMove(defer: Defer, declared: Set<string>): boolean {
    const { stream } = this.model;
    const mentioned = this.model.symbols.mentionedIn(defer.statement.body);
    if (mentioned.has("__COUNTER__") || declared.has(ANY_NAME) || !this.isDetachable(defer)) return false;
    if (mentioned.has(ANY_NAME) && declared.size > 0) return false;
    for (const name of mentioned)
      if (declared.has(name) && !isKeyword(name) && /^[\w$\x80-\xff\\]/.test(name)) return false;
    // Its conditions are written again at the end of the block.
    const time = stream.timeAt(this.tokens[defer.scope.block.last].start);
    for (let branch = defer.branch; branch && branch !== defer.scope.branch; branch = branch.conditional.parent) {
      const tests = branch.conditional.causes.slice(0, branch.index + 1);
      const facts = branch.conditional.parent?.facts ?? stream.facts;
      if (!tests.every(({ test }) => stream.session.table.isRepeatable(test, time, facts))) return false;
    }
    return true;
  }

  /** Whether a statement may declare a variable with a cleanup, or something whose scope a jump may not enter. */
  private isBarrier(item: Statement, { block }: Scope): boolean {
    if (item.kind !== "simple") return false;
    const { symbols } = this.model;
    const { declarations, isUnknown } = symbols.declaredIn(item, block, item);
    return (
      isUnknown ||
      declarations.some((declaration) => {
        const parts = [
          ...declaration.specifiers,
          ...declaration.declarators.flatMap(({ prefix, suffix }) => [...prefix, ...suffix]),
        ];
        if (declaration.unknown.length > 0 || hasWord(parts, CLEANUP) !== "no") return true;
        // A size can use an earlier declarator of the same statement, or a name that its own is about to hide.
        return [item.first, item.last].some((at) => isVariablyModified(declaration, symbols.viewAt(at)) !== "no");
      })
    );
  }
}
