// Expands a macro call in a function. The result may end up in the output, which has to stay portable, so a call inside
// it stays as it was typed if it cannot matter, and if the compiler would expand it there as it would have here.
import { PRAGMA_OPERATORS } from "../../../grammar/keywords";
import { error, placeOf, Refusal } from "../../diagnostics/problem";
import { Kind } from "../../scan/lexer";
import { closerOf, Flag, lexText, makeToken, spell, type Token } from "../../scan/token";
import type { PresenceCondition } from "../conditions/configuration";
import { LIBRARY_MACROS } from "../directives/standard-library";
import { isSelfContained } from "../judge/alternatives";
import { Effect, type Summary } from "../judge/summary";
import type { Macro } from "../table/macro";
import { isBehindGuard, type Candidate, candidatesOf, resolve } from "../table/resolution";
import { asUnexpanded, type CallSite, Expander } from "./expander";
import { canStay, type Neighbours } from "./position";
import type { Session } from "./session";
import { stringify } from "./stringify";
import { endOfCall } from "./substitution";
import { isLikelyMacro, rivalsOf, switchesIn, type SwitchValue } from "./switches";

/** What an expansion settled that the compiler could have seen otherwise. */
export interface Assumptions {
  defaults: Candidate[];
  /** Names that were pasted as they are, and may be macros that cdefer has not seen. */
  pasted: string[];
  /** The names whose values chose among macros. */
  switches: SwitchValue[];
  /** How many values of `__COUNTER__` it used up. */
  counters: number;
}

/** `lazy` leaves the calls that cannot matter, and `non-local` only those without a call such as `exit` in them. */
export type Thoroughness = "lazy" | "non-local" | "full";

/** Far from the compiler's own values, so that pasted names do not collide with those that it makes. */
const COUNTER_BASE = 1_000_000;

/** The piece of `do { ... } while (0)` that a macro is, like GLib's G_STMT_START, apart from its pragmas. */
export function wrapperPieceOf({ definition: { body, parameters } }: Macro): string | undefined {
  let text = "";
  for (let at = 0; at < body.length; at++) {
    if (PRAGMA_OPERATORS.has(body[at].text)) at = closerOf(body, at + 1);
    else text += body[at].text;
  }
  return !parameters && ["do", "do{", "while(0)", "}while(0)"].includes(text) ? text : undefined;
}

/**
 * For a macro that is `do` or `while (0)` in every configuration, those tokens. They are printed as the macro's name.
 */
export function standInFor(
  name: Token,
  { table, judge }: Session,
  version: number,
  presence: PresenceCondition,
): Token[] | undefined {
  const summary = judge.of([name]);
  if (!(summary.is("d") || summary.is("W")) || summary.may(Effect.Control)) return undefined;
  const pieces = candidatesOf(table, name.text, version, presence).map(({ macro }) => macro && wrapperPieceOf(macro));
  if (!pieces.every((piece) => piece !== undefined)) return undefined;
  return lexText(pieces[0]).map(({ kind, text }, at) => ({
    ...makeToken(kind, text, name.start, name.end, Flag.FromMacro | (at === 0 ? name.flags & Flag.Spaced : 0)),
    printed: at === 0 ? name.text : "",
  }));
}

export class CallExpander extends Expander {
  readonly assumptions: Assumptions = { defaults: [], pasted: [], switches: [], counters: 0 };
  /** For `#`, which can leave to the compiler what depends on the configuration. */
  private isQuoting = false;
  /** How many of the arguments around the tokens in hand are substituted more than once. */
  private repeated = 0;
  /** The depth at which an operand of `#` or `##` is being expanded. */
  private operandDepth = 0;
  /** For each token that a default has expanded to, that macro's name. */
  private readonly defaulted = new Map<string, string>();

  constructor(
    private readonly session: Session,
    private readonly version: number,
    private readonly presence: PresenceCondition,
    private readonly thoroughness: Thoroughness,
    /** What comes before the call: see `Neighbours`. */
    private readonly earlier: Neighbours["before"] = () => undefined,
  ) {
    super(session, thoroughness !== "full");
  }

  override expandArgument(tokens: Token[], isRepeated = false): Token[] {
    this.repeated += isRepeated ? 1 : 0;
    const expanded = super.expandArgument(tokens);
    this.repeated -= isRepeated ? 1 : 0;
    return expanded;
  }

  protected override release(calls: Token[]): Token[] {
    const { operandDepth, assumptions } = this;
    const count = assumptions.defaults.length;
    this.operandDepth = this.depth + 1;
    const tokens = super.release(calls);
    this.operandDepth = operandDepth;
    if (assumptions.defaults.length > count && tokens.length === 1) this.defaulted.set(tokens[0].text, spell(calls));
    return tokens;
  }

  override stringify(argument: Token[], site: Token): Token[] {
    const { isLazy, isQuoting } = this;
    this.isQuoting = isLazy || isQuoting;
    const tokens = this.force(argument);
    this.isQuoting = isQuoting;
    return stringify(tokens, site, this.session.stringifier, (token) => isLazy && this.mayStillExpand(token));
  }

  override pasted(result: Token, operands: Token[]): Token {
    const { table } = this.session;
    const { pasted, switches } = this.assumptions;
    const isUnseen = ({ text }: Token): boolean => table.at(text, this.version).kind === "external";
    operands.forEach((operand, at) => {
      if (isUnseen(operand) && this.mayStillExpand(operand)) pasted.push(operand.text);
      const name = this.defaulted.get(operand.text);
      if (name && rivalsOf(result, operands, at, table).length > 0) switches.push(this.switchValue(name, operand.text));
    });
    for (const { operand } of switchesIn(result, operands, table))
      if (operand.kind === Kind.Identifier && table.at(operand.text, this.version).kind !== "undefined")
        switches.push(this.switchValue(operand.text, operand.text));
    return result;
  }

  private switchValue(name: string, value: string): SwitchValue {
    const when: SwitchValue["when"] = [];
    for (let state = this.session.table.at(name, this.version); state.kind === "choice";) {
      const { test } = state;
      const holds = this.presence.valueOf(test.formula);
      if (holds === undefined) break;
      when.push({ test, value: holds });
      state = holds ? state.then : state.otherwise;
    }
    return { name, value, when };
  }

  /** Whether the preprocessor may have replaced this token by now, where cdefer has not. */
  private mayStillExpand({ kind, text, flags }: Token): boolean {
    const { table } = this.session;
    if (kind !== Kind.Identifier || !(flags & Flag.Prescanned) || flags & Flag.Painted) return false;
    if (flags & Flag.Unexpanded && table.definitions(text)) return true;
    const state = table.at(text, this.version).kind;
    return (
      state === "choice" ||
      (state === "external" && ((isLikelyMacro(text) && text.length > 1) || LIBRARY_MACROS.has(text)))
    );
  }

  protected override builtIn(token: Token): Token {
    const { text, start, end, flags } = token;
    if (text !== "__COUNTER__" || this.depth === 0) return super.builtIn(token);
    const value = COUNTER_BASE + start * 1000 + (this.assumptions.counters++ % 1000);
    return makeToken(Kind.Number, String(value), start, end, flags | Flag.Inexact);
  }

  protected definitionOf(name: Token): Macro | undefined {
    const { table, file, judge, unread } = this.session;
    const { text } = name;
    if (this.isQuoting) {
      const state = table.at(text, this.version);
      return state.kind === "defined" ? state.macro : undefined;
    }
    const candidate = resolve(table, text, this.version, this.presence, placeOf(file, name));
    if (candidate.override && !isBehindGuard(table, candidate)) this.assumptions.defaults.push(candidate);
    if (
      candidate.macro &&
      judge.ofDefinition(candidate.macro)?.may(Effect.Leaves) &&
      unread.mayHaveChanged(text, this.version)
    ) {
      const message = `a standard header may redefine macro '${text}'; define it after that header, or use --preprocess`;
      throw new Refusal(
        error("configuration", placeOf(file, name), message, {
          place: candidate.macro.place,
          message: "it is defined here",
        }),
      );
    }
    return candidate.macro;
  }

  /** Even where all is expanded, a number that depends on the configuration can wait: the macro may not use it. */
  protected override waits({ text }: Token): boolean {
    const { table } = this.session;
    const isOneNumber = ({ definition: { parameters, body } }: Macro): boolean =>
      !parameters && body.length === 1 && body[0].kind === Kind.Number;
    const isInArgument = this.depth > this.operandDepth && !this.isQuoting;
    return (
      isInArgument &&
      table.at(text, this.version).kind === "choice" &&
      table.definitions(text)?.every(isOneNumber) === true
    );
  }

  protected override keep({ tokens, at, before, beyond }: CallSite): { tokens: Token[]; length: number } | undefined {
    const { session, version, presence, depth } = this;
    const { judge } = session;
    const name = tokens[at];
    if (!judge.isMacro(name)) return { tokens: asUnexpanded([name]), length: 1 };
    const standIn = standInFor(name, session, version, presence);
    if (standIn) return { tokens: depth > 0 ? asUnexpanded([name]) : standIn, length: 1 };

    const end = endOfCall(tokens, at);
    const call = tokens.slice(at, end);
    const summary = judge.of(call);
    const neighbours: Neighbours = {
      before: (count) => before[before.length - count] ?? (depth > 0 ? undefined : this.earlier(count - before.length)),
      after: (count) => tokens[end + count] ?? beyond()[end + count - tokens.length],
    };
    const stays =
      !summary.may(Effect.EndsInMacro | (this.thoroughness === "non-local" ? Effect.NonLocal : 0)) &&
      tokens[end]?.text !== "(" &&
      (depth === 0 || isSelfContained(summary.without(summary.mayHave(",") ? 0 : Effect.Braces)) || summary.is("O")) &&
      canStay(call, summary, neighbours, judge) &&
      this.isFaithful(call, summary);
    return stays ? { tokens: asUnexpanded(call), length: call.length } : undefined;
  }

  /** Whether a call from inside an expansion means the same when it is written out. */
  private isFaithful(call: Token[], summary: Summary): boolean {
    const { table, judge } = this.session;
    const isFresh = (token: Token | undefined): boolean => this.isPendingMacro(token);
    // Its arguments count as expanded already, which `#`, `##` and a function-like name before them can tell.
    if (call.some((token, at) => at > 1 && table.definitions(token.text) && !isFresh(token) && isFresh(call[at - 1])))
      return false;
    if (summary.may(Effect.Quotes)) {
      const quotesAsTyped = ({ definition: { parameters, body } }: Macro): boolean =>
        !parameters || body.some(({ text }) => text === "#" || text === "##");
      const isDirect = table.definitions(call[0].text)?.some(quotesAsTyped) || closerOf(call, 1) < call.length - 1;
      const differs = (token: Token): boolean =>
        (token.flags & Flag.Inexact) !== 0 || (isDirect === true && this.mayStillExpand(token));
      if (call.slice(1).some(differs)) return false;
      // It could land on another line.
      if (
        summary.may(Effect.Numbered) &&
        summary.mayHave("__LINE__") &&
        !summary.skeletons.every((each) => each === "x" || each === "O")
      )
        return false;
    }
    // It would be counted once for each copy.
    if (this.repeated > 0 && summary.mayHave("__COUNTER__")) return false;
    // Here it cannot expand a macro that is in progress, but written out it would.
    const active = [...this.active].flatMap(([macro, count]) => (count > 0 && macro ? macro : []));
    const leadsBack = (token: Token): boolean =>
      isFresh(token) && (active.includes(token.text) || judge.ofName(token.text).mayHaveAny(active));
    return !summary.mayHaveAny(active) || !call.some(leadsBack);
  }
}
