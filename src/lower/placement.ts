// Decides which deferred blocks can move to the end of their block. The others stay where they are written.
import type { Declaration } from "../../grammar/declaration";
import { isKeyword, TYPEOF } from "../../grammar/keywords";
import { WordSet } from "../../grammar/word-set";
import { ANY_NAME, type Locals } from "../analyze/locals";
import type { Defer, FunctionModel, Scope } from "../analyze/model";
import { error, placeOf, Refusal } from "../diagnostics/problem";
import { type Branch, split } from "../macros/conditional";
import type { Preprocessor } from "../macros/preprocessor";
import { LIBRARY_CONSTANTS } from "../macros/standard-library";
import { flatItems, type Span, type Statement } from "../parse/tree";
import type { Directive } from "../scan/source";
import { Kind } from "../scan/lexer";
import { closerOf, type Token, writtenAt } from "../scan/token";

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
const BARRIER_WORDS = new WordSet([...TYPEOF, "cleanup", "__cleanup__", "__auto_type", "auto"]);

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
    private readonly locals: Locals,
    private readonly preprocessor: Preprocessor,
  ) {
    this.tokens = model.stream.tokens;
  }

  place(scope: Scope): Placement {
    const { defers, block } = scope;
    const { tokens, locals } = this;
    const items = flatItems(block.items);
    const state = this.lastChangeOfState(defers[0].anchor.first, block.last);
    const declared = new Set<string>();
    let hasBarrier = state.hasInclude;
    let inPlace = 0;
    let next = items.length - 1;
    for (let index = defers.length - 1; index >= 0; index--) {
      const defer = defers[index];
      for (; next >= 0 && items[next].first >= defer.anchor.first; next--) {
        const item = items[next];
        const declaration = item.kind === "simple" ? locals.declarationOf(item) : undefined;
        locals.addDeclared(item, declaration, declared);
        if (declaration) hasBarrier ||= this.isBarrier(declaration, scope, item.first);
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
        item.kind === "seam" ? item.first === choice.last : this.isBarrierIn(choice, item, scope);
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

  private isBarrierIn(choice: Span, item: Statement, scope: Scope): boolean {
    const declaration =
      item.kind === "simple" &&
      choice.first < item.first &&
      item.first < choice.last &&
      this.locals.declarationOf(item);
    return declaration ? this.isBarrier(declaration, scope, item.first) : false;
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
    let pragma = rare.has("_Pragma") || rare.has("__pragma") ? last : -1;
    while (pragma >= first && tokens[pragma].text !== "_Pragma" && tokens[pragma].text !== "__pragma") pragma--;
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
    const mentioned = this.locals.mentionedIn(defer.statement.body);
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

  /** Whether a word in an array's size can be anything but a constant. */
  private isVariable({ kind, text }: Token): boolean {
    const { table } = this.model.stream.session;
    const isUnknown = (word: string): boolean =>
      /^[A-Za-z_$\x80-\xff]/.test(word) && !isKeyword(word) && !table.definitions(word) && !LIBRARY_CONSTANTS.has(word);
    return kind === Kind.Identifier && [...table.reach(text)].some(isUnknown);
  }

  private hasBarrier(tokens: Token[]): boolean {
    for (let at = 0; at < tokens.length; at++) {
      const { text } = tokens[at];
      if (
        text === "["
          ? tokens.slice(at, closerOf(tokens, at)).some((token) => this.isVariable(token))
          : BARRIER_WORDS.has(text)
      )
        return true;
    }
    return false;
  }

  private isBarrier({ specifiers, declarators, isObscure }: Declaration, scope: Scope, position: number): boolean {
    if (isObscure || this.hasBarrier(specifiers) || declarators.some(({ tokens }) => this.hasBarrier(tokens)))
      return true;
    // A local typedef can be a variable-length array.
    const isLocalType = (token: Token): boolean =>
      this.locals
        .lookup(token.text, scope, position)
        .some((local) => local.declarator && local.declaration?.specifiers.some(({ text }) => text === "typedef"));
    return this.model.stream.rare.has("typedef") && specifiers.some(isLocalType);
  }
}
