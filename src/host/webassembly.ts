// tree-sitter's WebAssembly build, for machines where the addon does not load. It can only start asynchronously, and
// `transpile` is synchronous, so it runs on a thread of its own while this one waits.
import type * as Threads from "node:worker_threads";
import type { FlatNode } from "../parse/flat-tree";

export interface Channel {
  port: Threads.MessagePort;
  /** The worker sets its one element when it has answered. */
  signal: Int32Array;
}

export type WorkerReply = { nodes: FlatNode[] | undefined } | { failure: string };

/** A worker that dies cannot say so to a thread that is blocked. */
const PATIENCE_MS = 120_000;

export function startWebAssembly(): (text: string) => FlatNode[] | undefined {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most machines never need it
  const { MessageChannel, receiveMessageOnPort, Worker } = require("node:worker_threads") as typeof Threads;
  const { port1: own, port2: port } = new MessageChannel();
  const signal = new Int32Array(new SharedArrayBuffer(4));
  const workerData: Channel = { port, signal };
  new Worker(`${__dirname}/webassembly-worker.js`, { workerData, transferList: [port], execArgv: [] }).unref();
  return (text) => {
    Atomics.store(signal, 0, 0);
    own.postMessage(text);
    Atomics.wait(signal, 0, 0, PATIENCE_MS);
    const answer = (receiveMessageOnPort(own)?.message ?? { failure: "it did not answer" }) as WorkerReply;
    if ("failure" in answer)
      throw new Error(`tree-sitter loads neither as an addon nor as WebAssembly: ${answer.failure}`);
    return answer.nodes;
  };
}
