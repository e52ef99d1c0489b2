// Turns `#if` and its relatives into tests.
import type { Place } from "../../diagnostics/problem";
import type { Directive, SourceFile } from "../../scan/source";
import { Kind } from "../../scan/lexer";
import { Flag, spell, type Token } from "../../scan/token";
import { Facts, type Formula, type Test } from "./configuration";
import { type ConditionWords, Directives } from "../directives/directives";
import { Expander } from "../expand/expander";
import { type Environment, evaluate, evaluateDefined } from "./expression";
import { probeAt } from "../directives/probes";
import type { Session } from "../expand/session";
import { isDefined, outcomes, type State } from "../table/state";
import { copyToken } from "../expand/substitution";
import type { MacroTable } from "../table/table";

/** What a condition needs of the walk that meets it. */
interface Preprocessor {
  file: SourceFile;
  table: MacroTable;
  session(file: SourceFile): Session;
}

/** Keeps the operands of `defined` and the open names from expansion, and answers the probes for defer. */
function prepare(operands: Token[], table: MacroTable, open: ReadonlySet<string> | undefined): Token[] {
  const tokens: Token[] = [];
  for (let at = 0, isOperand = false; at < operands.length; at++) {
    const token = operands[at];
    const probe = probeAt(operands, at, table);
    const isKept = token.kind === Kind.Identifier && (isOperand || open?.has(token.text));
    tokens.push(probe?.answer ?? (isKept ? copyToken(token, token.flags | Flag.Painted) : token));
    if (probe) at += probe.length - 1;
    isOperand = token.text === "defined" || (isOperand && token.text === "(");
  }
  return tokens;
}

/** Expands the macros that have one definition in every configuration. */
export function expandCertain(preprocessor: Preprocessor, { file }: Directive, tokens: Token[], time: number): Token[] {
  return new Expander(preprocessor.session(file), time, Facts.NONE, "certain").expand(tokens).tokens;
}

/** Equal for states that no condition's value can tell apart. */
function markOf(state: State): number {
  const defined = isDefined(state);
  return state.kind === "defined" ? state.id : defined === undefined ? 0 : defined ? -1 : -2;
}

/** Most conditions are open and never matter again, so all but their being open is worked out on demand. */
export class Condition implements Test, Environment {
  readonly time: number;
  readonly names: string[];
  readonly value: boolean | undefined;
  private known: Formula | undefined = undefined;

  constructor(
    private readonly directive: Directive,
    private readonly preprocessor: Preprocessor,
    /** Names to take as unknown, whatever the table says of them. */
    private readonly open?: ReadonlySet<string>,
  ) {
    this.time = preprocessor.table.now;
    if (this.asksForName) {
      const defined = this.isDefined(directive.subject);
      this.names = [directive.subject];
      this.value = defined === undefined ? undefined : defined !== directive.name.endsWith("ndef");
      return;
    }
    const words = Directives.of(directive.file).conditionWords(directive);
    this.names = words.names;
    this.value = this.settle(words);
  }

  /** A header's conditions mostly meet the same macros in each file that includes it. */
  private settle(words: ConditionWords): boolean | undefined {
    const { table } = this.preprocessor;
    const { names, hasConstant, last } = words;
    if (!hasConstant && names.every((name) => this.isDefined(name) === undefined)) return undefined;
    if (!this.open && last?.names.every((name, at) => markOf(table.at(name)) === last.marks[at])) return last.value;
    const { result: formula, asked } = table.watch(() => this.evaluate((name) => name));
    const value = formula.kind === "constant" ? formula.value : undefined;
    if (!this.open) words.last = { value, names: asked, marks: asked.map((name) => markOf(table.at(name))) };
    return value;
  }

  private get asksForName(): boolean {
    return this.directive.name.endsWith("def");
  }

  private evaluate(valueKeyOf: Environment["valueKeyOf"]): Formula {
    const { directive, preprocessor, time } = this;
    const tokens = prepare(directive.operands, preprocessor.table, this.open);
    const hasMacro = tokens.some(
      ({ text, flags }) => !(flags & Flag.Painted) && preprocessor.table.at(text, time).kind === "defined",
    );
    const environment = {
      isDefined: (name: string) => this.isDefined(name),
      keyOf: (name: string) => this.keyOf(name),
      valueKeyOf,
    };
    return evaluate(hasMacro ? expandCertain(preprocessor, directive, tokens, time) : tokens, environment);
  }

  get formula(): Formula {
    if (this.value !== undefined) return { kind: "constant", value: this.value };
    if (this.known) return this.known;
    if (!this.asksForName) return (this.known = this.evaluate((name) => this.valueKeyOf(name)));
    const operand = evaluateDefined(this.names[0], this);
    return (this.known = this.directive.name.endsWith("ndef") ? { kind: "not", operand } : operand);
  }

  get text(): string {
    if (!this.asksForName) return spell(prepare(this.directive.operands, this.preprocessor.table, undefined));
    return `${this.directive.name.endsWith("ndef") ? "!" : ""}defined(${this.names[0]})`;
  }

  get place(): Place {
    return { file: this.directive.file, offset: this.directive.start };
  }

  asksIfMissing(name: string): boolean {
    if (this.names.length !== 1 || this.names[0] !== name) return false;
    return this.asksForName
      ? this.directive.name.endsWith("ndef")
      : this.text.replace(/[\s()]/g, "") === `!defined${name}`;
  }

  get isOutside(): boolean {
    const { table, file } = this.preprocessor;
    return this.names.some((name) => {
      const state = table.at(name, this.time);
      if (state.kind !== "defined") return state.kind === "undefined" && state.isOutside;
      return state.macro.origin !== "dialect" && state.macro.directive.file !== file;
    });
  }

  isDefined(name: string): boolean | undefined {
    return this.open?.has(name) ? undefined : isDefined(this.preprocessor.table.at(name, this.time));
  }

  keyOf(name: string): string {
    return `${name}@${this.preprocessor.table.at(name, this.time).id}`;
  }

  /** An uncertain macro can stand for other macros, whose states then count too. */
  valueKeyOf(name: string): string {
    const names = new Set([name]);
    for (const each of names) {
      for (const state of outcomes(this.preprocessor.table.at(each, this.time))) {
        const { body = [], parameters = [] } = state.kind === "defined" ? state.macro.definition : {};
        for (const { kind, text } of body) if (kind === Kind.Identifier && !parameters.includes(text)) names.add(text);
      }
    }
    return [...names].map((each) => this.keyOf(each)).join("/");
  }
}
