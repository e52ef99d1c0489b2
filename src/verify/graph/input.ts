// What the checker is given: the words of a function with every macro expanded, and the answers about the file's scope.
import type { Derivation } from "../../parse/declarations";
import type { DeclarationFragment, TypeTest } from "../../parse/declaration-fragments";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";

/** Words that differ between configurations: an open `#if`, or a call of a macro with several definitions. */
export interface Variants {
  /** Those with the same key take the same branch in every configuration. */
  key: string;
  branches: InputWord[][];
}

export interface InputWord extends ExpandedToken {
  /** The word stands for these, and its text is their key. */
  variants?: Variants;
  /** Its text with fixed values for `__LINE__`, `__FILE__` and `__COUNTER__`, where that is another. */
  pinned?: string;
}

export function spellingOf(word: InputWord): string {
  return word.pinned ?? word.text;
}

export interface DeclaredType {
  specifiers: DeclarationFragment[];
  derivations: Derivation[];
}

/** A constant of the file's scope or of the library, with what is known of its value. */
export interface NamedConstant {
  number?: number;
  isPositive?: boolean;
}

/** The names that a function does not declare itself. */
export interface Outside {
  isType: TypeTest;
  isDeclared(name: string): boolean;
  /** Each declaration of a typedef. */
  typedefs(name: string): DeclaredType[];
  /** What the braces of each definition of a tag hold. */
  bodies(tag: string): ExpandedToken[][];
  /** Whether a word in such braces is a macro that was not expanded. */
  isMacro(name: string): boolean;
  constant(name: string): NamedConstant | undefined;
  /** Whether the name certainly means the C library's function. */
  isLibrary(name: string): boolean;
  /**
   * For a name in an expression: whether it calls an unseen macro that can touch its arguments. Throws if it may jump.
   */
  callsUnseenMacro(words: ExpandedToken[], index: number): boolean;
}

export interface FunctionText {
  /** Up to the body. */
  head: InputWord[];
  /** With its braces, and without pragmas. */
  body: InputWord[];
  /** Typedefs of the file's scope that only this version of the function has, each without its `;`. */
  typedefs: InputWord[][];
  outside: Outside;
  /** The function's own pragmas that come before a word. */
  pragmasBefore(word: ExpandedToken): string;
  /** An object that is declared after a defer ends before that runs, as it does under clang. */
  endsObjectsEarly: boolean;
}
