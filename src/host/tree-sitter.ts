// Loads tree-sitter-c under Node: the addon where it works, and WebAssembly elsewhere.
import type Parser from "tree-sitter";
import { flatten } from "../parse/flat-tree";
import { type Parse, setParser } from "../parse/parser";
import { startWebAssembly } from "./webassembly";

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

export function useTreeSitter(): void {
  setParser((text) => loadParser()(text));
}
