// Reads a declaration far enough to name what it declares. Without every header, C cannot always be told from a macro,
// so a declaration with a word too many is called obscure and its users take the safe way.
import { Kind } from "../src/scan/lexer";
import { bracketStep, closerOf, type Token } from "../src/scan/token";
import { ASM, ATTRIBUTES, isKeyword, QUALIFIERS, STORAGE, TAGS, TYPE_KEYWORDS, TYPE_OPERATORS } from "./keywords";

export interface Declarator {
  name: Token;
  /** Without the initializer. */
  tokens: Token[];
}

export interface Declaration {
  specifiers: Token[];
  declarators: Declarator[];
  isObscure: boolean;
}

export function isName(token: Token | undefined): boolean {
  return token?.kind === Kind.Identifier && !isKeyword(token.text);
}

/** The position after any attributes at `from`. */
export function skipAttributes(tokens: Token[], from: number): number {
  for (let at = from; ;) {
    const next = tokens[at + 1]?.text;
    if (next === "[" && tokens[at].text === "[") at = closerOf(tokens, at) + 1;
    else if (next === "(" && ATTRIBUTES.has(tokens[at].text)) at = closerOf(tokens, at + 1) + 1;
    else return at;
  }
}

/** The position after the struct, union or enum specifier at `from`. */
export function skipTagSpecifier(tokens: Token[], from: number): number {
  let at = skipAttributes(tokens, from + 1);
  if (isName(tokens[at])) at++;
  if (tokens[from].text === "enum" && tokens[at]?.text === ":") {
    for (at++; tokens[at]?.kind === Kind.Identifier;) at++;
  }
  return tokens[at]?.text === "{" ? closerOf(tokens, at) + 1 : at;
}

/** Whether `* name` starts at `from` and goes on as a declarator does. */
function isPointerDeclarator(tokens: Token[], from: number): boolean {
  let at = from;
  while (tokens[at]?.text === "*" || QUALIFIERS.has(tokens[at]?.text)) at++;
  if (at === from || tokens[at]?.text === "(") return at > from;
  const next = tokens[at + 1];
  return (
    tokens[at]?.kind === Kind.Identifier && (!next || next.kind === Kind.Identifier || ";=,[(".includes(next.text))
  );
}

/** Undefined for tokens that are no declaration. `isType` tells `T (x);` from the call `f(x);`. */
export function parseDeclaration(tokens: Token[], isType: (name: string) => boolean): Declaration | undefined {
  let hasType = false;
  let hasSpecifier = false;
  let isObscure = false;
  let at = skipAttributes(tokens, 0);
  for (; tokens[at]?.kind === Kind.Identifier; at = skipAttributes(tokens, at)) {
    const { text } = tokens[at];
    const next = tokens[at + 1];
    if (TAGS.has(text)) at = skipTagSpecifier(tokens, at);
    else if (next?.text === "(" && TYPE_OPERATORS.has(text)) at = closerOf(tokens, at + 1) + 1;
    else if (TYPE_KEYWORDS.has(text)) at++;
    else if (STORAGE.has(text) || QUALIFIERS.has(text)) {
      hasSpecifier ||= text !== "__extension__";
      at++;
      continue;
    } else if (isKeyword(text)) break;
    else if (next?.text === "(") {
      const after = closerOf(tokens, at + 1) + 1;
      const isMacro =
        tokens[after]?.kind === Kind.Identifier
          ? !ATTRIBUTES.has(tokens[after].text) && !ASM.has(tokens[after].text)
          : isPointerDeclarator(tokens, after);
      const isGroup = tokens[at + 2]?.text === "*" && "([".includes(tokens[after]?.text ?? ";");
      if (isMacro) at = after;
      else if (!hasType && (hasSpecifier || isGroup || isType(text))) at++;
      else break;
      isObscure ||= isMacro;
    } else {
      const word = tokens[skipAttributes(tokens, at + 1)];
      const isFollowed = word?.kind === Kind.Identifier ? !ASM.has(word.text) : isPointerDeclarator(tokens, at + 1);
      if (!isFollowed && (next || hasType || !hasSpecifier)) break;
      isObscure ||= hasType || TYPE_KEYWORDS.has(word?.text) || TAGS.has(word?.text);
      at++;
    }
    hasType = hasSpecifier = true;
  }
  if (!hasSpecifier) return undefined;

  const declaration: Declaration = { specifiers: tokens.slice(0, at), declarators: [], isObscure };
  for (let start = at, end = -1, depth = 0; at <= tokens.length; at++) {
    const text = tokens[at]?.text ?? ";";
    depth += bracketStep(text);
    if (depth > 0 || (text !== "=" && text !== "," && text !== ";")) continue;
    if (end < start) end = at;
    if (text === "=") continue;
    addDeclarator(declaration, tokens.slice(start, end), start < at);
    start = at + 1;
  }
  return declaration;
}

function addDeclarator(declaration: Declaration, tokens: Token[], isWritten: boolean): void {
  let name: Token | undefined;
  for (let at = skipAttributes(tokens, 0); at < tokens.length; at = skipAttributes(tokens, at + 1)) {
    if (name && bracketStep(tokens[at].text) > 0) at = closerOf(tokens, at);
    else if (isName(tokens[at]) && !name) name = tokens[at];
    else if (isName(tokens[at]) || tokens[at].kind === Kind.Directive) declaration.isObscure = true;
  }
  if (name) declaration.declarators.push({ name, tokens });
  else declaration.isObscure ||= isWritten && tokens[0]?.text !== "*";
}

/** Whether the tokens define a tag or enumerators, which can happen in any expression. */
export function definesTag(tokens: Token[], start = 0, end = tokens.length): boolean {
  for (let at = start; at < end; at++) {
    if (tokens[at].kind !== Kind.Identifier || !TAGS.has(tokens[at].text)) continue;
    const after = skipTagSpecifier(tokens, at);
    if (tokens[after - 1]?.text === "}" || tokens[after]?.text === ";") return true;
  }
  return false;
}

export function declaresNames(tokens: Token[]): boolean {
  return (parseDeclaration(tokens, () => false)?.declarators.length ?? 0) > 0 || definesTag(tokens);
}
