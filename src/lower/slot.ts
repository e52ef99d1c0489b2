// A generated variable that holds a value of the user's type: a function's result, or a captured variable.
import type { ObjectType } from "../analyze/types/object-type";
import type { Names } from "../analyze/plan/generated-names";

export function declare({ before, after }: ObjectType, name: string): string {
  return before + name + after;
}

/** The same type, by the name of a typedef. */
export function aliasOf(type: ObjectType, name: string): ObjectType {
  return { ...type, before: `${name} `, after: "", names: [], mayHideStorage: false };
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
    if (type.isAssignable) return `${this.variable(name)}${isZeroed ? (type.isScalar ? " = 0" : " = {0}") : ""};`;
    const bytes = `struct { unsigned char ${names.of("at")}[sizeof(${declare(type, "").trim()})]; } ${names.of("bytes")};`;
    return `union ${this.name} { ${bytes} ${declare(type, names.of("value"))}; } ${name} = {{{0}}};`;
  }

  /** Declares another variable of the type. `register` turns a `static` that an unknown word hides into an error. */
  private variable(name: string): string {
    return `${this.type.mayHideStorage ? "register " : ""}${declare(this.type, name)}`;
  }

  get value(): string {
    return this.type.isAssignable ? this.name : `${this.name}.${this.names.of("value")}`;
  }

  /**
   * The text before an expression, after it, and after the `;` that ends it. A value with a const member cannot be
   * assigned, so it initialises a temporary, whose bytes are copied. The temporary's block would end the life of a
   * compound literal in the expression, so with `hasLiteral` it is one itself.
   */
  store(hasLiteral = false): [string, string, string] {
    const { names, name } = this;
    if (this.type.isAssignable) return [`${name} =`, "", ""];
    const [copy, index, bytes] = [names.of("copy"), names.of("index"), names.of("bytes")];
    if (hasLiteral) return [`${name}.${bytes} = (union ${name}){ .${names.of("value")} =`, ` }.${bytes}`, ""];
    const loop = `for (${index} = 0; ${index} < sizeof ${copy}; ${index}++)`;
    const body = `${name}.${bytes}.${names.of("at")}[${index}] = ((const unsigned char *)&${copy})[${index}];`;
    return [`{ unsigned long ${index}; ${declare(this.type, copy)} =`, "", ` ${loop} { ${body} } }`];
  }

  assignment(expression: string): string {
    const [open, , close] = this.store();
    return `${open} ${expression};${close}`;
  }
}
