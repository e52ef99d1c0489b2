// What is known of the numbers in variables: enough to see which way a pending exit goes, that a guard fails, or that
// a pointer is still null.
import { effectsOf, rootOf } from "../../analyze/effects/effects";
import type { Expression } from "../../parse/expressions";
import type { Operation } from "../graph/operations";
import { isExact } from "../graph/types";
import { isOrdinary, type Variable } from "../graph/variables";

/** The ranges that a value can lie in. Of anything but a signed integer, only whether it is zero is known. */
const RANGES = [
  [-Infinity, -2],
  [-1, -1],
  [0, 0],
  [1, Infinity],
];
const [NEGATIVE, ZERO, POSITIVE, ANY] = [0b0011, 0b0100, 0b1000, 0b1111];

export interface Fact {
  /** A bit for each of `RANGES`. */
  ranges: number;
  number?: number;
}

/** Once its address is taken, any call or store can change a variable. */
export const ESCAPED: Fact = { ranges: ANY };
/** It has been declared, and nothing has named it since. */
export const UNTOUCHED: Fact = { ranges: ANY };

/** A variable that is not listed can have any value, and has not escaped. */
export type Knowledge = Map<Variable, Fact>;

export function isZero(facts: Knowledge, variable: Variable): boolean {
  return facts.get(variable)?.ranges === ZERO;
}

/** What holds on both of two paths. It is `a` itself if that does. */
export function joinFacts(a: Knowledge, b: Knowledge): Knowledge {
  let joined: Knowledge | undefined;
  for (const [variable, fact] of b)
    if (fact === ESCAPED && a.get(variable) !== ESCAPED) (joined ??= new Map(a)).set(variable, ESCAPED);
  for (const [variable, fact] of a) {
    const other = b.get(variable);
    if (fact === other || fact === ESCAPED || other === ESCAPED) continue;
    const ranges = fact.ranges | (other?.ranges ?? ANY);
    if (ranges === ANY) (joined ??= new Map(a)).delete(variable);
    else if (ranges !== fact.ranges || (fact.number !== undefined && fact.number !== other?.number))
      (joined ??= new Map(a)).set(variable, { ranges });
  }
  return joined ?? a;
}

export function learn(facts: Knowledge, variable: Variable, fact: Fact | undefined): void {
  if (facts.get(variable) === ESCAPED) return;
  const isFollowed = fact?.ranges !== ANY && isExact(variable.type) && (variable.isPrivate || isOrdinary(variable));
  if (fact && (isFollowed || fact === ESCAPED || fact === UNTOUCHED)) facts.set(variable, fact);
  else facts.delete(variable);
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

/** Only numbers that are an int on every machine. */
function numberOf(tree: Expression, operation: Operation): number | undefined {
  if (tree.kind === "cast")
    return numberOf(tree.operand, operation) === 0 && tree.type.at(-1)?.text === "*" ? 0 : undefined;
  if (tree.kind === "name") return operation.constants.get(tree.name)?.number;
  const operand = tree.kind === "unary" && tree.operator === "-" ? numberOf(tree.operand, operation) : undefined;
  if (operand !== undefined) return 0 - operand;
  const text = tree.kind === "literal" && tree.words.length === 1 ? tree.words[0].text : "";
  return /^(0|[1-9]\d*)$/.test(text) && Number(text) < 32768 ? Number(text) : undefined;
}

/** What is known of a value once it is converted to the type of `target`. */
function factOf(tree: Expression, target: Variable, operation: Operation, facts: Knowledge): Fact | undefined {
  const isSigned = target.type.category === "signed";
  const number = numberOf(tree, operation);
  if (number !== undefined && (isSigned || number === 0)) return { ranges: rangesWhere("==", number), number };
  if (number !== undefined) return Math.abs(number) < 128 ? { ranges: ANY & ~ZERO } : undefined;
  const isNegated = tree.kind === "unary" && tree.operator === "-";
  const operand = isNegated ? tree.operand : tree;
  if (operand.kind !== "name") return undefined;
  const source = operation.named.get(operand.name);
  const known = source && !isNegated && source.type.id === target.type.id ? facts.get(source) : undefined;
  if (known) return known.ranges === ANY ? undefined : known;
  const isPositive = operation.constants.get(operand.name)?.isPositive && isSigned;
  return isPositive ? { ranges: isNegated ? NEGATIVE : POSITIVE } : undefined;
}

/** Applies an operation, and the store of its value in `target`. */
export function applyFacts(facts: Knowledge, operation: Operation, target?: Variable): void {
  const fact = target && factOf(operation.tree, target, operation, facts);
  for (const variable of operation.variables)
    if (operation.written.has(variable) || facts.get(variable) === UNTOUCHED) learn(facts, variable, undefined);
  for (const variable of operation.addressed) learn(facts, variable, ESCAPED);
  if (target) learn(facts, target, fact);
}

interface Comparison {
  /** The variable, or an assignment to it. */
  subject: Expression;
  variable: Variable;
  operator: string;
  number: number;
}

function comparisonIn(tree: Expression, operation: Operation): Comparison | undefined {
  let [subject, operator, number]: [Expression, string, number | undefined] = [tree, "!=", 0];
  if (tree.kind === "binary" && tree.operator in MIRRORS) {
    const right = numberOf(tree.right, operation);
    [subject, operator, number] =
      right !== undefined
        ? [tree.left, tree.operator, right]
        : [tree.right, MIRRORS[tree.operator], numberOf(tree.left, operation)];
  }
  const name = subject.kind === "assignment" ? subject.left : subject;
  const variable = name.kind === "name" ? operation.named.get(name.name) : undefined;
  if (!variable || number === undefined) return undefined;
  const isForZero = number === 0 && (operator === "==" || operator === "!=");
  return variable.type.category === "signed" || isForZero ? { subject, variable, operator, number } : undefined;
}

function narrow(tree: Expression, isTrue: boolean, test: Operation, facts: Knowledge): Knowledge {
  if (tree.kind === "unary" && tree.operator === "!") return narrow(tree.operand, !isTrue, test, facts);
  if (tree.kind === "binary" && (tree.operator === "&&" || tree.operator === "||")) {
    const goesOn = tree.operator === "&&";
    if (isTrue === goesOn) return narrow(tree.right, isTrue, test, narrow(tree.left, goesOn, test, facts));
    const both = narrow(tree.right, isTrue, test, narrow(tree.left, goesOn, test, new Map(facts)));
    return joinFacts(narrow(tree.left, isTrue, test, facts), both);
  }
  for (const { place, use } of test.written.size > 0 ? effectsOf(tree, false).accesses : []) {
    const { root } = rootOf(place);
    const variable = root.kind === "name" && use !== "read" ? test.named.get(root.name) : undefined;
    if (variable) learn(facts, variable, undefined);
  }
  const comparison = comparisonIn(tree, test);
  if (!comparison) return facts;
  const { variable, operator, number } = comparison;
  const known = facts.get(variable);
  const ranges = (known?.ranges ?? ANY) & rangesWhere(isTrue ? operator : OPPOSITES[operator], number);
  // A way that cannot be taken is still compared, with nothing learnt.
  if (ranges !== 0 && ranges !== known?.ranges) learn(facts, variable, { ranges });
  return facts;
}

/** The facts after a test with that outcome. It may change those that it is given. */
export function assume(facts: Knowledge, test: Operation, isTrue: boolean): Knowledge {
  applyFacts(facts, test);
  return test.named.size > 0 ? narrow(test.tree, isTrue, test, facts) : facts;
}

/** The outcome of a test, if it is certain and what is evaluated of the test has no effect. */
export function decide(facts: Knowledge, test: Operation, tree = test.tree): boolean | undefined {
  if (tree.kind === "unary" && tree.operator === "!") {
    const operand = decide(facts, test, tree.operand);
    return operand === undefined ? undefined : !operand;
  }
  if (tree.kind === "binary" && (tree.operator === "&&" || tree.operator === "||")) {
    const left = decide(facts, test, tree.left);
    return left === (tree.operator === "&&") ? decide(facts, test, tree.right) : left;
  }
  const literal = numberOf(tree, test);
  if (literal !== undefined) return literal !== 0;
  const comparison = comparisonIn(tree, test);
  const known = comparison?.subject.kind === "name" ? facts.get(comparison.variable) : undefined;
  if (!comparison || !known) return undefined;
  const { operator, number } = comparison;
  if (known.number !== undefined) return COMPARISONS[operator](known.number, known.number, number);
  if (!(known.ranges & rangesWhere(OPPOSITES[operator], number))) return true;
  return known.ranges & rangesWhere(operator, number) ? undefined : false;
}
