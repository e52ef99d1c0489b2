// Turns `#if` and its relatives into tests.
import type { Place } from "../../diagnostics/problem";
import { Kind } from "../../scan/lexer";
import type { Directive } from "../../scan/source";
import { Flag, spell, type Token } from "../../scan/token";
import { Directives } from "../directives/directives";
import { probeAt } from "../directives/probes";
import { Expander } from "../expand/expander";
import type { Macros } from "../expand/session";
import { copyToken } from "../expand/substitution";
import type { Macro } from "../table/macro";
import { isDefined, type State } from "../table/state";
import type { MacroTable } from "../table/table";
import type { PresenceCondition, Formula, Test } from "./configuration";
import { type Environment, evaluate, evaluateDefined } from "./expression";

/** Their values depend on where they stand. */
const POSITIONAL = ["__LINE__", "__FILE__", "__COUNTER__", "__INCLUDE_LEVEL__", "__has_include_next"];

/** Keeps the operands of `defined` from expansion, and answers the probes for defer. */
function prepare(operands: Token[], table: MacroTable): Token[] {
  const tokens: Token[] = [];
  for (let at = 0, isOperand = false; at < operands.length; at++) {
    const token = operands[at];
    const probe = probeAt(operands, at, table);
    const isKept = token.kind === Kind.Identifier && isOperand;
    tokens.push(probe?.answer ?? (isKept ? copyToken(token, token.flags | Flag.Painted) : token));
    if (probe) at += probe.length - 1;
    isOperand = token.text === "defined" || (isOperand && token.text === "(");
  }
  return tokens;
}

/** Expands the macros that have one definition in every configuration. */
export class DirectiveExpander extends Expander {
  /** `##` took a name as it is spelled that can be a macro, so the result holds for some configurations only. */
  isPartial = false;

  constructor(
    private readonly macros: Macros,
    { file }: Directive,
    private readonly version: number,
    /** Names to take as unknown, whatever the table says of them. */
    private readonly open?: ReadonlySet<string>,
  ) {
    super({ file, table: macros.table, produced: 0 }, false);
  }

  private isOpen(name: string): boolean {
    return this.open?.has(name) === true || this.macros.unread.mayHaveChanged(name, this.version);
  }

  isDefined(name: string): boolean | undefined {
    const defined = isDefined(this.macros.table.at(name, this.version));
    return defined === undefined || this.isOpen(name) ? undefined : defined;
  }

  protected definitionOf({ text }: Token): Macro | undefined {
    const state = this.macros.table.at(text, this.version);
    return state.kind === "defined" && !this.isOpen(text) ? state.macro : undefined;
  }

  override pasted(result: Token, operands: Token[]): Token {
    const { table } = this.macros;
    const isKnown = table.definitions(result.text) !== undefined;
    this.isPartial ||= operands.some(({ kind, text, flags }) => {
      if (kind !== Kind.Identifier || !(flags & Flag.Prescanned)) return false;
      const state = table.at(text, this.version).kind;
      return state === "choice" || this.isOpen(text) || (state === "external" && !isKnown);
    });
    return result;
  }
}

/** Most conditions are open and never matter again, so all but their being open is worked out on demand. */
export class Condition implements Test {
  readonly version: number;
  readonly names: string[];
  readonly value: boolean | undefined;
  private known: Formula | undefined = undefined;

  constructor(
    private readonly directive: Directive,
    private readonly macros: Macros,
    private readonly open?: ReadonlySet<string>,
  ) {
    this.version = macros.table.latestVersion;
    const expander = new DirectiveExpander(macros, directive, this.version, open);
    if (this.asksForName) {
      const defined = expander.isDefined(directive.subject);
      this.names = [directive.subject];
      this.value = defined === undefined ? undefined : defined !== directive.name.endsWith("ndef");
      return;
    }
    const { names, hasConstant } = Directives.of(directive.file).conditionWords(directive);
    this.names = names;
    if (!hasConstant && names.every((name) => expander.isDefined(name) === undefined)) return;
    const formula = this.evaluate(
      () => "",
      () => "",
    );
    this.value = formula.kind === "constant" ? formula.value : undefined;
  }

  private get asksForName(): boolean {
    return this.directive.name.endsWith("def");
  }

  private get tokens(): Token[] {
    return prepare(this.directive.operands, this.macros.table);
  }

  private evaluate(keyOf: Environment["keyOf"], valueKeyOf: Environment["valueKeyOf"]): Formula {
    const { directive, macros, version, open, tokens } = this;
    const expander = new DirectiveExpander(macros, directive, version, open);
    const environment = { isDefined: (name: string) => expander.isDefined(name), keyOf, valueKeyOf };
    if (this.asksForName) {
      const operand = evaluateDefined(this.names[0], environment);
      return directive.name.endsWith("ndef") ? { kind: "not", operand } : operand;
    }
    const expanded = expander.expand(tokens).tokens;
    return expander.isPartial ? { kind: "atom", key: valueKeyOf(tokens) } : evaluate(expanded, environment);
  }

  get formula(): Formula {
    if (this.value !== undefined) return { kind: "constant", value: this.value };
    return (this.known ??= this.evaluate(
      (name) => this.keyOf(name),
      (tokens) => this.valueKeyOf(tokens),
    ));
  }

  /** Equal for open conditions that ask for one name in the same way, and so have the same value. */
  get key(): string | undefined {
    if (!this.asksForName || this.value !== undefined) return undefined;
    const { table, unread } = this.macros;
    const [name] = this.names;
    return `${this.text} ${table.at(name).id} ${table.lastChange(name, this.version)} ${unread.countChanges(name, -1, this.version)}`;
  }

  private keyOf(name: string): string {
    const { table, unread } = this.macros;
    return `${name}@${table.outsideAt(name, this.version).id}+${unread.countChanges(name, -1, this.version)}`;
  }

  /** An uncertain macro can stand for others, whose states then count too. */
  private valueKeyOf(tokens: Token[]): string {
    const { words } = this.macros.judge.of(tokens);
    return `${spell(tokens)} ${words ? [...words].map((name) => this.keyOf(name)).join("/") : this.version}`;
  }

  get text(): string {
    if (!this.asksForName) return spell(this.tokens);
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

  /** Every name that its value can depend on. Undefined when those are not known. */
  private get dependencies(): ReadonlySet<string> | undefined {
    return this.asksForName ? new Set(this.names) : this.macros.judge.of(this.tokens).words;
  }

  get isOutside(): boolean {
    const { table, file } = this.macros;
    return [...(this.dependencies ?? this.names)].some((name) => {
      const state = table.at(name, this.version);
      if (state.kind !== "defined") return state.kind === "undefined" && state.isOutside;
      return state.macro.origin !== "dialect" && state.macro.directive.file !== file;
    });
  }

  isRepeatable(version: number, presence: PresenceCondition): boolean {
    const { table, unread } = this.macros;
    const narrowed = (name: string, at: number): State => {
      let state = table.at(name, at);
      for (let value; state.kind === "choice" && (value = presence.valueOf(state.test.formula)) !== undefined;)
        state = value ? state.then : state.otherwise;
      return state;
    };
    const isStable = (name: string): boolean =>
      (table.lastChange(name, this.version) === table.lastChange(name, version) ||
        narrowed(name, this.version) === narrowed(name, version)) &&
      unread.countChanges(name, Math.min(this.version, version), Math.max(this.version, version)) === 0;
    const { dependencies } = this;
    // Whether they are defined does not depend on the place.
    const readsPosition = (name: string): boolean =>
      dependencies?.has(name) === true &&
      !this.asksForName &&
      this.macros.judge.of(this.tokens.filter(({ flags }) => !(flags & Flag.Painted))).mayHave(name);
    return dependencies !== undefined && !POSITIONAL.some(readsPosition) && [...dependencies].every(isStable);
  }
}
