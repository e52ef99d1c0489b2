// Decides which deferred blocks can move to the end of their block. The others stay where they are written.
import { CLEANUP, isKeyword } from "../../../grammar/keywords";
import { isLibraryType, isLibraryValue } from "../../preprocess/directives/standard-library";
import { isName, type DeclarationFragment } from "../../parse/declaration-fragments";
import { isBranch } from "./edges";
import { changesPragmaState } from "./pragmas";
import { Effect } from "../../preprocess/judge/summary";
import type { Content } from "../names/symbols";
import { isVariablyModified } from "../types/types";
import { chainOf, type Defer, type FunctionModel, type Scope } from "../flow/model";
import { error, placeOf, Refusal } from "../../diagnostics/problem";
import { type Branch, split } from "../../preprocess/conditions/conditional";
import type { Preprocessor } from "../../preprocess/directives/preprocessor";
import { type Block, flatItems, type Span, type Statement, tokensOf } from "../../parse/tree";
import type { Directive } from "../../scan/source";
import { closerOf, lexText, type Token, writtenAt } from "../../scan/token";

export interface Placement {
  /** How many of the block's defers, from the first, stay in place. */
  inPlace: number;
  /** After the first defer comes a declaration whose scope a jump may not enter, or that has a cleanup of its own. */
  hasBarrier: boolean;
  /** How many, from the first, move after all, because the rest of the block gets braces: see expression-value.ts. */
  nested: number;
  /** The defers whose statements need not keep their braces when they move. */
  unbraced: Defer[];
}

export const ALL_MOVE: Placement = { inPlace: 0, hasBarrier: false, nested: 0, unbraced: [] };

const INERT_DIRECTIVES = new Set(["line", "error", "warning", ""]);

/** An array only bars jumps into its scope. A cleanup also has to run before the defers that precede it. */
type Barrier = "array" | "cleanup";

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
    const { defers } = scope;
    const { tokens } = this;
    const items = flatItems(scope.block.items);
    const block = isBranch(scope.block) ? scope.block.host : scope.block;
    const state = this.lastChangeOfState(defers[0].anchor.first, scope.block.last);
    const declared = new Set<string>();
    let hasBarrier = state.hasInclude;
    /** How many defers come before the last variable-length array, and where that ends. */
    let array: { count: number; last: number } | undefined;
    let inPlace = 0;
    let next = items.length - 1;
    for (let index = defers.length - 1; index >= 0; index--) {
      const defer = defers[index];
      for (; next >= 0 && items[next].first >= defer.anchor.first; next--) {
        const item = items[next];
        const names = this.model.symbols.namesDeclaredBy(item, block);
        for (const name of names ?? []) declared.add(name);
        hasBarrier ||= names === undefined;
        const barrier: Barrier | undefined = hasBarrier ? undefined : this.barrierIn(item, block);
        if (barrier === "array" && !scope.isExpression) array ??= { count: index + 1, last: item.last };
        else hasBarrier ||= barrier !== undefined;
      }
      if (inPlace > 0) continue;
      const followsChange =
        state.offset >= writtenAt(tokens[defer.statement.first]).start && this.feelsChanges(defer, scope.block.last);
      if (hasBarrier || followsChange || !this.canMove(defer, declared)) inPlace = index + 1;
    }
    // The way on from a block that stays in place is a jump too.
    if (array && (inPlace > 0 || this.isLeftBefore(scope, array.last))) {
      hasBarrier = true;
      inPlace = Math.max(inPlace, array.count);
    }
    const nests = hasBarrier && scope.value !== undefined;
    // The stand-in for a conditional defer comes after its #endif, and a jump there must not pass a barrier.
    // At an unbalanced brace it could land between an `if` and its body.
    const isUnsafe = (defer: Defer): boolean => {
      const choice = choiceAround(defer);
      const isInTheWay = (item: Statement): boolean =>
        item.kind === "unbalanced"
          ? item.first === choice.last
          : choice.first < item.first && item.first < choice.last && this.barrierIn(item, block) !== undefined;
      return nests || state.hasInclude || items.some(isInTheWay);
    };
    const conditional = defers.slice(0, inPlace).find((defer) => defer.branch !== scope.branch && isUnsafe(defer));
    if (conditional) throw split(conditional.branch as Branch);
    if (!nests)
      return {
        inPlace,
        hasBarrier,
        nested: 0,
        unbraced: defers.slice(inPlace).filter((each) => this.needsNoBraces(each)),
      };
    if (state.offset >= 0 || !defers.every((defer) => this.isDetachable(defer) && defer.form === "defer")) {
      const message =
        "this statement expression has a directive and a variable-length array or cleanup variable after a defer; move the directive out of it";
      throw new Refusal(error("unsupported", placeOf(this.model.stream.file, tokens[block.first]), message));
    }
    return { ...ALL_MOVE, nested: inPlace };
  }

  /** Whether a jump before a token runs one of a block's defers. */
  private isLeftBefore(scope: Scope, at: number): boolean {
    return this.model.exits.some(
      (exit) => exit.kind !== "end" && exit.jump.first < at && chainOf(exit).some((defer) => defer.scope === scope),
    );
  }

  private changesIn(first: number, last: number): Directive[] {
    const { tokens, model } = this;
    return model.stream.file
      .directivesIn(tokens[first].start, tokens[last].start)
      .filter(
        (each) => !each.isConditional && !INERT_DIRECTIVES.has(each.name) && this.preprocessor.reached[each.index],
      );
  }

  /** Whether each name that some code can expand to is known, so that none is a macro that was not seen. */
  private isKnown(span: Span): boolean {
    const { symbols, stream } = this.model;
    const { table } = stream.session;
    const isSeen = (name: string): boolean =>
      !isName(lexText(name)[0]) ||
      table.definitions(name) !== undefined ||
      isLibraryValue(name) ||
      isLibraryType(name) ||
      symbols.lookup(name, span.last).length > 0;
    const { words } = symbols.mentionsIn(span);
    return words !== undefined && [...words].every(isSeen);
  }

  /** Whether the directives and pragmas up to a token can matter to a defer. One for another macro cannot. */
  private feelsChanges({ statement }: Defer, last: number): boolean {
    const { file, session } = this.model.stream;
    const own = tokensOf(this.tokens, statement);
    const words = session.judge.of(own);
    return (
      file.directivesIn(writtenAt(own[0]).start, writtenAt(own[own.length - 1]).end).length > 0 ||
      changesPragmaState(this.model.stream, statement.first, last) ||
      own.some(({ call }) => call) ||
      this.changesIn(statement.first, last).some(
        ({ name, operands }) => (name !== "define" && name !== "undef") || words.mayHave(operands[0]?.text ?? ""),
      ) ||
      !this.isKnown(statement.body)
    );
  }

  /** `defer { a(); b(); }` can be written as `a(); b();` if it declares nothing, and no comment would be lost. */
  private needsNoBraces({ statement }: Defer): boolean {
    const { tokens, model } = this;
    const { file } = model.stream;
    const { form, first, last } = statement.body;
    // Braces without a jump in them have no tree yet.
    const isUnread = form === "implicit" && tokens[first].text === "{" && closerOf(tokens, first) === last;
    const body = isUnread ? model.symbols.open(first) : statement.body;
    if (body?.form !== "braced") return false;
    const isBlank = (at: number): boolean => file.text.slice(tokens[at - 1].end, tokens[at].start).trim() === "";
    const isStatement = ({ kind, words }: Content): boolean => kind === "expression" || words.length === 0;
    const isPlain = (item: Statement): boolean =>
      !["defer", "label", "choice", "unbalanced"].includes(item.kind) &&
      model.symbols.namesDeclaredBy(item, body)?.length === 0 &&
      (item.kind !== "simple" || model.symbols.contentOf(item).every(isStatement));
    return (
      body.items.length > 0 &&
      tokensOf(tokens, statement).every(({ call }) => !call) &&
      isBlank(body.first) &&
      isBlank(body.last) &&
      file.directivesIn(tokens[body.first].start, tokens[body.last].start).length === 0 &&
      body.items.every(isPlain) &&
      this.isKnown(body)
    );
  }

  /** The last directive or `_Pragma` in a range that can change what code means. */
  lastChangeOfState(first: number, last: number): { offset: number; hasInclude: boolean } {
    const { tokens, model } = this;
    const changes = this.changesIn(first, last);
    const offset = changesPragmaState(model.stream, first, last) ? tokens[last].start : (changes.at(-1)?.start ?? -1);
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
    const mentions = this.model.symbols.mentionsIn(defer.statement.body);
    if (mentions.may(Effect.Unknown) || mentions.mayHave("__COUNTER__") || !this.isDetachable(defer)) return false;
    const isHidden = (name: string): boolean =>
      declared.has(name) && !isKeyword(name) && /^[\w$\x80-\xff\\]/.test(name);
    if ([...(mentions.words ?? declared)].some((name) => mentions.mayHave(name) && isHidden(name))) return false;
    // Its conditions are written again at the end of the block.
    const version = stream.versionAt(this.tokens[defer.scope.block.last].start);
    for (let branch = defer.branch; branch && branch !== defer.scope.branch; branch = branch.conditional.parent) {
      const tests = branch.conditional.causes.slice(0, branch.index + 1);
      const presence = branch.conditional.parent?.presence ?? stream.presence;
      if (!tests.every(({ test }) => test.isRepeatable(version, presence))) return false;
    }
    return true;
  }

  /** What a statement may declare: a variable with a cleanup, or something whose scope a jump may not enter. */
  private barrierIn(item: Statement, block: Block): Barrier | undefined {
    if (item.kind !== "simple") return undefined;
    const { symbols } = this.model;
    const { judge } = this.model.stream.session;
    const { declarations, isUnknown } = symbols.declaredIn(item, block, item);
    const mayCleanUp = declarations.some(({ specifiers, declarators, unknown }) => {
      const parts = [...specifiers, ...declarators.flatMap(({ prefix, suffix }) => [...prefix, ...suffix])];
      const isCleanup = ({ role, words }: DeclarationFragment): boolean =>
        role === "attribute"
          ? judge.of(words).mayHaveAny(CLEANUP)
          : words[0]?.decorator?.summary?.mayHaveAny(CLEANUP) === true;
      return unknown.length > 0 || parts.some(isCleanup);
    });
    if (isUnknown || mayCleanUp) return "cleanup";
    // A size can use an earlier declarator of the same statement, or a name that its own is about to hide.
    const mayVary = declarations.some((declaration) =>
      [item.first, item.last].some((at) => isVariablyModified(declaration, symbols.viewAt(at)) !== "no"),
    );
    return mayVary ? "array" : undefined;
  }
}
