// What a deferred block that has become a function is handed by the code around it.
import type { Defer, FunctionModel } from "../flow/model";

export type ValueSource =
  /** The address of a variable. */
  | { kind: "variable"; name: string }
  /** The function's name, from `__func__` or one of its relatives, and its size if that is known. */
  | { kind: "name"; expression: string; size: string }
  /** The address of the copy that a defer has captured, or its size. */
  | { kind: "copy" | "copy size"; defer: Defer; name: string }
  /** The address of the function's result. */
  | { kind: "result" }
  /** The address of what a `defer_recover` learns of the panic. */
  | { kind: "panic"; defer: Defer }
  /** The length of an array that only the running program knows. */
  | { kind: "length"; expression: string };

export interface HandedValue {
  /** Unique in the function. For an address, it is also the name of the pointer through which the block reaches it. */
  name: string;
  source: ValueSource;
  /** The deferred block whose code can name it. Undefined for the function's own. Inner blocks get it handed down. */
  owner: Defer | undefined;
}

/** The innermost deferred block around a token. */
export function blockAround({ defers }: FunctionModel, at: number): Defer | undefined {
  return defers.findLast(({ statement: { body } }) => body.first <= at && at <= body.last);
}

/** Makes each value once. */
export class HandedValues {
  private readonly known = new Map<string, HandedValue>();
  private readonly taken = new Set<string>();

  /** `key` tells values apart that would have the same name. */
  of(wanted: string, key: string | number, source: ValueSource, owner: Defer | undefined): HandedValue {
    let value = this.known.get(`${wanted} ${key}`);
    if (value) return value;
    let name = wanted;
    for (let count = 2; this.taken.has(name); count++) name = `${wanted}_${count}`;
    this.taken.add(name);
    this.known.set(`${wanted} ${key}`, (value = { name, source, owner }));
    return value;
  }
}
