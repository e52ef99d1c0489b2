// Small facts about control flow that can be read from tokens. Each answers "yes" only when it is certain.
import { isName, parseDeclaration } from "../../grammar/declaration";
import { NO_RETURN } from "../../grammar/keywords";
import type { Block, Code, FunctionDefinition, Loop, Simple, Span } from "../parse/tree";
import { Kind } from "../scan/lexer";
import { closerOf, type Token } from "../scan/token";

export function tokensOf(tokens: Token[], { first, last }: Span): Token[] {
  return tokens.slice(first, last + 1);
}

/** The value of a loop's condition, if it is a literal or is left out. */
export function constantCondition(tokens: Token[], { kind, head }: Loop): boolean | undefined {
  let start = head.first + 2;
  let end = head.last;
  if (kind === "for") {
    const semicolons: number[] = [];
    for (let at = start; at < end; at = closerOf(tokens, at) + 1) if (tokens[at].text === ";") semicolons.push(at);
    if (semicolons.length !== 2) return undefined;
    [start, end] = [semicolons[0] + 1, semicolons[1]];
    if (start === end) return true;
  }
  if (end - start !== 1) return undefined;
  const { text } = tokens[start];
  return text === "0" || text === "false" ? false : text === "true" || /^[1-9]\d*$/.test(text) ? true : undefined;
}

/** Whether a statement is a call of `abort`, `exit` or the like, and the function has no variable of that name. */
export function neverReturns(tokens: Token[], { first, last }: Simple, { head, body }: FunctionDefinition): boolean {
  const { text } = tokens[first];
  if (tokens[first + 1].text !== "(" || !NO_RETURN.has(text) || closerOf(tokens, first + 1) !== last - 1) return false;
  for (let at = head.first; at < body.last; at++) {
    const isLabel = tokens[at + 1].text === ":" || tokens[at - 1]?.text === "goto";
    if (tokens[at].text === text && tokens[at + 1].text !== "(" && !isLabel) return false;
  }
  return true;
}

/** Whether nothing uses the value of a statement expression, because it is an outer operand of a statement. */
export function isDiscarded(tokens: Token[], expression: Block, code: Code): boolean {
  let [before, after] = [expression.first - 2, expression.last + 2];
  for (; before >= code.first; before--) {
    const { text } = tokens[before];
    if (text === ")" && tokens[before - 1].text === "void") return true;
    if (text === "(" && tokens[after].text === ")" && !isName(tokens[before - 1])) after++;
    else if (text !== "__extension__") break;
  }
  if (
    !";:,".includes(tokens[after].text) ||
    (before >= code.first && !["?", ":", ",", "return"].includes(tokens[before].text))
  )
    return false;
  let at = code.first;
  while (at <= before && !/^([-+*/%&|^]|<<|>>)?=$/.test(tokens[at].text)) at = closerOf(tokens, at) + 1;
  return at === before + 1;
}

/** Whether a function is plainly declared `void name(`. */
export function isPlainlyVoid(tokens: Token[], { head }: FunctionDefinition): boolean {
  return tokensOf(tokens, head).some(
    ({ text }, at, all) =>
      text === "void" && isName(all[at + 1]) && all[at + 2]?.text === "(" && closerOf(all, at + 2) === all.length - 1,
  );
}

/** The statement that gives a statement expression its value. Undefined when it is certainly void. */
export function valueStatement(tokens: Token[], { items }: Block): Simple | undefined {
  const last = items.at(-1);
  if (last?.kind !== "simple") return undefined;
  const [first, second, third] = tokensOf(tokens, last);
  const isVoid = first.text === "(" && second.text === "void" && third.text === ")";
  const isStatement = first.kind === Kind.Punctuator && ";{".includes(first.text);
  return isVoid || isStatement || parseDeclaration(tokensOf(tokens, last), () => false) ? undefined : last;
}
