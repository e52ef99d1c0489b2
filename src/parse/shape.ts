// Asks tree-sitter-c how the pieces of one statement nest. A mask holds no names and no expressions, so a few masks
// cover a whole program, and each is parsed once.
import type Parser from "tree-sitter";
import { isPrefix, MASKS, type Piece } from "./pieces";
import { LIMITS } from "../limits";

export type Shape =
  | { kind: "leaf" }
  /** A loop, a label, or anything masked as one. */
  | { kind: "prefix"; body: Shape }
  | { kind: "do"; body: Shape }
  /** A chain of `else if` is flat, so that its length costs no stack. */
  | { kind: "if"; arms: Shape[]; otherwise: Shape | undefined };

const LEAF: Shape = { kind: "leaf" };

class TooDeep {}

/** tree-sitter-c reads a keyword that is out of place as a name, with no error: `else ;` is an expression to it. */
class Misread {}

const shapes = new Map<string, Shape | "malformed" | "too deep">();
let parser: Parser | undefined;

/* eslint-disable @typescript-eslint/no-require-imports -- loaded on first use, since many runs parse nothing */
export function loadParser(): Parser {
  if (parser) return parser;
  const loaded = new (require("tree-sitter") as typeof Parser)();
  const { name, language } = require("tree-sitter-c") as Parser.Language;
  // Without the node types, the binding does not spend its start-up on a class for each.
  loaded.setLanguage({ name, language, nodeTypeInfo: [] });
  return (parser = loaded);
}
/* eslint-enable */

function read(node: Parser.SyntaxNode, depth: number): Shape {
  if (depth > LIMITS.nesting) throw new TooDeep();
  const child = (of: Parser.SyntaxNode, field: string): Shape =>
    read(of.childForFieldName(field) as Parser.SyntaxNode, depth + 1);
  switch (node.type) {
    case "expression_statement":
      if (node.namedChildCount > 0) throw new Misread();
      return LEAF;
    case "do_statement":
      return { kind: "do", body: child(node, "body") };
    case "if_statement": {
      const arms: Shape[] = [];
      let arm: Parser.SyntaxNode | null | undefined = node;
      for (; arm?.type === "if_statement"; arm = arm.childForFieldName("alternative")?.lastChild) {
        arms.push(child(arm, "consequence"));
      }
      return { kind: "if", arms, otherwise: arm ? read(arm, depth + 1) : undefined };
    }
    case "for_statement":
    case "while_statement":
    case "labeled_statement":
      return { kind: "prefix", body: read(node.lastChild as Parser.SyntaxNode, depth + 1) };
    default:
      throw new Misread();
  }
}

function parse(mask: string): Shape | "malformed" | "too deep" {
  const text = `void f(){${mask}}`;
  const { rootNode } = loadParser().parse(text, undefined, { bufferSize: text.length + 1 });
  const body = rootNode.hasError ? undefined : rootNode.firstChild?.lastChild;
  if (body?.namedChildCount !== 1) return "malformed";
  try {
    return read(body.firstNamedChild as Parser.SyntaxNode, 0);
  } catch (thrown) {
    if (thrown instanceof TooDeep) return "too deep";
    if (thrown instanceof Misread) return "malformed";
    throw thrown;
  }
}

/** Heads and then one whole statement can nest in one way only, so most statements need no parser. */
function chain(run: Piece[]): Shape | undefined {
  if (run.length > LIMITS.nesting || isPrefix(run[run.length - 1])) return undefined;
  let shape: Shape = LEAF;
  for (let at = run.length - 2; at >= 0; at--) {
    const { kind } = run[at];
    if (kind === "else" || kind === "do" || !isPrefix(run[at])) return undefined;
    shape =
      kind === "if" || kind === "unknown"
        ? { kind: "if", arms: [shape], otherwise: undefined }
        : { kind: "prefix", body: shape };
  }
  return shape;
}

/** A tree with an error or a missing node in it is never returned. */
export function parseMask(mask: string): Shape | "malformed" | "too deep" {
  let shape = shapes.get(mask);
  if (!shape) {
    shape = parse(mask);
    if (mask.length < 1000) shapes.set(mask, shape);
  }
  return shape;
}

export function shapeOf(run: Piece[]): Shape | "malformed" | "too deep" {
  return chain(run) ?? parseMask(run.map(({ kind }) => MASKS[kind]).join(""));
}
