// What a name in a deferred block means among the declarations of its function.
import { encloses, split } from "../../preprocess/conditions/conditional";
import { isLibraryValue } from "../../preprocess/directives/standard-library";
import { hasWord } from "../../parse/declarations";
import type { Binding, Local } from "../names/bindings";
import type { Defer, FunctionModel } from "../flow/model";

const CONSTEXPR = new Set(["constexpr"]);

/** A variable is reached through its address. Anything else is declared a second time. */
export function isVariable(binding: Binding): boolean {
  return binding.kind === "object" && hasWord(binding.declaration.specifiers, CONSTEXPR) !== "yes";
}

/** `f (x);` declares `x` only if `f` is a type from a header that was not found. */
function mayBeCall(binding: Binding): boolean {
  if (!("declaration" in binding)) return false;
  const { declaration, declarator } = binding;
  return !declaration.isCertain && declaration.unknown.length === 0 && !declarator.initializer;
}

/** The declarations that the function has for a name: several only where macros or unknown words leave a choice. */
export function localsNamed({ symbols }: FunctionModel, name: string, at: number): Binding[] {
  const all = symbols.lookupLocal(name, at);
  if (all.length === 0) return all;
  const branch = all.map(({ local }) => local?.branch).find((each) => !encloses(each, symbols.branchAt(at)));
  if (branch) throw split(branch);
  const sure = all.filter((each) => each.kind !== "unknown" && !mayBeCall(each));
  const globals = symbols.lookup(name, at).filter(({ local }) => !local);
  const isTaken = sure.length > 0 || globals.length > 0 || isLibraryValue(name);
  return all.filter((each) => {
    if (mayBeCall(each)) return !isTaken && "declarator" in each && each.declarator.derivations.length > 0;
    if (each.kind !== "unknown") return true;
    // A statement that cannot be read has the name in it. It cannot declare it twice in a block.
    if (sure.length > 0) return sure[0].local?.block !== each.local?.block;
    return !isLibraryValue(name) && !globals.some(({ kind }) => kind !== "object");
  });
}

/** Whether a declaration comes before a deferred block, and so not with it into its function. */
export function isOutside({ local }: Binding, { statement }: Defer): boolean {
  return (local as Local).position < statement.first;
}
