// Evaluates the operand of `#if` (C23 6.10.2) as far as it is known. What is not known becomes a formula over its
// unknown parts, so that `#ifdef A` and `#if !defined A || B` can be told to be related.
import { Kind } from "../../scan/lexer";
import { closerOf, type Token } from "../../scan/token";
import { LIMITS } from "../../config/limits";
import type { Formula } from "./configuration";

type Value = { number: bigint; unsigned: boolean } | { formula: Formula; key: string };

export interface Environment {
  isDefined(name: string): boolean | undefined;
  /** A key for the name's present state, and one for the value that some tokens stand for. */
  keyOf(name: string): string;
  valueKeyOf(tokens: Token[]): string;
}

const PRECEDENCE = new Map(
  ["||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %"].flatMap((level, index) =>
    level.split(" ").map((operator): [string, number] => [operator, index + 1]),
  ),
);

class Malformed {}

function known(number: bigint | boolean, unsigned = false): Value {
  if (typeof number === "boolean") return { number: number ? 1n : 0n, unsigned: false };
  return { number: unsigned ? BigInt.asUintN(64, number) : BigInt.asIntN(64, number), unsigned };
}

function unknown(key: string): Value {
  return { formula: { kind: "atom", key }, key };
}

function keyOf(value: Value): string {
  return "number" in value ? `${value.number}${value.unsigned ? "u" : ""}` : value.key;
}

function truth(value: Value): Formula {
  return "number" in value ? { kind: "constant", value: value.number !== 0n } : value.formula;
}

function parseNumber(text: string): Value {
  const match = /^(0[xX][\da-fA-F]+|0[bB][01]+|0[0-7]*|[1-9]\d*)([uUlL]*)$/.exec(text.replaceAll("'", ""));
  if (!match) return unknown(text);
  const number = BigInt(match[1].replace(/^0(?=\d)/, "0o"));
  return known(number, match[2].toLowerCase().includes("u") || number >= 2n ** 63n);
}

function logical(operator: string, left: Value, right: Value): Value {
  const decisive = operator === "||";
  const both = [truth(left), truth(right)];
  if (both.some((formula) => formula.kind === "constant" && formula.value === decisive)) return known(decisive);
  const operands = both.filter((formula) => formula.kind !== "constant");
  if (operands.length === 0) return known(!decisive);
  const key = `(${keyOf(left)}${operator}${keyOf(right)})`;
  return { formula: operands.length === 1 ? operands[0] : { kind: decisive ? "any" : "all", key, operands }, key };
}

function arithmetic(operator: string, a: bigint, b: bigint): bigint | boolean | undefined {
  const shifts = b >= 0n && b < 64n;
  // prettier-ignore
  switch (operator) {
    case "|": return a | b;
    case "^": return a ^ b;
    case "&": return a & b;
    case "==": return a === b;
    case "!=": return a !== b;
    case "<": return a < b;
    case ">": return a > b;
    case "<=": return a <= b;
    case ">=": return a >= b;
    case "<<": return shifts ? a << b : undefined;
    case ">>": return shifts ? a >> b : undefined;
    case "+": return a + b;
    case "-": return a - b;
    case "*": return a * b;
    case "/": return b ? a / b : undefined;
    default: return b ? a % b : undefined;
  }
}

function binary(operator: string, left: Value, right: Value): Value {
  if (operator === "&&" || operator === "||") return logical(operator, left, right);
  if ("number" in left && "number" in right) {
    const isShift = operator === "<<" || operator === ">>";
    const unsigned = left.unsigned || (right.unsigned && !isShift);
    const convert = (number: bigint): bigint => (unsigned ? BigInt.asUintN(64, number) : number);
    const result = arithmetic(operator, convert(left.number), isShift ? right.number : convert(right.number));
    if (result !== undefined) return known(result, unsigned);
  }
  return unknown(`(${keyOf(left)}${operator}${keyOf(right)})`);
}

function unary(operator: string, operand: Value): Value {
  if ("number" in operand) {
    const { number, unsigned } = operand;
    if (operator === "!") return known(number === 0n);
    return known(operator === "-" ? -number : operator === "~" ? ~number : number, unsigned);
  }
  const key = `(${operator}${operand.key})`;
  return operator === "!" ? { formula: { kind: "not", operand: operand.formula }, key } : unknown(key);
}

export function evaluateDefined(name: string, environment: Environment): Formula {
  const value = environment.isDefined(name);
  return value === undefined
    ? { kind: "atom", key: `defined ${environment.keyOf(name)}` }
    : { kind: "constant", value };
}

/** `tokens` has had every macro expanded whose definition is certain. */
export function evaluate(tokens: Token[], environment: Environment): Formula {
  let at = 0;
  const keyOfRange = (start: number, end: number): string => environment.valueKeyOf(tokens.slice(start, end));
  const accept = (text: string): boolean => tokens[at]?.text === text && ++at > 0;
  const expect = (text: string): void => {
    if (!accept(text)) throw new Malformed();
  };

  const primary = (depth: number): Value => {
    const token = tokens[at++];
    if (!token || depth > LIMITS.nesting) throw new Malformed();
    if (token.kind === Kind.Number) return parseNumber(token.text);
    if (token.kind === Kind.Literal) return unknown(token.text);
    if (token.text === "(") {
      const inner = conditional(depth + 1);
      expect(")");
      return inner;
    }
    if ("!-+~".includes(token.text)) return unary(token.text, primary(depth + 1));
    if (token.kind !== Kind.Identifier) throw new Malformed();
    const start = at - 1;
    if (token.text === "defined") {
      const parenthesised = accept("(");
      const formula = evaluateDefined(tokens[at++]?.text ?? "", environment);
      if (parenthesised) expect(")");
      return formula.kind === "atom" ? unknown(formula.key) : known(formula.kind === "constant" && formula.value);
    }
    if (tokens[at]?.text === "(") at = closerOf(tokens, at) + 1;
    else if (environment.isDefined(token.text) === false) return known(0n);
    return unknown(keyOfRange(start, at));
  };

  const operation = (lowest: number, depth: number): Value => {
    let left = primary(depth);
    for (let level = 0; (level = PRECEDENCE.get(tokens[at]?.text) ?? 0) >= lowest;) {
      left = binary(tokens[at++].text, left, operation(level + 1, depth));
    }
    return left;
  };

  const conditional = (depth: number): Value => {
    const start = at;
    const condition = operation(1, depth);
    if (!accept("?")) return condition;
    const then = conditional(depth + 1);
    expect(":");
    const otherwise = conditional(depth + 1);
    if (!("number" in condition && "number" in then && "number" in otherwise)) return unknown(keyOfRange(start, at));
    return known((condition.number ? then : otherwise).number, then.unsigned || otherwise.unsigned);
  };

  try {
    // The bound keeps a formula's depth within the stack.
    const value = tokens.length > 4000 ? undefined : conditional(0);
    if (value && at === tokens.length) return truth(value);
  } catch (thrown) {
    if (!(thrown instanceof Malformed)) throw thrown;
  }
  return { kind: "atom", key: keyOfRange(0, tokens.length) };
}
