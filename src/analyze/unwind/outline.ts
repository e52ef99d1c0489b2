// With unwinding, each deferred block becomes a function, which a panic can call while the stack is still whole. This
// plans those functions: what each is handed, which of its words change, and what it declares again.
import { STORAGE, TAGS } from "../../../grammar/keywords";
import { split } from "../../preprocess/conditions/conditional";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Effect } from "../../preprocess/judge/summary";
import { hasWord } from "../../parse/declarations";
import { isVisible } from "../../parse/declaration-fragments";
import { Kind } from "../../scan/lexer";
import { writtenAt } from "../../scan/token";
import type { Binding, Local } from "../names/bindings";
import type { Capture } from "../extensions/captures";
import type { LentNames } from "../extensions/syntax";
import type { Names } from "../plan/generated-names";
import { nameOf } from "../types/head";
import type { Defer, FunctionModel } from "../flow/model";
import type { Reporter } from "../flow/reporter";
import { FunctionAttributes } from "./attributes";
import { checkCounter, checkLabels, checkRecovery, checkUse, refuseBlock, whyUnmovable } from "./checks";
import { prototypeForPragmas } from "./declaration-pragmas";
import { checkAllocation } from "./allocation";
import { checkParallelPragmas } from "./parallel";
import { type BlockUses, type NameUse, usesIn } from "./uses";
import { callsToExpand, FUNCTION_NAMES, type Redefinitions, redefinitionsFor, NeedsExpansion } from "./macro-state";
import { type Redeclaration, Redeclarer } from "./redeclare";
import { isOutside, isVariable, localsNamed } from "./references";
import {
  callsThatSetWarnings,
  guardsOf,
  type Pragmas,
  pragmasOf,
  type WarningPragma,
  warningPragmasAt,
} from "./surroundings";
import { blockAround, type HandedValue, HandedValues } from "./values";

export interface OutlinedBlock {
  /** That of its function, and the tag of the struct that holds its values. */
  name: string;
  /** An inline function with external linkage may not name a static one, so this function puts it in the link. */
  binder: string | undefined;
  /**
   * A declaration of the whole function, which has to come before all generated ones. Only its first block has this.
   */
  prototype: string | undefined;
  /** The specifiers that it takes over from the function. */
  attributes: string[];
  /** The tokens that give way to other text: a pointer for a variable or for `__func__`, nothing for `register`. */
  respelled: Map<number, string>;
  /** Pointers to the result, to the panic and to the function's name, whose types need no local declaration. */
  lent: Set<HandedValue>;
  lengths: Set<HandedValue>;
  redeclarations: Redeclaration[];
  /** It repeats the definition of a tag, so the compiler must not see both types in one function. */
  hasTag: boolean;
  /** The typedefs that it uses, which would now be unused where they are declared. */
  typedefs: string[];
  redefinitions: Redefinitions;
  pragmas: Pragmas;
  warningPragmas: WarningPragma[];
  /** The operands of the `#if`s that it is under. */
  guards: string[];
  /** The captures that are copied by address, since the enclosing deferred block has only that. */
  copies: Map<string, { from: HandedValue; to: HandedValue; size: HandedValue }>;
  /** For a `defer_function`, the inner blocks' defers that are pending where it is reached, oldest first. */
  beneath: Defer[];
}

interface OutlineInputs {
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
  value: HandedValue;
  bindings: Binding[];
}

const [REGISTER, STATIC] = [new Set(["register"]), new Set(["static"])];
const INLINE = new Set([...STORAGE].filter((word) => word.includes("inline")));

class Planner {
  private readonly values = new HandedValues();
  private readonly model: FunctionModel;
  private readonly names: Names;
  /** Undefined where a macro writes the function's head, and may give it another. */
  private readonly functionName: string | undefined;
  private readonly isExternal: boolean;
  private readonly attributes: FunctionAttributes;
  private readonly uses = new Map<Defer, BlockUses>();

  constructor(private readonly inputs: OutlineInputs) {
    const { model, names } = inputs;
    [this.model, this.names] = [model, names];
    this.attributes = new FunctionAttributes(model, inputs.reporter);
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
    return this.inputs.defers.get(defer)?.captures ?? [];
  }

  private copyOf(defer: Defer, { name, home, block }: Capture, kind: "copy" | "copy size"): HandedValue {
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
      const lent = this.inputs.lentNames.get(defer);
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

  /** Has every macro expanded that hides a word which has to change, or a pragma which has to be repeated. */
  expandMacros(): void {
    const offsets = this.model.defers.flatMap((defer) =>
      callsToExpand(
        this.model,
        defer,
        (name, at) => this.referenceOf(name, at, blockAround(this.model, at) ?? defer) !== undefined,
      ),
    );
    offsets.push(...callsThatSetWarnings(this.model));
    if (offsets.some((offset) => !this.inputs.expanded.has(offset))) throw new NeedsExpansion(offsets);
  }

  /** A variable whose address is taken cannot be `register`. */
  private dropRegister(binding: Binding, outline: OutlinedBlock, defer: Defer): void {
    if (!("declaration" in binding) || hasWord(binding.declaration.specifiers, REGISTER) === "no") return;
    const { tokens } = this.model.stream;
    const { reporter, expanded } = this.inputs;
    const { specifiers } = binding.declaration;
    const word = specifiers
      .flatMap(({ words }) => words)
      .find(({ text, decorator }) => decorator?.summary?.mayHave("register") ?? text === "register") as ExpandedToken;
    let outermost = word;
    while (outermost.via) outermost = outermost.via.typed[0];
    const { start } = writtenAt(outermost);
    if (outermost !== word && !expanded.has(start)) throw new NeedsExpansion([start]);
    if (outermost !== word || binding.declarator.suffix.some(({ words }) => words[0].text.includes("asm"))) {
      const message = `with unwinding, this deferred block needs the address of '${binding.name}', which is bound to a register; copy it to another variable`;
      reporter.error("unwind", defer.statement.first, message, []);
    } else outline.respelled.set(tokens.indexOf(word), specifiers.some(isVisible) ? "" : "int");
  }

  /** gcc cannot inline a function that calls `setjmp`, and rejects one that has to be. */
  private dropAlwaysInline(outline: OutlinedBlock, defer: Defer): void {
    const { tokens, session } = this.model.stream;
    const { reporter, expanded } = this.inputs;
    for (const { word, first, isOwn } of this.attributes.find("always_inline")) {
      const { start } = writtenAt(first);
      if (isOwn && tokens.includes(word)) outline.respelled.set(tokens.indexOf(word), "__unused__");
      else if (session.table.definitions("__clang__")) continue;
      else if (isOwn && !expanded.has(start)) throw new NeedsExpansion([start]);
      else {
        const message = "'defer_recover' calls setjmp, so its function cannot be always_inline; remove that attribute";
        return reporter.error("unwind", defer.statement.first, message, [], defer.branch);
      }
    }
  }

  private usesOf(defer: Defer): BlockUses {
    if (!this.uses.has(defer)) this.uses.set(defer, usesIn(this.model, defer));
    return this.uses.get(defer) as BlockUses;
  }

  /** The function's name stays the same object. Only where a constant is needed does a literal stand for it. */
  private respellName({ at, isConstant, isMeasured }: NameUse, outline: OutlinedBlock, defer: Defer): void {
    const { tokens } = this.model.stream;
    const { text } = tokens[at];
    const literal = this.functionName && text !== "__PRETTY_FUNCTION__" ? `"${this.functionName}"` : undefined;
    const isCall = text === "__builtin_FUNCTION";
    // MSVC's `__FUNCTION__` is a literal, which can be joined to others.
    const needsLiteral = isConstant || [at - 1, at + 1].some((each) => tokens[each].kind === Kind.Literal);
    let spelling = literal;
    if (!literal && (needsLiteral || (isMeasured && !isCall))) {
      const reason = `'${text}' is not a constant there; take what is needed of it before the defer`;
      return refuseBlock(defer, reason, this.inputs.reporter);
    } else if (!needsLiteral) {
      const isQuiet = text === "__PRETTY_FUNCTION__" || tokens[at - 1].text === "__extension__";
      const expression = `${isQuiet ? "__extension__ " : ""}${text}${isCall ? "()" : ""}`;
      const source = { kind: "name" as const, expression, size: literal ? `sizeof ${literal}` : "" };
      const value = this.values.of(this.names.of("at", "name"), expression, source, undefined);
      outline.lent.add(value);
      spelling = `(*${value.name})`;
    }
    outline.respelled.set(at, isCall ? `((const char *)${spelling}` : (spelling as string));
    if (isCall) outline.respelled.set(at + 1, "");
  }

  private beneath({ form, site, statement }: Defer): Defer[] {
    const pending: Defer[] = [];
    for (let scope = site; form === "defer_function" && scope.parent; scope = scope.parent)
      pending.unshift(...scope.defers.filter((each) => each.statement.last < statement.first));
    for (const { branch } of pending) if (branch && branch !== this.model.root.branch) throw split(branch);
    return pending;
  }

  plan(defer: Defer): OutlinedBlock {
    const { model, names, values } = this;
    const { reporter, defers } = this.inputs;
    const { tokens, file } = model.stream;
    const { first, body } = defer.statement;
    const mentions = model.symbols.mentionsIn(body);
    if (mentions.may(Effect.Unknown))
      refuseBlock(defer, "it is not known which names its macros use; move that code to a function", reporter);
    const redeclarer = new Redeclarer(model, defer, values, names, reporter);
    const line = file.lines.presumedLine(tokens[first].start);
    const name = names.of(nameOf(model), `line${line}`, defer.number);
    const outline: OutlinedBlock = {
      name,
      binder: this.isExternal && !defer.within ? `${name}_bind` : undefined,
      prototype: defer === model.defers[0] ? prototypeForPragmas(model, reporter) : undefined,
      attributes: this.attributes.carried,
      respelled: new Map(),
      lent: new Set(),
      lengths: redeclarer.lengths,
      redeclarations: [],
      hasTag: false,
      typedefs: [],
      redefinitions: { before: [], after: [] },
      pragmas: { leading: [], packing: [] },
      warningPragmas: warningPragmasAt(model, defer),
      guards: guardsOf(model, defer),
      copies: new Map(),
      beneath: this.beneath(defer),
    };
    const take = ({ value, bindings }: Reference): void => {
      for (const binding of value.source.kind === "variable" ? bindings : [])
        this.dropRegister(binding, outline, defer);
    };

    for (const use of this.usesOf(defer).names) {
      const { at } = use;
      const { text } = tokens[at];
      const reference = this.referenceOf(text, at, defer);
      if (reference) {
        take(reference);
        checkUse(model, defer, use, reference.bindings, reporter);
        if (reference.bindings.length > 0) redeclarer.addPointer(reference.bindings, reference.value);
        else outline.lent.add(reference.value);
        outline.respelled.set(at, `(*${reference.value.name})`);
      } else if (FUNCTION_NAMES.has(text)) this.respellName(use, outline, defer);
    }
    const isOuter = (name: string, at: number): boolean => this.referenceOf(name, at, defer) !== undefined;
    const block = { model, defer, words: mentions.knownWords, isOuter, usesOf: (each: Defer) => this.usesOf(each) };
    checkLabels(block, reporter);
    checkCounter(block, reporter);
    checkAllocation(block, reporter);
    const mentioned = new Set([...checkParallelPragmas(block, reporter), ...block.words]);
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
    if (defer.form === "defer_recover") this.dropAlwaysInline(outline, defer);
    const pragmas = pragmasOf(model, defer, redeclarer.hasTag || [...TAGS].some((word) => mentioned.has(word)));
    if (typeof pragmas !== "string") outline.pragmas = pragmas;
    const reason =
      typeof pragmas === "string"
        ? `a ${pragmas} would not apply there as it does here; move it, and what it is for, to file scope`
        : whyUnmovable(block, defers.get(defer)?.isDetachable === true);
    if (reason) refuseBlock(defer, reason, reporter);
    const redefinitions = redefinitionsFor(model, defer, redeclarer.words, reporter);
    return { ...outline, redeclarations: redeclarer.redeclarations, hasTag: redeclarer.hasTag, redefinitions };
  }
}

export function planOutlines(inputs: OutlineInputs): Map<Defer, OutlinedBlock> {
  const planner = new Planner(inputs);
  planner.expandMacros();
  return new Map(inputs.model.defers.map((defer) => [defer, planner.plan(defer)]));
}
