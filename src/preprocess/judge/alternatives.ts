// Expands what the judge has to see spelled out: an operand of `##`, and an argument that brings commas or brackets of
// its own. It is run once for each choice among the definitions that it meets.
import { Kind } from "../../scan/lexer";
import { Flag, makeToken, type Token } from "../../scan/token";
import type { Chooser } from "../conditions/combinations";
import { asUnexpanded, type Budget, type CallSite, Expander } from "../expand/expander";
import { endOfCall } from "../expand/substitution";
import { switchesIn } from "../expand/switches";
import type { Macro } from "../table/macro";
import type { Definitions } from "../table/table";
import { Effect, type Summary } from "./summary";

/** Stands for any argument that is a plain expression. No token is spelled so. */
export const PLACEHOLDER = "@argument";

/** Thrown when the spelling of a placeholder would matter. */
export class NeedsArguments {}

/**
 * Beyond this many macros that a switch could select, or beside one that it does, only those that jump are followed.
 */
const MOST_RIVALS = 8;

interface Questions {
  of(call: Token[]): Summary;
  /** Those of some macros that may jump. */
  leaving(names: string[]): string[];
}

/** Whether a call in an argument can be expanded after substitution as well as before. */
export function isSelfContained(summary: Summary): boolean {
  return !summary.may(Effect.EndsInMacro | Effect.Braces) && summary.skeletons.every((each) => !/[,()]/.test(each));
}

export class AlternativeExpander extends Expander {
  effects = Effect.None;
  /** The macros that it has expanded. */
  readonly met: string[] = [];
  private readonly table: Definitions;

  constructor(
    budget: Budget,
    private readonly chooser: Chooser,
    private readonly judge: Questions,
  ) {
    super(budget, true);
    this.table = budget.table;
  }

  protected override keep({ tokens, at }: CallSite): { tokens: Token[]; length: number } | undefined {
    const call = tokens.slice(at, endOfCall(tokens, at));
    const summary = this.judge.of(call);
    const hasExpandedArguments =
      !(call[0].flags & Flag.Unexpanded) && call.some(({ flags }) => flags & Flag.Unexpanded);
    const stays = isSelfContained(summary) && !(hasExpandedArguments && summary.may(Effect.Quotes));
    return stays ? { tokens: asUnexpanded(call), length: call.length } : undefined;
  }

  /** An object-like macro may be none at the place of the call. */
  protected definitionOf({ text }: Token): Macro | undefined {
    const macros = this.table.definitions(text) as Macro[];
    const distinct =
      macros.length === 1 ? macros : [...new Map(macros.map((each) => [each.text.trim(), each])).values()];
    const mayBeNone = !this.isLazy && !macros[0].definition.parameters;
    this.effects |= Effect.ExpandsArguments;
    this.met.push(text);
    return distinct[this.chooser(text, distinct.length + (mayBeNone ? 1 : 0))];
  }

  protected override release(calls: Token[]): Token[] {
    if (calls.some(({ text }) => text === PLACEHOLDER)) throw new NeedsArguments();
    return super.release(calls);
  }

  protected override builtIn(token: Token): Token {
    const { text, start, end, flags } = token;
    if (text !== "__LINE__" && text !== "__COUNTER__") return token;
    this.met.push(text);
    return this.isLazy ? asUnexpanded([token])[0] : makeToken(Kind.Number, "0", start, end, flags | Flag.Inexact);
  }

  /** The compiler's -D can give an operand a value, and so make the name of another macro. */
  override pasted(result: Token, operands: Token[]): Token {
    if (operands.some(({ text }) => text === PLACEHOLDER)) throw new NeedsArguments();
    if (operands.some(({ kind }) => kind === Kind.Directive)) this.effects |= Effect.Unknown;
    const isNumbered = operands.some(({ flags }) => flags & Flag.Inexact);
    if (isNumbered) this.effects |= Effect.Numbered;
    const switches = switchesIn(result, operands, this.table);
    for (const { operand } of switches) this.met.push(operand.text);
    const bodyOf = (name: string): string =>
      (this.table.definitions(name) as Macro[]).map(({ text }) => text.trim().slice(name.length)).join("\n");
    const isMacro = this.table.definitions(result.text) !== undefined;
    const names = switches.flatMap(({ names }) =>
      isMacro || names.length > MOST_RIVALS ? this.judge.leaving(names) : names,
    );
    const rivals = [...new Map(names.map((name) => [bodyOf(name), name])).values()];
    const rival = rivals[this.chooser(`## ${result.text}`, rivals.length + 1) - 1];
    return rival === undefined ? result : makeToken(Kind.Identifier, rival, result.start, result.end, result.flags);
  }
}
