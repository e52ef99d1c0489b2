// Expression trees, read by tree-sitter-c from expanded words.
import { OPERANDS, OPERATORS } from "../../grammar/expression-masks";
import { ATTRIBUTES, isKeyword, QUALIFIERS, TAGS, TYPE_KEYWORDS, TYPE_OPERATORS } from "../../grammar/keywords";
import { LIMITS } from "../config/limits";
import type { ExpandedToken } from "../preprocess/expand/full-expansion";
import { Kind } from "../scan/lexer";
import { bracketStep, closerOf } from "../scan/token";
import { childOf, type Node, parseRows } from "./parser";
import { isName, type TypeTest } from "./declaration-fragments";

/** Parentheses have no node. `words` are all of a node's own, and the `start` of each is an offset in the file. */
export type Expression = { words: ExpandedToken[] } & (
  | { kind: "name"; name: string }
  | { kind: "literal" }
  | { kind: "call"; callee: Expression; arguments: Expression[] }
  | { kind: "member"; operator: "." | "->"; operand: Expression; member: string }
  | { kind: "index"; left: Expression; right: Expression }
  /** Also `*`, `&`, and `++` and `--` on either side. */
  | { kind: "unary"; operator: string; operand: Expression }
  /** Also `&&`, `||` and the comma. */
  | { kind: "binary"; operator: string; left: Expression; right: Expression }
  | { kind: "assignment"; operator: string; left: Expression; right: Expression }
  /** GNU C's `a ?: b` has no `then`. */
  | { kind: "conditional"; condition: Expression; then: Expression | undefined; otherwise: Expression }
  | { kind: "cast"; type: ExpandedToken[]; operand: Expression }
  /** `sizeof` and its relatives. Their operand runs only if it has a variable length. */
  | { kind: "size" }
  /** An initializer in braces, or with `type` a compound literal. Designators are left out. */
  | { kind: "list"; type: ExpandedToken[] | undefined; items: Expression[] }
  /** A type as the argument of `va_arg` or the like. */
  | { kind: "type" }
  /** A statement expression. The macros in it are not expanded. */
  | { kind: "statements" }
  /** It can do anything with the names among its words. */
  | { kind: "unknown" }
);

export function operandsOf(expression: Expression): Expression[] {
  switch (expression.kind) {
    case "call":
      return [expression.callee, ...expression.arguments];
    case "member":
    case "unary":
    case "cast":
      return [expression.operand];
    case "index":
    case "binary":
    case "assignment":
      return [expression.left, expression.right];
    case "conditional":
      return [expression.condition, ...(expression.then ? [expression.then] : []), expression.otherwise];
    case "list":
      return expression.items;
    case "name":
    case "literal":
    case "size":
    case "type":
    case "statements":
    case "unknown":
      return [];
  }
}

/** The expression and all that are inside it, outer ones first. */
export function nodesOf(expression: Expression): Expression[] {
  const nodes = [expression];
  for (const node of nodes) for (const operand of operandsOf(node)) nodes.push(operand);
  return nodes;
}

class Unreadable {}

/** One row of the mask, and the words that it stands for. */
interface Row {
  mask: string;
  start: number;
  end: number;
  opaque: "type" | "statements" | "unknown" | undefined;
}

class ExpressionReader {
  private readonly rows: Row[] = [];

  constructor(
    private readonly words: ExpandedToken[],
    private readonly isType: TypeTest,
  ) {
    for (let at = 0; at < words.length; at = this.rows[this.rows.length - 1].end) this.rows.push(this.rowAt(at));
  }

  private startsType(at: number): boolean {
    const { words } = this;
    if (words[at]?.kind !== Kind.Identifier) return false;
    const { text } = words[at];
    if (isKeyword(text))
      return [TYPE_KEYWORDS, QUALIFIERS, TAGS, TYPE_OPERATORS, ATTRIBUTES].some((set) => set.has(text));
    let next = at + 1;
    while (words[next]?.text === "*") next++;
    if (next > at + 1) return ",)".includes(words[next]?.text) || QUALIFIERS.has(words[next]?.text);
    return words[next]?.kind === Kind.Identifier || (",)[(".includes(words[next]?.text) && this.isType(text) === "yes");
  }

  private rowAt(start: number): Row {
    const { words } = this;
    const row = (mask: string, end = start + 1, opaque?: Row["opaque"]): Row => ({ mask, start, end, opaque });
    const { kind, text } = words[start];
    const previous = this.rows.at(-1)?.mask;
    if (
      kind === Kind.Number ||
      kind === Kind.Literal ||
      (isName(words[start]) && words[start + 1]?.kind === Kind.Literal)
    ) {
      // Between strings, a name is a macro that was not seen, such as PRId64.
      let end = start + 1;
      while (words[end]?.kind === Kind.Literal || (words[end - 1].kind === Kind.Literal && isName(words[end]))) end++;
      return row(OPERANDS.literal, end);
    }
    if (previous === "." || previous === "->") return row(OPERANDS.name);
    if (text === "(" && words[start + 1]?.text === "{")
      return row(OPERANDS.opaque, closerOf(words, start) + 1, "statements");
    if (text === "_Generic") return row(OPERANDS.opaque, closerOf(words, start + 1) + 1, "unknown");
    const isCall = previous === OPERANDS.name || previous === ")" || previous === "]";
    if (text === "(" && !isCall) {
      if (this.startsType(start + 1)) return row(OPERANDS.type, closerOf(words, start) + 1);
      // `(x) & y` is a cast if `x` is a type.
      const isAmbiguous = isName(words[start + 1]) && words[start + 2]?.text === ")" && previous !== "sizeof";
      const after = words[start + 3]?.text;
      if (
        isAmbiguous &&
        ["(", "&", "*", "+", "-", "++", "--"].includes(after) &&
        this.isType(words[start + 1].text) === "unknown"
      )
        throw new Unreadable();
    }
    if ((previous === "(" || previous === ",") && this.startsType(start)) {
      let end = start;
      while (end < words.length && words[end].text !== "," && bracketStep(words[end].text) >= 0)
        end = closerOf(words, end) + 1;
      return row(OPERANDS.opaque, end, "type");
    }
    const operator = OPERATORS.get(text);
    if (operator !== undefined || kind !== Kind.Identifier || text === "sizeof") return row(operator ?? text);
    if (isKeyword(text)) throw new Unreadable();
    return row(OPERANDS.name);
  }

  /** It is read as the initializer of a declaration, where `a * b` is no declaration and braces are allowed. */
  read(): Expression {
    const masks = this.rows.map(({ mask }) => mask);
    const isBraced = masks[0] === "{";
    const tree = parseRows([...masks, isBraced ? ";" : ");"], isBraced ? "int n=" : "int n=(");
    const declarator = tree?.children.length === 2 ? tree.children[1] : undefined;
    const value = declarator && childOf(declarator, "value");
    if (!value) throw new Unreadable();
    return this.node(value, 0);
  }

  private wordsOf({ first, last }: Node): ExpandedToken[] {
    return this.words.slice(this.rows[first].start, this.rows[last].end);
  }

  private textAfter({ last }: Node): string {
    return this.words[this.rows[last].end].text;
  }

  private node(node: Node, depth: number): Expression {
    if (depth > LIMITS.nesting) throw new Unreadable();
    const { children } = node;
    const child = (index: number): Expression => this.node(children.at(index) as Node, depth + 1);
    const all = (of: Node): Expression[] =>
      of.children.map((each) =>
        this.node(each.type === "initializer_pair" ? (each.children.at(-1) as Node) : each, depth + 1),
      );
    if (node.type === "parenthesized_expression") return child(0);
    if (node.first < 0 || node.last >= this.rows.length) throw new Unreadable();
    const words = this.wordsOf(node);
    const type = (): ExpandedToken[] =>
      this.wordsOf(children[0]).slice(
        children[0].first === node.first ? 1 : 0,
        children[0].first === node.first ? -1 : undefined,
      );
    switch (node.type) {
      case "identifier":
        return { kind: "name", name: words[0].text, words };
      case "string_literal":
        return { kind: "literal", words };
      case "char_literal":
        return { kind: this.rows[node.first].opaque ?? "unknown", words };
      case "call_expression":
        return { kind: "call", callee: child(0), arguments: all(children[1]), words };
      case "field_expression": {
        const operator = this.textAfter(children[0]) as "." | "->";
        return { kind: "member", operator, operand: child(0), member: words[words.length - 1].text, words };
      }
      case "subscript_expression":
        return { kind: "index", left: child(0), right: child(1), words };
      case "unary_expression":
      case "pointer_expression":
      case "update_expression": {
        // The grammar reads GNU C's `&&label` as two operators.
        if (words[0].text === "&&") return { kind: "literal", words };
        const operator = children[0].first === node.first ? words[words.length - 1].text : words[0].text;
        return { kind: "unary", operator, operand: child(0), words };
      }
      case "binary_expression":
      case "comma_expression":
      case "assignment_expression": {
        const kind = node.type === "assignment_expression" ? "assignment" : "binary";
        return { kind, operator: this.textAfter(children[0]), left: child(0), right: child(1), words };
      }
      case "conditional_expression": {
        const then = children.length > 2 ? child(1) : undefined;
        return { kind: "conditional", condition: child(0), then, otherwise: child(-1), words };
      }
      case "cast_expression":
        return { kind: "cast", type: type(), operand: child(1), words };
      case "sizeof_expression":
        return { kind: "size", words };
      case "initializer_list":
        return { kind: "list", type: undefined, items: all(node), words };
      case "compound_literal_expression":
        return { kind: "list", type: type(), items: all(children[1]), words };
      default:
        throw new Unreadable();
    }
  }
}

/** An expression or an initializer. What cannot be read gives a node of kind `unknown`. */
export function parseExpression(words: ExpandedToken[], isType: TypeTest): Expression {
  try {
    return new ExpressionReader(words, isType).read();
  } catch (thrown) {
    if (thrown instanceof Unreadable) return { kind: "unknown", words };
    throw thrown;
  }
}
