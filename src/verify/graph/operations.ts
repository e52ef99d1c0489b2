// One full expression: its spelling, its variables, and what it can do to them.
import { words as wordSet } from "../../../grammar/word-set";
import { type Access, type CallExpression, effectsOf, type Lending, rootOf } from "../../analyze/effects/effects";
import { type Expression, nodesOf, operandsOf, parseExpression } from "../../parse/expressions";
import { isName } from "../../parse/declaration-fragments";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Kind } from "../../scan/lexer";
import { closerOf } from "../../scan/token";
import type { NamedConstant } from "./input";
import { type LocalNames, opensBlock } from "./names";
import { type CType, isExact, mayDecay, memberOf, plainType, spellType, typeOfName } from "./types";
import { makeVariable, type Variable } from "./variables";

export interface Operation {
  words: ExpandedToken[];
  tree: Expression;
  /** Its words, with `$0` for the first of `variables`, and so on. */
  text: string;
  variables: Variable[];
  /** What the names in `tree` mean. */
  named: Map<string, Variable>;
  constants: Map<string, NamedConstant>;
  written: Set<Variable>;
  addressed: Set<Variable>;
  /** The variable that it consists of, if it does. */
  sole: Variable | undefined;
  /** It has no effect, and its value depends on `variables` alone: not on memory, and not on a rounding mode. */
  isPure: boolean;
  /** For `free(p)` with the C library's `free`, the variable. */
  freed: Variable | undefined;
}

/** What reading an expression needs of the reader of statements. */
export interface EnclosingBlock {
  /** Reads a statement expression. Returns the variable for its value, if that is used. */
  block(words: ExpandedToken[], isUsed: boolean): Variable | undefined;
  /** Adds a compound literal to the innermost block. */
  own(literal: Variable): void;
}

/** A value is `dropped`, only `tested`, or `kept` in an object. */
export type ValueUse = "dropped" | "tested" | "kept";

const BORROWERS = wordSet(`
  printf fprintf sprintf snprintf scanf fscanf sscanf puts fputs fread fwrite read write strlen strcmp strncmp memcmp
  atoi fopen open stat fstat lstat`);
const ECHOERS = wordSet("memset memcpy memmove strcpy strncpy strcat strncat fgets");

export function withoutParentheses(words: ExpandedToken[]): ExpandedToken[] {
  let inner = words;
  for (;;) {
    if (inner[0]?.text === "__extension__") inner = inner.slice(1);
    else if (inner[0]?.text !== "(" || opensBlock(inner, 0) || closerOf(inner, 0) !== inner.length - 1) return inner;
    else inner = inner.slice(1, -1);
  }
}

export function isVoidCast(tree: Expression): tree is Expression & { kind: "cast" } {
  return tree.kind === "cast" && tree.type.length === 1 && tree.type[0].text === "void";
}

/** The first word of each statement expression whose value nothing uses. */
function droppedBlocks(tree: Expression, isDropped: boolean): ExpandedToken[] {
  if (tree.kind === "statements") return isDropped ? [tree.words[0]] : [];
  const isComma = tree.kind === "binary" && tree.operator === ",";
  const passesOn = (index: number): boolean =>
    isComma ? index === 0 || isDropped : tree.kind === "conditional" && index > 0 && isDropped;
  return operandsOf(tree).flatMap((operand, index) => droppedBlocks(operand, isVoidCast(tree) || passesOn(index)));
}

function blankOperation(words: ExpandedToken[], tree: Expression): Operation {
  return {
    words,
    tree,
    text: "",
    variables: [],
    named: new Map(),
    constants: new Map(),
    written: new Set(),
    addressed: new Set(),
    sole: undefined,
    isPure: false,
    freed: undefined,
  };
}

/** Reads a variable that has no name in the source. `words` are shown for it. */
export function reading(variable: Variable, words: ExpandedToken[]): Operation {
  const named = new Map([["", variable]]);
  const blank = blankOperation(words, { kind: "name", name: "", words });
  return { ...blank, text: "$0", variables: [variable], named, sole: variable, isPure: true };
}

/** The type of a variable that takes its type from an operation, as with `__auto_type`. */
export function inferredType({ sole, text, variables }: Operation, names: LocalNames): CType {
  if (sole && sole.type.category !== "array") return { ...sole.type, qualifiers: [], isShared: false };
  const id = names.abbreviate(`auto(${text}; ${variables.map(({ type }) => spellType(type)).join()})`);
  return plainType(id, "unknown");
}

export class OperationReader {
  private readonly operation: Operation;
  private readonly opaque: ExpandedToken[] = [];

  /** With `isOpaque` the words are no expression, and can do anything with the variables in them. */
  constructor(
    private readonly words: ExpandedToken[],
    private readonly use: ValueUse,
    private readonly names: LocalNames,
    private readonly enclosure: EnclosingBlock,
    isOpaque = false,
  ) {
    names.declareTags(words, false);
    this.operation = blankOperation(
      words,
      isOpaque ? { kind: "unknown", words } : parseExpression(words, names.isType),
    );
  }

  read(): Operation {
    const { operation, words, names, opaque } = this;
    const { tree, named } = operation;
    operation.text = names.text.pragmasBefore(words[0]) + this.spell();
    operation.sole = tree.kind === "name" ? named.get(tree.name) : undefined;
    const effects = effectsOf(tree, this.use === "kept", this.lending);
    for (const access of effects.accesses) this.apply(access);
    for (const list of [effects.opaque, opaque]) {
      list.forEach((word, at) => {
        const variable = named.get(word.text);
        if (variable) this.expose(variable, true);
        else if (word.text === "{" && list[at - 1]?.text === ")") this.expose(this.literal(word), true);
      });
    }
    operation.isPure = operation.sole !== undefined || (operation.addressed.size === 0 && this.isPure());
    operation.freed = tree.kind === "call" ? this.freedBy(tree) : undefined;
    return operation;
  }

  private slot(variable: Variable): string {
    const { variables } = this.operation;
    return `$${variables.includes(variable) ? variables.indexOf(variable) : variables.push(variable) - 1}`;
  }

  private spell(): string {
    const { operation, words, names } = this;
    const { outside } = names.text;
    let dropped: ExpandedToken[] | undefined;
    return names.spellWith(words, {
      variable: (variable, { text }) => {
        operation.named.set(text, variable);
        return this.slot(variable);
      },
      block: (block) => {
        dropped ??= droppedBlocks(operation.tree, this.use === "dropped");
        const value = this.enclosure.block(block, !dropped.includes(block[0]));
        return `({${value ? this.slot(value) : ""}})`;
      },
      outer: (at) => {
        const constant = outside.constant(words[at].text);
        if (constant) operation.constants.set(words[at].text, constant);
        else if (outside.callsUnseenMacro(words, at)) this.opaque.push(...words.slice(at, closerOf(words, at + 1)));
      },
    });
  }

  private libraryCallee({ callee }: CallExpression): string {
    const { names } = this;
    return callee.kind === "name" && !names.find(callee.name) && names.text.outside.isLibrary(callee.name)
      ? callee.name
      : "";
  }

  private readonly lending: Lending = (call) => {
    const name = call.callee.kind === "name" ? call.callee.name : "";
    if ((!BORROWERS.has(name) && !ECHOERS.has(name)) || this.libraryCallee(call) === "") return "keeps";
    return BORROWERS.has(name) ? "borrows" : "echoes";
  };

  private freedBy(call: CallExpression): Variable | undefined {
    const [argument] = call.arguments;
    const pointer = argument?.kind === "cast" && argument.type.at(-1)?.text === "*" ? argument.operand : argument;
    const isFree = call.callee.kind === "name" && call.callee.name === "free" && this.libraryCallee(call) !== "";
    return isFree && pointer?.kind === "name" ? this.operation.named.get(pointer.name) : undefined;
  }

  private literal(at: ExpandedToken): Variable {
    const literal = makeVariable("a compound literal", at, plainType("", "unknown"), "literal");
    this.enclosure.own(literal);
    this.slot(literal);
    return literal;
  }

  private expose(variable: Variable, isKept: boolean): void {
    this.operation.addressed.add(variable);
    variable.isAddressed = true;
    variable.isRetained ||= isKept;
  }

  private apply({ place, use, isKept, outer }: Access): void {
    const { root, members } = rootOf(place);
    const variable = root.kind === "name" ? this.operation.named.get(root.name) : undefined;
    const whole = root.kind === "list" ? typeOfName(root.type ?? [], this.names) : variable?.type;
    if (!variable && root.kind !== "list") return;
    const type = memberOf(whole ?? plainType("", "unknown"), members);
    if (variable && (use === "assign" || use === "modify")) this.operation.written.add(variable);
    if (use !== "address" && (use !== "read" || !mayDecay(type))) return;
    if (variable && use === "read" && place === root && type.category === "unknown") {
      this.operation.addressed.add(variable);
      variable.mayDecay ||= isKept;
      return;
    }
    const isElementRead = outer?.use === "read" && type.element !== undefined && isExact(type.element);
    this.expose(variable ?? this.literal(root.words[0]), isKept && !isElementRead);
  }

  private isPure(): boolean {
    const { tree, named } = this.operation;
    const typeOfPlace = (place: Expression): CType | undefined => {
      const { root, members } = rootOf(place);
      const variable = root.kind === "name" ? named.get(root.name) : undefined;
      return variable && memberOf(variable.type, members);
    };
    const isConstant = named.size === 0;
    const isPureNode = (node: Expression): boolean => {
      switch (node.kind) {
        case "name":
        case "member": {
          const type = typeOfPlace(node);
          if (type) return !type.isShared && (isExact(type) || type.category === "record");
          return node.kind === "name" && this.names.isConstant(node.name);
        }
        case "literal":
          return !node.words.some(isName) && (node === tree || !node.words.some(isFloating));
        case "unary":
          return ["-", "+", "!", "~"].includes(node.operator);
        case "binary":
          return node.operator !== "/" && node.operator !== "%";
        case "cast": {
          const type = node.type.some(({ text }) => text === "[") ? undefined : typeOfName(node.type, this.names);
          return type !== undefined && (isExact(type) || type.category === "void");
        }
        case "size":
          return !node.words.some(({ text }) => text === "[" || text === "{");
        case "list":
          return isConstant && !node.type;
        default:
          return node.kind === "conditional";
      }
    };
    return nodesOf(tree).every(isPureNode);
  }
}

function isFloating({ kind, text }: ExpandedToken): boolean {
  return kind === Kind.Number && (/^0x/i.test(text) ? /[.p]/i : /[.e]/i).test(text);
}
