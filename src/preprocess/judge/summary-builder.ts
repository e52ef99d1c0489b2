// Adds up a sequence of tokens and macro calls into its summary.
import {
  ATTRIBUTES,
  DIALECT_WORDS,
  FALLTHROUGH,
  MUST_TAIL,
  NO_RETURN,
  QUALIFIERS,
  SETJMP,
  STORAGE,
} from "../../../grammar/keywords";
import { ADDRESS_SPACES, VENDOR_ATTRIBUTES, VENDOR_SPECIFIERS } from "../../../grammar/vendors";
import { Kind } from "../../scan/lexer";
import { bracketStep, closerOf, type Token } from "../../scan/token";
import { append, Sign, signOf, isGovernedBy, isInBlock, isInParentheses, takesLabel } from "./skeleton";
import { Effect, Summary } from "./summary";

const EFFECTS = new Map<string, Effect>();
for (const [effect, words] of [
  // Nothing is said of a place that cannot be reached, or that ends the program with a fault.
  [Effect.NonLocal, [...NO_RETURN, ...SETJMP].filter((word) => !/^__builtin_(unreachable|trap|abort)$/.test(word))],
  [Effect.Jump, ["return", "goto", "__leave", ...DIALECT_WORDS]],
  [Effect.Break, ["break"]],
  [Effect.Continue, ["continue"]],
  [Effect.Case, ["case", "default", ...FALLTHROUGH]],
  [Effect.Opaque, ["__try", "__except", "__finally", ...MUST_TAIL]],
] as const)
  for (const word of words) EFFECTS.set(word, effect);

const MOST_SKELETONS = 64;

const LOOPS = Sign.ForHead + Sign.WhileHead + Sign.Do;

/** The effects that end where a skeleton has got to, because something that is still open holds them. */
function absorbed(skeleton: string): Effect {
  return (
    (isGovernedBy(skeleton, LOOPS) ? Effect.Break | Effect.Continue : 0) |
    (isGovernedBy(skeleton, Sign.SwitchHead) ? Effect.Break | Effect.Case : 0) |
    (isInBlock(skeleton) ? Effect.Tag | Effect.Braces : 0)
  );
}

const ABSORBABLE = Effect.Break | Effect.Continue | Effect.Case | Effect.Tag | Effect.Braces;

export class SummaryBuilder {
  private effects = Effect.None;
  private skeletons = [""];
  private pushes = 0;
  private readonly words: string[] = [];
  private readonly parts: Summary[] = [];
  /** Where the brackets end that the tokens in hand are in. */
  private nestedUntil = -1;
  /** The labels that `__label__` has declared, each with the end of its block. */
  private localLabels: Map<string, number> | undefined = undefined;

  constructor(private readonly tokens: Token[]) {}

  get summary(): Summary {
    if (this.effects & Effect.Unknown) return Summary.UNKNOWN;
    return new Summary(this.effects, this.skeletons, this.pushes, this.words, this.parts);
  }

  add(effects: Effect): void {
    if (!(effects & ABSORBABLE)) this.effects |= effects;
    else for (const skeleton of this.skeletons) this.effects |= effects & ~absorbed(skeleton);
  }

  /** A token that is no macro. */
  token(at: number): void {
    const { tokens, skeletons } = this;
    const token = tokens[at];
    const { kind, text } = token;
    let sign = signOf(token);
    this.words.push(text);
    if (at > this.nestedUntil) this.outermost(at);
    if (kind === Kind.Identifier) {
      if (text === "default" && skeletons.every(isInParentheses)) sign = Sign.Name;
      else this.word(at);
    } else if (text === ":") {
      if (skeletons.some(takesLabel) && !this.isLocalLabel(at - 1)) this.add(Effect.Jump);
    } else if (text === "{" && tokens[at - 1]?.text !== "(")
      this.add(Effect.Braces | (skeletons.some((each) => each.endsWith(Sign.NamedTag)) ? Effect.Tag : 0));
    // An attribute can start a declaration.
    else if (text === "[" && tokens[at + 1]?.text === "[") this.extend([Sign.Name]);
    if (skeletons.length === 1) this.skeletons = [append(this.skeletons[0], sign)];
    else this.extend([sign]);
  }

  /** The call of a macro at `at`. */
  call(at: number, summary: Summary, isLast: boolean): void {
    const hidden = (at > this.nestedUntil ? 0 : Effect.Outermost) | (isLast ? 0 : Effect.EndsInMacro);
    this.add(summary.effects & ~hidden & ~(this.pushes > 0 ? Effect.Diagnostics : 0));
    this.pushes += summary.pushes;
    this.parts.push(summary);
    // What it starts with can complete a label, or the head of a definition.
    for (const next of summary.skeletons) {
      if (next.includes(":") && this.skeletons.some(takesLabel)) this.add(Effect.Jump);
      if (summary.may(Effect.Braces) && this.skeletons.some((each) => each.endsWith(Sign.NamedTag)))
        this.add(Effect.Tag);
    }
    this.extend(summary.skeletons);
  }

  /** A pragma with these words. Its operand is summed up in `operand`. */
  pragma(at: number, [first, second, third]: string[], operand: Summary): void {
    const action = second === "diagnostic" || first === "warning" ? third : undefined;
    const isMessage = first === "message" || (first === "GCC" && (second === "warning" || second === "error"));
    this.words.push(this.tokens[at].text);
    this.parts.push(operand);
    this.effects |= Effect.Pragma | (at > this.nestedUntil ? Effect.Specifier : 0);
    if (action === "push") this.pushes++;
    else if (action === undefined) this.effects |= isMessage ? 0 : Effect.Setting;
    else if ((action === "pop" ? this.pushes-- : this.pushes) <= 0) this.effects |= Effect.Diagnostics;
  }

  private extend(alternatives: readonly string[]): void {
    const skeletons: string[] = [];
    for (const start of this.skeletons) {
      for (const signs of alternatives) {
        let skeleton = start;
        for (let at = 0; at < signs.length; at++) skeleton = append(skeleton, signs[at]);
        if (!skeletons.includes(skeleton)) skeletons.push(skeleton);
      }
    }
    if (skeletons.length > MOST_SKELETONS) this.effects |= Effect.Unknown;
    this.skeletons = this.effects & Effect.Unknown ? [""] : skeletons;
  }

  private outermost(at: number): void {
    const { tokens } = this;
    const { text } = tokens[at];
    const next = tokens[at + 1]?.text;
    const takesOperand = next === "(" && (ATTRIBUTES.has(text) || VENDOR_ATTRIBUTES.has(text));
    if (takesOperand || bracketStep(text) > 0) this.nestedUntil = closerOf(tokens, takesOperand ? at + 1 : at);
    const isStorage = (STORAGE.has(text) && text !== "typedef") || VENDOR_SPECIFIERS.has(text);
    if (takesOperand || isStorage || (text === "[" && next === "[")) this.effects |= Effect.Specifier;
    else if ((QUALIFIERS.has(text) && text !== "_Atomic") || ADDRESS_SPACES.has(text)) this.effects |= Effect.Qualifier;
    else this.effects |= Effect.Substance;
  }

  private word(at: number): void {
    const { tokens } = this;
    const { text } = tokens[at];
    const previous = tokens[at - 1]?.text;
    if (text === "__label__" && (previous === "{" || this.localLabels)) this.declareLabels(at);
    else if (text === "__label__" || (text === "use" && at === 0)) this.add(Effect.Opaque);
    else if (previous !== "." && previous !== "->" && !(text === "goto" && this.isLocalLabel(at + 1)))
      this.add(EFFECTS.get(text) ?? Effect.None);
  }

  private declareLabels(at: number): void {
    const { tokens } = this;
    let end = at;
    while (end < tokens.length && tokens[end].text !== "}") end = closerOf(tokens, end) + 1;
    if (end >= tokens.length) return this.add(Effect.Opaque);
    for (let name = at + 1; name < end && tokens[name].text !== ";"; name++)
      (this.localLabels ??= new Map()).set(tokens[name].text, end);
  }

  private isLocalLabel(at: number): boolean {
    return (this.localLabels?.get(this.tokens[at]?.text) ?? -1) > at;
  }
}
