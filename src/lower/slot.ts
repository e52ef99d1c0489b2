// A generated variable that holds a value of the user's type: a function's result, or a captured variable.
import type { ObjectType } from "../analyze/object-type";
import type { Names } from "./names";

export function declare({ before, after }: ObjectType, name: string): string {
  return before + name + after;
}

/** The same type, by the name of a typedef. */
export function aliasOf(type: ObjectType, name: string): ObjectType {
  return { ...type, before: `${name} `, after: "", names: [] };
}

export class Slot {
  constructor(
    readonly name: string,
    readonly type: ObjectType,
    private readonly names: Names,
  ) {}

  /** `isVolatile` is for functions that call `setjmp`, where gcc would warn that the variable may be clobbered. */
  declaration(isZeroed: boolean, isVolatile: boolean): string {
    const { type, names } = this;
    const name = isVolatile ? `volatile ${this.name}` : this.name;
    if (type.isAssignable) return `${declare(type, name)}${isZeroed ? (type.isScalar ? " = 0" : " = {0}") : ""};`;
    const members = `unsigned char ${names.of("bytes")}[sizeof(${declare(type, "").trim()})]; ${declare(type, names.of("value"))};`;
    return `union { ${members} } ${name} = {{0}};`;
  }

  get value(): string {
    return this.type.isAssignable ? this.name : `${this.name}.${this.names.of("value")}`;
  }

  /**
   * The text before an expression, and after the `;` that ends it. A value with a const member cannot be assigned, so
   * it initialises a temporary, whose bytes are copied.
   */
  get store(): [string, string] {
    const { names, name } = this;
    if (this.type.isAssignable) return [`${name} =`, ""];
    const [copy, index] = [names.of("copy"), names.of("index")];
    const loop = `for (${index} = 0; ${index} < sizeof ${copy}; ${index}++)`;
    const body = `${name}.${names.of("bytes")}[${index}] = ((const unsigned char *)&${copy})[${index}];`;
    return [`{ unsigned long ${index}; ${declare(this.type, copy)} =`, ` ${loop} { ${body} } }`];
  }

  assignment(expression: string): string {
    const [open, close] = this.store;
    return `${open} ${expression};${close}`;
  }
}
