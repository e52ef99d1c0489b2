// The objects of one version of a function.
//
// A private variable is one that only code which names it can read or change. The proof follows its value, so the
// other version may keep that value elsewhere. Every other variable is memory, and needs a twin in the other version.
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { type CType, mayDecay } from "./types";

export interface Variable {
  name: string;
  /** Where it is declared. */
  at: ExpandedToken;
  type: CType;
  /** Its storage class and attributes, and the initializer of a static. Empty for an ordinary local. */
  signature: string;
  /**
   * A `temporary` is the checker's own: the result, a capture, or the value of a statement expression. `result` is
   * what a `defer_return` names, and `literal` a compound literal. The other version may call these anything.
   */
  role: "named" | "temporary" | "result" | "literal";
  /** Some operation can take its address, and can keep that for later. */
  isAddressed: boolean;
  isRetained: boolean;
  /** Its type is not understood, and its value is kept somewhere. That is its address, should it be an array. */
  mayDecay: boolean;
  /** What is stored in it as a whole: nothing, only numbers, or any value. An array is never stored in. */
  stores: "none" | "numbers" | "values";
  /** Known only once both versions have been read. */
  isPrivate: boolean;
}

export function makeVariable(
  name: string,
  at: ExpandedToken,
  type: CType,
  role: Variable["role"],
  signature = "",
): Variable {
  const isPrivate = role === "temporary";
  return {
    name,
    at,
    type,
    signature,
    role,
    isAddressed: false,
    isRetained: false,
    mayDecay: false,
    stores: "none",
    isPrivate,
  };
}

/** A name that a macro makes with `__COUNTER__` or `__LINE__` has other digits once that macro is written out. */
export function stemOfName(name: string): string {
  return name.replace(/\d+/g, "0");
}

export function areNamedAlike(a: Variable, b: Variable): boolean {
  return a.role !== "named" || b.role !== "named" || a.name === b.name || stemOfName(a.name) === stemOfName(b.name);
}

export function areDeclaredAlike(a: Variable, b: Variable): boolean {
  const isQualifiedAlike = a.type.isShared === b.type.isShared;
  return a.type.id === b.type.id && a.signature === b.signature && isQualifiedAlike && areNamedAlike(a, b);
}

/** Whether a pointer to it can outlast the operation that takes its address. */
export function mayBeReached({ isRetained, mayDecay, stores }: Variable): boolean {
  return isRetained || (mayDecay && stores === "none");
}

/** Whether what is stored in it stays there until its address is taken. */
export function isOrdinary({ signature, type, role }: Variable): boolean {
  return role === "temporary" || (signature === "" && !type.isShared && !type.isVariable && !mayDecay(type));
}

/**
 * A variable that the change adds may also be volatile, or of a type that is not understood: it is no array if it is
 * assigned to, and nothing can watch it.
 */
export function markPrivate(before: Variable[], after: Variable[]): void {
  const stems = new Set(before.map(({ name, type }) => `${stemOfName(name)} ${type.id}`));
  const isAdded = ({ name, type, signature, stores }: Variable): boolean =>
    signature === "" && stores !== "none" && !type.isVariable && !stems.has(`${stemOfName(name)} ${type.id}`);
  for (const each of before) each.isPrivate ||= !each.isAddressed && isOrdinary(each);
  for (const each of after) each.isPrivate ||= !each.isAddressed && (isOrdinary(each) || isAdded(each));
}
