// Cuts a declaration into parts, each with the role that decides its mask.
import { PART_MASKS } from "../../grammar/declaration-masks";
import {
  ASM,
  ATTRIBUTES,
  isKeyword,
  QUALIFIERS,
  STORAGE,
  TAGS,
  TYPE_KEYWORDS,
  TYPE_OPERATORS,
  UNRESERVED,
} from "../../grammar/keywords";
import { ADDRESS_SPACES, VENDOR_ATTRIBUTES, VENDOR_SPECIFIERS } from "../../grammar/vendors";
import { isList, type ExpandedToken } from "../preprocess/expand/full-expansion";
import { Kind } from "../scan/lexer";
import { closerOf, type Token } from "../scan/token";

export type Answer = "yes" | "no" | "unknown";

/** Whether a name is a typedef at the place that is parsed. */
export type TypeTest = (name: string) => Answer;

export interface DeclarationFragment {
  role: keyof typeof PART_MASKS;
  words: ExpandedToken[];
}

export function isName(token: Token | undefined): boolean {
  return token?.kind === Kind.Identifier && !isKeyword(token.text);
}

/** The position after any attributes at `from`. */
export function skipAttributes(words: readonly ExpandedToken[], from: number): number {
  for (let at = from; ;) {
    const next = words[at + 1]?.text;
    if (next === "[" && words[at].text === "[") at = closerOf(words, at) + 1;
    else if (next === "(" && ATTRIBUTES.has(words[at].text)) at = closerOf(words, at + 1) + 1;
    else if (words[at]?.decorator) at++;
    else return at;
  }
}

/** The position after the struct, union or enum specifier at `from`. */
export function skipTagSpecifier(words: readonly ExpandedToken[], from: number): number {
  let at = skipAttributes(words, from + 1);
  // Before a body, further names can only be macros that were not seen.
  let body = at;
  while (isName(words[body])) body = skipAttributes(words, body + 1);
  if (isName(words[at])) at++;
  if (words[from].text === "enum" && words[at]?.text === ":" && words[at + 1]?.kind === Kind.Identifier) {
    for (body = at + 1; words[body]?.kind === Kind.Identifier;) body++;
  }
  return words[body]?.text === "{" ? closerOf(words, body) + 1 : at;
}

export function isVisible({ role }: DeclarationFragment): boolean {
  return PART_MASKS[role] !== "";
}

class DeclarationSplitter {
  readonly parts: DeclarationFragment[] = [];
  /** The last part that the parser sees. */
  private previous: DeclarationFragment["role"] | undefined = undefined;
  private hasType = false;
  private names = 0;

  /** In a function's head, `f(a)` declares `f`. Elsewhere it may declare `a`. */
  constructor(
    private readonly words: ExpandedToken[],
    private readonly isType: TypeTest,
    private readonly isHead: boolean,
  ) {
    for (let at = 0; at < words.length;) {
      const [role, end] = words[at].kind === Kind.Identifier ? this.word(at) : this.punctuator(at);
      const part = { role, words: words.slice(at, end) };
      this.parts.push(part);
      if (isVisible(part)) this.previous = role;
      this.hasType ||= role === "type";
      if (role === "name") this.names++;
      at = end;
    }
  }

  /** Whether a word that is not reserved stands where the declared name has to be. */
  private isDeclared(at: number): boolean {
    const next = this.words[at + 1]?.text ?? ",";
    const isAfterType = (this.hasType || this.names === 1) && this.previous !== "parameters";
    return isAfterType && this.previous !== (this.hasType ? "name" : "") && "=,[)".includes(next);
  }

  private word(at: number): [DeclarationFragment["role"], number] {
    const { words } = this;
    const { text, decorator } = words[at];
    if (decorator) return [decorator.kind === "qualifier" ? "qualifier" : "storage", at + 1];
    const end = words[at + 1]?.text === "(" ? closerOf(words, at + 1) + 1 : -1;
    if (!isKeyword(text)) {
      if (ADDRESS_SPACES.has(text) && !this.isDeclared(at)) return ["qualifier", at + 1];
      if (end > 0 && VENDOR_ATTRIBUTES.has(text)) return ["attribute", end];
      if (VENDOR_SPECIFIERS.has(text) && !this.isDeclared(at) && this.isType(text) !== "yes")
        return ["storage", at + 1];
      const isComplex = text === "complex" && [words[at - 1], words[at + 1]].some((each) => REAL.includes(each?.text));
      return [isComplex ? "type" : "name", at + 1];
    }
    if (end > 0 && TYPE_OPERATORS.has(text)) return ["type", end];
    if (end > 0 && (ATTRIBUTES.has(text) || (ASM.has(text) && at > 0))) return ["attribute", end];
    if (UNRESERVED.has(text) && text !== "restrict" && this.isDeclared(at)) return ["name", at + 1];
    if (TAGS.has(text)) return ["type", skipTagSpecifier(words, at)];
    if (TYPE_KEYWORDS.has(text)) return ["type", at + 1];
    return [QUALIFIERS.has(text) ? "qualifier" : STORAGE.has(text) ? "storage" : "other", at + 1];
  }

  private punctuator(at: number): [DeclarationFragment["role"], number] {
    const { words } = this;
    switch (words[at].text) {
      case "*":
      case "^":
        return ["pointer", at + 1];
      case "(":
        return this.groups(at) ? ["open", at + 1] : ["parameters", closerOf(words, at) + 1];
      case ")":
        return ["close", at + 1];
      case "[":
        return [words[at + 1]?.text === "[" ? "attribute" : "array", closerOf(words, at) + 1];
      case ",":
        return ["comma", at + 1];
      case "=":
      case ":": {
        let end = at;
        while (end < words.length && words[end].text !== ",") end = closerOf(words, end) + 1;
        return ["value", end];
      }
      default:
        return ["other", words.length];
    }
  }

  /** Whether parentheses can hold a declarator. If not, they hold parameters or the operand of an unknown word. */
  private groups(open: number): boolean {
    const { words, previous } = this;
    if (previous !== "name" && previous !== "close" && previous !== "array" && previous !== "parameters") return true;
    const inside = skipAttributes(words, open + 1);
    if (words[inside]?.text === "*" || words[inside]?.text === "^") return true;
    if (previous !== "name" || isList(words, open)) return false;
    const after = words[skipAttributes(words, closerOf(words, open) + 1)];
    // A function returns neither a function nor an array.
    if (after?.text === "(" || after?.text === "[") return true;
    if (this.hasType || this.names > 1 || after?.kind === Kind.Identifier || after?.text === "*") return false;
    const next = words[inside + 1]?.text;
    if (words[inside]?.text === "(") return true;
    return isName(words[inside]) && (next === "(" || (!this.isHead && (next === ")" || next === "[")));
  }
}

const REAL = ["float", "double"];

export function cutParts(words: ExpandedToken[], isType: TypeTest, isHead = false): DeclarationFragment[] {
  return new DeclarationSplitter(words, isType, isHead).parts;
}
