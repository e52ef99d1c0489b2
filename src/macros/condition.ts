// Turns `#if` and its relatives into tests, against the macro table as it stands.
import type { Directive } from "../scan/directive";
import { Kind } from "../scan/lexer";
import { Flag, spell, type Token } from "../scan/token";
import type { Formula, Test } from "./configuration";
import type { Expander } from "./expander";
import { type Environment, evaluate, evaluateDefined } from "./expression";
import { isDefined, type MacroTable, type State } from "./table";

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
  for (let at = 0; at < operands.length; at++) {
    const token = operands[at];
    const probe = probesDeferHeader(operands, at);
    if (probe) {
      tokens.push({ ...token, kind: Kind.Number, text: "1" });
      at += probe - 1;
    } else if (operands[at - (operands[at - 1]?.text === "(" ? 2 : 1)]?.text === "defined") {
      tokens.push({ ...token, flags: token.flags | Flag.Painted });
    } else tokens.push(token);
  }
  return tokens;
}

export function readTest(directive: Directive, table: MacroTable, expander: () => Expander): Test {
  let byOption = false;
  const stateOf = (name: string): State => {
    const state = table.at(name);
    byOption ||=
      state.kind === "undefined" ? state.byOption : state.kind === "defined" && state.macro.origin === "option";
    return state;
  };
  const environment: Environment = {
    isDefined: (name) => isDefined(stateOf(name)),
    isZero: (name) => isDefined(stateOf(name)) === false,
    keyOf: (name) => `${name}@${table.at(name).id}`,
    valueKeyOf: (name) => {
      // An uncertain macro can stand for other macros, whose states then count too.
      const names = new Set([name]);
      for (const each of names) {
        for (const { definition } of table.definitions(each) ?? []) {
          for (const token of definition.body) if (token.kind === Kind.Identifier) names.add(token.text);
        }
      }
      return [...names].map(environment.keyOf).join("/");
    },
  };
  const place = { file: directive.file, offset: directive.start };
  const test = (formula: Formula, text: string, names: string[]): Test => ({
    formula,
    text,
    place,
    time: table.now,
    names,
    byOption,
  });

  if (directive.name.endsWith("def")) {
    const name = directive.subject;
    const formula = evaluateDefined(name, environment);
    if (!directive.name.endsWith("ndef")) return test(formula, `defined(${name})`, [name]);
    const negation: Formula =
      formula.kind === "constant" ? { kind: "constant", value: !formula.value } : { kind: "not", operand: formula };
    return test(negation, `!defined(${name})`, [name]);
  }
  const tokens = prepare(directive.operands);
  const names = tokens.filter((token) => token.kind === Kind.Identifier).map((token) => token.text);
  names.forEach(stateOf);
  const hasMacro = tokens.some((token) => !(token.flags & Flag.Painted) && table.definitions(token.text));
  return test(evaluate(hasMacro ? expander().expand(tokens).tokens : tokens, environment), spell(tokens), names);
}
