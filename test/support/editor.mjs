// An editor's end of the protocol, for `cdefer lsp` as it is built.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath, pathToFileURL } from "node:url";
import lsp from "vscode-languageserver/node.js";
import { TextDocument } from "vscode-languageserver-textdocument";

const CLI = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

export const linesRange = (first, last) => ({
  start: { line: first, character: 0 },
  end: { line: last, character: 0 },
});

/** `node` is the command that runs the server. What else is given goes into the `initialize` request. */
export async function startEditor({ node = [process.execPath], args = [], cwd, ...parameters } = {}) {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const server = spawn(node[0], [...node.slice(1), CLI, "lsp", "--stdio", ...args], {
    cwd,
    env,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const ended = once(server, "exit");
  const connection = lsp.createMessageConnection(server.stdout, server.stdin);
  /** What the server has sent of its own accord. */
  const received = [];
  let wake = () => undefined;
  const receive = (method, params) => (received.push({ method, ...params }), wake(), null);
  connection.onNotification(receive);
  connection.onRequest(receive);
  connection.listen();
  server.on("exit", () => (connection.dispose(), wake()));

  /** Takes the first such message, and waits for it if need be. */
  async function next(method, matches = () => true) {
    for (;;) {
      const at = received.findIndex((each) => each.method === method && matches(each));
      if (at >= 0) return received.splice(at, 1)[0];
      if (server.exitCode !== null || server.signalCode) throw new Error("the server has ended");
      await new Promise((resolve) => (wake = resolve));
    }
  }

  function open(path, text) {
    const uri = path.startsWith("untitled:") ? path : pathToFileURL(path).href;
    const document = TextDocument.create(uri, "c", 1, text);
    connection.sendNotification("textDocument/didOpen", { textDocument: { uri, languageId: "c", version: 1, text } });
    const ask = (method, params) =>
      connection.sendRequest(`textDocument/${method}`, { textDocument: { uri }, ...params });
    const positionOf = (needle) => {
      if (!document.getText().includes(needle)) throw new Error(`'${needle}' is not in the text`);
      return document.positionAt(document.getText().indexOf(needle));
    };
    const change = (...contentChanges) => {
      TextDocument.update(document, contentChanges, document.version + 1);
      const textDocument = { uri, version: document.version };
      connection.sendNotification("textDocument/didChange", { textDocument, contentChanges });
    };
    return {
      uri,
      document,
      positionOf,
      change,
      replace(old, text) {
        const start = positionOf(old);
        change({ range: { start, end: document.positionAt(document.offsetAt(start) + old.length) }, text });
      },
      apply: (edits) => change({ text: TextDocument.applyEdits(document, edits) }),
      close: () => connection.sendNotification("textDocument/didClose", { textDocument: { uri } }),
      hints: (range = linesRange(0, document.lineCount)) => ask("inlayHint", { range }),
      hover: (needle) => ask("hover", { position: positionOf(needle) }),
      actions: (needle, only) =>
        ask("codeAction", {
          range: { start: positionOf(needle), end: positionOf(needle) },
          context: { diagnostics: [], only },
        }),
      /** The next ones for the present text, of which there are `count` if that is given. */
      async diagnostics(count) {
        const matches = ({ uri: own, version = document.version, diagnostics }) =>
          own === uri && version === document.version && diagnostics.length === (count ?? diagnostics.length);
        return (await next("textDocument/publishDiagnostics", matches)).diagnostics;
      },
    };
  }

  /** Resolves to the exit status. */
  async function stop() {
    if (server.exitCode === null && !server.signalCode) {
      await connection.sendRequest("shutdown");
      await connection.sendNotification("exit");
    }
    return (await ended)[0];
  }

  await connection.sendRequest("initialize", { processId: null, rootUri: null, capabilities: {}, ...parameters });
  await connection.sendNotification("initialized", {});
  return { server, ended, connection, received, next, open, stop };
}
