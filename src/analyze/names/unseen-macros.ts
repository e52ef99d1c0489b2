// A header that was not found matters only if a function with defer may use a macro from it that jumps: if code that
// runs while a defer is pending calls a name that nothing declares, or has it as a statement. So does a word of the
// result's type that could hide `static`. That gets one warning.
import { VENDOR_ATTRIBUTES, VENDOR_SPECIFIERS } from "../../../grammar/vendors";
import { placeOf, type Problem, warning } from "../../diagnostics/problem";
import type { Branch } from "../../preprocess/conditions/conditional";
import type { PresenceCondition } from "../../preprocess/conditions/configuration";
import type { MissingHeader, Preprocessor } from "../../preprocess/directives/preprocessor";
import { candidatesOf } from "../../preprocess/table/resolution";
import { isLibraryType, isLibraryValue } from "../../preprocess/directives/standard-library";
import type { Stream } from "../../preprocess/expand/stream";
import type { Macro } from "../../preprocess/table/macro";
import { type Answer, isName } from "../../parse/declaration-fragments";
import type { Span } from "../../parse/tree";
import { encodeText } from "../../scan/encoding";
import { Kind } from "../../scan/lexer";
import { bracketStep, lexText, type Token } from "../../scan/token";
import type { Binding, View } from "./bindings";
import type { FunctionModel } from "../flow/model";
import type { Plan } from "../plan/plan";
import { declaredInside, referencesIn } from "./references";
import { isInStandardHeaders } from "./standard-headers";
import { DEFER_WORDS } from "../../../grammar/keywords";
import { endOfCall } from "../../preprocess/expand/substitution";

function isCertain(binding: Binding): boolean {
  if (!("declaration" in binding)) return binding.kind !== "unknown" || !binding.local;
  const { unknown, isCertain } = binding.declaration;
  return isCertain || !binding.local || (unknown.length > 0 && !unknown.some(({ text }) => text === binding.name));
}

/** The names in a definition that could jump if they were macros, and those that it declares or assigns to. */
interface Uses {
  names: string[];
  declared: Set<string>;
}

/** Other parentheses before a statement are those of `if`, a loop or a macro. */
function endsCast(tokens: Token[], close: number): boolean {
  let at = close;
  for (let depth = 0; at > 0 && (depth += bracketStep(tokens[at].text)) < 0;) at--;
  return tokens[at - 1]?.kind !== Kind.Identifier;
}

/** Whether a name is called, or is a statement or stands before one. A constant, a variable or a type is not. */
function couldJump(tokens: Token[], at: number): boolean {
  const [previous, next] = [tokens[at - 1], tokens[at + 1]];
  if (previous?.text === "##" || previous?.text === "#") return false;
  if (next?.text === "(") return true;
  const followsHead =
    previous?.text === ")" ? !endsCast(tokens, at - 1) : ["else", "do", ...DEFER_WORDS].includes(previous?.text);
  const startsStatement =
    !previous || previous.kind === Kind.Directive || ";{}:".includes(previous.text) || followsHead;
  const isDeclarator = next?.kind === Kind.Identifier && isName(next) && ";,[".includes(tokens[at + 2]?.text ?? "(");
  return startsStatement && !isDeclarator && (!next || next.kind !== Kind.Punctuator || ";{}".includes(next.text));
}

interface UnseenName {
  token: Token;
  name: string;
  headers: MissingHeader[];
  /** What holds where the name is used. */
  presence: PresenceCondition;
}

export class UnseenMacros {
  readonly warnings: Problem[] = [];
  private readonly uses = new Map<Macro, Uses>();
  private readonly standard = new Map<string, boolean>();

  constructor(private readonly preprocessor: Preprocessor) {}

  /** The headers that could define a name where the presence condition holds, the likeliest first. */
  private suspects(stream: Stream, { start }: Token, presence: PresenceCondition): MissingHeader[] {
    const version = stream.versionAt(start);
    const possible = this.preprocessor.missing.filter(
      (header) =>
        header.version <= version &&
        (header.place.file !== stream.file || header.place.offset < start) &&
        this.isIncluded(header, presence) !== "no",
    );
    return [
      ...new Set([...possible.filter((header) => this.isIncluded(header, presence) === "yes").reverse(), ...possible]),
    ];
  }

  private isIncluded({ version }: MissingHeader, presence: PresenceCondition): Answer {
    const known = this.preprocessor.table
      .conditionsAt(version)
      .map(({ test, value }) => [presence.valueOf(test.formula), value]);
    return known.some(([is, value]) => is === !value)
      ? "no"
      : known.every(([is, value]) => is === value)
        ? "yes"
        : "unknown";
  }

  /** The presence condition, with the conditions that lead to a point. */
  private withConditions(presence: PresenceCondition, version: number): PresenceCondition {
    return this.preprocessor.table
      .conditionsAt(version)
      .reduce((all, { test, value }) => all.with(test.formula, value), presence);
  }

  /**
   * The headers that could define a macro which cdefer has seen too: where the definitions that were seen do not apply,
   * or before a default that takes arguments.
   */
  private rivals(stream: Stream, token: Token, view: View): MissingHeader[] {
    const { table } = this.preprocessor;
    const { version, presence } = view.setting;
    const candidates = candidatesOf(table, token.text, version, presence);
    const isDefault = candidates.some(
      ({ macro, override }) => override && macro?.origin === "user" && macro.definition.parameters,
    );
    const isGap = candidates.some(({ macro }) => !macro) && table.at(token.text, version).kind !== "undefined";
    if (!isDefault && !isGap) return [];
    const headers = this.suspects(stream, token, presence).filter((header) =>
      isDefault
        ? this.isIncluded(header, presence) === "yes" && table.at(token.text, header.version).kind === "external"
        : candidatesOf(table, token.text, version, this.withConditions(presence, header.version)).every(
            ({ macro }) => !macro,
          ),
    );
    const isDeclared = (): boolean => view.lookup(token.text).some(isCertain) || this.isStandard(token.text);
    return headers.length > 0 && !isDefault && isDeclared() ? [] : headers;
  }

  private warn(stream: Stream, { token, name, headers, presence }: UnseenName, risk: string): void {
    if (this.warnings.length > 0) return;
    const [first, ...others] = headers;
    // Where any of several could have the name, one warning in a run says all there is to say.
    const isOneOfMany = others.length > 0 && this.isIncluded(first, presence) !== "yes";
    const notes = [
      { place: placeOf(stream.file, token), message: `'${name}' is not declared in what was read; ${risk}` },
      ...others
        .slice(0, 3)
        .map(({ name, place }) => ({ place, message: `'${encodeText(name)}' was not found either` })),
    ];
    const where = first.isOnlyInSystem ? "was found only among the system's headers" : "was not found";
    const message = isOneOfMany
      ? "headers for some configurations were not found; name their folders with -I, rule them out with -U, or use --preprocess"
      : `header '${encodeText(first.name)}' ${where}; name its folder with -I, or use --preprocess`;
    this.warnings.push(warning("missing-header", first.place, message, ...notes));
  }

  /** Asked about `defer(x);` where nothing that was read declares the name. */
  mayDeclare(stream: Stream, token: Token): boolean {
    const headers = this.suspects(stream, token, stream.presence);
    if (headers.length > 0)
      this.warn(
        stream,
        { token, name: token.text, headers, presence: stream.presence },
        "it is left as a call; write '_Defer' if it is the keyword",
      );
    return headers.length > 0;
  }

  /** The standard headers are worth reading only now. */
  private isStandard(name: string): boolean {
    if (isLibraryValue(name) || isLibraryType(name) || VENDOR_SPECIFIERS.has(name) || VENDOR_ATTRIBUTES.has(name))
      return true;
    if (!this.standard.has(name)) this.standard.set(name, isInStandardHeaders(name, this.preprocessor));
    return this.standard.get(name) as boolean;
  }

  private isUndeclared(name: string, view: View): boolean {
    const { table } = this.preprocessor;
    return (
      !table.definitions(name) && !isLibraryValue(name) && !view.lookup(name).some(isCertain) && !this.isStandard(name)
    );
  }

  /**
   * A name that nothing declares, in the code or in the expansion of one of its macros. A name that is declared at one
   * use is no macro at the like ones of the function, so `cleared` has those that were looked at.
   */
  private findUndeclared(
    { stream, symbols }: FunctionModel,
    { first, last }: Span,
    lent: Set<string>,
    cleared: Map<Branch | undefined, Set<string>>,
  ): UnseenName | undefined {
    const { table } = this.preprocessor;
    const { tokens } = stream;
    for (const at of referencesIn(tokens, first, last)) {
      const token = tokens[at];
      const { text, start } = token;
      if (!couldJump(tokens, at)) continue;
      const branch = symbols.branchAt(at);
      const done = cleared.get(branch) ?? new Set();
      cleared.set(branch, done);
      // A directive between two uses can give a name, or one that it expands to, another meaning.
      const use = `${stream.versionAt(start)} ${text}`;
      if (done.size === done.add(use).size) continue;
      // From one token later, a name that is being declared means itself.
      const view = symbols.viewAt(Math.min(at + 1, last));
      const { presence } = view.setting;
      const isUnknown = (name: string): boolean =>
        !lent.has(name) && this.isUndeclared(name, view) && !symbols.lookupLocal(name, last).some(isCertain);
      let finding: UnseenName = { token, name: text, headers: [], presence };
      if (table.definitions(text)) {
        finding.headers = this.rivals(stream, token, view);
        const hidden =
          finding.headers.length === 0
            ? this.findInDefinitions(tokens.slice(at, endOfCall(tokens, at)), view, isUnknown)
            : undefined;
        const behind = hidden && this.presenceBehind(hidden.macro, presence);
        if (behind)
          finding = { token, name: hidden.name, headers: this.suspects(stream, token, behind), presence: behind };
      } else if (isUnknown(text) && !declaredInside(tokens.slice(first, last + 1), view).has(text))
        finding.headers = this.suspects(stream, token, presence);
      if (finding.headers.length > 0) return finding;
    }
    return undefined;
  }

  private usesOf(macro: Macro, view: View): Uses {
    let uses = this.uses.get(macro);
    if (uses) return uses;
    const { body, parameters } = macro.definition;
    const references = referencesIn(body, 0, body.length - 1);
    const names = references
      .filter((at) => couldJump(body, at) && !parameters?.includes(body[at].text) && !body[at].text.startsWith("__VA_"))
      .map((at) => body[at].text);
    const declared =
      names.length > 0 || body.some(({ text }) => text === ";")
        ? declaredInside([...lexText(";"), ...body], { ...view, isType: () => "unknown" })
        : new Set<string>();
    for (const at of references) if (body[at + 1]?.text === "=") declared.add(body[at].text);
    this.uses.set(macro, (uses = { names, declared }));
    return uses;
  }

  /** A name that could jump in one of the definitions that a call can lead to, and that none of them declares. */
  private findInDefinitions(
    call: Token[],
    view: View,
    isUnknown: (name: string) => boolean,
  ): { name: string; macro: Macro } | undefined {
    const { table, judge } = this.preprocessor;
    const { version, presence } = view.setting;
    const { knownWords } = judge.of(call);
    const reached = new Set([call[0].text]);
    for (const word of reached) {
      for (const { macro } of candidatesOf(table, word, version, presence)) {
        for (const name of macro ? this.usesOf(macro, view).names : []) {
          const isOwn = (): boolean =>
            [...knownWords].some((each) =>
              table.definitions(each)?.some((other) => this.usesOf(other, view).declared.has(name)),
            );
          if (table.definitions(name)) reached.add(name);
          else if (knownWords.has(name) && !isLibraryValue(name) && !isOwn() && isUnknown(name))
            return { name, macro: macro as Macro };
        }
      }
    }
    return undefined;
  }

  /** The presence condition, with the conditions of a definition. They point to the header that its names are from. */
  private presenceBehind({ directive }: Macro, presence: PresenceCondition): PresenceCondition {
    const { inclusions } = this.preprocessor;
    const versions = inclusions
      .flatMap(({ file, versions }) => (file === directive.file ? versions[directive.index + 1] : []))
      .filter((version) => version >= 0);
    return versions.length === 1 ? this.withConditions(presence, versions[0]) : presence;
  }

  check(model: FunctionModel, plan: Plan): void {
    if (this.preprocessor.missing.length === 0 || this.warnings.length > 0) return;
    const { steps, defers, stream, definition, symbols } = model;
    const { tokens } = stream;
    const lent = new Set([
      ...model.labels.map(({ name }) => name),
      ...[...plan.defers.values()].flatMap(({ resultName, panicName }) => [resultName ?? [], panicName ?? []].flat()),
    ]);
    const cleared = new Map<Branch | undefined, Set<string>>();
    const spans = [...steps.map(({ code }) => code), ...defers.map(({ statement }) => statement.body)];
    for (const span of spans.sort((a, b) => a.first - b.first)) {
      const found = this.findUndeclared(model, span, lent, cleared);
      if (found) return this.warn(stream, found, "if it is a macro that jumps, defers are skipped");
    }
    const view = symbols.viewAt(definition.head.first);
    const at = tokens[definition.head.first];
    const name = plan.result?.mayHideStorage
      ? plan.result.names.find((each) => this.isUndeclared(each, view))
      : undefined;
    const headers = name === undefined ? [] : this.suspects(stream, at, view.setting.presence);
    if (headers.length > 0)
      this.warn(
        stream,
        { token: at, name: name as string, headers, presence: view.setting.presence },
        "it is taken for a part of the result's type",
      );
  }
}
