// tree-sitter-c behind one function: the rows of a mask in, plain nodes out. A mask has no names in it, so a few cover
// a whole program, and each is parsed once.
import type { FlatNode } from "./flat-tree";

export interface Node {
  type: string;
  /** What it is to its parent, such as `declarator`. */
  field: string | undefined;
  /** Rows of the mask; `last` is inclusive. */
  first: number;
  last: number;
  children: Node[];
}

export type Parse = (text: string) => FlatNode[] | undefined;

const MOST_KEPT = 50_000;
const LONGEST_KEPT = 1000;

const trees = new Map<string, Node | undefined>();
let parse: Parse | undefined;

/** How tree-sitter is loaded depends on the platform, so each entry point hands it in. */
export function setParser(given: Parse): void {
  parse = given;
}

function build(nodes: FlatNode[]): Node | undefined {
  const path: Node[] = [];
  for (const [depth, type, field, first, last] of nodes) {
    const node = { type, field, first: first - 1, last: last - 1, children: [] };
    path[depth - 1]?.children.push(node);
    path[depth] = node;
  }
  const items = path[0].children.length === 1 ? path[0].children[0].children.at(-1)?.children : undefined;
  return items?.length === 1 ? items[0] : undefined;
}

/**
 * Parses one declaration or statement. `lead` goes before the first row. Undefined for anything else, and for a tree
 * with an error or a missing node in it.
 */
export function parseRows(rows: string[], lead = ""): Node | undefined {
  const text = `void f(){${lead}\n${rows.join("\n")}}`;
  if (trees.has(text)) return trees.get(text);
  if (!parse) throw new Error("no parser was set");
  const nodes = parse(text);
  const tree = nodes && build(nodes);
  if (trees.size === MOST_KEPT) trees.clear();
  if (text.length < LONGEST_KEPT) trees.set(text, tree);
  return tree;
}

export function childOf({ children }: Node, field: string): Node | undefined {
  return children.find((child) => child.field === field);
}
