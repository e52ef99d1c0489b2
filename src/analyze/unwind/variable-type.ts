// Spells the type of a local for use in another function, which has neither its initializer nor the variables in its
// sizes.
//
//     int a[n][2];   ->   int (*cdefer_at_a)[cdefer_length_a][2]      with the length `sizeof a / sizeof *a`
import { DIALECT_WORDS, JUMPS, TYPE_ATTRIBUTES, TYPEOF } from "../../../grammar/keywords";
import { isMarker, split } from "../../preprocess/conditions/conditional";
import { isLibraryType } from "../../preprocess/directives/standard-library";
import { expandFully, type ExpandedToken } from "../../preprocess/expand/full-expansion";
import type { Declaration, Declarator } from "../../parse/declarations";
import { isVisible, type DeclarationFragment } from "../../parse/declaration-fragments";
import { lexText, spell } from "../../scan/token";
import type { Binding } from "../names/bindings";
import { type ObjectType, type Spelling, spellType, variableSpelling } from "../types/object-type";
import { categoriesOf, isInferred, isVariablyModified, type Type, typeOf } from "../types/types";
import { initializedLength } from "./lengths";

export type NamedBinding = Binding & { declaration: Declaration; declarator: Declarator };

export interface TypeNeeds {
  /** The type of a pointer to it is wanted, not its own. */
  isPointer: boolean;
  /** The code can tell an array's length from its type. */
  mayMeasure: boolean;
  /** A file is included in its declaration, so the initializer has more than is seen. */
  hasDirective: boolean;
  /** The tag for a struct, union or enum that has none. */
  tag: string;
  /** The name of a variable that gets the value of an expression where the defer is reached. */
  lengthOf(expression: string): string;
  /** Whether its initializer can be written a second time. */
  canRepeat(): boolean;
}

function extrasOf({ declaration, declarator }: NamedBinding): DeclarationFragment[] {
  const parts = [...declaration.specifiers, ...declarator.prefix, ...declarator.suffix];
  return parts.filter(({ role, words }) => role === "attribute" || role === "unknown" || words[0]?.decorator);
}

/** Whether its type is made of words and constants alone. */
export function hasPlainType(binding: NamedBinding): boolean {
  const { declaration, declarator, view, local, name, kind } = binding;
  const isOpen = declarator.derivations[0]?.words[1]?.text === "]" && !local?.isParameter;
  return (
    kind !== "function" &&
    extrasOf(binding).length === 0 &&
    !isInferred(typeOf(binding) as Type) &&
    !declaration.specifiers.some(({ words }) => TYPEOF.has(words[0]?.text)) &&
    (!isOpen || initializedLength(declarator, typeOf(binding) as Type) !== undefined) &&
    isVariablyModified(declaration, view, local?.isParameter, name) === "no"
  );
}

export function mayHaveAttributes(binding: Binding): boolean {
  return binding.kind === "object" && extrasOf(binding).length > 0;
}

/** Whether a variable may have another alignment than its type. */
export function isRealigned(binding: Binding): boolean {
  if (binding.kind !== "object") return false;
  return extrasOf(binding).some(({ role, words }) => {
    const readings = expandFully(
      words[0].decorator ? (words[0].via?.typed ?? []) : words,
      binding.view.setting,
      "whole",
    );
    const aligns = ({ text }: ExpandedToken): boolean => /^_*(aligned|[aA]lignas|align)_*$/.test(text);
    return role === "unknown" || !readings || readings.some((each) => each.words.some(aligns));
  });
}

function part(role: DeclarationFragment["role"], text: string): DeclarationFragment {
  return { role, words: lexText(text) };
}

function wordsOf(parts: DeclarationFragment[]): ExpandedToken[] {
  return parts.flatMap(({ words }) => words);
}

/** The type of an expression's value: arrays and functions decay, as they do for a parameter and for `__auto_type`. */
function valueType(expression: ExpandedToken[]): DeclarationFragment {
  return { role: "type", words: [...lexText("__typeof__(((void)0, "), ...expression, ...lexText("))")] };
}

/** Where the length is not plain to see and matters, the compiler counts: `sizeof (T[]){...} / sizeof (T[1])`. */
function constantLength(binding: NamedBinding, spelling: Spelling, needs: TypeNeeds): string | undefined {
  const { declarator, view } = binding;
  const { initializer = [] } = declarator;
  const counted = initializedLength(declarator, spelling);
  if (counted || !needs.mayMeasure || initializer[0]?.text !== "{" || !needs.canRepeat()) return counted;
  const { before, after } = spellType(spelling, othersOf(binding, spelling), view.setting.presence, needs.tag);
  const typeName = (length: string): string => `(${before}${after.replace("[]", `[${length}]`)})`;
  return after.startsWith("[]") ? `sizeof ${typeName("")}${spell(initializer)} / sizeof ${typeName("1")}` : undefined;
}

/** The words of a declaration that are no part of a type. */
function othersOf({ declaration }: NamedBinding, { specifiers, prefix, suffix }: Spelling): ExpandedToken[] {
  const own = new Set(wordsOf([...specifiers, ...prefix, ...suffix]));
  return declaration.declarators
    .flatMap((each) => [each.name, ...(each.initializer ?? []), ...wordsOf(each.suffix)])
    .filter((word) => !own.has(word));
}

/** Gives each array a length that needs nothing of the function. Undefined when one cannot be measured. */
function withLengths(binding: NamedBinding, spelling: Spelling, needs: TypeNeeds): Spelling | undefined {
  const { declaration, declarator, view, kind, name } = binding;
  let { suffix } = spelling;
  let operand: string | undefined = kind === "typedef" ? `*(${name} *)0` : name;
  for (const [index, derivation] of spelling.derivations.entries()) {
    const [open, first] = derivation.words;
    const isOpen = derivation.kind === "array" && first.text === "]" && index === 0 && declarator.initializer;
    const alone = { ...declarator, derivations: [derivation], initializer: undefined };
    const varies = isVariablyModified({ ...declaration, specifiers: [], declarators: [alone] }, view);
    if (isOpen || varies !== "no") {
      const counted = isOpen && !needs.hasDirective ? constantLength(binding, spelling, needs) : undefined;
      // A variable length needs C99, which code that has none of its own may not have.
      const mayStayOpen = index === 0 && needs.isPointer && !needs.mayMeasure && varies !== "yes";
      if (operand === undefined) return undefined;
      // Where the elements take no room, any length gives the same size.
      const measured = `sizeof *${operand} ? sizeof ${operand} / sizeof *${operand} : 1`;
      const length = counted ?? (mayStayOpen ? "" : needs.lengthOf(measured));
      suffix = suffix.map((each) => (each.words[0] === open ? part("array", `[${length}]`) : each));
    }
    operand = derivation.kind === "function" || operand === undefined ? undefined : `*${operand}`;
  }
  return { ...spelling, suffix };
}

function pointerTo(spelling: Spelling): Spelling {
  const isGrouped = spelling.suffix.some(isVisible);
  return {
    ...spelling,
    derivations: [{ kind: "pointer", words: [] }, ...spelling.derivations],
    prefix: [...spelling.prefix, ...(isGrouped ? [part("open", "(")] : []), part("pointer", "*")],
    suffix: [...(isGrouped ? [part("close", ")")] : []), ...spelling.suffix],
  };
}

/** A parameter is a pointer if its typedef is an array or a function, as `va_list` is on some machines. */
function mayDecay(type: Type): boolean {
  const categories = categoriesOf(type, type.view.setting.presence);
  const isLibrarys = type.specifiers.some(({ role, words }) => role === "typename" && isLibraryType(words[0].text));
  return categories.has("array") || categories.has("function") || (categories.has("unknown") && !isLibrarys);
}

/** The type, or why it cannot be written. */
export function respell(binding: NamedBinding, needs: TypeNeeds): ObjectType | string {
  const { declaration, declarator, view, local } = binding;
  const { presence, session } = view.setting;
  const attributes = [...declarator.prefix, ...declarator.suffix, ...declaration.specifiers].filter(
    ({ role }) => role === "attribute",
  );
  if (session.judge.of(wordsOf(attributes)).mayHaveAny(TYPE_ATTRIBUTES))
    return "an attribute is a part of its type; declare the type with a typedef at file scope";

  const isParameter = local?.isParameter === true;
  let spelling = withLengths(binding, variableSpelling(typeOf(binding) as Type, declarator, isParameter), needs);
  const initializer = spelling && isInferred(spelling) ? declarator.initializer : undefined;
  const operands = declaration.specifiers.filter(({ role, words }) => role === "type" && TYPEOF.has(words[0].text));
  const inExpressions = session.judge.of([...wordsOf(operands), ...(initializer ?? [])]);
  const hidesLength =
    inExpressions.mayHave("[") && isVariablyModified(declaration, view, isParameter, binding.name) === "yes";
  if (!spelling || hidesLength || inExpressions.mayHaveAny([...DIALECT_WORDS, ...JUMPS]))
    return "its type cannot be written a second time; declare it with a named type";

  const qualifiers = spelling.specifiers.filter(({ role }) => role === "qualifier");
  const plain = { view, derivations: [], prefix: [], suffix: [] };
  if (initializer) spelling = { ...plain, specifiers: [...qualifiers, valueType(initializer)] };
  const words = wordsOf([...spelling.specifiers, ...spelling.prefix, ...spelling.suffix]);
  const marker = words.find(isMarker);
  if (marker) throw split(marker.branch);
  const others = othersOf(binding, spelling);
  if (isParameter && spelling.derivations.length === 0 && mayDecay(spelling)) {
    const { before, after } = spellType(pointerTo(spelling), others, presence, needs.tag);
    const volatile = qualifiers.filter(({ words: [{ text }] }) => text === "volatile");
    spelling = { ...plain, specifiers: [...volatile, valueType(lexText(`*(${before}${after})0`))] };
  }
  return spellType(needs.isPointer ? pointerTo(spelling) : spelling, others, presence, needs.tag);
}
