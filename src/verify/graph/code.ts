// Turns expressions and declarations into instructions.
import { CLEANUP } from "../../../grammar/keywords";
import { type Declaration, type Declarator, parseDeclaration } from "../../parse/declarations";
import { isName, type DeclarationFragment } from "../../parse/declaration-fragments";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Kind } from "../../scan/lexer";
import { closerOf, lexText, splitAt } from "../../scan/token";
import { Unproved } from "../unproved";
import { type FunctionText, spellingOf } from "./input";
import { GraphBuilder, type Instruction } from "./instructions";
import { LocalNames, opensBlock } from "./names";
import {
  inferredType,
  type Operation,
  OperationReader,
  reading,
  type ValueUse,
  withoutParentheses,
} from "./operations";
import { changesType, type CType, plainType, pointerTo, spellType, typeFrom } from "./types";
import { makeVariable, type Variable } from "./variables";

/** Reads the statements of `({ ... })`, and stores the value of the last in `value`. */
export type BlockReader = (words: ExpandedToken[], value: Variable | undefined) => void;

/** An operation that is not yet in the graph, with its statement expressions, which all end at `back`. */
interface Prepared {
  operation: Operation;
  blocks: Instruction[];
  back: Instruction;
}

/** The type of a variable that takes it from the value that it is given. */
const INFERRED = plainType("__auto_type", "unknown");

/** They change nothing that the program does. */
const IDLE_STORAGE = new Set(["auto", "register", "__extension__"]);

export function wordsAt(at: ExpandedToken, text: string): ExpandedToken[] {
  return lexText(text).map((token) => ({ ...token, start: at.start, end: at.end }));
}

/** `((void)0, x)` has the value of `x`. */
function withoutVoid(all: ExpandedToken[]): ExpandedToken[] {
  const words = withoutParentheses(all);
  const hasLead = ["(", "void", ")", "0", ","].every((text, at) => words[at]?.text === text);
  return hasLead ? withoutVoid(words.slice(5)) : words;
}

export class CodeReader {
  readonly names: LocalNames;
  readonly graph: GraphBuilder;
  readonly variables: Variable[] = [];
  /** Those of the innermost block. */
  private owned: Variable[] = [];
  /** For each defer of that block, the objects that are declared after it. */
  private later: Variable[][] = [];

  constructor(
    readonly text: FunctionText,
    ids: Map<string, string>,
    private readonly readBlock: BlockReader,
  ) {
    this.graph = new GraphBuilder(text.body[0]);
    this.names = new LocalNames(text, ids, (words) => {
      const value = this.temporary("value", words[0]);
      this.graph.aside(this.graph.edge(), () => readBlock(words, value));
      return value.type;
    });
  }

  /** Reads a block that ends at the word `end`. */
  scoped(end: ExpandedToken, read: () => void, isReturning = false): void {
    const { owned, later, graph, names } = this;
    const outer = graph.pending;
    [this.owned, this.later] = [[], []];
    graph.endLater(this.owned);
    names.enter();
    read();
    names.leave();
    graph.leave(outer, end, isReturning);
    [this.owned, this.later] = [owned, later];
  }

  /** A list that gets every object which the innermost block declares from here on. */
  objectsFromHere(): Variable[] {
    this.later.push([]);
    return this.later[this.later.length - 1];
  }

  own(variable: Variable): Variable {
    if (this.owned.includes(variable)) return variable;
    this.variables.push(variable);
    this.owned.push(variable);
    if (variable.role !== "temporary") for (const list of this.later) list.push(variable);
    return variable;
  }

  temporary(name: string, at: ExpandedToken, type = INFERRED): Variable {
    const variable = makeVariable(`<${name}>`, at, type, "temporary");
    this.variables.push(variable);
    return variable;
  }

  /** Declares a variable of the innermost block. */
  bind(name: ExpandedToken, variable: Variable): Variable {
    return this.own(this.names.declare(name.text, { kind: "variable", variable }, name).variable);
  }

  private prepare(all: ExpandedToken[], use: ValueUse, isOpaque = false): Prepared {
    const { graph } = this;
    const words = isOpaque ? all : withoutVoid(all);
    if (words.length === 0)
      throw new Unproved("unsupported", (all[0] ?? this.text.body[0]).start, "an operand is missing");
    const [blocks, back]: [Instruction[], Instruction] = [[], graph.edge()];
    if (!isOpaque && opensBlock(words, 0) && closerOf(words, 0) === words.length - 1) {
      const value = this.temporary("value", words[0]);
      this.readBlock(words, use === "dropped" ? undefined : value);
      return { operation: reading(value, words), blocks, back };
    }
    let count = 0;
    const block = (inner: ExpandedToken[], isUsed: boolean): Variable | undefined => {
      const value = isUsed ? this.temporary(`value ${count++}`, inner[0]) : undefined;
      blocks.push(graph.aside(back, () => this.readBlock(inner, value)));
      return value;
    };
    const enclosure = { block, own: (literal: Variable) => void this.own(literal) };
    return { operation: new OperationReader(words, use, this.names, enclosure, isOpaque).read(), blocks, back };
  }

  /** Returns the instruction, whose `ways` lead to the given ones. */
  private emit(
    kind: "run" | "test" | "switch",
    prepared: Prepared,
    ways: Instruction[],
    target?: Variable,
  ): Instruction {
    const { graph } = this;
    const { operation, blocks, back } = prepared;
    const spent = operation.variables.filter(({ name }) => name.startsWith("<value"));
    const onward = ways.map((way) => (spent.length > 0 ? graph.make({ kind: "end", variables: spent }, [way]) : way));
    const instruction = graph.make({ kind, operation, ways: ways.length, target }, [...onward, ...blocks]);
    back.next = [instruction];
    graph.lead(instruction, kind === "run" ? ways[0] : undefined);
    return instruction;
  }

  private store(target: Variable, prepared: Prepared): void {
    const { operation } = prepared;
    if (target.type.id === INFERRED.id) target.type = inferredType(operation, this.names);
    const isNumber = operation.words.length === 1 && operation.words[0].kind === Kind.Number;
    target.stores = isNumber && target.stores !== "values" ? "numbers" : "values";
    this.emit("run", prepared, [this.graph.edge()], target);
  }

  assign(target: Variable, words: ExpandedToken[]): void {
    this.store(target, this.prepare(words, "kept"));
  }

  copy(target: Variable, source: Variable, at: ExpandedToken): void {
    this.store(target, { operation: reading(source, [at]), blocks: [], back: this.graph.edge() });
  }

  /** An expression whose value is not used. */
  run(all: ExpandedToken[], isOpaque = false): void {
    const words = isOpaque ? all : withoutParentheses(all);
    const entity = words[1]?.text === "=" ? this.names.find(words[0].text) : undefined;
    if (entity?.kind !== "variable" || splitAt(words, ",").length > 1)
      return void this.emit("run", this.prepare(words, "dropped", isOpaque), [this.graph.edge()]);
    this.names.typeOfVariable([words[0]]);
    this.assign(entity.variable, words.slice(2));
  }

  test(words: ExpandedToken[], onTrue: Instruction, onFalse: Instruction): void {
    this.emit("test", this.prepare(words, "tested"), [onTrue, onFalse]);
  }

  /** A `switch`, a computed goto or an `asm goto`. Returns the function that gives it its ways, once they are known. */
  select(words: ExpandedToken[], isOpaque = false): (cases: string[], ways: Instruction[]) => void {
    const instruction = this.emit("switch", this.prepare(words, "tested", isOpaque), []);
    return (cases, ways) =>
      void Object.assign(instruction, {
        cases: cases.join(":"),
        ways: ways.length,
        next: [...ways, ...instruction.next],
      });
  }

  /** A declaration or an expression, without its `;`. The value of an expression goes to `value`. */
  item(words: ExpandedToken[], value?: Variable): void {
    const mayBeDeclared =
      !isName(words[0]) || words[1]?.kind === Kind.Identifier || this.names.isType(words[0].text) !== "no";
    const declaration = mayBeDeclared ? parseDeclaration(words, this.names.isType) : undefined;
    if (declaration === "unknown" || declaration?.unknown.length)
      throw new Unproved("unsupported", words[0].start, "this declaration cannot be read");
    // Where it is not known whether `f (x);` declares `x`, it is a call.
    if (declaration && (declaration.isCertain || declaration.declarators[0].initializer))
      this.declaration(declaration, words);
    else if (value) this.assign(value, words);
    else this.run(words);
  }

  private declaration({ specifiers, declarators }: Declaration, words: ExpandedToken[]): void {
    const isAlone = declarators.length === 0;
    this.names.declareTags(isAlone ? words : words.slice(0, words.indexOf(declarators[0].name)), isAlone);
    for (const declarator of declarators) this.declarator(specifiers, declarator);
  }

  private typeOfDeclarator(specifiers: DeclarationFragment[], { derivations, suffix }: Declarator): CType {
    const attributes = suffix.filter(({ role }) => role === "attribute");
    const type = typeFrom({ specifiers: [...specifiers, ...attributes], derivations }, this.names);
    const isAuto = specifiers.some(({ words }) => words[0]?.text === "auto");
    const isUntyped = !specifiers.some(({ role }) => role === "type" || role === "typename");
    return isAuto && isUntyped ? INFERRED : type;
  }

  private signatureOf(parts: DeclarationFragment[]): string {
    const kept = parts.filter(
      ({ role, words }) =>
        (role === "attribute" && !changesType(words)) || (role === "storage" && !IDLE_STORAGE.has(words[0].text)),
    );
    return kept.map(({ words }) => this.names.spell(words)).join(" ");
  }

  /** The type of a parameter that is written as an array or a function is a pointer. */
  parameter(specifiers: DeclarationFragment[], declarator: Declarator): Variable {
    const { name } = declarator;
    const written = this.typeOfDeclarator(specifiers, declarator);
    const { category, element } = written;
    const isAdjusted = category === "function" || (category === "array" && element);
    const type = isAdjusted ? pointerTo(category === "function" ? written : (element as CType), this.names) : written;
    const variable = this.bind(name, makeVariable(spellingOf(name), name, { ...type, isVariable: false }, "named"));
    variable.stores = "values";
    return variable;
  }

  private declarator(specifiers: DeclarationFragment[], declarator: Declarator): void {
    const { names, graph } = this;
    const { name, prefix, suffix, initializer } = declarator;
    const parts = [...specifiers, ...prefix, ...suffix];
    const has = (...texts: string[]): boolean => specifiers.some(({ words }) => texts.includes(words[0]?.text));
    const type = this.typeOfDeclarator(specifiers, declarator);
    // An attribute inside the parentheses of a declarator, such as a calling convention, says nothing of the object.
    const open = prefix.findIndex(({ role }) => role === "open");
    const own = open < 0 ? parts : [...specifiers, ...prefix.slice(0, open), ...suffix];
    const signature = this.signatureOf(own.filter(({ words }) => words[0]?.text !== "typedef"));
    if (type.isVariable) for (const part of parts) this.measure(part);

    if (has("typedef"))
      return void names.declare(
        name.text,
        { kind: "type", type: { ...type, id: `${signature} ${type.id}`.trim() } },
        name,
      );
    if (has("extern") || type.category === "function") {
      const text = `${spellingOf(name)}<${names.abbreviate(`${signature} ${spellType(type)}`)}>`;
      return void names.declare(name.text, { kind: "linked", text }, name);
    }
    const variable = makeVariable(spellingOf(name), name, type, "named", signature);
    if (has("static", "_Thread_local", "thread_local", "__thread")) return this.lasting(name, variable, initializer);
    const bound = this.bind(name, variable);
    graph.append({ kind: "declare", variables: [bound] });
    if (initializer) this.initialize(bound, initializer);
    const attributes = parts.flatMap(({ role, words }) => (role === "attribute" ? words : []));
    const cleanup = attributes.findIndex(({ text }, at) => CLEANUP.has(text) && attributes[at + 1]?.text === "(");
    // Such an object ends when its scope is left, also by a jump back within its block.
    if (cleanup >= 0 || (type.isVariable && type.category === "array")) graph.endLater([bound]);
    if (cleanup < 0) return;
    const call = [attributes[cleanup + 2], ...wordsAt(name, "(&"), name, ...wordsAt(name, ")")];
    graph.defer(name, "attribute", names.path, () => this.run(call));
  }

  /** Both versions have to compute the lengths in a type at the same point, even where that has no effect. */
  private measure({ role, words }: DeclarationFragment): void {
    if (role === "type" && words.length > 1) this.run(words, true);
    if (role !== "array" || words.length === 2) return;
    const prepared = this.prepare(words.slice(1, -1), "tested");
    prepared.operation.isPure = false;
    this.emit("run", prepared, [this.graph.edge()]);
  }

  private initialize(variable: Variable, initializer: ExpandedToken[]): void {
    const { type } = variable;
    const mayBeArray =
      type.id !== INFERRED.id && (initializer[0]?.text === "{" || initializer[0]?.kind === Kind.Literal);
    const { stores } = variable;
    this.assign(variable, initializer);
    if (type.category === "array" || (type.category === "unknown" && mayBeArray)) variable.stores = stores;
  }

  /** A static is given its value before the program starts. The instruction shows which objects that value names. */
  private lasting(name: ExpandedToken, declared: Variable, initializer: ExpandedToken[] = []): void {
    declared.signature += ` = ${this.names.spell(initializer)}`;
    const { variable } = this.names.declare(name.text, { kind: "variable", variable: declared }, name);
    const words = [name, ...(initializer.length > 0 ? wordsAt(name, "=") : []), ...initializer];
    this.variables.push(variable);
    this.run(words, true);
  }
}
