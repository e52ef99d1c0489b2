// The names that a function declares, and what the checker may assume about each.
import type { Binding, Local, View } from "../analyze/names/bindings";
import type { FunctionModel } from "../analyze/flow/model";
import { categoriesOf, isInferred, isVariablyModified, type Type, typeOf } from "../analyze/types/types";
import type { Word } from "../preprocess/expand/unfolding";
import { parseDeclaration, tagsDefinedIn } from "../parse/declarations";
import { isName } from "../parse/parts";
import { splitAt } from "../scan/token";
import { Unproved } from "./unproved";

/** Also a local typedef, tag or enumerator. */
export interface Variable {
  name: string;
  /** As spelled. Two variables with the same spelling have the same type, unless it is empty. */
  type: string;
  /** Undefined for the result that a `defer_return` names. */
  local: Local | undefined;
  /** It ends with its block. */
  isAutomatic: boolean;
  /** An automatic object of fixed size that only ordinary code reads and writes. */
  isPlain: boolean;
  /** Where it is none of these, it can be an array, whose name is its address. */
  form: "scalar" | "record" | "other";
  isSignedInteger: boolean;
  /** A record or an array that holds only scalars, so that naming a part of it takes no address. */
  isFlat(): boolean;
  /** Some operation of the function can take its address, and can keep that for later. */
  isExposed: boolean;
  isRetained: boolean;
}

const SIGNED = new Set(["int", "long", "short", "signed", "ssize_t", "ptrdiff_t", "int32_t", "int64_t"]);
const LASTING = new Set(["static", "extern", "_Thread_local", "thread_local", "__thread"]);
const SHARED = /volatile|_Atomic|^atomic_|^__block$/;

function typeWords({ specifiers, derivations }: Type): string[] {
  const kept = specifiers.filter(({ role, words }) =>
    ["type", "typename", "unknown"].includes(role) ? true : role === "qualifier" && words[0].text !== "const",
  );
  const isPointerToConstant = derivations.length > 0 && specifiers.some(({ words }) => words[0]?.text === "const");
  return [
    ...(isPointerToConstant ? ["const"] : []),
    ...kept.flatMap(({ words }) => words.map(({ text }) => text)),
    ...derivations.flatMap(({ kind, words }) => [kind, ...words.map(({ text }) => text)]),
  ];
}

/** Whether the object itself, and not just what it points to, can be volatile or atomic. */
function mayBeShared(type: Type, depth = 0): boolean {
  const [outermost] = type.derivations;
  const words = outermost ? outermost.words : type.specifiers.flatMap((part) => part.words);
  if (depth > 50 || words.some(({ text }) => SHARED.test(text))) return true;
  const name = outermost ? undefined : type.specifiers.find(({ role }) => role === "typename")?.words[0].text;
  const typedefs = name === undefined ? [] : type.view.lookup(name).filter(({ kind }) => kind === "typedef");
  return typedefs.some((each) => mayBeShared(typeOf(each) as Type, depth + 1));
}

function isScalar(type: Type): boolean {
  return [...categoriesOf(type, type.view.setting.facts)].every((category) => category === "scalar");
}

function holdsOnlyScalars(type: Type, depth = 0): boolean {
  const { specifiers, derivations, view } = type;
  if (derivations.length > 0)
    return derivations[0].kind === "array" && isScalar({ ...type, derivations: derivations.slice(1) });
  const words = specifiers.find(({ role }) => role === "type" || role === "typename")?.words ?? [];
  const isPlainMember = (member: Word[], { isType, setting }: View): boolean => {
    const declaration =
      !member.some(({ text }) => setting.session.table.definitions(text)) && parseDeclaration(member, isType, true);
    return (
      typeof declaration === "object" &&
      declaration.declarators.length > 0 &&
      declaration.declarators.every((each) =>
        isScalar({ specifiers: declaration.specifiers, derivations: each.derivations, view }),
      )
    );
  };
  const arePlain = (members: Word[], own: View): boolean =>
    members.length > 0 && splitAt(members, ";").every((each) => isPlainMember(each, own));
  const [definition] = tagsDefinedIn(words);
  if (definition?.body.length) return arePlain(definition.body, view);
  const isNamed = words.length > 1 || isName(words[0]);
  const bindings = depth < 50 && isNamed ? view.lookup(words.length > 1 ? `tag ${words[1].text}` : words[0].text) : [];
  const isFlat = (each: Binding): boolean =>
    each.kind === "tag"
      ? arePlain(each.members, each.view)
      : each.kind === "typedef" && holdsOnlyScalars(typeOf(each) as Type, depth + 1);
  return bindings.length > 0 && bindings.every(isFlat);
}

/** `f (x);` is read both ways where `f` comes from a standard header. Those have no type that anybody uses so. */
function isCall(binding: Binding): boolean {
  if (!("declarator" in binding) || !binding.local) return false;
  const { declaration, declarator } = binding;
  return !declaration.isCertain && declaration.unknown.length === 0 && declarator.prefix[0]?.words[0].text === "(";
}

function describe(name: string, types: (Type | undefined)[], local: Local | undefined): Variable {
  const known = types.filter((type): type is Type => type !== undefined && !isInferred(type));
  const spellings = new Set(known.map((type) => typeWords(type).join(" ")));
  const isKnown = known.length > 0 && known.length === types.length;
  const categories = new Set(known.flatMap((type) => [...categoriesOf(type, type.view.setting.facts)]));
  if (local?.isParameter && categories.delete("array")) categories.add("scalar");
  const [category] = isKnown && categories.size === 1 ? categories : [];
  const isAutomatic =
    !local || !types.some((type) => type?.specifiers.some(({ words }) => LASTING.has(words[0]?.text)));
  let isFlat: boolean | undefined;
  const isLocalType = known.some((type) => typeWords(type).some((word) => type.view.lookupLocal(word).length > 0));
  return {
    name,
    type: isKnown && spellings.size === 1 && !isLocalType ? [...spellings][0] : "",
    local,
    isAutomatic,
    isPlain: isKnown && isAutomatic && !known.some((type) => mayBeShared(type)),
    form: category === "scalar" || category === "record" ? category : "other",
    isSignedInteger: isKnown && known.every((type) => typeWords(type).every((word) => SIGNED.has(word))),
    isFlat: () => (isFlat ??= isKnown && known.every((type) => holdsOnlyScalars(type))),
    isExposed: false,
    isRetained: false,
  };
}

export class Variables {
  readonly all: Variable[] = [];
  readonly result: Variable;

  constructor(private readonly model: FunctionModel) {
    const { symbols, definition } = model;
    const view = symbols.viewAt(definition.head.first);
    const types = symbols.headReadings.map(
      ({ head }) => head && { specifiers: head.specifiers, derivations: head.declarator.derivations.slice(1), view },
    );
    this.result = describe("", types, undefined);
  }

  /** Undefined for a name of the file's scope. */
  find(name: string, at: number): Variable | undefined {
    const { symbols, stream } = this.model;
    if (symbols.lookupLocal(name, at).length === 0) return undefined;
    const bindings = symbols.lookup(name, at).filter((binding) => !isCall(binding));
    const { local } = bindings[0] ?? {};
    if (!local) return undefined;
    const isInScope = (other: Local | undefined): boolean =>
      other?.block === local.block && !other.statement === !local.statement;
    if (!bindings.every((binding) => isInScope(binding.local) && binding.kind !== "unknown"))
      throw new Unproved("unsupported", stream.tokens[at].start, `it is not certain which declaration '${name}' means`);

    let variable = this.all.find((each) => each.name === name && isInScope(each.local));
    if (variable) return variable;
    // The branches of a conditional can declare it differently, and here only some of them may be in sight.
    const siblings = symbols.lookupLocal(name, local.block.last).filter((each) => isInScope(each.local));
    const every = [...new Set([...bindings, ...siblings])].filter((binding) => !isCall(binding));
    variable = describe(name, every.map(typeOf), local);
    const isObject = every.every(({ kind }) => kind === "object");
    variable.isAutomatic &&= every.some(({ kind }) => kind === "object");
    variable.isPlain &&= every.every(
      (binding) =>
        isObject &&
        "declaration" in binding &&
        binding.declaration.unknown.length === 0 &&
        isVariablyModified(binding.declaration, binding.view, local.isParameter, name) === "no",
    );
    this.all.push(variable);
    return variable;
  }
}

/** Whether nothing but code that names it can read or change a variable. */
export function isPrivate({ isPlain, isExposed }: Variable): boolean {
  return isPlain && !isExposed;
}

export function haveSameType(a: Variable, b: Variable): boolean {
  return a.type !== "" && a.type === b.type;
}
