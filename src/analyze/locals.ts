// The declarations inside a function, read on demand.
import { type Declaration, type Declarator, definesTag, isName, parseDeclaration } from "../../grammar/declaration";
import { TAGS } from "../../grammar/keywords";
import type { Stream } from "../macros/stream";
import { flatItems, type Simple, type Span, type Statement } from "../parse/tree";
import { Kind } from "../scan/lexer";
import { closerOf, Flag, splitAt, type Token } from "../scan/token";
import type { Scope } from "./model";
import type { TypeIndex } from "./type-index";

/** Stands for any name: a macro that pastes tokens can make one. */
export const ANY_NAME = "##";

export interface Local {
  /** Undefined for an enumerator or a tag, and where the declaration is obscure. */
  declarator: Declarator | undefined;
  declaration: Declaration | undefined;
  /** Undefined in the head of a `for`. */
  statement: Statement | undefined;
  position: number;
  scope: Scope;
}

/** Most statements are told from declarations by their first few tokens. */
function mayBeDeclaration(tokens: Token[], { first, last }: Simple): boolean {
  const { kind, text } = tokens[first];
  if (kind !== Kind.Identifier) return kind === Kind.Directive || text === "[";
  const next = tokens[first + 1];
  if (next.kind !== Kind.Punctuator || next.text === "*" || !isName(tokens[first])) return true;
  if (next.text !== "(") return next.text === "[" && tokens[first + 2].text === "[";
  // `T (x);` and `T (*x);` can be one, and so can anything that goes on after the parentheses.
  const inner = tokens[first + 2];
  const isGrouped =
    inner.kind === Kind.Identifier ? ")[(".includes(tokens[first + 3].text) : inner.text === "*" || inner.text === "(";
  return isGrouped || closerOf(tokens, first + 1) < last - 1;
}

export class Locals {
  private readonly byScope = new Map<Scope, Map<string, Local[]>>();

  constructor(
    private readonly stream: Stream,
    private readonly types: TypeIndex,
  ) {}

  declarationOf(statement: Simple): Declaration | undefined {
    const { tokens } = this.stream;
    const first = tokens[statement.first];
    if (!mayBeDeclaration(tokens, statement)) return undefined;
    const code = tokens.slice(statement.first + (first.flags & Flag.Keyword ? 1 : 0), statement.last + 1);
    if (first.kind !== Kind.Directive) return this.parse(code);
    const declaration = this.parse(code.filter((token) => token.kind !== Kind.Directive));
    return declaration && { ...declaration, isObscure: true };
  }

  parse(tokens: Token[]): Declaration | undefined {
    const { table } = this.stream.session;
    const declaration = parseDeclaration(tokens, this.types.isType);
    if (declaration?.declarators.some(({ name }) => table.definitions(name.text))) declaration.isObscure = true;
    return declaration;
  }

  /** The names that code can refer to, through macros too. Members are left out. */
  mentionedIn({ first, last }: Span): Set<string> {
    const { tokens, session } = this.stream;
    const names = new Set<string>();
    for (let at = first; at <= last; at++) {
      const { kind, text } = tokens[at];
      if (kind !== Kind.Identifier) continue;
      if (session.table.definitions(text)) for (const name of session.table.reach(text)) names.add(name);
      else if (tokens[at - 1].text !== "." && tokens[at - 1].text !== "->") names.add(text);
    }
    return names;
  }

  /** Adds every name that a statement may add to its block. */
  addDeclared(statement: Statement, declaration: Declaration | undefined, names: Set<string>): void {
    const { tokens, rare } = this.stream;
    if (declaration) for (const { name } of declaration.declarators) names.add(name.text);
    const mayDefineTag = rare.has("struct") || rare.has("union") || rare.has("enum");
    if ((!mayDefineTag && !declaration?.isObscure) || tokens[statement.first].text === "{") return;
    const heads =
      statement.kind === "if"
        ? statement.arms.map((arm) => arm.head)
        : "inner" in statement
          ? [statement]
          : "head" in statement
            ? [statement.head]
            : [];
    for (const head of heads) {
      if (declaration?.isObscure || definesTag(tokens, head.first, head.last + 1))
        for (const name of this.mentionedIn(head)) names.add(name);
    }
  }

  private index(scope: Scope): Map<string, Local[]> {
    let index = this.byScope.get(scope);
    if (index) return index;
    const names = (index = new Map<string, Local[]>());
    const { tokens } = this.stream;
    const add = (name: string, local: Local): void => void names.set(name, [...(names.get(name) ?? []), local]);
    const addAll = (declaration: Declaration | undefined, statement: Statement | undefined, position: number): void => {
      for (const declarator of declaration?.declarators ?? [])
        add(declarator.name.text, { declarator, declaration, statement, position, scope });
    };
    if (scope.owner?.kind === "for") {
      const { first, last } = scope.owner.head;
      addAll(this.parse(splitAt(tokens.slice(first + 2, last), ";")[0] ?? []), undefined, first);
    }
    for (const statement of flatItems(scope.block.items)) {
      if (statement.kind !== "simple") continue;
      const declaration = this.declarationOf(statement);
      addAll(declaration, statement, statement.first);
      if (!declaration || !definesTag(declaration.specifiers)) continue;
      const { specifiers } = declaration;
      const isEnum = specifiers.some((token) => token.text === "enum");
      specifiers.forEach((token, at) => {
        const previous = specifiers[at - 1]?.text;
        const isDefined = TAGS.has(previous)
          ? specifiers[at + 1]?.text === "{"
          : isEnum && (previous === "{" || previous === ",");
        if (isName(token) && isDefined)
          add(TAGS.has(previous) ? `tag ${token.text}` : token.text, {
            declarator: undefined,
            declaration,
            statement,
            position: statement.first,
            scope,
          });
      });
    }
    this.byScope.set(scope, index);
    return index;
  }

  /** As `lookup`, for a word that may be an ordinary name or a tag. */
  lookupWord(word: string, from: Scope, position: number): Local | undefined {
    return this.lookup(word, from, position).at(-1) ?? this.lookup(`tag ${word}`, from, position).at(-1);
  }

  /** The declarations of a name in the innermost block that has one before `position`. Parameters are not looked at. */
  lookup(name: string, from: Scope, position: number): Local[] {
    for (let scope: Scope | undefined = from; scope; scope = scope.parent) {
      const found = this.index(scope)
        .get(name)
        ?.filter((local) => local.position < position);
      if (found?.length) return found;
    }
    return [];
  }
}
