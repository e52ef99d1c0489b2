// What is known of the variables at a point: enough to see that a guard fails, or that a pointer is still null.
import type { Expression } from "../parse/expressions";
import type { Operation, Operations, Site } from "./operations";
import { haveSameType, type Variable } from "./variables";

/** The ranges that a value can lie in. Of anything but a signed integer, only whether it is zero is known. */
const RANGES = [
  [-Infinity, -2],
  [-1, -1],
  [0, 0],
  [1, Infinity],
];
const [NEGATIVE, ZERO, POSITIVE, ANY] = [0b0011, 0b0100, 0b1000, 0b1111];

interface Value {
  /** A bit for each of `RANGES`. */
  ranges: number;
  /** The text of the constant that it was given. */
  constant?: string;
}

/** Once its address is taken, any call or store can change a variable. */
const ESCAPED: Value = { ranges: ANY };

/** A variable that is not listed can have any value, and has not escaped. */
export type Values = ReadonlyMap<Variable, Value>;

export function hasEscaped(values: Values, variable: Variable): boolean {
  return values.get(variable) === ESCAPED;
}

export function isZero(values: Values, variable: Variable): boolean {
  return values.get(variable)?.ranges === ZERO;
}

/** What holds on both of two paths. It is `a` itself if that does. */
export function join(a: Values, b: Values): Values {
  if (a === b) return a;
  let joined: Map<Variable, Value> | undefined;
  for (const [variable, value] of b)
    if (value === ESCAPED && a.get(variable) !== ESCAPED) (joined ??= new Map(a)).set(variable, ESCAPED);
  for (const [variable, value] of a) {
    const other = b.get(variable);
    if (value === ESCAPED || other === ESCAPED) continue;
    const ranges = value.ranges | (other?.ranges ?? ANY);
    const constant = value.constant === other?.constant ? value.constant : undefined;
    if (ranges === value.ranges && constant === value.constant) continue;
    joined ??= new Map(a);
    if (ranges === ANY && constant === undefined) joined.delete(variable);
    else joined.set(variable, { ranges, constant });
  }
  return joined ?? a;
}

function set(values: Values, variable: Variable, value: Value | undefined): Values {
  if (hasEscaped(values, variable)) return values;
  const isTracked = value === ESCAPED || (value && variable.isPlain && variable.form === "scalar");
  if (!isTracked && !values.has(variable)) return values;
  const changed = new Map(values);
  if (isTracked) changed.set(variable, value as Value);
  else changed.delete(variable);
  return changed;
}

/** Whether some value in a range compares so with a number. */
const COMPARISONS: Record<string, (low: number, high: number, number: number) => boolean> = {
  "==": (low, high, number) => low <= number && number <= high,
  "!=": (low, high, number) => low !== number || high !== number,
  "<": (low, _, number) => low < number,
  "<=": (low, _, number) => low <= number,
  ">": (_, high, number) => high > number,
  ">=": (_, high, number) => high >= number,
};
const OPPOSITES: Record<string, string> = { "==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">" };
const MIRRORS: Record<string, string> = { "==": "==", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<=" };

function rangesWhere(operator: string, number: number): number {
  return RANGES.reduce((bits, [low, high], at) => bits | (COMPARISONS[operator](low, high, number) ? 1 << at : 0), 0);
}

/** Follows the operations of one function. */
export class Evaluator {
  constructor(private readonly operations: Operations) {}

  private isLibraryName(name: string, { at }: Site): boolean {
    return this.operations.model.symbols.lookup(name, at).length === 0;
  }

  /** Only small numbers, which every integer type holds, and of type int. */
  private numberOf(tree: Expression, site: Site): number | undefined {
    if (tree.kind === "cast")
      return this.numberOf(tree.operand, site) === 0 && tree.type.at(-1)?.text === "*" ? 0 : undefined;
    if (tree.kind === "name" && ["NULL", "nullptr", "false", "true"].includes(tree.name))
      return this.isLibraryName(tree.name, site) ? Number(tree.name === "true") : undefined;
    const operand = tree.kind === "unary" && tree.operator === "-" ? this.numberOf(tree.operand, site) : undefined;
    if (operand !== undefined) return -operand;
    const text = tree.kind === "literal" && tree.words.length === 1 ? tree.words[0].text : "";
    return /^(0|[1-9]\d*)$/.test(text) && Number(text) < 128 ? Number(text) : undefined;
  }

  /** The ranges of a value once it is converted to the type of `target`. */
  private rangesOf(tree: Expression, target: Variable, site: Site, values: Values): number {
    const number = this.numberOf(tree, site);
    if (number !== undefined) return target.isSignedInteger || number === 0 ? rangesWhere("==", number) : ANY & ~ZERO;
    const isNegated = tree.kind === "unary" && tree.operator === "-";
    const operand = isNegated ? tree.operand : tree;
    if (operand.kind !== "name") return ANY;
    const source = this.operations.variable(operand.name, site);
    if (source) return !isNegated && haveSameType(source, target) ? (values.get(source)?.ranges ?? ANY) : ANY;
    const isError = this.operations.library.isErrorNumber(operand.name) && this.isLibraryName(operand.name, site);
    return isError && target.isSignedInteger ? (isNegated ? NEGATIVE : POSITIVE) : ANY;
  }

  /** The values after an operation of which nothing but its effects is known. */
  disturb({ written, addressed }: Operation, values: Values): Values {
    let after = values;
    for (const variable of written) after = set(after, variable, undefined);
    for (const variable of addressed) after = set(after, variable, ESCAPED);
    return after;
  }

  /** `source` has been run. Without one, the variable has no value. */
  store(target: Variable, source: Operation | undefined, values: Values): Values {
    if (!source?.trees.length) return set(values, target, undefined);
    const ranges = source.trees.reduce((bits, tree) => bits | this.rangesOf(tree, target, source, values), 0);
    const constant = source.variables.length === 0 && this.operations.isStable(source) ? source.text : undefined;
    return set(values, target, ranges === ANY && constant === undefined ? undefined : { ranges, constant });
  }

  run(operation: Operation, values: Values): Values {
    const [tree, ...others] = operation.trees;
    const after = this.disturb(operation, values);
    if (others.length > 0 || tree?.kind !== "assignment" || tree.operator !== "=" || tree.left.kind !== "name")
      return after;
    const target = this.operations.variable(tree.left.name, operation);
    const isSimple = tree.right.kind !== "call";
    return target && isSimple ? this.store(target, this.operations.ofTrees([tree.right], operation), after) : after;
  }

  /** For a test of one variable, the ranges that make it true, and those that make it false. */
  private comparison(
    tree: Expression,
    site: Site,
  ): { subject: Expression; variable: Variable; ranges: number[] } | undefined {
    let [subject, operator, number]: [Expression, string, number | undefined] = [tree, "!=", 0];
    if (tree.kind === "binary" && tree.operator in MIRRORS) {
      const right = this.numberOf(tree.right, site);
      [subject, operator, number] =
        right !== undefined
          ? [tree.left, tree.operator, right]
          : [tree.right, MIRRORS[tree.operator], this.numberOf(tree.left, site)];
    }
    const name = subject.kind === "assignment" ? subject.left : subject;
    const variable = name.kind === "name" ? this.operations.variable(name.name, site) : undefined;
    if (!variable || number === undefined) return undefined;
    if (!variable.isSignedInteger && (number !== 0 || (operator !== "==" && operator !== "!="))) return undefined;
    return { subject, variable, ranges: [rangesWhere(operator, number), rangesWhere(OPPOSITES[operator], number)] };
  }

  private narrow(tree: Expression, isTrue: boolean, site: Site, values: Values): Values {
    if (tree.kind === "unary" && tree.operator === "!") return this.narrow(tree.operand, !isTrue, site, values);
    if (tree.kind === "binary" && (tree.operator === "&&" || tree.operator === "||")) {
      const goesOn = tree.operator === "&&";
      const both = this.narrow(tree.right, isTrue, site, this.narrow(tree.left, goesOn, site, values));
      return isTrue === goesOn ? both : join(this.narrow(tree.left, isTrue, site, values), both);
    }
    const after = this.disturb(this.operations.ofTrees([tree], site), values);
    const comparison = this.comparison(tree, site);
    if (!comparison) return after;
    const known = after.get(comparison.variable);
    const ranges = (known?.ranges ?? ANY) & comparison.ranges[isTrue ? 0 : 1];
    // A way that cannot be taken is still compared, with nothing learnt.
    return ranges === 0 ? after : set(after, comparison.variable, { ranges, constant: known?.constant });
  }

  /** The values after a test with that outcome. */
  assume(test: Operation, isTrue: boolean, values: Values): Values {
    if (test.trees.length === 0) return this.disturb(test, values);
    return test.trees.map((tree) => this.narrow(tree, isTrue, test, values)).reduce(join);
  }

  private outcome(tree: Expression, site: Site, values: Values): boolean | undefined {
    if (tree.kind === "unary" && tree.operator === "!") {
      const operand = this.outcome(tree.operand, site, values);
      return operand === undefined ? undefined : !operand;
    }
    if (tree.kind === "binary" && (tree.operator === "&&" || tree.operator === "||")) {
      const left = this.outcome(tree.left, site, values);
      return left === (tree.operator === "&&") ? this.outcome(tree.right, site, values) : left;
    }
    const comparison = this.comparison(tree, site);
    const known = comparison?.subject.kind === "name" ? values.get(comparison.variable)?.ranges : undefined;
    if (!comparison || known === undefined) return undefined;
    return !(known & comparison.ranges[1]) ? true : !(known & comparison.ranges[0]) ? false : undefined;
  }

  /** The outcome of a test, if it is certain and what is evaluated of the test has no effect. */
  decide(test: Operation, values: Values): boolean | undefined {
    const outcomes = new Set(test.trees.map((tree) => this.outcome(tree, test, values)));
    return outcomes.size === 1 ? [...outcomes][0] : undefined;
  }
}
