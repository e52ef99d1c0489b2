// A type that generated code declares a variable with.
import { warning } from "../../diagnostics/problem";
import type { FunctionModel } from "../flow/model";
import type { ObjectType } from "./object-type";
import type { Reporter } from "../flow/reporter";

export interface KeptType extends ObjectType {
  /** A parameter hides one of its names, as in `list *f(list *list)`, so the body needs a typedef for it. */
  isHidden: boolean;
  /** The `struct`, `union` or `enum` after which its tag has to be written. */
  tagAt: number | undefined;
}

/** Undefined when it needs a tag inside a macro that stays. `at` is the token that a warning points to. */
export function keepType(model: FunctionModel, type: ObjectType, at: number, reporter: Reporter): KeptType | undefined {
  const { stream, symbols } = model;
  const isHidden = type.names.some((name) => symbols.parametersNamed(name).length > 0);
  const tagAt = type.untagged && stream.tokens.indexOf(type.untagged.keyword);
  if (tagAt === -1) return undefined;
  for (const { macro, override } of type.defaults) {
    if (!macro) continue;
    const message = `this type is written with the default definition of macro '${macro.name}', whatever the compiler's -D says`;
    const advice = `pass cdefer -U${override} to confirm this one, -D for another, or use --preprocess`;
    reporter.warnings.push(
      warning("default-macro", reporter.place(at), message, { place: macro.place, message: advice }),
    );
  }
  return { ...type, tagAt, isHidden };
}
