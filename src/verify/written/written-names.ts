// What a file and its headers say of the names that a function does not declare, with the standard headers unread.
import { ATTRIBUTES, TAGS } from "../../../grammar/keywords";
import type { FunctionModel } from "../../analyze/flow/model";
import { type Binding, isPossible } from "../../analyze/names/bindings";
import type { TypeTest } from "../../parse/declaration-fragments";
import type { PresenceCondition } from "../../preprocess/conditions/configuration";
import { isLibraryType, isLibraryValue } from "../../preprocess/directives/standard-library";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { closerOf } from "../../scan/token";
import type { DeclaredType, NamedConstant, Outside } from "../graph/input";
import { Unproved } from "../unproved";
import { Library } from "./library";

const NUMBERS = new Map([
  ["NULL", 0],
  ["nullptr", 0],
  ["false", 0],
  ["true", 1],
]);

/** Whether a word is in an attribute, in `offsetof` or among members, where a name needs no declaration. */
function needsNoDeclaration(words: ExpandedToken[], index: number): boolean {
  return words.slice(0, index).some(({ text }, at) => {
    const [previous, before] = [words[at - 1]?.text ?? "", words[at - 2]?.text];
    const opens =
      text === "("
        ? ATTRIBUTES.has(previous) || previous.endsWith("offsetof")
        : text === "{"
          ? TAGS.has(previous) || TAGS.has(before)
          : text === "[" && previous === "[";
    return opens && closerOf(words, at) > index;
  });
}

export class WrittenNames implements Outside {
  private readonly library: Library;
  private readonly presence: PresenceCondition;

  constructor(private readonly model: FunctionModel) {
    this.library = new Library(model.symbols.fileScope.preprocessor);
    this.presence = model.definition.branch?.presence ?? model.stream.presence;
  }

  private lookup(name: string): Binding[] {
    const { symbols, stream, definition } = this.model;
    const { start } = stream.tokens[definition.body.first];
    return symbols.fileScope.lookup(name).filter((each) => each.offset <= start && isPossible(each, this.presence));
  }

  /** Whether every configuration that has the function passes a point of the macro table's clock. */
  private isReached(version: number): boolean {
    const conditions = this.model.stream.session.table.conditionsAt(version);
    return conditions.every(({ test, value }) => this.presence.valueOf(test.formula) === value);
  }

  readonly isType: TypeTest = (name) => this.model.symbols.fileScope.isType(name, this.lookup(name));

  isDeclared(name: string): boolean {
    return this.lookup(name).length > 0;
  }

  typedefs(name: string): DeclaredType[] {
    const bindings = this.lookup(name);
    const types = bindings.flatMap((each) => {
      if (each.kind !== "typedef") return [];
      const { derivations, suffix } = each.declarator;
      const added = suffix.filter(({ role }) => role === "attribute" || role === "unknown");
      return { specifiers: [...each.declaration.specifiers, ...added], derivations };
    });
    return types.length === bindings.length ? types : [];
  }

  bodies(tag: string): ExpandedToken[][] {
    return this.lookup(`tag ${tag}`).map((each) => (each.kind === "tag" ? each.members : []));
  }

  isMacro(name: string): boolean {
    return this.model.stream.session.table.definitions(name) !== undefined;
  }

  constant(name: string): NamedConstant | undefined {
    const bindings = this.lookup(name);
    if (bindings.length > 0) return bindings.every(({ kind }) => kind === "enumerator") ? {} : undefined;
    const { library } = this;
    return library.isConstant(name)
      ? { number: NUMBERS.get(name), isPositive: library.isErrorNumber(name) }
      : undefined;
  }

  isLibrary(name: string): boolean {
    return !this.isDeclared(name);
  }

  /**
   * A name that nothing declares can be a macro that jumps. Inside a macro that was seen, only a call is suspected, and
   * only if every build lacks a header: the other names there are its own, hooks, or those of other systems.
   */
  callsUnseenMacro(words: ExpandedToken[], index: number): boolean {
    const { library, model } = this;
    const { text, via, start } = words[index];
    const { preprocessor } = model.symbols.fileScope;
    const isCalled = words[index + 1]?.text === "(";
    if (this.isMacro(text) || isLibraryValue(text) || isLibraryType(text)) return false;
    if ((via && !isCalled && words.length > 1) || this.isDeclared(text) || needsNoDeclaration(words, index))
      return false;
    if (library.has(text)) return isCalled && library.mayTouchArguments(text);
    const header = preprocessor.missing.find(({ version }) => this.isReached(version))?.name;
    if ((via || preprocessor.ruledOut(text).length > 0) && !header) return isCalled;
    const advice = header ? `; '${header}' was not found, so pass -I or -p` : "";
    const message = `nothing declares '${text}', which could be a macro that jumps${advice}`;
    throw new Unproved("unknown-name", start, message, header);
  }
}
