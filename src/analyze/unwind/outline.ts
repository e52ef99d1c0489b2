// With unwinding, each deferred block becomes a function, which a panic can call while the stack is still whole. This
// plans those functions: what each is handed, which of its words change, and what it declares again.
import { STORAGE, TAGS } from "../../../grammar/keywords";
import { split } from "../../preprocess/conditions/conditional";
import type { Word } from "../../preprocess/expand/unfolding";
import { hasWord } from "../../parse/declarations";
import { isVisible } from "../../parse/parts";
import { writtenAt } from "../../scan/token";
import type { Binding, Local } from "../names/bindings";
import type { Capture } from "../extensions/captures";
import type { LentNames } from "../extensions/syntax";
import type { Names } from "../plan/generated-names";
import { nameOf } from "../types/head";
import type { Defer, FunctionModel } from "../flow/model";
import type { Reporter } from "../flow/reporter";
import { checkMovable, checkRecovery } from "./checks";
import { callsToExpand, FUNCTION_NAMES, type Redefinitions, redefinitionsFor, Unexpanded } from "./macro-state";
import { type Redeclaration, Redeclarer } from "./redeclare";
import { isOutside, isVariable, localsNamed, namesUsedIn } from "./references";
import { guardsOf, type Pragmas, pragmasOf } from "./surroundings";
import { blockAround, type Value, Values } from "./values";

export interface Outline {
  /** That of its function, and the tag of the struct that holds its values. */
  name: string;
  /** An inline function with external linkage may not name a static one. */
  isExternal: boolean;
  /** The tokens that give way to other text: a pointer for a variable, a literal for `__func__`, nothing for `register`. */
  respelled: Map<number, string>;
  /** Pointers to the result, to the panic and to the function's name, whose types need no local declaration. */
  lent: Set<Value>;
  lengths: Set<Value>;
  redeclarations: Redeclaration[];
  /** It repeats the definition of a tag, so the compiler must not see both types in one function. */
  hasTag: boolean;
  /** The typedefs that it uses, which would now be unused where they are declared. */
  typedefs: string[];
  redefinitions: Redefinitions;
  pragmas: Pragmas;
  /** The operands of the `#if`s that it is under. */
  guards: string[];
  /** The captures that are copied by address, since the enclosing deferred block has only that. */
  copies: Map<string, { from: Value; to: Value; size: Value }>;
  /** For a `defer_function`, the outermost of the inner blocks' defers that are pending where it is reached. */
  beneath: Defer | undefined;
}

interface Surroundings {
  model: FunctionModel;
  names: Names;
  reporter: Reporter;
  lentNames: Map<Defer, LentNames>;
  defers: Map<Defer, { captures: Capture[]; isDetachable: boolean }>;
  /** The offsets of the macro calls that were expanded on request. */
  expanded: ReadonlySet<number>;
}

/** A variable outside a deferred block. It has no bindings if it is the result or the panic. */
interface Reference {
  value: Value;
  bindings: Binding[];
}

const [REGISTER, STATIC] = [new Set(["register"]), new Set(["static"])];
const INLINE = new Set([...STORAGE].filter((word) => word.includes("inline")));

class Planner {
  private readonly values = new Values();
  private readonly model: FunctionModel;
  private readonly names: Names;
  /** Undefined where a macro writes the function's head, and may give it another. */
  private readonly functionName: string | undefined;
  private readonly isExternal: boolean;

  constructor(private readonly surroundings: Surroundings) {
    const { model, names } = surroundings;
    [this.model, this.names] = [model, names];
    const name = nameOf(model);
    const heads = model.symbols.headReadings.map(({ head }) => head);
    const isSure = heads.every((head) => head?.declarator.name.text === name && head.specifiers.some(isVisible));
    this.functionName = isSure && heads.length > 0 ? name : undefined;
    const isInline = isSure && heads.every((head) => hasWord(head?.specifiers ?? [], INLINE) === "yes");
    const mayBeStatic = (each: Binding): boolean =>
      !("declaration" in each) ||
      each.declaration.unknown.length > 0 ||
      hasWord(each.declaration.specifiers, STATIC) !== "no";
    const declared = isInline ? model.symbols.fileScope.lookup(name) : [];
    this.isExternal = declared.length > 0 && !declared.some(mayBeStatic);
  }

  private capturesOf(defer: Defer): Capture[] {
    return this.surroundings.defers.get(defer)?.captures ?? [];
  }

  private copyOf(defer: Defer, { name, home, block }: Capture, kind: "copy" | "copy size"): Value {
    const at = block?.first ?? (home.side === "start" ? home.block : home.statement).first;
    const wanted = this.names.of(kind === "copy" ? "at" : "size", name);
    return this.values.of(wanted, `copy ${defer.number}`, { kind, defer, name }, blockAround(this.model, at));
  }

  /** The variable that a name means at a token of a deferred block, unless the block declares it itself. */
  private referenceOf(name: string, at: number, block: Defer, innermost = true): Reference | undefined {
    const { model, values, names } = this;
    const bindings = localsNamed(model, name, at);
    if (innermost && bindings.some((each) => !isOutside(each, block))) return undefined;
    for (let defer = innermost ? block : block.within; defer; defer = defer.within) {
      const around = defer;
      if (bindings.some((each) => !isOutside(each, around))) break;
      const lent = this.surroundings.lentNames.get(defer);
      const capture = this.capturesOf(defer).find((each) => each.name === name);
      const pointer = names.of("at", name);
      if (lent?.result === name)
        return { value: values.of(pointer, "result", { kind: "result" }, undefined), bindings: [] };
      if (lent?.panic === name)
        return {
          value: values.of(pointer, `panic ${defer.number}`, { kind: "panic", defer }, undefined),
          bindings: [],
        };
      if (capture) {
        const original = this.referenceOf(name, defer.statement.first, defer, false);
        return { value: this.copyOf(defer, capture, "copy"), bindings: original?.bindings ?? [] };
      }
    }
    if (!bindings.some((each) => isVariable(each) || each.kind === "unknown")) return undefined;
    const { position } = bindings[0].local as Local;
    return {
      value: values.of(names.of("at", name), position, { kind: "variable", name }, blockAround(model, position)),
      bindings,
    };
  }

  /** Has every macro expanded that hides a word which has to change. */
  expandMacros(): void {
    const offsets = this.model.defers.flatMap((defer) =>
      callsToExpand(
        this.model,
        defer,
        (name, at) => this.referenceOf(name, at, blockAround(this.model, at) ?? defer) !== undefined,
      ),
    );
    if (offsets.some((offset) => !this.surroundings.expanded.has(offset))) throw new Unexpanded(offsets);
  }

  /** A variable whose address is taken cannot be `register`. */
  private dropRegister(binding: Binding, outline: Outline, defer: Defer): void {
    if (!("declaration" in binding) || hasWord(binding.declaration.specifiers, REGISTER) === "no") return;
    const { tokens } = this.model.stream;
    const { reporter, expanded } = this.surroundings;
    const { specifiers } = binding.declaration;
    const word = specifiers
      .flatMap(({ words }) => words)
      .find(({ text, summary }) => (summary?.reach ?? new Set([text])).has("register")) as Word;
    let outermost = word;
    while (outermost.via) outermost = outermost.via.typed[0];
    const { start } = writtenAt(outermost);
    if (outermost !== word && !expanded.has(start)) throw new Unexpanded([start]);
    if (outermost !== word || binding.declarator.suffix.some(({ words }) => words[0].text.includes("asm"))) {
      const message = `with unwinding, this deferred block needs the address of '${binding.name}', which is bound to a register; copy it to another variable`;
      reporter.error("unwind", defer.statement.first, message, []);
    } else outline.respelled.set(tokens.indexOf(word), specifiers.some(isVisible) ? "" : "int");
  }

  private beneath({ form, site, statement }: Defer): Defer | undefined {
    let lowest: Defer | undefined;
    for (let scope = site; form === "defer_function" && scope.parent; scope = scope.parent)
      lowest = scope.defers.find((each) => each.statement.last < statement.first) ?? lowest;
    if (lowest?.branch && lowest.branch !== this.model.root.branch) throw split(lowest.branch);
    return lowest;
  }

  plan(defer: Defer): Outline {
    const { model, names, values } = this;
    const { reporter, defers } = this.surroundings;
    const { tokens, file } = model.stream;
    const { first, body } = defer.statement;
    const redeclarer = new Redeclarer(model, defer, values, names, reporter);
    const line = file.lines.presumedLine(tokens[first].start);
    const outline: Outline = {
      name: names.of(nameOf(model), `line${line}`, defer.number),
      isExternal: this.isExternal,
      respelled: new Map(),
      lent: new Set(),
      lengths: redeclarer.lengths,
      redeclarations: [],
      hasTag: false,
      typedefs: [],
      redefinitions: { before: [], after: [] },
      pragmas: { leading: [], packing: [] },
      guards: guardsOf(model, defer),
      copies: new Map(),
      beneath: this.beneath(defer),
    };
    const take = ({ value, bindings }: Reference): void => {
      for (const binding of value.source.kind === "variable" ? bindings : [])
        this.dropRegister(binding, outline, defer);
    };

    for (const at of namesUsedIn(model, defer)) {
      const { text } = tokens[at];
      const reference = this.referenceOf(text, at, defer);
      if (reference) {
        take(reference);
        if (reference.bindings.length > 0) redeclarer.addPointer(reference.bindings, reference.value);
        else outline.lent.add(reference.value);
        outline.respelled.set(at, `(*${reference.value.name})`);
      } else if (FUNCTION_NAMES.has(text) && this.functionName && text !== "__PRETTY_FUNCTION__")
        outline.respelled.set(at, `"${this.functionName}"`);
      else if (FUNCTION_NAMES.has(text)) {
        const value = values.of(names.of("at", "name"), text, { kind: "name", name: text }, undefined);
        outline.lent.add(value);
        outline.respelled.set(at, value.name);
      }
    }
    const mentioned = model.symbols.mentionedIn(body);
    for (const name of mentioned) {
      redeclarer.add(localsNamed(model, `tag ${name}`, first));
      const bindings = localsNamed(model, name, first);
      if (bindings.some((each) => isVariable(each) || each.kind === "unknown")) continue;
      redeclarer.add(bindings);
      if (bindings[0]?.kind === "typedef") outline.typedefs.push(name);
    }
    for (const capture of defer.within ? this.capturesOf(defer) : []) {
      const from = this.referenceOf(capture.name, first, defer, false) as Reference;
      const [to, size] = [this.copyOf(defer, capture, "copy"), this.copyOf(defer, capture, "copy size")];
      take(from);
      outline.copies.set(capture.name, { from: from.value, to, size });
    }

    checkRecovery(model, defer, reporter);
    const pragmas = pragmasOf(model, defer, redeclarer.hasTag || [...TAGS].some((word) => mentioned.has(word)));
    if (typeof pragmas !== "string") outline.pragmas = pragmas;
    checkMovable(
      model,
      defer,
      defers.get(defer)?.isDetachable === true,
      typeof pragmas === "string" ? pragmas : undefined,
      reporter,
    );
    const redefinitions = redefinitionsFor(model, defer, redeclarer.words, reporter);
    return { ...outline, redeclarations: redeclarer.redeclarations, hasTag: redeclarer.hasTag, redefinitions };
  }
}

export function planOutlines(surroundings: Surroundings): Map<Defer, Outline> {
  const planner = new Planner(surroundings);
  planner.expandMacros();
  return new Map(surroundings.model.defers.map((defer) => [defer, planner.plan(defer)]));
}
