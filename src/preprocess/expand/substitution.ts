// Argument substitution with `#`, `##` and `__VA_OPT__` (C23 6.10.5.2 to 6.10.5.4).
import { Kind } from "../../scan/lexer";
import { closerOf, Flag, lexText, makeToken, type Token } from "../../scan/token";
import type { Definition } from "../table/macro";

/** What substitution needs from the expander, which may have left calls in an argument as they were typed. */
export interface ArgumentExpander {
  /** The expansion that an argument gets before it is substituted, once or more often. */
  expandArgument(tokens: Token[], isRepeated: boolean): Token[];
  /** Expands the calls that were left, because their result is needed now. */
  force(tokens: Token[]): Token[];
  stringify(tokens: Token[], site: Token): Token[];
  /** Is told of each token that `##` has made, and gives the one to take its place. */
  pasted?(result: Token, operands: Token[]): Token;
}

export function withSpacing(token: Token, spaced: number): Token {
  return (token.flags & Flag.Spaced) === spaced ? token : copyToken(token, token.flags ^ Flag.Spaced);
}

export function copyToken({ kind, text, start, end }: Token, flags: number): Token {
  return makeToken(kind, text, start, end, flags);
}

function paste(left: Token, right: Token): Token[] {
  const flags = (left.flags & Flag.Spaced) | Flag.FromMacro;
  return lexText(left.text + right.text).map(({ kind, text }) => makeToken(kind, text, left.start, left.end, flags));
}

/** The position after the name at `at` and all the parenthesised groups that follow it and are closed. */
export function endOfCall(tokens: readonly Token[], at: number): number {
  let end = at + 1;
  for (let index = end, depth = 0; index < tokens.length && (depth > 0 || tokens[index].text === "("); index++) {
    const { text } = tokens[index];
    if (text === "(") depth++;
    else if (text === ")" && --depth === 0) end = index + 1;
  }
  return end;
}

/** `call` runs from `(` to `)`. Undefined when the number of arguments is wrong. */
export function splitArguments({ parameters, variadic }: Definition, call: Token[]): Token[][] | undefined {
  if (!parameters || (parameters.length === 0 && call.length === 2)) return [];
  const args: Token[][] = [[]];
  for (let at = 1, depth = 0; at < call.length - 1; at++) {
    const { text } = call[at];
    depth += text === "(" ? 1 : text === ")" ? -1 : 0;
    if (text === "," && depth === 0 && !(variadic && args.length === parameters.length)) args.push([]);
    else args[args.length - 1].push(call[at]);
  }
  return args.length === parameters.length || (variadic && args.length === parameters.length - 1) ? args : undefined;
}

/** `args` lacks the variable arguments if the call does. `site` is the macro's name in the call. */
export function substitute(definition: Definition, args: Token[][], site: Token, expander: ArgumentExpander): Token[] {
  const { body, variadic, parameters } = definition;
  const last = (parameters?.length ?? 0) - 1;
  const expanded: Token[][] = [];
  const raw = (index: number): Token[] => args[index] ?? [];
  const argument = (index: number): Token[] =>
    (expanded[index] ??= expander.expandArgument(raw(index), isRepeated(index)));
  const isRepeated = (index: number): boolean =>
    body.filter(({ text }, at) => text === parameters?.[index] && body[at - 1]?.text !== "#").length > 1;
  /** The operands of each token that was pasted. */
  let chains: Map<Token, Token[]> | undefined;
  const parameterAt = (at: number): number => parameters?.indexOf(body[at]?.text) ?? -1;
  const isOptional = (at: number): boolean => variadic && body[at]?.text === "__VA_OPT__" && body[at + 1]?.text === "(";
  const isEmpty = (tokens: Token[]): boolean =>
    tokens.every(({ flags }) => flags & Flag.Unexpanded) && expander.force(tokens).length === 0;
  const optional = (at: number): Token[] => (isEmpty(argument(last)) ? [] : replace(at + 2, closerOf(body, at + 1)));

  const replace = (start: number, end: number): Token[] => {
    const out: Token[] = [];
    let pasting = false;
    let leftIsEmpty = true;
    let space = 0;
    for (let at = start; at < end; at++) {
      const token = body[at];
      if (token.text === "##" && at > start && at < end - 1 && !pasting) {
        pasting = true;
        continue;
      }
      // Most tokens stand for themselves.
      if (!pasting && token.kind !== Kind.Identifier && token.text !== "#") {
        out.push(
          makeToken(token.kind, token.text, site.start, site.end, Flag.FromMacro | space | (token.flags & Flag.Spaced)),
        );
        leftIsEmpty = false;
        space = 0;
        continue;
      }
      const isQuoted = token.text === "#" && (parameterAt(at + 1) >= 0 || isOptional(at + 1));
      if (isQuoted) at++;
      const parameter = parameterAt(at);
      let piece: Token[];
      if (isOptional(at)) {
        piece = optional(at);
        at = closerOf(body, at + 1);
      } else if (parameter < 0) {
        piece = [makeToken(token.kind, token.text, site.start, site.end, Flag.FromMacro)];
      } else if (pasting && variadic && parameter === last && !isQuoted && body[at - 2].text === ",") {
        // GNU C: `, ## __VA_ARGS__` pastes nothing, and drops the comma when there are no such arguments.
        piece = raw(parameter);
        if (args.length <= last || (last === 0 && piece.length === 0)) out.pop();
        out.push(...piece);
        pasting = leftIsEmpty = false;
        continue;
      } else piece = isQuoted || pasting || body[at + 1]?.text === "##" ? raw(parameter) : argument(parameter);

      if (isQuoted) piece = expander.stringify(piece, site);
      else if (pasting || (at + 1 < end && body[at + 1].text === "##")) piece = expander.force(piece);
      if (!pasting) space |= token.flags & Flag.Spaced;
      if (piece.length > 0) {
        if (pasting && !leftIsEmpty) {
          const left = out.pop() as Token;
          out.push(...paste(left, piece[0]));
          (chains ??= new Map()).set(out[out.length - 1], [...(chains.get(left) ?? [left]), piece[0]]);
        } else out.push(withSpacing(piece[0], space));
        for (let index = 1; index < piece.length; index++) out.push(piece[index]);
        space = 0;
      }
      leftIsEmpty = piece.length === 0 && (leftIsEmpty || !pasting);
      pasting = false;
    }
    return out;
  };
  const result = replace(0, body.length);
  return chains
    ? result.map((token) => (chains?.has(token) && expander.pasted?.(token, chains.get(token) as Token[])) || token)
    : result;
}
