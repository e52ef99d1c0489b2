// Expands the macros of one declaration or expression, for the parser. Nothing made here is printed as it is, so no
// call has to stay. Each token knows the calls that it came out of, which lets a type be written again as it was typed.
//
// A macro with several definitions gives several alternatives. They are chosen by definition, not by condition: that
// covers every configuration, and perhaps some that cannot be, in few steps. What one choice implies limits the next.
import { ATTRIBUTES, isKeyword, TYPE_ATTRIBUTES, TYPE_OPERATORS } from "../../../grammar/keywords";
import { ADDRESS_SPACES } from "../../../grammar/vendors";
import { Kind } from "../../scan/lexer";
import { bracketStep, closerOf, Flag, type Token } from "../../scan/token";
import { isMarker, type Marker } from "../conditions/conditional";
import type { PresenceCondition } from "../conditions/configuration";
import { type Decoration, Effect, type Summary } from "../judge/summary";
import { eachCombination, type Chooser } from "../conditions/combinations";
import { type Candidate, candidatesOf } from "../table/resolution";
import type { Session } from "./session";
import { stringify } from "./stringify";
import { type ArgumentExpander, endOfCall, splitArguments, substitute } from "./substitution";

export interface ExpandedCall {
  /** The name and the arguments. */
  typed: ExpandedToken[];
  parent: ExpandedCall | undefined;
  candidate: Candidate;
}

/** What stands for a whole call that was not expanded, or that expanded to nothing. */
export interface Decorator {
  /** `vanished` is empty here, and something else in another configuration. */
  kind: Decoration | "vanished";
  /** Undefined for one that has vanished. */
  summary: Summary | undefined;
  candidates: Candidate[];
}

export interface ExpandedToken extends Token {
  /** The innermost call that it came out of. */
  via?: ExpandedCall;
  decorator?: Decorator;
}

export interface Alternative {
  words: ExpandedToken[];
  /** Which definition each macro with several has, or which branch each conditional. */
  choices: Map<unknown, number>;
}

/** The point of the file at which tokens are expanded. */
export interface ExpansionPoint {
  session: Session;
  version: number;
  presence: PresenceCondition;
}

/**
 * `outline` leaves what cannot change the form of a declaration: initializers, sizes, members and attributes.
 * `whole` leaves only the insides of statement expressions, and `throughout` nothing.
 */
export type ExpansionDepth = "outline" | "whole" | "throughout";

/** In all alternatives together. */
const MOST_WORDS = 60_000;

class TooLarge {}

export function isInside(word: ExpandedToken, call: ExpandedCall): boolean {
  let { via } = word;
  while (via && via !== call) via = via.parent;
  return via === call;
}

function copy(
  { kind, text, start, end }: Token,
  flags: number,
  via: ExpandedCall | undefined,
  decorator?: Decorator,
): ExpandedToken {
  return { kind, text, start, end, flags, call: undefined, via, decorator };
}

function endOfInitializer(words: ExpandedToken[], from: number): number {
  let at = from;
  while (at < words.length && words[at].text !== "," && words[at].text !== ";") at = closerOf(words, at) + 1;
  return at;
}

/** Whether the parentheses at `open` hold a list, and so no declarator. */
export function isList(words: readonly Token[], open: number): boolean {
  for (let at = open + 1; at < words.length && bracketStep(words[at].text) >= 0; at = closerOf(words, at) + 1)
    if (words[at].text === ",") return true;
  return false;
}

class FullExpander implements ArgumentExpander {
  readonly choices: Alternative["choices"] = new Map();
  /** That of the setting, and what the choices so far imply. */
  private presence: PresenceCondition;

  constructor(
    private readonly setting: ExpansionPoint,
    private readonly chooser: Chooser,
    private readonly budget: { produced: number },
  ) {
    this.presence = setting.presence;
  }

  expandFully(tokens: ExpandedToken[], extent: ExpansionDepth): ExpandedToken[] {
    const words = tokens.slice();
    for (let at = 0; at < words.length;) {
      const word = words[at];
      if (isMarker(word)) this.chooseBranch(words, at, word);
      else if (word.kind === Kind.Identifier) at += this.replace(words, at, extent) ? 0 : 1;
      else at = this.skip(words, at, extent);
    }
    return words;
  }

  private skip(words: ExpandedToken[], at: number, extent: ExpansionDepth): number {
    const { text } = words[at];
    const previous = words[at - 1]?.text;
    if (extent !== "outline")
      return extent === "whole" && text === "{" && previous === "(" ? closerOf(words, at) + 1 : at + 1;
    if (text === "=") return this.skipInitializer(words, at);
    const isOperand = text === "(" && (ATTRIBUTES.has(previous) || TYPE_OPERATORS.has(previous) || isList(words, at));
    return isOperand || text === "[" || text === "{" ? closerOf(words, at) + 1 : at + 1;
  }

  /** A macro in it can end it with a `,` or a `;`, and go on to declare more. */
  private skipInitializer(words: ExpandedToken[], at: number): number {
    const { judge } = this.setting.session;
    const end = endOfInitializer(words, at);
    for (let index = at + 1; index < end; index = closerOf(words, index) + 1) {
      if (!judge.isMacro(words[index])) continue;
      const { skeletons } = judge.of(words, index, endOfCall(words, index));
      if (skeletons.some((each) => /[,;]/.test(each))) return index;
    }
    return end;
  }

  /** A marker whose `#if` lies in a part that is left is just dropped, so all its branches are read as one. */
  private chooseBranch(words: ExpandedToken[], at: number, { text, branch: { conditional } }: Marker): void {
    const edges = [at];
    for (let index = at + 1; text === "#if" && index < words.length; index++)
      if ((words[index] as Marker).branch?.conditional === conditional) edges.push(index);
    const last = edges[edges.length - 1];
    if (words[last].text !== "#endif" || last === at) return void words.splice(at, 1);
    const chosen = this.chooser(conditional, edges.length - (conditional.isExhaustive ? 1 : 0));
    if (edges.length > 2 || !conditional.isExhaustive) this.choices.set(conditional, chosen);
    words.splice(at, last - at + 1, ...words.slice(edges[chosen] + 1, edges[chosen + 1] ?? 0));
  }

  /** Replaces the call at `at`, if there is one. */
  private replace(words: ExpandedToken[], at: number, extent: ExpansionDepth): boolean {
    const { session, version, presence } = this.setting;
    const word = words[at];
    const { text } = word;
    const macros = session.table.definitions(text);
    if (!macros || word.decorator || word.flags & Flag.Painted) return false;
    const candidates = candidatesOf(session.table, text, version, presence);
    const isAlwaysMacro = candidates.every(({ macro }) => macro);
    // Headers define keywords away for compilers that lack them.
    const isRespelled = isKeyword(text) || ADDRESS_SPACES.has(text);
    if (isRespelled && !(candidates.length === 1 && candidates[0].macro?.definition.body.length)) return false;
    if (!candidates.some(({ macro }) => macro)) return false;

    const close = words[at + 1]?.text === "(" ? closerOf(words, at + 1) : -1;
    const hasArguments = close >= 0 && close < words.length;
    const takesArguments = macros[0].definition.parameters !== undefined;
    const isUniform = macros.every(({ definition }) => !definition.parameters !== takesArguments);
    if (extent === "outline" && isUniform && (!takesArguments || (hasArguments && isAlwaysMacro))) {
      const typed = words.slice(at, takesArguments ? close + 1 : at + 1);
      const summary = session.judge.of(typed);
      const kind = summary.decoration;
      if (kind === "empty" || (kind && !summary.mayHaveAny(TYPE_ATTRIBUTES))) {
        const call = this.callOf(typed, candidates[0]);
        words.splice(at, typed.length, copy(word, word.flags, call, { kind, summary, candidates }));
        return false;
      }
    }

    const candidate = this.choose(text, candidates);
    const definition = candidate.macro?.definition;
    if (!definition || (definition.parameters && !hasArguments)) return false;
    const typed = words.slice(at, definition.parameters ? close + 1 : at + 1);
    const group = typed.slice(1).filter((each) => !isMarker(each));
    const args = splitArguments(
      definition,
      group.map((each) => copy(each, each.flags & ~Flag.FromMacro, each.via)),
    );
    if (!args) return false;
    const expander = this.needsExpandedArguments(typed, args) ? this : UNEXPANDED;
    const call = this.callOf(typed, candidate);
    const replacement = substitute(definition, args, word, expander).map((token, index) => {
      const isOwn = token.flags & Flag.FromMacro && isActive(token.text, call);
      const spacing = (index > 0 ? token : word).flags & Flag.Spaced;
      return copy(token, (token.flags & Flag.Painted) | spacing | (isOwn ? Flag.Painted : 0), call);
    });
    if ((this.budget.produced += replacement.length + 1) > MOST_WORDS) throw new TooLarge();
    if (replacement.length === 0 && extent === "outline")
      replacement.push(copy(word, word.flags, call, { kind: "vanished", summary: undefined, candidates }));
    words.splice(at, typed.length, ...replacement);
    return true;
  }

  private choose(name: string, all: Candidate[]): Candidate {
    if (all.length > 1 && !this.choices.has(name)) {
      const possible = candidatesOf(this.setting.session.table, name, this.setting.version, this.presence);
      const { macro, implies } = possible[this.chooser(name, possible.length)];
      const index = all.findIndex((each) => each.macro?.text.trim() === macro?.text.trim());
      this.choices.set(name, Math.max(index, 0));
      this.presence = implies ?? this.presence;
    }
    return all[this.choices.get(name) ?? 0];
  }

  /** Arguments keep their own calls, unless it can be told whether they are expanded before substitution or after. */
  private needsExpandedArguments(call: ExpandedToken[], args: Token[][]): boolean {
    const { judge, table } = this.setting.session;
    if (!args.some((each) => each.some(({ text }) => table.definitions(text) || text === "__LINE__"))) return false;
    const summary = judge.of(call);
    const leadsBack = (token: Token): boolean =>
      judge.isMacro(token) && summary.knownWords.has(token.text) && judge.ofName(token.text).mayHave(call[0].text);
    return summary.may(Effect.ExpandsArguments | Effect.Numbered) || args.some((each) => each.some(leadsBack));
  }

  /** A call that starts in an expansion can take its arguments from after it. They then belong to that call too. */
  private callOf(typed: ExpandedToken[], candidate: Candidate): ExpandedCall {
    const parent = typed[0].via;
    for (let outer = parent; outer; outer = outer.parent)
      for (const word of typed) if (!isInside(word, outer)) outer.typed.push(word);
    return { typed, parent, candidate };
  }

  expandArgument(tokens: Token[]): Token[] {
    const { lines } = this.setting.session.file;
    if ((this.budget.produced += 50) > MOST_WORDS) throw new TooLarge();
    return this.expandFully(tokens, "whole").map((word) =>
      word.text === "__LINE__" ? { ...word, kind: Kind.Number, text: String(lines.presumedLine(word.start)) } : word,
    );
  }

  force(tokens: Token[]): Token[] {
    return tokens;
  }

  stringify(tokens: Token[], site: Token): Token[] {
    return stringify(tokens, site, "", () => false);
  }
}

const UNEXPANDED: ArgumentExpander = {
  expandArgument: (tokens) => tokens,
  force: (tokens) => tokens,
  stringify: (tokens) => tokens,
};

function isActive(name: string, innermost: ExpandedCall): boolean {
  for (let call: ExpandedCall | undefined = innermost; call; call = call.parent)
    if (call.typed[0].text === name) return true;
  return false;
}

const NO_CHOICES = new Map<unknown, number>();

/** Undefined when the alternatives are too many, or one is too large. */
export function expandFully(
  tokens: ExpandedToken[],
  setting: ExpansionPoint,
  extent: ExpansionDepth,
): Alternative[] | undefined {
  const { table } = setting.session;
  const isPlain = ({ kind, text }: Token): boolean =>
    kind === Kind.Identifier ? !table.definitions(text) : kind !== Kind.Directive;
  if (tokens.every(isPlain)) return [{ words: tokens, choices: NO_CHOICES }];
  const budget = { produced: 0 };
  try {
    return eachCombination((chooser) => {
      const unfolder = new FullExpander(setting, chooser, budget);
      return { words: unfolder.expandFully(tokens, extent), choices: unfolder.choices };
    });
  } catch (thrown) {
    if (thrown instanceof TooLarge) return undefined;
    throw thrown;
  }
}
