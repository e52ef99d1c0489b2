// The thread that webassembly.ts starts. It is built as a file of its own.
import { workerData } from "node:worker_threads";
import type { Parser, Tree } from "web-tree-sitter";
import { flatten } from "../parse/flat-tree";
import type { WorkerReply, Channel } from "./webassembly";

async function load(): Promise<Parser> {
  const { Language, Parser } = await import("web-tree-sitter");
  await Parser.init();
  return new Parser().setLanguage(await Language.load(require.resolve("tree-sitter-c/tree-sitter-c.wasm")));
}

let parser: Promise<Parser> | undefined;

async function answer(text: string): Promise<WorkerReply> {
  try {
    const tree = (await (parser ??= load())).parse(text) as Tree;
    const nodes = flatten(tree);
    tree.delete();
    return { nodes };
  } catch (thrown) {
    return { failure: String(thrown).split("\n")[0] };
  }
}

const { port, signal } = workerData as Channel;
port.on("message", async (text: string) => {
  port.postMessage(await answer(text));
  Atomics.store(signal, 0, 1);
  Atomics.notify(signal, 0);
});
