// Asks tree-sitter-c how the fragments of one statement nest.
import { isPrefix, type StatementFragment } from "./statement-fragments";
import { MASKS } from "../../grammar/statement-masks";
import { LIMITS } from "../config/limits";
import { childOf, type Node, parseRows } from "./parser";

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

function read(node: Node, depth: number): Shape {
  if (depth > LIMITS.nesting) throw new TooDeep();
  const child = (of: Node, field: string): Shape => read(childOf(of, field) as Node, depth + 1);
  switch (node.type) {
    case "expression_statement":
      if (node.children.length > 0) throw new Misread();
      return LEAF;
    case "do_statement":
      return { kind: "do", body: child(node, "body") };
    case "if_statement": {
      const arms: Shape[] = [];
      let arm: Node | undefined = node;
      for (; arm?.type === "if_statement"; arm = childOf(arm, "alternative")?.children[0])
        arms.push(child(arm, "consequence"));
      return { kind: "if", arms, otherwise: arm && read(arm, depth + 1) };
    }
    case "for_statement":
    case "while_statement":
    case "labeled_statement":
      return { kind: "prefix", body: read(node.children[node.children.length - 1], depth + 1) };
    default:
      throw new Misread();
  }
}

export function parseMask(mask: string): Shape | "malformed" | "too deep" {
  const tree = parseRows([mask]);
  try {
    return tree ? read(tree, 0) : "malformed";
  } catch (thrown) {
    if (thrown instanceof TooDeep) return "too deep";
    if (thrown instanceof Misread) return "malformed";
    throw thrown;
  }
}

/** Heads and then one whole statement can nest in one way only, so most statements need no parser. */
function chain(run: StatementFragment[]): Shape | undefined {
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

export function shapeOf(run: StatementFragment[]): Shape | "malformed" | "too deep" {
  return chain(run) ?? parseMask(run.map(({ kind }) => MASKS[kind]).join(""));
}
