// The skeleton of some tokens is what is left of them for the statement parser. It is a short string: whatever is
// closed collapses, so the many definitions of a macro have few skeletons, and those of its callers follow from them.
//
//     f(a, b) + 1                 n          do { a(); } while (0)       O
//     (void)0; int x = 1          ;n         for (i = 0; i < n; i++)     L
//     a ? b                       n?n        } while (0)                 }W
import { ASM, OPERATOR_KEYWORDS } from "../../../grammar/keywords";
import { Kind } from "../../scan/lexer";
import type { Token } from "../../scan/token";

/** Brackets, `;`, `,`, `?` and `:` stand for themselves. `[` and `]` count as parentheses, and a block as `;`. */
export const enum Sign {
  /** Words and operators that start with a name, and so may be a declaration. */
  Name = "n",
  /** Those that start with anything else. */
  Other = "x",
  /** They end in `struct` or `union`. */
  Tag = "t",
  /** They end in one of those with its tag, or in `enum`. */
  NamedTag = "T",
  /** Keywords whose parentheses have yet to come. */
  If = "i",
  For = "f",
  While = "w",
  Switch = "s",
  /** The same with their parentheses. */
  IfHead = "I",
  ForHead = "L",
  WhileHead = "W",
  SwitchHead = "S",
  Else = "e",
  Case = "c",
  Jump = "j",
  Do = "d",
  /** `do` with its body. */
  DoBody = "D",
  /** `do`, its body and its `while (...)`: one statement if `;` follows. */
  DoWhile = "O",
}

const KEYWORDS = new Map([
  ["if", Sign.If],
  ["for", Sign.For],
  ["while", Sign.While],
  ["switch", Sign.Switch],
  ["else", Sign.Else],
  ["do", Sign.Do],
  ["case", Sign.Case],
  ["default", Sign.Case],
  ["struct", Sign.Tag],
  ["union", Sign.Tag],
  ["enum", Sign.NamedTag],
  ...["return", "goto", "break", "continue"].map((word): [string, Sign] => [word, Sign.Jump]),
  ...[...ASM, ...OPERATOR_KEYWORDS].map((word): [string, Sign] => [word, Sign.Other]),
]);

const HEADS: Record<string, string> = { i: Sign.IfHead, f: Sign.ForHead, w: Sign.WhileHead, s: Sign.SwitchHead };

/** Empty for a token that changes nothing. */
export function signOf({ kind, text }: Token): string {
  if (kind === Kind.Identifier) return KEYWORDS.get(text) ?? (text === "__extension__" ? "" : Sign.Name);
  if (kind === Kind.Directive) return "";
  if (kind !== Kind.Punctuator || text.length > 1) return Sign.Other;
  return text === "[" ? "(" : text === "]" ? ")" : "(){};,?:".includes(text) ? text : Sign.Other;
}

function lastOf(skeleton: string, signs: string, end = skeleton.length): number {
  let at = end - 1;
  while (at >= 0 && !signs.includes(skeleton[at])) at--;
  return at;
}

function has(skeleton: string, signs: string): boolean {
  return lastOf(skeleton, signs) >= 0;
}

function endsIn(skeleton: string, signs: string): boolean {
  return skeleton !== "" && signs.includes(skeleton[skeleton.length - 1]);
}

const BRACKETS = "(){}";

/** The statement that is in progress at the end. */
function lastStatement(skeleton: string, end = skeleton.length): string {
  return skeleton.slice(lastOf(skeleton, `${BRACKETS};`, end) + 1, end);
}

/** Of the statements in a block it only matters how the first starts, and whether one may be a declaration. */
function endStatement(skeleton: string): string {
  const start = lastOf(skeleton, BRACKETS) + 1;
  const last = lastStatement(skeleton);
  if (last.includes(Sign.Do)) return skeleton.slice(0, skeleton.lastIndexOf(Sign.Do)) + Sign.DoBody;
  const level = skeleton.slice(start);
  const lead = level[0] === Sign.Else || level[0] === Sign.WhileHead ? level[0] : "";
  return `${skeleton.slice(0, start)}${lead}${last[0] === Sign.Name || level.includes("n;") ? "n;" : ";"}`;
}

function close(skeleton: string, closer: string): string {
  const open = lastOf(skeleton, BRACKETS);
  if (skeleton[open] !== (closer === ")" ? "(" : "{")) return skeleton + closer;
  const [before, inside] = [skeleton.slice(0, open), skeleton.slice(open + 1)];
  if (closer === ")") {
    const head = HEADS[before.slice(-1)];
    if (head) return append(before.slice(0, -1), head);
    return endsIn(before, "tT") ? before : append(before, Sign.Other);
  }
  const isInitializer = inside === "" ? endsIn(before, "nx,") : isExpression(inside);
  return isInitializer || endsIn(before, "tT") ? append(before, Sign.Other) : endStatement(before);
}

/** The innermost bracket that is open, with the sign before it. Empty when there is none. */
function opener(skeleton: string): string {
  const at = lastOf(skeleton, BRACKETS);
  return skeleton[at] === "(" || skeleton[at] === "{" ? skeleton.slice(Math.max(0, at - 1), at + 1) : "";
}

/** Where a `:` belongs to `asm`, `_Generic` or a bit-field. */
function isAmongOperands(skeleton: string): boolean {
  const open = opener(skeleton);
  return open.endsWith("(") || open === "t{" || open === "T{";
}

function colon(skeleton: string): string {
  const start = lastOf(lastStatement(skeleton), "?c") < 0 ? -1 : lastOf(skeleton, "?c");
  if (start >= 0)
    return skeleton[start] === "?" ? append(skeleton.slice(0, start), Sign.Other) : skeleton.slice(0, start);
  if (isAmongOperands(skeleton)) return append(skeleton, Sign.Other);
  return opener(skeleton) ? endStatement(skeleton) : `${skeleton}:`;
}

export function append(skeleton: string, sign: string): string {
  const last = skeleton[skeleton.length - 1];
  switch (sign) {
    case Sign.Name:
      if (last === Sign.Tag) return skeleton.slice(0, -1) + Sign.NamedTag;
      return last === Sign.Name || last === Sign.Other || last === Sign.NamedTag ? skeleton : skeleton + sign;
    case Sign.Other:
      if (last === Sign.Tag || last === Sign.NamedTag) return skeleton.slice(0, -1);
      return last === Sign.Name || last === Sign.Other ? skeleton : skeleton + sign;
    case Sign.Tag:
    case Sign.NamedTag:
      return append(endsIn(skeleton, "tT") ? skeleton.slice(0, -1) : skeleton, Sign.Name) + sign;
    case ",": {
      const comma = lastOf(skeleton, ",;?(){}");
      return skeleton[comma] === "," ? skeleton.slice(0, comma + 1) : skeleton + sign;
    }
    case ";":
      return endStatement(skeleton);
    case ":":
      return colon(skeleton);
    case ")":
    case "}":
      return close(skeleton, sign);
    case Sign.WhileHead:
      return last === Sign.DoBody ? skeleton.slice(0, -1) + Sign.DoWhile : skeleton + sign;
    default:
      return skeleton + sign;
  }
}

/** Whether a `:` that comes next would end a label. */
export function takesLabel(skeleton: string): boolean {
  return opener(skeleton) !== "" && !isAmongOperands(skeleton) && !has(lastStatement(skeleton), "?c");
}

/** Whether `default` would be that of `_Generic`. */
export function isInParentheses(skeleton: string): boolean {
  return opener(skeleton).endsWith("(");
}

/** Whether what comes next is in the body of a statement that has one of these heads. */
export function isGovernedBy(skeleton: string, heads: string): boolean {
  for (let end = skeleton.length; end >= 0; end = lastOf(skeleton, BRACKETS, end)) {
    if (skeleton[end] === ")" || skeleton[end] === "}") return false;
    if (has(lastStatement(skeleton, end), heads)) return true;
  }
  return false;
}

/** Whether what comes next is certainly in a block that ends among the same tokens. */
export function isInBlock(skeleton: string): boolean {
  for (let at = skeleton.indexOf("{", 1); at > 0; at = skeleton.indexOf("{", at + 1))
    if ("(dILWSe".includes(skeleton[at - 1])) return true;
  return false;
}

/** An expression, a declaration, a part of one, or nothing. */
export function isExpression(skeleton: string): boolean {
  return [...skeleton].every((sign) => "nxtT,".includes(sign));
}

export function endsInTag(skeleton: string): boolean {
  return endsIn(skeleton, "tT");
}

/** Whole statements, if `;` follows. `else` and `while` can go on with one that began before them. */
export function isStatements(skeleton: string): boolean {
  return !has(skeleton, `${BRACKETS}?:ifwscdD`) && skeleton[0] !== Sign.Else && skeleton[0] !== Sign.WhileHead;
}

export function mayDeclareName(skeleton: string): boolean {
  return skeleton[0] === Sign.Name || skeleton.includes(";n") || skeleton.includes("n;");
}

export function isUnbalanced(skeleton: string): boolean {
  return has(skeleton, BRACKETS);
}

/** How many blocks it opens, or if negative closes. */
export function braceBalance(skeleton: string): number {
  return [...skeleton].reduce((sum, sign) => sum + (sign === "{" ? 1 : sign === "}" ? -1 : 0), 0);
}
