// The one judge of what a macro call may do. It answers for all definitions that a name ever has, so it needs no
// configuration, and it costs their sum: a definition is summed up once, with a placeholder for each argument, and its
// callers use that summary. Only where an argument's spelling matters, as it does to `##`, is the argument substituted.
// What it cannot follow, it reports as `Summary.UNKNOWN`.
import { DIALECT_WORDS, isKeyword, JUMPS, PRAGMA_OPERATORS, STATEMENT_KEYWORDS } from "../../../grammar/keywords";
import { Refusal } from "../../diagnostics/problem";
import { Kind } from "../../scan/lexer";
import type { SourceFile } from "../../scan/source";
import { bracketStep, closerOf, Flag, lexText, makeToken, type Token } from "../../scan/token";
import { eachCombination } from "../conditions/combinations";
import { argumentsAsTyped, type Budget, DirectiveInArguments, isMalformedCall } from "../expand/expander";
import { copyToken, endOfCall, splitArguments, substitute } from "../expand/substitution";
import type { Macro } from "../table/macro";
import type { MacroSearch } from "../table/macro-search";
import type { Definitions } from "../table/table";
import { AlternativeExpander, NeedsArguments, PLACEHOLDER } from "./alternatives";
import { Sign } from "./skeleton";
import { Effect, Summary } from "./summary";
import { SummaryBuilder } from "./summary-builder";
import { LIMITS } from "../../config/limits";

/**
 * For one outermost call: the macros inside each other that are followed, and the tokens that substitution may make.
 */
const DEEPEST = 150;
const MOST_TOKENS = 300_000;

class Exhausted {}

const ARGUMENT = makeToken(Kind.Identifier, PLACEHOLDER, 0, 0, 0);

/** What an argument passes on to the call as a whole. */
const INHERITED = Effect.All & ~(Effect.Outermost | Effect.ExpandsArguments);

/** The flags that change how a token expands. */
const TELLING = Flag.Painted | Flag.Prescanned | Flag.Unexpanded;

/** Only parentheses nest in the arguments of a macro. */
function endOfGroup(groups: Token[]): number {
  let depth = 0;
  return groups.findIndex(({ text }) => (depth += text === "(" ? 1 : text === ")" ? -1 : 0) === 0) + 1;
}

function nestsTooDeep(tokens: Token[]): boolean {
  let depth = 0;
  return tokens.some(({ text }) => (depth += bracketStep(text)) > DEEPEST);
}

export class Judge {
  /** "needs arguments" is for a definition whose summary depends on how they are spelled. */
  private readonly definitions = new Map<Macro, Summary | "needs arguments">();
  /** By the spelling of the call. */
  private readonly calls = new Map<string, Summary>();
  private readonly transparent = new Map<string, boolean>();
  private readonly budget: Budget;
  /** The macros that are being replaced, outermost first. */
  private active: string[] = [];
  /** The first of them that was met again. A summary from inside it does not hold for calls from outside. */
  private recursion = Infinity;
  private depth = 0;
  private jumpUsers: ReadonlySet<string> | undefined = undefined;

  /** The table has to be complete by the first question. */
  constructor(
    private readonly table: Definitions,
    file: SourceFile,
    private readonly search: () => MacroSearch,
  ) {
    this.budget = { file, table, produced: 0 };
  }

  /** Any tokens: a call, a statement, or less or more. The branches of a conditional among them count as one text. */
  of(tokens: Token[], start = 0, end = tokens.length): Summary {
    const whole = start === 0 && end === tokens.length ? tokens : tokens.slice(start, end);
    const isOneCall = whole.length > 0 && this.isMacro(whole[0]) && endOfCall(whole, 0) === whole.length;
    return isOneCall ? this.call(whole) : this.sequence(whole);
  }

  /** What one definition can do, whatever its arguments are. Undefined if that depends on them. */
  ofDefinition(macro: Macro): Summary | undefined {
    const known = this.definitions.get(macro);
    if (known) return known === "needs arguments" ? undefined : known;
    const args = macro.definition.parameters?.map(() => [ARGUMENT]) ?? [];
    try {
      return this.remember(this.definitions, macro, () =>
        this.substituted(macro, args, []).without(Effect.ExpandsArguments),
      );
    } catch (thrown) {
      if (!(thrown instanceof NeedsArguments)) throw thrown;
      this.definitions.set(macro, "needs arguments");
      return undefined;
    }
  }

  /** The same, told for arguments that are plain names where they matter. */
  ofMacro(macro: Macro): Summary {
    return (
      this.ofDefinition(macro) ??
      this.substituted(macro, macro.definition.parameters?.map(() => lexText("x")) ?? [], [])
    );
  }

  /** The same for all definitions of a name. */
  ofName(name: string): Summary {
    const all = this.table.definitions(name)?.map((macro) => this.ofMacro(macro));
    return all ? Summary.anyOf(all, name) : this.of(lexText(name));
  }

  /** False also for a keyword such as `if`, where each of its definitions leaves the statement what it is. */
  isMacro({ kind, text, flags }: Token): boolean {
    if (kind !== Kind.Identifier || flags & Flag.Painted || !this.table.definitions(text)) return false;
    if (!STATEMENT_KEYWORDS.has(text)) return true;
    if (!this.transparent.has(text)) {
      this.transparent.set(text, false);
      const summary = this.apart(() => this.call(lexText(text === "else" || text === "do" ? text : `${text}(x)`)));
      this.transparent.set(text, summary.skeletons.length === 1 && !summary.may(Effect.Control));
    }
    return !this.transparent.get(text);
  }

  private sequence(tokens: Token[]): Summary {
    const builder = new SummaryBuilder(tokens);
    for (let at = 0; at < tokens.length;) {
      const token = tokens[at];
      if (this.isMacro(token)) {
        const end = endOfCall(tokens, at);
        const call = tokens.slice(at, end);
        const summary = token.flags & Flag.Prescanned ? this.apart(() => this.call(call)) : this.call(call);
        const next = summary.may(Effect.EndsInMacro) ? tokens[end] : undefined;
        if (next?.text === PLACEHOLDER) throw new NeedsArguments();
        // Parentheses could still come, from a macro or after one that is empty.
        builder.call(
          at,
          next && (next.text === "(" || this.isMacro(next)) ? Summary.UNKNOWN : summary,
          end === tokens.length,
        );
        at = end;
      } else if (PRAGMA_OPERATORS.has(token.text) && tokens[at + 1]?.text === "(")
        at = this.pragma(tokens, at, builder);
      else builder.token(at++);
    }
    return builder.summary;
  }

  /** Returns the position after it. */
  private pragma(tokens: Token[], at: number, builder: SummaryBuilder): number {
    const close = closerOf(tokens, at + 1);
    const operand = tokens.slice(at + 2, close);
    if (operand.some(({ text }) => text.includes(PLACEHOLDER))) throw new NeedsArguments();
    const spellings = this.alternatives((expander) => expander.force(expander.expandArgument(operand)));
    const words = spellings?.length === 1 ? spellings[0].tokens : [];
    const text = tokens[at].text === "_Pragma" ? words.map((each) => each.text.replace(/^\w*"|"$/g, "")).join("") : "";
    builder.pragma(
      at,
      (text ? lexText(text) : words).map((each) => each.text),
      this.apart(() => this.sequence(operand)),
    );
    return close + 1;
  }

  /** A macro's name with all the parenthesised groups after it. */
  private call(call: Token[]): Summary {
    if (call.length > 2 * DEEPEST && nestsTooDeep(call)) return Summary.UNKNOWN;
    const key =
      call.length === 1 ? call[0].text : call.map(({ text, flags }) => `${text} ${flags & TELLING}`).join(" ");
    return this.calls.get(key) ?? this.remember(this.calls, key, () => this.judge(call));
  }

  private judge([name, ...typed]: Token[]): Summary {
    const groups = argumentsAsTyped(name, typed);
    const unexpanded = (): Summary => this.sequence([copyToken(name, Flag.Painted), ...groups]);
    const all = (this.table.definitions(name.text) as Macro[]).flatMap((macro) => {
      const { definition } = macro;
      if (!definition.parameters) return this.replaced(macro, [], groups);
      if (groups.length === 0) return unexpanded().with(Effect.EndsInMacro);
      const close = endOfGroup(groups);
      const group = groups.slice(0, close);
      const args = splitArguments(definition, group);
      if (args) return this.replaced(macro, args, groups.slice(close));
      // The branches of a conditional have arguments of their own.
      return group.some(({ kind }) => kind === Kind.Directive) ? this.replaced(macro, undefined, groups) : [];
    });
    // A keyword is itself wherever it is no macro.
    if (all.length === 0 || isKeyword(name.text) || DIALECT_WORDS.has(name.text)) all.push(unexpanded());
    return Summary.anyOf(all, name.text);
  }

  /** `rest` are the groups after the call. Without `args`, the first of them holds the arguments. */
  private replaced(macro: Macro, args: Token[][] | undefined, rest: Token[]): Summary {
    const given = (args ?? [rest.slice(1, -1)]).map((each) => this.nested(() => this.apart(() => this.of(each))));
    const isPlain = ({ skeletons, effects }: Summary): boolean =>
      !(effects & (Effect.EndsInMacro | Effect.Braces)) &&
      skeletons.every((each) => (args ? each === Sign.Name || each === Sign.Other : /^[nx,]+$/.test(each)));
    const inherited = given.reduce((union, { effects }) => union | (effects & INHERITED), 0);
    const general =
      given.every(isPlain) && (!args || args.length === (macro.definition.parameters?.length ?? 0))
        ? this.ofDefinition(macro)
        : undefined;
    if (general && (rest.length === 0 || !args)) return general.with(inherited, given);
    if (general && !general.may(Effect.EndsInMacro)) {
      const builder = new SummaryBuilder(rest);
      builder.call(0, general.with(inherited, given), false);
      builder.call(0, this.sequence(rest), true);
      return builder.summary;
    }
    return args
      ? this.substituted(macro, args, rest).with(inherited & (Effect.Unknown | Effect.Numbered), given)
      : Summary.UNKNOWN;
  }

  /** Each outermost call has a budget of its own. When that is spent, only that call is given up. */
  private nested(work: () => Summary): Summary {
    const { depth } = this;
    if (depth >= DEEPEST) throw new Exhausted();
    if (this.depth++ === 0) this.budget.produced = LIMITS.macroTokens - MOST_TOKENS;
    try {
      return work();
    } catch (thrown) {
      if (depth === 0 && thrown instanceof Exhausted) return Summary.UNKNOWN;
      throw thrown;
    } finally {
      this.depth = depth;
    }
  }

  private substituted(macro: Macro, args: Token[][], rest: Token[]): Summary {
    return this.nested(() => this.follow(macro, args, rest));
  }

  private follow({ name, definition }: Macro, args: Token[][], rest: Token[]): Summary {
    const { active } = this;
    try {
      const replacements = this.alternatives((expander) => {
        const tokens = substitute(definition, args, ARGUMENT, expander);
        expander.spend(tokens, ARGUMENT);
        return tokens;
      });
      if (!replacements) return Summary.UNKNOWN;
      const quotes = definition.body.some(({ text }) => text === "#" || text === "##") ? Effect.Quotes : 0;
      const all = replacements.map(({ tokens, effects, met }) => {
        this.active = [...active, name];
        const painted = tokens.map((token) => this.painted(token));
        // A call that takes its arguments from after the replacement list is outside it.
        if (rest.length > 0) this.active = active;
        return this.sequence(painted.concat(rest)).with(effects | quotes, [new Summary(0, [], 0, met, [])]);
      });
      return Summary.anyOf(all, name);
    } finally {
      this.active = active;
    }
  }

  /** The results of an expansion for each choice of definitions. Undefined when they cannot be followed. */
  private alternatives(
    work: (expander: AlternativeExpander) => Token[],
  ): { tokens: Token[]; effects: Effect; met: string[] }[] | undefined {
    const { depth } = this;
    try {
      if (this.depth++ === 0) this.budget.produced = LIMITS.macroTokens - MOST_TOKENS;
      return eachCombination((chooser) => {
        const expander = new AlternativeExpander(this.budget, chooser, {
          of: (call) => this.apart(() => this.of(call)),
          leaving: (names) => this.leaving(names),
        });
        return { tokens: work(expander), effects: expander.effects, met: expander.met };
      });
    } catch (thrown) {
      const isExhausted = thrown instanceof Exhausted || (thrown instanceof Refusal && !isMalformedCall(thrown));
      if (isExhausted && depth > 0) throw new Exhausted();
      if (isExhausted || isMalformedCall(thrown) || thrown instanceof DirectiveInArguments) return undefined;
      throw thrown;
    } finally {
      this.depth = depth;
    }
  }

  private leaving(names: string[]): string[] {
    const users = (this.jumpUsers ??= this.search().addUsers(new Set(JUMPS)));
    return names.filter((name) => users.has(name) && this.apart(() => this.ofName(name)).may(Effect.Leaves));
  }

  private painted(token: Token): Token {
    const at = token.kind !== Kind.Identifier || token.flags & Flag.Prescanned ? -1 : this.active.indexOf(token.text);
    if (at < 0) return token;
    this.recursion = Math.min(this.recursion, at);
    return copyToken(token, token.flags | Flag.Painted);
  }

  /** For an argument, which is expanded before any macro around it is replaced. */
  private apart(work: () => Summary): Summary {
    const { active, recursion } = this;
    this.active = [];
    try {
      return work();
    } finally {
      [this.active, this.recursion] = [active, recursion];
    }
  }

  private remember<Key>(known: { set(key: Key, summary: Summary): void }, key: Key, work: () => Summary): Summary {
    const outer = this.recursion;
    this.recursion = Infinity;
    try {
      const summary = work();
      if (this.recursion >= this.active.length) known.set(key, summary);
      return summary;
    } finally {
      this.recursion = Math.min(outer, this.recursion >= this.active.length ? Infinity : this.recursion);
    }
  }
}
