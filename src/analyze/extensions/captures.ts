// Finds the variable that `defer [a] S` copies, its type, and a place to declare the copy.
import { split } from "../../preprocess/conditions/conditional";
import { tagsDefinedIn } from "../../parse/declarations";
import { isName } from "../../parse/declaration-fragments";
import type { Block, Statement } from "../../parse/tree";
import { hasWord } from "../../parse/declarations";
import { type Binding, decideAmong, type Local } from "../names/bindings";
import type { Names } from "../plan/generated-names";
import { keepType, type KeptType } from "../types/kept-type";
import type { Defer, FunctionModel } from "../flow/model";
import { joinTypes, type ObjectType, spellType, variableSpelling } from "../types/object-type";
import { hasParallelPragma } from "../plan/pragmas";
import type { Reporter } from "../flow/reporter";
import { categoriesOf, isInferred, type Type, typeOf } from "../types/types";
import type { LentNames } from "./syntax";

/** Where something is declared: next to a statement, or at the start of a block. */
export type Home = { side: "before" | "after"; statement: Statement } | { side: "start"; block: Block };

export interface Capture {
  name: string;
  type: KeptType;
  /** Where the names in the type mean what they do for the variable. */
  home: Home;
  /** It needs a typedef: the type has a name that is declared in the function, or the copy cannot be `register`. */
  needsAlias: boolean;
  /** The copy's own block, where it has to be private to each thread of a parallel region. */
  block: Block | undefined;
}

export interface CaptureInputs {
  model: FunctionModel;
  names: Names;
  reporter: Reporter;
  result: KeptType | undefined;
  lentNames: Map<Defer, LentNames>;
}

const EXTERN = new Set(["extern"]);

/** The variable's type, or why it cannot be copied. */
function variableType(binding: Binding, tag: string): ObjectType | string {
  if (
    binding.kind === "unknown" ||
    ("declaration" in binding && binding.declaration.unknown.includes(binding.declarator.name))
  )
    return "its declaration cannot be read; if a macro is in it, name the folder of its header with -I";
  if (binding.kind !== "object" || hasWord(binding.declaration.specifiers, EXTERN) !== "no")
    return "it is not a local variable or a parameter";
  const { declaration, declarator, view, local } = binding;
  const spelling = variableSpelling(typeOf(binding) as Type, declarator, local?.isParameter === true);
  const categories = categoriesOf(spelling, view.setting.presence);
  if (categories.has("array")) return "it is an array; capture a pointer to it, or wrap it in a struct";
  if (categories.has("function") || isInferred(spelling))
    return "its type cannot be written a second time; declare it with a named type";
  const others = declaration.declarators.flatMap((each) => [each.name, ...(each.initializer ?? [])]);
  return spellType(spelling, others, view.setting.presence, tag);
}

/**
 * The variable that a captured name means, or why it cannot be copied. `enclosing` are the defers around the capture.
 */
function findVariable(
  { model, names, reporter, result, lentNames }: CaptureInputs,
  at: number,
  enclosing: Defer[],
): { type: KeptType; binding: Binding | undefined } | string {
  const { symbols, stream } = model;
  const { text: name } = stream.tokens[at];
  const bindings = symbols.lookupLocal(name, at);
  const binding = bindings.at(0);
  const lent = enclosing
    .filter(({ statement }) => statement.first > (binding?.local?.position ?? -1))
    .map((defer) => lentNames.get(defer))
    .findLast((each) => each?.result === name || each?.panic === name);
  if (lent?.panic === name) return "it does not change, so it needs no copy";
  if (result && lent) return { type: result, binding: undefined };
  if (!binding) return "it is not a local variable or a parameter";

  const local = binding.local as Local;
  if (local.branch && local.branch !== model.definition.branch) throw split(local.branch);
  const tag = names.of("tag", local.statement?.first ?? local.position);
  const types = bindings.map((each) => variableType(each, tag));
  const type = types.reduce((a, b) =>
    typeof a === "string" ? a : typeof b === "string" ? b : (joinTypes(a, b) ?? ""),
  );
  if (type === "" || bindings.some((each) => each.local?.statement !== local.statement)) {
    decideAmong(bindings, binding.view.setting.presence);
    const subject = [...binding.choices.keys()].find((each) => typeof each === "object") as
      { causes: unknown[] } | undefined;
    if (subject) throw subject.causes[0];
    return "it is not certain which declaration it has; if a macro hides one, name the folder of its header with -I";
  }
  if (typeof type === "string") return type;
  const kept = keepType(model, type, at, reporter);
  return kept ? { type: kept, binding } : "its type cannot be written a second time; declare it with a named type";
}

export function planCapture(surroundings: CaptureInputs, defer: Defer, at: number): Capture | undefined {
  const { model, reporter } = surroundings;
  const { symbols, stream, defers, root } = model;
  const { text: name } = stream.tokens[at];
  const refuse = (reason: string): undefined =>
    void reporter.error("capture", at, `'${name}' cannot be captured: ${reason}`, [], defer.branch);
  const enclosing = defers.filter(({ statement: { body } }) => body.first <= at && at <= body.last);
  const variable = findVariable(surroundings, at, enclosing);
  if (typeof variable === "string") return refuse(variable);
  const { type, binding } = variable;
  const local = binding?.local?.isParameter ? undefined : binding?.local;

  // The copy is declared next to the variable, where the names of its type mean the same, unless it has to outlive it.
  const outlives = [defer, ...enclosing].some(
    ({ form, statement }) => form === "defer_function" && statement.first > (local?.position ?? 0),
  );
  const neighbour = local?.block !== root.block && outlives ? undefined : local;
  const statement = neighbour?.statement;
  const specifiers =
    binding && "declaration" in binding ? binding.declaration.specifiers.flatMap(({ words }) => words) : [];
  const words = [...type.names, ...specifiers.filter(isName).map(({ text }) => text)];
  const definesTag = tagsDefinedIn(specifiers).length > 0;
  const isLocal = (position: number): boolean =>
    definesTag ||
    words.some((word) =>
      [word, `tag ${word}`].some((each) =>
        symbols.lookupLocal(each, position).some((found) => !found.local?.isParameter),
      ),
    );
  if (local && !statement && isLocal(at))
    return refuse("its type is declared inside the function; declare the type at file scope");
  const isShared =
    !outlives && hasParallelPragma(stream, neighbour?.position ?? root.block.first, defer.site.block.first);
  return {
    name,
    type: { ...type, isHidden: type.isHidden && !statement, mayHideStorage: type.mayHideStorage && !model.unwinds },
    home: statement
      ? { side: definesTag ? "after" : "before", statement }
      : { side: "start", block: neighbour?.block ?? root.block },
    needsAlias: isLocal(at) || isLocal(defer.scope.block.last) || (type.mayHideStorage && model.unwinds),
    block: isShared ? defer.site.block : undefined,
  };
}
