// A header that was not found matters only if a function with defer may use a macro from it: if code that runs while a
// defer is pending, or the result's type, has a name that nothing declares. That gets one warning.
import { VENDOR_ATTRIBUTES, VENDOR_SPECIFIERS } from "../../../grammar/vendors";
import { placeOf, type Problem, warning } from "../../diagnostics/problem";
import type { Branch } from "../../preprocess/conditions/conditional";
import type { Facts } from "../../preprocess/conditions/configuration";
import type { MissingHeader, Preprocessor } from "../../preprocess/directives/preprocessor";
import { meaningsOf } from "../../preprocess/table/resolution";
import { isLibraryType, isLibraryValue } from "../../preprocess/directives/standard-library";
import type { Stream } from "../../preprocess/expand/stream";
import { unfold, type Word } from "../../preprocess/expand/unfolding";
import type { Answer } from "../../parse/parts";
import type { Span } from "../../parse/tree";
import { encodeText } from "../../scan/encoding";
import { Kind } from "../../scan/lexer";
import { closerOf, type Token } from "../../scan/token";
import type { Binding, View } from "./bindings";
import type { FunctionModel } from "../flow/model";
import type { Plan } from "../plan/plan";
import { declaredInside, isMemberOrTag, referencesIn } from "./references";
import { isInStandardHeaders } from "./standard-headers";

function isCertain(binding: Binding): boolean {
  if (!("declaration" in binding)) return binding.kind !== "unknown" || !binding.local;
  const { unknown, isCertain } = binding.declaration;
  return isCertain || !binding.local || (unknown.length > 0 && !unknown.some(({ text }) => text === binding.name));
}

interface Finding {
  token: Token;
  name: string;
  headers: MissingHeader[];
  /** What holds where the name is used. */
  facts: Facts;
}

export class UnseenMacros {
  readonly warnings: Problem[] = [];
  private readonly referred = new Map<string, string[]>();
  private readonly standard = new Map<string, boolean>();

  constructor(private readonly preprocessor: Preprocessor) {}

  /** The headers that could define a name where the facts hold, the likeliest first. */
  private suspects(stream: Stream, { start }: Token, facts: Facts): MissingHeader[] {
    const time = stream.timeAt(start);
    const possible = this.preprocessor.missing.filter(
      (header) =>
        header.time <= time &&
        (header.place.file !== stream.file || header.place.offset < start) &&
        this.isIncluded(header, facts) !== "no",
    );
    return [
      ...new Set([...possible.filter((header) => this.isIncluded(header, facts) === "yes").reverse(), ...possible]),
    ];
  }

  private isIncluded({ time }: MissingHeader, facts: Facts): Answer {
    const known = this.preprocessor.table
      .conditionsAt(time)
      .map(({ test, value }) => [facts.valueOf(test.formula), value]);
    return known.some(([is, value]) => is === !value)
      ? "no"
      : known.every(([is, value]) => is === value)
        ? "yes"
        : "unknown";
  }

  /** The facts, with the conditions that lead to a point. */
  private withConditions(facts: Facts, time: number): Facts {
    return this.preprocessor.table
      .conditionsAt(time)
      .reduce((all, { test, value }) => all.with(test.formula, value), facts);
  }

  /**
   * The headers that could define a macro which cdefer has seen too: where the definitions that were seen do not apply,
   * or before a default that takes arguments.
   */
  private rivals(stream: Stream, token: Token, view: View): MissingHeader[] {
    const { table } = this.preprocessor;
    const { time, facts } = view.setting;
    const meanings = meaningsOf(table, token.text, time, facts);
    const isDefault = meanings.some(
      ({ macro, override }) => override && macro?.origin === "user" && macro.definition.parameters,
    );
    const isGap = meanings.some(({ macro }) => !macro) && table.at(token.text, time).kind !== "undefined";
    if (!isDefault && !(isGap && !view.lookup(token.text).some(isCertain) && !this.isStandard(token.text))) return [];
    return this.suspects(stream, token, facts).filter((header) =>
      isDefault
        ? this.isIncluded(header, facts) === "yes" && table.at(token.text, header.time).kind === "external"
        : meaningsOf(table, token.text, time, this.withConditions(facts, header.time)).every(({ macro }) => !macro),
    );
  }

  private warn(stream: Stream, { token, name, headers, facts }: Finding, risk: string): void {
    if (this.warnings.length > 0) return;
    const [first, ...others] = headers;
    // Where any of several could have the name, one warning in a run says all there is to say.
    const isOneOfMany = others.length > 0 && this.isIncluded(first, facts) !== "yes";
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
    const headers = this.suspects(stream, token, stream.facts);
    if (headers.length > 0)
      this.warn(
        stream,
        { token, name: token.text, headers, facts: stream.facts },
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
  ): Finding | undefined {
    const { table } = this.preprocessor;
    const { tokens } = stream;
    for (const at of referencesIn(tokens, first, last)) {
      const token = tokens[at];
      const { text, start } = token;
      const branch = symbols.branchAt(at);
      const done = cleared.get(branch) ?? new Set();
      cleared.set(branch, done);
      // A directive between two uses can give a name, or one that it expands to, another meaning.
      const use = `${stream.timeAt(start)} ${text}${tokens[at + 1].text === "(" ? "(" : ""}`;
      if (done.size === done.add(use).size) continue;
      // From one token later, a name that is being declared means itself.
      const view = symbols.viewAt(Math.min(at + 1, last));
      const { facts } = view.setting;
      const isUnknown = (name: string): boolean =>
        !lent.has(name) &&
        !symbols.fileScope.isKnownDeclared(name, start, facts) &&
        this.isUndeclared(name, view) &&
        !symbols.lookupLocal(name, last).some(isCertain);
      let finding: Finding = { token, name: text, headers: [], facts };
      if (table.definitions(text)) {
        finding.headers = this.rivals(stream, token, view);
        const end = tokens[at + 1].text === "(" ? closerOf(tokens, at + 1) + 1 : at + 1;
        const isWorthIt = finding.headers.length === 0 && this.referredToBy(text).some(isUnknown);
        const word = isWorthIt ? this.findInExpansion(tokens.slice(at, end), view, isUnknown) : undefined;
        const behind = word && this.factsBehind(word, facts);
        if (behind) finding = { token, name: word.text, headers: this.suspects(stream, token, behind), facts: behind };
      } else if (isUnknown(text) && !declaredInside(tokens.slice(first, last + 1), view).has(text))
        finding.headers = this.suspects(stream, token, facts);
      if (finding.headers.length > 0) return finding;
    }
    return undefined;
  }

  /** The names that a macro can expand to, less those that its definitions have only as members or tags. */
  private referredToBy(macro: string): string[] {
    const { table } = this.preprocessor;
    let names = this.referred.get(macro);
    if (names) return names;
    const used = new Set<string>();
    for (const word of table.reach(macro)) {
      for (const {
        definition: { body },
      } of table.definitions(word) ?? [])
        body.forEach(({ text }, at) => isMemberOrTag(body, at) || used.add(text));
    }
    this.referred.set(macro, (names = table.namesIn(macro).filter((name) => used.has(name))));
    return names;
  }

  private findInExpansion(call: Word[], view: View, isUnknown: (name: string) => boolean): Word | undefined {
    const names = this.preprocessor.table.namesIn(call[0].text);
    const alternatives = unfold(call, view.setting, "throughout");
    if (!alternatives) return { ...call[0], text: names.find(isUnknown) as string };
    for (const { words } of alternatives) {
      const own = declaredInside([{ ...call[0], kind: Kind.Punctuator, text: ";" }, ...words], view);
      const found = referencesIn(words, 0, words.length - 1)
        .map((at) => words[at])
        .find(({ text }) => names.includes(text) && !own.has(text) && isUnknown(text));
      if (found) return found;
    }
    return undefined;
  }

  /** The facts, with the conditions of the only definition that has a word. They point to the header that it is from. */
  private factsBehind({ via, text }: Word, facts: Facts): Facts {
    const { table, visits } = this.preprocessor;
    const macros = table
      .definitions(via?.typed[0].text ?? "")
      ?.filter(({ definition }) => definition.body.some((each) => each.text === text));
    const directive = macros?.length === 1 ? macros[0].directive : undefined;
    const times = visits
      .flatMap(({ file, times }) => (file === directive?.file ? times[directive.index + 1] : []))
      .filter((time) => time >= 0);
    return times.length === 1 ? this.withConditions(facts, times[0]) : facts;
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
    const headers = name === undefined ? [] : this.suspects(stream, at, view.setting.facts);
    if (headers.length > 0)
      this.warn(
        stream,
        { token: at, name: name as string, headers, facts: view.setting.facts },
        "it is taken for a part of the result's type",
      );
  }
}
