// Conditions on one variable, and whether one is certain to hold at a place.
import type { Expression } from "../../parse/expressions";
import { clausesOf, type Span } from "../../parse/tree";
import type { FunctionCode, Position } from "./code";
import { constantAt, predecessorsOf } from "./history";

export interface Guard {
  name: string;
  holds(value: number): boolean;
}

export const SAMPLES = [-2, -1, 0, 1, 2];

const RELATIONS: Record<string, (a: number, b: number) => boolean> = {
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
};

export function numberOf(expression: Expression | undefined): number | undefined {
  const text = expression?.words.map((word) => word.text).join("") ?? "";
  if (expression?.kind === "assignment") return undefined;
  if (["NULL", "nullptr", "false", "(void*)0", "true"].includes(text)) return Number(text === "true");
  return /^-?\d+$/.test(text) ? Number(text) : undefined;
}

export function subjectOf(expression: Expression): string | undefined {
  const subject = expression.kind === "assignment" ? expression.left : expression;
  return subject.kind === "name" ? subject.name : undefined;
}

export function guardOf(expression: Expression): Guard | undefined {
  if (expression.kind === "unary" && expression.operator === "!") {
    const inner = guardOf(expression.operand);
    return inner && { name: inner.name, holds: (value) => !inner.holds(value) };
  }
  if (expression.kind === "call" && subjectOf(expression.callee) === "__builtin_expect")
    return guardOf(expression.arguments[0]);
  const name = subjectOf(expression);
  if (name) return { name, holds: (value) => value !== 0 };
  if (expression.kind !== "binary" || !(expression.operator in RELATIONS)) return undefined;
  const relation = RELATIONS[expression.operator];
  const [left, right] = [numberOf(expression.left), numberOf(expression.right)];
  const subject = subjectOf(right === undefined ? expression.right : expression.left);
  // The samples tell nothing of a comparison with a larger number.
  if (!subject || Math.abs(left ?? right ?? Infinity) > 1) return undefined;
  return { name: subject, holds: (value) => relation(left ?? value, right ?? value) };
}

export function conditionOf(code: FunctionCode, head: Span): Expression | undefined {
  const [clause] = clausesOf(code.tokens, head);
  return clause && code.expressionOf(clause);
}

/** The samples that a variable can have once a condition has held. Undefined where the condition does not tell. */
function samplesIf(condition: Expression, name: string): number[] | undefined {
  if (condition.kind === "binary" && condition.operator === "&&") return samplesIf(condition.right, name);
  if (condition.kind === "binary" && condition.operator === "||") {
    const [left, right] = [condition.left, condition.right].map((each) => samplesIf(each, name));
    return left && right && [...left, ...right];
  }
  const guard = guardOf(condition);
  return guard?.name === name ? SAMPLES.filter(guard.holds) : undefined;
}

function samplesAt(code: FunctionCode, position: Position, name: string): number[] {
  const constant = constantAt(code, position, name);
  const number = constant && numberOf(code.expressionOf(constant.value));
  if (number !== undefined) return [number];
  for (const { span, statement, role } of predecessorsOf(code, position)) {
    const arm = role === "around" && statement.kind === "if" && statement.arms.find(({ head }) => head === span);
    const condition = arm && position.parent.last <= arm.body.last ? conditionOf(code, span) : undefined;
    const samples = condition && samplesIf(condition, name);
    if (samples) return samples;
    if (statement.kind === "label" || code.changes(span, name)) break;
  }
  return SAMPLES;
}

/** Undefined where it can go either way. */
export function outcomeAt(code: FunctionCode, position: Position, guard: Guard): boolean | undefined {
  const outcomes = new Set(samplesAt(code, position, guard.name).map(guard.holds));
  return outcomes.size === 1 ? [...outcomes][0] : undefined;
}
