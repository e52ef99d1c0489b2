// A syntax tree as a list, which the addon and the WebAssembly build both give, and which can pass between threads.

/** A named node: its depth, type and field, and its first and last rows. */
export type FlatNode = [number, string, string | undefined, number, number];

interface TreeCursor {
  nodeType: string;
  nodeIsNamed: boolean;
  currentFieldName: string | null;
  startPosition: { row: number };
  endPosition: { row: number };
  gotoFirstChild(): boolean;
  gotoNextSibling(): boolean;
  gotoParent(): boolean;
  delete?(): void;
}

/** Undefined for a tree with an error or a missing node. */
export function flatten(tree: { rootNode: { hasError: boolean }; walk(): TreeCursor }): FlatNode[] | undefined {
  if (tree.rootNode.hasError) return undefined;
  const nodes: FlatNode[] = [];
  const cursor = tree.walk();
  for (let depth = 0; depth >= 0;) {
    if (cursor.nodeIsNamed) {
      const { nodeType, currentFieldName, startPosition, endPosition } = cursor;
      nodes.push([depth, nodeType, currentFieldName || undefined, startPosition.row, endPosition.row]);
      if (cursor.gotoFirstChild()) {
        depth++;
        continue;
      }
    }
    while (depth >= 0 && !cursor.gotoNextSibling()) depth = cursor.gotoParent() ? depth - 1 : -1;
  }
  cursor.delete?.();
  return nodes;
}
