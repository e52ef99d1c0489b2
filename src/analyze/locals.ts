// The declarations inside a function, read on demand.
import { type Declaration, type Declarator, definesTag, isName, parseDeclaration } from "../../grammar/declaration";
import { TAGS } from "../../grammar/keywords";
import type { Stream } from "../macros/stream";
import { flatItems, type Simple, type Span, type Statement } from "../parse/tree";
import { Kind } from "../scan/lexer";
import { Flag, type Token } from "../scan/token";
import { tokensOf } from "./flow";
import { splitAt } from "./head";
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

export class Locals {
  private readonly byScope = new Map<Scope, Map<string, Local[]>>();

  constructor(
    private readonly stream: Stream,
    private readonly types: TypeIndex,
  ) {}

  declarationOf(statement: Simple): Declaration | undefined {
    const { tokens } = this.stream;
    const first = tokens[statement.first];
    const next = tokens[statement.first + 1];
    // Most statements are told from declarations by their first two tokens.
    if (
      first.kind === Kind.Identifier
        ? next.kind === Kind.Punctuator && !"*([{".includes(next.text) && isName(first)
        : first.kind !== Kind.Directive && first.text !== "["
    ) {
      return undefined;
    }
    const code = tokensOf(tokens, statement).slice(first.flags & Flag.Keyword ? 1 : 0);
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

  /** Every name that a statement may add to its block. */
  declaredBy(statement: Statement, declaration: Declaration | undefined): string[] {
    const { tokens } = this.stream;
    const isOpaqueBlock = statement.kind === "simple" && tokens[statement.first].text === "{";
    const heads =
      statement.kind === "if"
        ? statement.arms.map((arm) => arm.head)
        : "inner" in statement
          ? [statement]
          : "head" in statement
            ? [statement.head]
            : [];
    const unclear = isOpaqueBlock
      ? []
      : heads.filter(({ first, last }) => declaration?.isObscure || definesTag(tokens, first, last + 1));
    const names = declaration?.declarators.map(({ name }) => name.text) ?? [];
    return unclear.length === 0 ? names : [...names, ...unclear.flatMap((span) => [...this.mentionedIn(span)])];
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
