// The one walk that says what an expression reads, writes and hands out. It knows no types and no scopes: whether a
// place that is read is an array, and so gives its address, is for the caller to say.
import { type Expression, operandsOf } from "../../parse/expressions";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";

export type CallExpression = Expression & { kind: "call" };

export interface Access {
  /** An lvalue: a name, a member, an element, what a pointer points to, or a compound literal. */
  place: Expression;
  /** `modify` is `++`, `+=` and the like. */
  use: "read" | "assign" | "modify" | "address";
  /** What `assign` stores. */
  value: Expression | undefined;
  /** The value or address that it gives can outlast the expression, in an object or with a function. */
  isKept: boolean;
  /** The access for which this one is the pointer or the subscript, as `p` is for `p->next`. */
  outer: Access | undefined;
}

export interface Effects {
  accesses: Access[];
  calls: CallExpression[];
  /** Its statement expressions, which are not entered. */
  blocks: Expression[];
  /** Words without a tree. Anything can happen to the names among them. */
  opaque: ExpandedToken[];
}

/** What a function does with its arguments. One that `echoes` keeps none, but its result can point into them. */
export type Lending = (call: CallExpression) => "keeps" | "echoes" | "borrows";

const TRUTH_VALUES = new Set(["==", "!=", "<", ">", "<=", ">=", "&&", "||", "!"]);
const PARTS = new Set(["__real__", "__imag__"]);

/** They look like calls, but change their first argument. */
const VARIADIC_BUILTINS = /^__builtin_(c23_|ms_)?va_/;

/** A type is evaluated only for the length of an array, and that can have effects only through these. */
const CHANGES = /^(\+\+|--|&|([-+*/%&|^]|<<|>>)?=)$/;

/** The object of which a place is a part, and the members that lead from it to the place. */
export function rootOf(place: Expression): { root: Expression; members: string[] } {
  const members: string[] = [];
  let root = place;
  for (; root.kind === "member" && root.operator === "."; root = root.operand) members.unshift(root.member);
  return { root, members };
}

function isPlace(expression: Expression): boolean {
  const { kind } = expression;
  if (kind === "unary") return expression.operator === "*";
  return kind === "list" ? expression.type !== undefined : kind === "name" || kind === "member" || kind === "index";
}

class EffectsWalk {
  readonly effects: Effects = { accesses: [], calls: [], blocks: [], opaque: [] };

  constructor(private readonly lending: Lending) {}

  private hide(words: ExpandedToken[]): void {
    for (const word of words) this.effects.opaque.push(word);
  }

  private type(words: ExpandedToken[]): void {
    const bracket = words.findIndex(({ text }) => text === "[");
    if (bracket >= 0 && words.slice(bracket).some(({ text }) => CHANGES.test(text))) this.hide(words);
  }

  private access(place: Expression, use: Access["use"], isKept: boolean, value?: Expression, outer?: Access): void {
    if (place.kind === "unary" && PARTS.has(place.operator))
      return this.access(place.operand, use === "assign" ? "modify" : use, isKept);
    if (!isPlace(place)) return this.hide(place.words);
    const access = { place, use, value, isKept, outer };
    this.effects.accesses.push(access);
    const { root } = rootOf(place);
    if (root.kind === "list") this.parts(root, true);
    else if (!isPlace(root)) this.value(root, isKept);
    else for (const operand of operandsOf(root)) this.value(operand, isKept, access);
  }

  private parts(expression: Expression, areKept: boolean, outer?: Access): void {
    if ("type" in expression && expression.type) this.type(expression.type);
    for (const operand of operandsOf(expression)) this.value(operand, areKept, outer);
  }

  value(expression: Expression, isKept: boolean, outer?: Access): void {
    if (isPlace(expression)) return this.access(expression, "read", isKept, undefined, outer);
    switch (expression.kind) {
      case "assignment": {
        const { operator, left, right } = expression;
        if (operator === "=") this.access(left, "assign", false, right);
        else this.access(left, "modify", isKept);
        return this.value(right, true);
      }
      case "unary": {
        const { operator, operand } = expression;
        if (operator === "&") return this.access(operand, "address", isKept);
        if (operator === "++" || operator === "--") return this.access(operand, "modify", isKept);
        return this.parts(expression, isKept && !TRUTH_VALUES.has(operator));
      }
      case "binary":
        if (expression.operator !== ",")
          return this.parts(expression, isKept && !TRUTH_VALUES.has(expression.operator));
        this.value(expression.left, false);
        return this.value(expression.right, isKept);
      case "call": {
        const { callee } = expression;
        this.effects.calls.push(expression);
        const name = callee.kind === "name" ? callee.name : "";
        if (name === "__builtin_choose_expr") this.hide(expression.words);
        if (VARIADIC_BUILTINS.test(name) && expression.arguments[0])
          this.access(expression.arguments[0], "address", false);
        const lending = this.lending(expression);
        this.value(callee, false);
        for (const each of expression.arguments) this.value(each, lending === "echoes" ? isKept : lending === "keeps");
        return;
      }
      case "size":
      case "type":
        return this.type(expression.words);
      case "statements":
        return void this.effects.blocks.push(expression);
      case "unknown":
        return this.hide(expression.words);
      default:
        return this.parts(expression, isKept);
    }
  }
}

/** `isKept` says whether the expression's own value is stored or returned. */
export function effectsOf(expression: Expression, isKept: boolean, lending: Lending = () => "keeps"): Effects {
  const walk = new EffectsWalk(lending);
  walk.value(expression, isKept);
  return walk.effects;
}
