// Questions about the type of a declared name, answered through typedefs, tags and macros.
import { CONST, isKeyword, TAGS, TYPEOF } from "../../../grammar/keywords";
import { type PresenceCondition, Undecided } from "../../preprocess/conditions/configuration";
import {
  LIBRARY_ARRAY_TYPES,
  LIBRARY_CONSTANTS,
  LIBRARY_SCALAR_TYPES,
} from "../../preprocess/directives/standard-library";
import { expandFully, type ExpandedToken } from "../../preprocess/expand/full-expansion";
import { type Declaration, type Derivation, hasWord, parseDeclaration, tagsDefinedIn } from "../../parse/declarations";
import { type Answer, isName, type DeclarationFragment, skipAttributes } from "../../parse/declaration-fragments";
import { closerOf, splitAt } from "../../scan/token";
import { type Binding, decideAmong, gapAmong, isPossible, type View } from "../names/bindings";
import { isMemberOrTag } from "../names/references";

export interface Type {
  specifiers: DeclarationFragment[];
  derivations: Derivation[];
  view: View;
}

export type Category = "void" | "scalar" | "array" | "function" | "record" | "unknown";

/** A typedef can name itself, and a chain of them can be as long as a file. */
const MOST_STEPS = 100;

export function typeOf(binding: Binding): Type | undefined {
  if (!("declarator" in binding)) return undefined;
  return {
    specifiers: binding.declaration.specifiers,
    derivations: binding.declarator.derivations,
    view: binding.view,
  };
}

function typeName({ specifiers }: Type): string | undefined {
  return specifiers.find(({ role }) => role === "typename")?.words[0].text;
}

function typedefsOf(type: Type, presence: PresenceCondition): Binding[] {
  const name = typeName(type);
  return name === undefined
    ? []
    : type.view.lookup(name).filter((each) => each.kind === "typedef" && isPossible(each, presence));
}

/** What a type can be where the presence condition holds. */
export function categoriesOf(type: Type, presence: PresenceCondition, path: Binding[] = []): Set<Category> {
  const [outermost] = type.derivations;
  if (outermost) return new Set([outermost.kind === "pointer" ? "scalar" : outermost.kind]);
  const name = typeName(type);
  if (name !== undefined) {
    const typedefs = path.length < MOST_STEPS ? typedefsOf(type, presence).filter((each) => !path.includes(each)) : [];
    if (typedefs.length > 0) {
      const found = new Set(
        typedefs.flatMap((each) => [...categoriesOf(typeOf(each) as Type, presence, [...path, each])]),
      );
      // Elsewhere the name comes from a header that was not read, or from a macro.
      return gapAmong(typedefs, presence) ? found.add("unknown") : found;
    }
    return new Set([LIBRARY_ARRAY_TYPES.has(name) ? "array" : LIBRARY_SCALAR_TYPES.has(name) ? "scalar" : "unknown"]);
  }
  const keywords = type.specifiers.filter(({ role }) => role === "type").map(({ words }) => words[0].text);
  if (keywords.includes("void")) return new Set(["void"]);
  if (keywords.includes("struct") || keywords.includes("union")) return new Set(["record"]);
  const isPlain = ({ role, words }: DeclarationFragment): boolean =>
    role === "type" ? words.length === 1 || words[0].text === "enum" : role !== "unknown" && role !== "attribute";
  const isInferred =
    keywords.includes("__auto_type") || (keywords.length === 0 && hasWord(type.specifiers, AUTO) !== "no");
  return new Set([type.specifiers.every(isPlain) && !isInferred ? "scalar" : "unknown"]);
}

const AUTO = new Set(["auto"]);

export function isInferred({ specifiers }: Type): boolean {
  const types = specifiers.filter(({ role }) => role === "type" || role === "typename");
  return types.length === 0 ? hasWord(specifiers, AUTO) !== "no" : types[0].words[0]?.text === "__auto_type";
}

/** Where that depends on the configuration, the function is analysed for each. */
export function isVoid(type: Type, presence: PresenceCondition): boolean {
  const categories = categoriesOf(type, presence);
  if (!categories.has("void") || categories.size === 1) return categories.has("void");
  const chain = new Set([type]);
  for (const each of chain) {
    const typedefs = each.derivations.length > 0 || chain.size > MOST_STEPS ? [] : typedefsOf(each, presence);
    if (typedefs.length > 1) decideAmong(typedefs, presence);
    const gap = gapAmong(typedefs, presence);
    if (gap) throw new Undecided(gap, undefined);
    for (const typedef of typedefs) chain.add(typeOf(typedef) as Type);
  }
  return false;
}

function membersOf(body: ExpandedToken[], view: View): Type[] {
  return splitAt(body, ";").flatMap((member) =>
    (expandFully(member, view.setting, "outline") ?? []).flatMap(({ words }) =>
      splitAt(words, ";").flatMap((item) => {
        const declaration = parseDeclaration(item, view.isType, true);
        if (typeof declaration !== "object") return [];
        const { specifiers, declarators } = declaration;
        const lists = declarators.length > 0 ? declarators.map(({ derivations }) => derivations) : [[]];
        return lists.map((derivations) => ({ specifiers, derivations, view }));
      }),
    ),
  );
}

const constant = new WeakMap<Binding, boolean>();

function isConstantName(name: string, view: View): boolean {
  return view.lookup(name).some((binding) => {
    if (!constant.has(binding)) {
      constant.set(binding, false);
      const types =
        binding.kind === "tag"
          ? membersOf(binding.members, binding.view)
          : binding.kind === "typedef"
            ? [typeOf(binding) as Type]
            : [];
      constant.set(binding, types.some(mayBeConstant));
    }
    return constant.get(binding);
  });
}

/**
 * Whether an object of the type is const, or has a const member, in some configuration. For a type that was not seen
 * the answer is no, and a wrong one makes an assignment that does not compile.
 */
export function mayBeConstant(type: Type): boolean {
  const derivation = type.derivations.find(({ kind }) => kind !== "array");
  if (derivation)
    return hasWord([{ role: "qualifier", words: derivation.words }], CONST) !== "no" && derivation.kind === "pointer";
  const { specifiers, view } = type;
  const name = typeName(type);
  if (hasWord(specifiers, CONST) !== "no" || (name !== undefined && isConstantName(name, view))) return true;
  const words = specifiers.find(({ role, words }) => role === "type" && words.length > 1)?.words;
  if (!words || words[0].text === "enum") return false;
  if (!TAGS.has(words[0].text))
    return words.some(({ text }) => CONST.has(text) || (!isKeyword(text) && mayNameConstant(text, view)));
  const [definition] = tagsDefinedIn(words);
  if (definition?.body.length) return membersOf(definition.body, view).some(mayBeConstant);
  return isConstantName(`tag ${words[skipAttributes(words, 1)]?.text}`, view);
}

/** For a word in the operand of `typeof`. */
function mayNameConstant(name: string, view: View): boolean {
  const isConstantObject = (each: Binding): boolean => each.kind === "object" && mayBeConstant(typeOf(each) as Type);
  return isConstantName(name, view) || isConstantName(`tag ${name}`, view) || view.lookup(name).some(isConstantObject);
}

function worst(answers: Answer[]): Answer {
  return answers.includes("yes") ? "yes" : answers.includes("unknown") ? "unknown" : "no";
}

/** Whether what an array's brackets hold is no constant. */
function isVariableSize(size: ExpandedToken[], view: View): Answer {
  const judge = (words: ExpandedToken[]): Answer => {
    const answers: Answer[] = [];
    for (let at = 0; at < words.length; at++) {
      const { text } = words[at];
      if (SIZES.has(text) || LIBRARY_CONSTANTS.has(text)) {
        let end = at + 1;
        while (text === "sizeof" && (words[end]?.text === "*" || isName(words[end]))) end++;
        if (words[end]?.text === "(") end = closerOf(words, end) + 1;
        if (SIZES.has(text)) answers.push(hasVariableType(words.slice(at + 1, end), view));
        at = end - 1;
      } else if (isName(words[at]) && !isMemberOrTag(words, at) && view.isType(text) !== "yes") {
        const kinds = view.lookup(text).map(({ kind }) => kind);
        answers.push(kinds.length === 0 ? "unknown" : kinds.every((kind) => kind === "enumerator") ? "no" : "yes");
      } else if (text === "{" || text === ",") answers.push("unknown");
    }
    return worst(answers);
  };
  const alternatives = expandFully(size, view.setting, "whole");
  if (!alternatives) return "unknown";
  // Where a macro is not defined and nothing else has its name, the code does not compile.
  const isPossibleName = (word: ExpandedToken): boolean =>
    !isName(word) || !view.setting.session.table.definitions(word.text) || view.lookup(word.text).length > 0;
  const possible = alternatives.filter(({ words }) => words.every(isPossibleName));
  return worst((possible.length > 0 ? possible : alternatives).map(({ words }) => judge(words)));
}

const SIZES = new Set(["sizeof", "_Alignof", "alignof", "__alignof__", "_Countof"]);

const variable = new WeakMap<Binding, Answer>();

function isVariableName(name: string, view: View): Answer {
  return worst(
    view.lookupLocal(name).map((binding) => {
      if (!variable.has(binding)) {
        variable.set(binding, "unknown");
        const answer =
          "declarator" in binding
            ? isVariablyModified(binding.declaration, binding.view, binding.local?.isParameter, binding.name)
            : binding.kind === "unknown"
              ? "unknown"
              : "no";
        variable.set(binding, answer);
      }
      return variable.get(binding) as Answer;
    }),
  );
}

/** Whether an expression or a type name can have a variable length in its type: from a name, or from a cast. */
function hasVariableType(tokens: ExpandedToken[], view: View): Answer {
  const judge = (words: ExpandedToken[]): Answer =>
    worst(
      words.map((word, at) => {
        if (isName(word) && !isMemberOrTag(words, at)) return isVariableName(word.text, view);
        const before = words[at - 1];
        if (word.text !== "[" || !before) return "no";
        const isAfterType = isName(before)
          ? TAGS.has(words[at - 2]?.text) || view.isType(before.text) !== "no"
          : isKeyword(before.text) ||
            before.text === "*" ||
            (before.text === ")" &&
              words
                .slice(Math.max(0, at - 4), at)
                .some(({ text }, index, all) => text === "*" && "()".includes(all[index - 1]?.text ?? "(")));
        let end = at;
        while (words[end]?.text === "[") end = closerOf(words, end) + 1;
        return isAfterType ? isVariableSize(words.slice(at, end), view) : "no";
      }),
    );
  return worst(expandFully(tokens, view.setting, "whole")?.map(({ words }) => judge(words)) ?? ["unknown"]);
}

/** Whether a jump may not enter the scope of what a declaration declares, or of the one name that is given. */
export function isVariablyModified(
  { specifiers, declarators }: Declaration,
  view: View,
  isParameter = false,
  name?: string,
): Answer {
  const answers = specifiers.map(({ role, words }): Answer => {
    if (role === "typename") return isVariableName(words[0].text, view);
    return role === "type" && TYPEOF.has(words[0].text) ? hasVariableType(words.slice(1), view) : "no";
  });
  for (const { derivations, initializer, name: own } of declarators) {
    if (name !== undefined && own.text !== name) continue;
    if (initializer && isInferred({ specifiers, derivations, view })) answers.push(hasVariableType(initializer, view));
    // An array with elements in its initializer has a fixed length, and a parameter's outermost array is a pointer.
    const isFixed = (at: number): boolean =>
      isParameter
        ? at === 0
        : initializer !== undefined &&
          initializer.length !== 2 &&
          derivations.slice(0, at).every(({ kind }) => kind === "array");
    derivations.forEach(
      ({ kind, words }, at) => kind === "array" && !isFixed(at) && answers.push(isVariableSize(words, view)),
    );
  }
  return worst(answers);
}
