// The tokens still to be scanned: the input, under a stack of replacement lists that are being rescanned.
import { Kind } from "../../scan/lexer";
import { Flag, type Token } from "../../scan/token";
import { copyToken } from "./substitution";

export interface RescanContext {
  tokens: Token[];
  at: number;
  /** The macro that may not be expanded again while this context lasts. */
  macro: string | undefined;
}

export class RescanReader {
  private readonly stack: RescanContext[];

  /** `active` counts the open contexts of each macro, and is shared with the readers of enclosing calls. */
  constructor(
    readonly input: RescanContext,
    readonly active: Map<string, number>,
  ) {
    this.stack = [input];
  }

  /** Whether anything is left before position `end` of the input. */
  hasMore(end: number): boolean {
    return this.current !== this.input || this.input.at < end;
  }

  /** The context that the next token comes from. Those that are used up end here. */
  get current(): RescanContext {
    const { stack } = this;
    let top = stack[stack.length - 1];
    while (top.macro !== undefined && top.at === top.tokens.length) {
      this.active.set(top.macro, (this.active.get(top.macro) as number) - 1);
      stack.pop();
      top = stack[stack.length - 1];
    }
    return top;
  }

  /** As `current`, but it ends nothing. */
  get upcoming(): RescanContext {
    const { stack } = this;
    for (let at = stack.length - 1; at > 0; at--) if (stack[at].at < stack[at].tokens.length) return stack[at];
    return this.input;
  }

  /** The first few tokens that follow a context, or that are still to be read. */
  after(context: RescanContext | undefined): Token[] {
    const below = this.stack.slice(0, context && this.stack.indexOf(context)).reverse();
    return below.flatMap(({ tokens, at }) => tokens.slice(at, at + 4));
  }

  peek(): Token | undefined {
    const { tokens, at } = this.upcoming;
    return tokens[at];
  }

  next(): Token | undefined {
    const context = this.current;
    if (context.at === context.tokens.length) return undefined;
    const token = context.tokens[context.at++];
    const isOwnName = token.kind === Kind.Identifier && !(token.flags & Flag.Unexpanded) && this.active.get(token.text);
    return isOwnName ? copyToken(token, token.flags | Flag.Painted) : token;
  }

  push(macro: string, tokens: Token[]): void {
    this.active.set(macro, (this.active.get(macro) ?? 0) + 1);
    this.stack.push({ tokens, at: 0, macro });
  }
}
