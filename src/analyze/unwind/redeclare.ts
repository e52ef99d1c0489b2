// Repeats, in the function that a deferred block becomes, the local declarations that it needs. They keep their order
// and their nesting, so every name in them means what it did.
import { TAGS, TYPEOF } from "../../../grammar/keywords";
import { isMarker, split } from "../../preprocess/conditions/conditional";
import { type Alternative, expandFully, type ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Effect } from "../../preprocess/judge/summary";
import { tagsDefinedIn } from "../../parse/declarations";
import { isName, skipAttributes, skipTagSpecifier } from "../../parse/declaration-fragments";
import { type Block, type Statement, tokensOf } from "../../parse/tree";
import { closerOf, lexText, spell, writtenAt } from "../../scan/token";
import { type Binding, type Local } from "../names/bindings";
import type { Names } from "../plan/generated-names";
import { keepType } from "../types/kept-type";
import type { Defer, FunctionModel } from "../flow/model";
import { joinTypes, type ObjectType } from "../types/object-type";
import type { Reporter } from "../flow/reporter";
import { isInferred, isVariablyModified, type Type, typeOf } from "../types/types";
import { ALIGNOF, changedBetween, decideAmongReadings } from "./macro-state";
import { isVariable, localsNamed } from "./references";
import { blockAround, type HandedValue, type HandedValues } from "./values";
import { hasPlainType, isRealigned, type NamedBinding, respell } from "./variable-type";

export type Redeclaration = { block: Block; position: number } & (
  | { kind: "text"; text: string; typedefs: string[] }
  /** A pointer to a variable. */
  | { kind: "pointer"; type: ObjectType; value: HandedValue }
  /** A prototype, a typedef, or a variable of which only the type is used, as in `char b[sizeof a]`. */
  | { kind: "function" | "typedef" | "dummy"; type: ObjectType; name: string; isVariablyModified: boolean }
);

const MEASURES = new Set([...TYPEOF, "sizeof", ...ALIGNOF, "_Countof", "_Generic", "_Alignas"]);

/** A statement expression or the address of a label may have these, and the last two change their value. */
const UNREPEATABLE = new Set([";", "&&", "__LINE__", "__COUNTER__"]);

function asTyped(words: ExpandedToken[]): string {
  return spell(words.flatMap((word) => (word.decorator ? (word.via?.typed ?? []) : word)));
}

export class Redeclarer {
  /** The lengths of arrays that the declarations use. */
  readonly lengths = new Set<HandedValue>();
  /** Every word that they can expand to. */
  readonly words = new Set<string>();
  /** They define a struct, a union or an enum, which the compiler takes for another type than the original. */
  hasTag = false;
  private readonly list: Redeclaration[] = [];
  private readonly done = new Set<unknown>();
  private readonly tags = new Map<string, string>();

  constructor(
    private readonly model: FunctionModel,
    private readonly defer: Defer,
    private readonly values: HandedValues,
    private readonly names: Names,
    private readonly reporter: Reporter,
  ) {}

  /** What a declaration needs is added before it, which settles the order among those of one macro. */
  get redeclarations(): Redeclaration[] {
    return this.list.toSorted((a, b) => a.position - b.position);
  }

  private isNew(key: unknown): boolean {
    return this.done.size < this.done.add(key).size;
  }

  private refuse({ name, local }: Binding, reason: string): undefined {
    const { reporter } = this;
    const message = `with unwinding, this deferred block cannot use '${name.replace("tag ", "")}'`;
    reporter.error(
      "unwind",
      this.defer.statement.first,
      message,
      [reporter.note((local as Local).position, reason)],
      this.defer.branch,
    );
  }

  /** Adds what some words of a declaration refer to. `isMeasured` is for those that are an expression. */
  private addNamesIn(code: ExpandedToken[], owner: Binding, isMeasured = false): void {
    const { model, defer } = this;
    const { position } = owner.local as Local;
    const marker = code.find(isMarker);
    if (marker) throw split(marker.branch);
    const summary = model.stream.session.judge.of(code);
    const words = summary.knownWords;
    for (const name of changedBetween(model, words, position, defer.statement.first))
      this.refuse(
        owner,
        `macro '${name}' changes between this declaration and the defer; give the type a typedef at file scope`,
      );
    const dependsOnPlace =
      summary.may(Effect.Numbered) ||
      summary.mayHaveAny(["__LINE__", "__COUNTER__"]) ||
      (words.has("{") && this.hasDirective(owner, "include"));
    if (summary.may(Effect.Unknown) || (dependsOnPlace && !isMeasured))
      this.refuse(owner, "its declaration would not mean the same a second time; move it to file scope");
    const usesVariables = isMeasured || summary.mayHaveAny(MEASURES);
    for (const word of words) {
      this.words.add(word);
      if (!isName(lexText(word)[0])) continue;
      // A struct can be completed after a pointer to it was declared.
      for (const at of [position + 1, defer.statement.first]) this.add(localsNamed(model, `tag ${word}`, at));
      const bindings = localsNamed(model, word, position + 1).filter(
        (each) => each.local?.position !== position || each.name !== owner.name,
      );
      if (summary.mayHaveAny(ALIGNOF) && bindings.some(isRealigned))
        this.refuse(owner, `it may depend on the alignment of '${word}'; give that alignment a name with enum`);
      if (bindings.every(({ kind }) => kind !== "unknown") && (usesVariables || !bindings.some(isVariable)))
        this.add(bindings);
    }
  }

  /** Adds the outermost definitions of tags among some words, and returns the tag of the first. */
  private addTagsIn(words: ExpandedToken[], owner: Binding): string {
    const { block, statement, position: own } = owner.local as Local;
    const position = statement?.first ?? own;
    const tags: string[] = [];
    for (let at = 0; at < words.length; at++) {
      if (words[at].text === "(" && words[at + 1]?.text === "{") at = closerOf(words, at);
      if (!TAGS.has(words[at]?.text)) continue;
      const end = skipTagSpecifier(words, at);
      if (words[end - 1].text !== "}") continue;
      const definition = words.slice(at, skipAttributes(words, end));
      const key = `${position} ${asTyped(definition)}`;
      const afterKeyword = skipAttributes(definition, 1);
      const isNew = !this.tags.has(key);
      if (isNew) this.tags.set(key, this.names.of("tag", "copy", this.tags.size + 1));
      tags.push(this.tags.get(key) as string);
      at = end - 1;
      if (!isNew) continue;
      this.hasTag = true;
      this.addNamesIn(definition, owner);
      const tag = isName(definition[afterKeyword]) ? "" : ` ${this.tags.get(key)}`;
      const text = `${asTyped(definition.slice(0, afterKeyword))}${tag} ${asTyped(definition.slice(afterKeyword))};`;
      this.list.push({ kind: "text", text, typedefs: [], block, position });
    }
    return tags[0] ?? "";
  }

  /** The tokens of a statement that declares no variable and runs no code, so that it can be written again as it is. */
  private plainTokensOf({ local, view }: Binding): ExpandedToken[] | undefined {
    const { statement, block } = local as Local;
    if (!statement) return undefined;
    const tokens = tokensOf(this.model.stream.tokens, statement);
    const { text } = tokens[tokens[0].text === "__extension__" ? 1 : 0];
    const { bindings, declarations } = this.model.symbols.declaredIn(statement, block, statement);
    const isPlain = (text === "typedef" || text === "constexpr" || TAGS.has(text)) && !bindings.some(isVariable);
    return isPlain && declarations.every((each) => isVariablyModified(each, view) !== "yes") ? tokens : undefined;
  }

  private addStatement(binding: Binding, tokens: ExpandedToken[]): void {
    const { statement, block } = binding.local as Local & { statement: Statement };
    if (!this.isNew(statement)) return;
    this.hasTag ||= this.model.stream.session.judge.of(tokens).mayHave("{");
    this.addNamesIn(tokens, binding);
    const { bindings } = this.model.symbols.declaredIn(statement, block, statement);
    const typedefs = [...new Set(bindings.filter(({ kind }) => kind === "typedef").map(({ name }) => name))];
    this.list.push({ kind: "text", text: spell(tokens), typedefs, block, position: statement.first });
  }

  private decide(readings: Pick<Alternative, "choices">[], { view }: Binding): void {
    decideAmongReadings(readings, view.setting, this.reporter.place(this.defer.statement.first));
  }

  private addTags(binding: Binding): void {
    const { statement } = binding.local as Local;
    const { setting } = binding.view;
    const alternatives = statement && expandFully(tokensOf(this.model.stream.tokens, statement), setting, "outline");
    if (!alternatives)
      return this.refuse(binding, "it is declared where that cannot be repeated; declare it in a statement of its own");
    if (alternatives.length > 1) this.decide(alternatives, binding);
    this.addTagsIn(alternatives[0].words, binding);
  }

  private hasDirective({ local }: Binding, ...kinds: string[]): boolean {
    const { statement, position } = local as Local;
    const { tokens, file } = this.model.stream;
    const { first, last } = statement ?? { first: position, last: position };
    return file
      .directivesIn(writtenAt(tokens[first]).start, writtenAt(tokens[last]).end)
      .some(({ name }) => kinds.includes(name));
  }

  /**
   * Whether an initializer can be written again, where it is not evaluated, with no declaration that may be refused.
   */
  private canRepeat({ declarator: { initializer = [] }, name, view, local }: NamedBinding): boolean {
    const { model, defer } = this;
    const { position } = local as Local;
    const readings = initializer.some(isMarker) ? undefined : expandFully(initializer, view.setting, "throughout");
    const isPlain = (binding: Binding): boolean =>
      binding.kind === "enumerator" ||
      (binding.kind !== "unknown" && (!("declaration" in binding) || hasPlainType(binding)));
    return (readings ?? [undefined]).every((reading) => {
      const texts = [...initializer, ...(reading?.words ?? [])].map(({ text }) => text);
      return (
        reading !== undefined &&
        !texts.some((text) => UNREPEATABLE.has(text) || text === name) &&
        tagsDefinedIn(reading.words).length === 0 &&
        changedBetween(model, texts, position, defer.statement.first).length === 0 &&
        texts.every((text) => localsNamed(model, text, position).every(isPlain))
      );
    });
  }

  private typeOf(binding: NamedBinding, isPointer: boolean): ObjectType | undefined {
    const { model, defer, names } = this;
    const { name, declaration } = binding;
    const local = binding.local as Local;
    const specifiers = declaration.specifiers.flatMap(({ words }) => words);
    if (declaration.unknown.length > 0 && specifiers.some(({ text }) => text === "{"))
      return this.refuse(
        binding,
        `'${declaration.unknown[0].text}' may change its layout; name the folder of its header with -I`,
      );
    const lengthOf = (expression: string): string => {
      if (!localsNamed(model, name, defer.statement.first).includes(binding))
        this.refuse(binding, "its length is needed, but another declaration hides it; rename one of them");
      const source = { kind: "length" as const, expression };
      const value = this.values.of(
        names.of("length", name),
        `${local.position} ${expression}`,
        source,
        blockAround(model, local.position),
      );
      this.lengths.add(value);
      return value.name;
    };
    const found = respell(binding, {
      isPointer,
      mayMeasure:
        model.symbols.mentionsIn(defer.statement.body).mayHaveAny(MEASURES) ||
        model.symbols.fileScope.preprocessor.missing.length > 0,
      hasDirective: this.hasDirective(binding, "include", "embed"),
      tag: this.addTagsIn(specifiers, binding),
      lengthOf,
      canRepeat: () => this.canRepeat(binding),
    });
    if (typeof found === "string") return this.refuse(binding, found);
    this.addNamesIn(lexText(`${found.before} ${found.after}`), binding, isInferred(typeOf(binding) as Type));
    return keepType(model, { ...found, untagged: undefined }, defer.statement.first, this.reporter);
  }

  /** One type for all the declarations that a name can have. */
  private commonType(bindings: Binding[], isPointer: boolean): ObjectType | undefined {
    const [first] = bindings;
    const isOne = bindings.every(
      (each) => each.kind === first.kind && each.local?.statement === first.local?.statement,
    );
    if (isOne && first.kind !== "unknown") {
      const types = bindings.map((each) => this.typeOf(each as NamedBinding, isPointer));
      if (types.includes(undefined)) return undefined;
      const type = types.reduce((a, b) => a && b && joinTypes(a, b));
      if (type) return type;
    }
    this.decide(bindings, first);
    return this.refuse(
      first,
      "it is not certain what this declares; if a macro is in it, name the folder of its header with -I",
    );
  }

  /** Makes a name mean what it does in the function. For a variable, that gives its type only. */
  add(bindings: Binding[]): void {
    const [first] = bindings;
    if (!first || !this.isNew(first)) return;
    const { block, position, statement } = first.local as Local;
    const { kind, name } = first;
    if (kind === "function" && statement && this.model.stream.tokens[statement.last].text === "}")
      return this.refuse(first, "it is a nested function; move it to file scope");
    if (kind === "tag" || kind === "enumerator" || bindings.every((each) => this.plainTokensOf(each))) {
      for (const each of bindings) {
        const tokens = this.plainTokensOf(each);
        if (tokens) this.addStatement(each, tokens);
        else this.addTags(each);
      }
      return;
    }
    const type = this.commonType(bindings, false);
    if (!type || kind === "unknown") return;
    const varies = isVariablyModified(first.declaration, first.view, first.local?.isParameter, name) !== "no";
    const isOpen = first.declarator.derivations[0]?.words[1]?.text === "]";
    this.list.push({
      kind: kind === "object" ? "dummy" : kind,
      type,
      name,
      isVariablyModified: varies || isOpen,
      block,
      position,
    });
  }

  /** Declares the pointer through which the block reaches a variable, or a copy of it. */
  addPointer(bindings: Binding[], value: HandedValue): void {
    const { block, position } = bindings[0].local as Local;
    const type = this.isNew(value) ? this.commonType(bindings, true) : undefined;
    if (type) this.list.push({ kind: "pointer", type, value, block, position });
  }
}
