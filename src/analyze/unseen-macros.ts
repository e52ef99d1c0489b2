// A header that was not found matters only if a function with defer may use a macro from it: if code that runs while a
// defer is pending, or the result's type, has a name that nothing declares. That gets one warning.
import { ASM, ATTRIBUTES, DIALECT_WORDS, TAGS } from "../../grammar/keywords";
import { VENDOR_ATTRIBUTES, VENDOR_SPECIFIERS } from "../../grammar/vendors";
import { placeOf, type Problem, warning } from "../diagnostics/problem";
import type { Facts } from "../macros/configuration";
import type { MissingHeader, Preprocessor } from "../macros/preprocessor";
import { isLibraryType, isLibraryValue } from "../macros/standard-library";
import type { Stream } from "../macros/stream";
import { unfold, type Word } from "../macros/unfolding";
import { parseDeclaration } from "../parse/declarations";
import { isName } from "../parse/parts";
import type { Span } from "../parse/tree";
import { encodeText } from "../scan/encoding";
import { Kind } from "../scan/lexer";
import { closerOf, Flag, type Token } from "../scan/token";
import { type Binding, meaningsOfTags, type View } from "./bindings";
import type { FunctionModel } from "./model";
import type { Plan } from "./plan";
import { isInStandardHeaders } from "./standard-headers";

/** The positions of the words that refer to something: no members, tags or labels, and nothing in an attribute. */
function referencesIn(words: Word[], first: number, last: number): number[] {
  const found: number[] = [];
  for (let at = first; at <= last; at++) {
    const { text, flags } = words[at];
    const previous = words[at - 1]?.text;
    if (ATTRIBUTES.has(text) || (text === "[" && words[at + 1]?.text === "["))
      at = closerOf(words, text === "[" ? at : at + 1);
    else if (ASM.has(text) && words[at + 1]?.text !== "(" && isName(words[at + 1] ?? words[at])) break;
    else if (text === "offsetof" || text === "__builtin_offsetof") at = closerOf(words, at + 1);
    else if (!isName(words[at]) || flags & Flag.Keyword || DIALECT_WORDS.has(text)) continue;
    else if (![".", "->", "goto", "break", "continue"].includes(previous) && !TAGS.has(previous)) found.push(at);
  }
  return found;
}

/** The names that the blocks and struct bodies in some words declare for themselves. */
function declaredInside(words: Word[], view: View): Set<string> {
  const names = new Set(meaningsOfTags(words, view.setting).map(([name]) => name));
  words.forEach(({ text }, start) => {
    if (!"{;}".includes(text) && !(text === "(" && words[start - 1]?.text === "for")) return;
    let end = start + 1;
    while (end < words.length && !";}".includes(words[end].text)) end = closerOf(words, end) + 1;
    const declaration = parseDeclaration(words.slice(start + 1, end), view.isType);
    if (typeof declaration === "object" && declaration.isCertain)
      for (const { name } of declaration.declarators) names.add(name.text);
  });
  return names;
}

function isCertain(binding: Binding): boolean {
  if (!("declaration" in binding)) return binding.kind !== "unknown" || !binding.local;
  const { unknown, isCertain } = binding.declaration;
  return isCertain || !binding.local || (unknown.length > 0 && !unknown.some(({ text }) => text === binding.name));
}

export class UnseenMacros {
  readonly warnings: Problem[] = [];
  private readonly standard = new Map<string, boolean>();

  constructor(private readonly preprocessor: Preprocessor) {}

  /** The headers that could define a name where the facts hold, the likeliest first. */
  private suspects(stream: Stream, { start }: Token, facts: Facts): MissingHeader[] {
    const { missing, table } = this.preprocessor;
    const time = stream.timeAt(start);
    const values = ({ time: since }: MissingHeader): (boolean | undefined)[] =>
      table.conditionsAt(since).map(({ test, value }) => {
        const known = facts.valueOf(test.formula);
        return known === undefined ? undefined : known === value;
      });
    const before = missing.filter(
      ({ time: since, place }) => since <= time && (place.file !== stream.file || place.offset < start),
    );
    const possible = before.filter((header) => !values(header).includes(false));
    return [...new Set([...possible.filter((header) => values(header).every(Boolean)).reverse(), ...possible])];
  }

  private warn(stream: Stream, token: Token, name: string, [first, ...others]: MissingHeader[], risk: string): void {
    if (this.warnings.length > 0) return;
    const notes = [
      { place: placeOf(stream.file, token), message: `'${name}' is not declared in what was read; ${risk}` },
      ...others
        .slice(0, 3)
        .map(({ name, place }) => ({ place, message: `'${encodeText(name)}' was not found either` })),
    ];
    const where = first.isOnlyInSystem ? "was found only among the system's headers" : "was not found";
    const message = `header '${encodeText(first.name)}' ${where}; name its folder with -I, or use --preprocess`;
    this.warnings.push(warning("missing-header", first.place, message, ...notes));
  }

  /** Asked about `defer(x);` where nothing that was read declares the name. */
  mayDeclare(stream: Stream, token: Token): boolean {
    const headers = this.suspects(stream, token, stream.facts);
    if (headers.length > 0)
      this.warn(stream, token, token.text, headers, "it is left as a call; write '_Defer' if it is the keyword");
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

  /** A name that nothing declares, in the code or in the expansion of one of its macros. */
  private findUndeclared(
    { stream: { tokens }, symbols }: FunctionModel,
    { first, last }: Span,
    lent: Set<string>,
  ): [number, string] | undefined {
    const { table } = this.preprocessor;
    for (const at of referencesIn(tokens, first, last)) {
      const { text, start } = tokens[at];
      // From one token later, a name that is being declared means itself.
      const view = symbols.viewAt(Math.min(at + 1, last));
      const isUnknown = (name: string): boolean =>
        !lent.has(name) &&
        !symbols.fileScope.isKnownDeclared(name, start, view.setting.facts) &&
        this.isUndeclared(name, view);
      if (!table.definitions(text)) {
        if (
          isUnknown(text) &&
          !declaredInside(tokens.slice(first, last + 1), view).has(text) &&
          !symbols.lookupLocal(text, last).some(isCertain)
        )
          return [at, text];
        continue;
      }
      if (!table.namesIn(text).some(isUnknown)) continue;
      const call = tokens.slice(at, tokens[at + 1].text === "(" ? closerOf(tokens, at + 1) + 1 : at + 1);
      const name = this.findInExpansion(
        call,
        view,
        (each) => table.reach(text).has(each) && isUnknown(each) && !symbols.lookupLocal(each, last).some(isCertain),
      );
      if (name !== undefined) return [at, name];
    }
    return undefined;
  }

  private findInExpansion(call: Word[], view: View, isUnknown: (name: string) => boolean): string | undefined {
    const alternatives = unfold(call, view.setting, "throughout");
    if (!alternatives) return this.preprocessor.table.namesIn(call[0].text).find(isUnknown);
    for (const { words } of alternatives) {
      const own = declaredInside([{ ...call[0], kind: Kind.Punctuator, text: ";" }, ...words], view);
      const at = referencesIn(words, 0, words.length - 1).find(
        (index) => !own.has(words[index].text) && isUnknown(words[index].text),
      );
      if (at !== undefined) return words[at].text;
    }
    return undefined;
  }

  check(model: FunctionModel, plan: Plan): void {
    if (this.preprocessor.missing.length === 0 || this.warnings.length > 0) return;
    const { steps, defers, stream, definition, symbols } = model;
    const { tokens } = stream;
    const lent = new Set([
      ...model.labels.map(({ name }) => name),
      ...[...plan.defers.values()].flatMap(({ resultName }) => resultName ?? []),
    ]);
    const spans = [...steps.map(({ code }) => code), ...defers.map(({ statement }) => statement.body)];
    for (const span of spans.sort((a, b) => a.first - b.first)) {
      const found = this.findUndeclared(model, span, lent);
      const headers = found ? this.suspects(stream, tokens[found[0]], symbols.viewAt(found[0]).setting.facts) : [];
      if (found && headers.length > 0)
        return this.warn(
          stream,
          tokens[found[0]],
          found[1],
          headers,
          "if it is a macro that jumps, defers are skipped",
        );
    }
    const view = symbols.viewAt(definition.head.first);
    const at = tokens[definition.head.first];
    const name = plan.result?.mayHideStorage
      ? plan.result.names.find((each) => this.isUndeclared(each, view))
      : undefined;
    const headers = name === undefined ? [] : this.suspects(stream, at, view.setting.facts);
    if (headers.length > 0)
      this.warn(stream, at, name as string, headers, "it is taken for a part of the result's type");
  }
}
