// A type that generated code declares a variable with.
import { warning } from "../../diagnostics/problem";
import { mayNameParameter } from "./head";
import type { FunctionModel } from "../flow/model";
import type { ObjectType } from "./object-type";
import type { Reporter } from "../flow/reporter";

export interface KeptType extends ObjectType {
  /** A parameter hides one of its names, as in `list *f(list *list)`, so the body needs a typedef for it. */
  isHidden: boolean;
  /** The `struct`, `union` or `enum` after which its tag has to be written. */
  tagAt: number | undefined;
}

/** Many functions have the same result type. */
const shared = new WeakMap<ObjectType, KeptType>();

/** Undefined when it needs a tag inside a macro that stays. `at` is the token that a warning points to. */
export function keepType(model: FunctionModel, type: ObjectType, at: number, reporter: Reporter): KeptType | undefined {
  const { stream, symbols } = model;
  const isHidden = type.names.some((name) => mayNameParameter(model, name) && symbols.parametersNamed(name).length > 0);
  const known = isHidden ? undefined : shared.get(type);
  if (known) return known;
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
  const kept = Object.assign({ tagAt, isHidden }, type);
  if (!isHidden && type.defaults.length === 0) shared.set(type, kept);
  return kept;
}
