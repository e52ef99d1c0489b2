// tree-sitter-c behind one function: the rows of a mask in, plain nodes out. A mask has no names in it, so a few cover
// a whole program, and each is parsed once.
import type Parser from "tree-sitter";
import { flatten, type Record } from "./records";
import { startWebAssembly } from "./webassembly";

export interface Node {
  type: string;
  /** What it is to its parent, such as `declarator`. */
  field: string | undefined;
  /** Rows of the mask; `last` is inclusive. */
  first: number;
  last: number;
  children: Node[];
}

type Parse = (text: string) => Record[] | undefined;

const MOST_KEPT = 50_000;
const LONGEST_KEPT = 1000;

const trees = new Map<string, Node | undefined>();
let parse: Parse | undefined;

/* eslint-disable @typescript-eslint/no-require-imports -- loaded on first use, since many runs parse nothing */
function loadAddon(): Parse {
  const parser = new (require("tree-sitter") as typeof Parser)();
  const { name, language } = require("tree-sitter-c") as Parser.Language;
  // Without the node types, the binding does not spend its start-up on a class for each.
  parser.setLanguage({ name, language, nodeTypeInfo: [] });
  return (text) => flatten(parser.parse(text, undefined, { bufferSize: text.length + 1 }));
}
/* eslint-enable */

export function loadParser(): Parse {
  try {
    return (parse ??= loadAddon());
  } catch {
    // The addon has no build for musl, and needs a newer libstdc++ than Node does.
    return (parse = startWebAssembly());
  }
}

function build(records: Record[]): Node | undefined {
  const path: Node[] = [];
  for (const [depth, type, field, first, last] of records) {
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
  const records = loadParser()(text);
  const tree = records && build(records);
  if (trees.size === MOST_KEPT) trees.clear();
  if (text.length < LONGEST_KEPT) trees.set(text, tree);
  return tree;
}

export function childOf({ children }: Node, field: string): Node | undefined {
  return children.find((child) => child.field === field);
}
