// Turns `#if` and its relatives into tests, against the macro table as it stands.
import type { Directive } from "../scan/directive";
import { Kind } from "../scan/lexer";
import type { SourceFile } from "../scan/source";
import { Flag, spell, type Token } from "../scan/token";
import { Facts, type Formula, type Test } from "./configuration";
import { Expander, type Session } from "./expander";
import { type Environment, evaluate, evaluateDefined } from "./expression";
import { isDefined, type State } from "./state";
import { copyToken } from "./substitution";
import type { MacroTable } from "./table";

/** The length of `__has_include(<stddefer.h>)` if it starts at `at`, or else 0. */
export function probesDeferHeader(tokens: Token[], at: number): number {
  if (tokens[at].text !== "__has_include") return 0;
  const length = tokens[at + 2]?.text === "<" ? 8 : 4;
  const operand = tokens.slice(at + 1, at + length).map((token) => token.text);
  return ["(<stddefer.h>)", '("stddefer.h")'].includes(operand.join("")) ? length : 0;
}

/** Keeps the operands of `defined` from expansion, and answers the probe for <stddefer.h>. */
function prepare(operands: Token[]): Token[] {
  const tokens: Token[] = [];
  for (let at = 0, isOperand = false; at < operands.length; at++) {
    const token = operands[at];
    const probe = probesDeferHeader(operands, at);
    if (probe) {
      tokens.push({ ...token, kind: Kind.Number, text: "1" });
      at += probe - 1;
    } else tokens.push(isOperand && token.kind === Kind.Identifier ? copyToken(token, token.flags | Flag.Painted) : token);
    isOperand = token.text === "defined" || (isOperand && token.text === "(");
  }
  return tokens;
}

export class ConditionReader implements Environment {
  /** Whether the test in hand has used something from outside the main file. */
  private isOutside = false;

  constructor(
    private readonly table: MacroTable,
    private readonly main: SourceFile,
    private readonly session: (file: SourceFile) => Session,
  ) {}

  private stateOf(name: string): State {
    const state = this.table.at(name);
    if (state.kind === "undefined") this.isOutside ||= state.isOutside;
    else if (state.kind === "defined") this.isOutside ||= state.macro.origin !== "dialect" && state.macro.directive.file !== this.main;
    return state;
  }

  isDefined(name: string): boolean | undefined {
    return isDefined(this.stateOf(name));
  }

  keyOf(name: string): string {
    return `${name}@${this.table.at(name).id}`;
  }

  valueKeyOf(name: string): string {
    // An uncertain macro can stand for other macros, whose states then count too.
    const names = new Set([name]);
    for (const each of names) {
      for (const { definition } of this.table.definitions(each) ?? []) {
        for (const token of definition.body) if (token.kind === Kind.Identifier) names.add(token.text);
      }
    }
    return [...names].map((each) => this.keyOf(each)).join("/");
  }

  /** Expands the macros that have one definition in every configuration. */
  expand({ file }: Directive, tokens: Token[]): Token[] {
    return new Expander(this.session(file), this.table.now, Facts.NONE, "certain").expand(tokens).tokens;
  }

  read(directive: Directive): Test {
    this.isOutside = false;
    if (directive.name.endsWith("def")) {
      const name = directive.subject;
      const formula = evaluateDefined(name, this);
      if (!directive.name.endsWith("ndef")) return this.test(directive, formula, `defined(${name})`, [name], undefined);
      const negation: Formula = formula.kind === "constant" ? { kind: "constant", value: !formula.value } : { kind: "not", operand: formula };
      return this.test(directive, negation, `!defined(${name})`, [name], name);
    }
    const tokens = prepare(directive.operands);
    const names: string[] = [];
    let hasMacro = false;
    for (const { kind, text, flags } of tokens) {
      if (kind !== Kind.Identifier || text === "defined") continue;
      names.push(text);
      hasMacro ||= !(flags & Flag.Painted) && this.stateOf(text).kind === "defined";
    }
    const formula = evaluate(hasMacro ? this.expand(directive, tokens) : tokens, this);
    const asksIfMissing = tokens.length <= 5 && tokens[0]?.text === "!" && tokens[1]?.text === "defined" && names.length === 1 && formula.kind === "not";
    return this.test(directive, formula, spell(tokens), names, asksIfMissing ? names[0] : undefined);
  }

  private test({ file, start }: Directive, formula: Formula, text: string, names: string[], asksIfMissing: string | undefined): Test {
    return { formula, text, place: { file, offset: start }, time: this.table.now, names, asksIfMissing, isOutside: this.isOutside };
  }
}
