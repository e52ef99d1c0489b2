// `cdefer lsp`. A request is answered at once and in one piece, so no edit can come between its text and its answer.
// Only diagnostics wait, for a pause in the typing.
import { pathToFileURL } from "node:url";
import * as lsp from "vscode-languageserver/node";
import { TextDocument } from "vscode-languageserver-textdocument";
import type { Settings } from "../config/settings";
import { Failure } from "../host/failure";
import { version } from "../host/installation";
import { tuneForResidence } from "../host/tuning";
import { cleanupHints } from "../ide/hints";
import { hoverAt } from "../ide/hover";
import { ACTION_KINDS, codeActions } from "./actions";
import { GENERATED_REQUEST, generatedC, saveGenerated, SHOW_GENERATED } from "./generated";
import { diagnosticMessage, fileWarning, hoverMessage } from "./messages";
import { hasSettings, SECTION, withSettings } from "./settings";
import { type Snapshot, Workspace } from "./workspace";

/** A check holds up all requests, so the pause that it waits for is as long as the last check took, within these. */
const PAUSE_MS = { least: 150, most: 2000 };

/** Not every editor reports changes on disk, and none those outside its workspace. */
const POLL_MS = 1000;

const CAPABILITIES: lsp.ServerCapabilities = {
  positionEncoding: lsp.PositionEncodingKind.UTF16,
  textDocumentSync: { openClose: true, change: lsp.TextDocumentSyncKind.Incremental },
  inlayHintProvider: true,
  hoverProvider: true,
  codeActionProvider: { codeActionKinds: ACTION_KINDS },
  executeCommandProvider: { commands: [SHOW_GENERATED] },
};

class LanguageServer {
  private readonly documents = new lsp.TextDocuments(TextDocument);
  private readonly workspace: Workspace;
  private client: lsp.ClientCapabilities = {};
  /** The snapshots whose diagnostics the editor has. */
  private readonly published = new WeakSet<Snapshot>();
  private pause = PAUSE_MS.least;
  private timer: NodeJS.Timeout | undefined = undefined;
  /** Something other than a document's own text has changed, so the editor does not know that its hints are old. */
  private hasOldHints = false;

  constructor(
    private readonly connection: lsp.Connection,
    private readonly settings: Settings,
  ) {
    this.workspace = new Workspace(settings.options, settings.database);
  }

  listen(): void {
    this.followChanges();
    this.answerRequests();
    this.documents.listen(this.connection);
    this.connection.listen();
  }

  private followChanges(): void {
    const { connection, documents, workspace } = this;
    connection.onInitialize(({ capabilities, initializationOptions }) => {
      this.client = capabilities ?? {};
      this.configure(initializationOptions);
      return { capabilities: CAPABILITIES, serverInfo: { name: "cdefer", version: version() } };
    });
    connection.onInitialized(() => this.askForSettings());
    connection.onDidChangeConfiguration(({ settings }) => this.configure(settings) || this.askForSettings());
    documents.onDidChangeContent(({ document }) => {
      workspace.update(document);
      this.publishAfter(this.pause);
    });
    documents.onDidClose(({ document: { uri } }) => {
      workspace.close(uri);
      void connection.sendDiagnostics({ uri, diagnostics: [] });
      this.publishAfter(this.pause);
    });
    connection.onDidChangeWatchedFiles(() => this.refresh());
    setInterval(() => this.refresh(), POLL_MS).unref();
  }

  private answerRequests(): void {
    const { connection } = this;
    connection.languages.inlayHint.on(({ textDocument, range }) => {
      const snapshot = this.current(textDocument.uri);
      return snapshot ? cleanupHints(snapshot.draft, range).map((hint) => ({ ...hint, paddingLeft: true })) : [];
    });
    connection.onHover(({ textDocument, position }) => {
      const snapshot = this.current(textDocument.uri);
      const report = snapshot && hoverAt(snapshot.draft, position);
      const formats = this.client.textDocument?.hover?.contentFormat;
      return report ? hoverMessage(report, formats?.includes(lsp.MarkupKind.Markdown) ?? false) : null;
    });
    connection.onCodeAction((params) => {
      const { uri } = params.textDocument;
      const [snapshot, document] = [this.current(uri), this.documents.get(uri)];
      return snapshot && document ? codeActions(snapshot, document, params, this.client) : [];
    });
    connection.onRequest(GENERATED_REQUEST, ({ uri }: lsp.TextDocumentIdentifier) => generatedC(this.current(uri)));
    connection.onExecuteCommand(({ command, arguments: [uri] = [] }) => {
      if (command !== SHOW_GENERATED || typeof uri !== "string")
        throw new lsp.ResponseError(lsp.ErrorCodes.InvalidParams, `the one command is ${SHOW_GENERATED}, with a URI`);
      const snapshot = this.current(uri);
      const text = generatedC(snapshot);
      this.show(saveGenerated((snapshot as Snapshot).draft.file.name, text));
      return text;
    });
  }

  private show(path: string): void {
    const tell = (): void => this.tell(lsp.MessageType.Info, `the generated C is in ${path}`);
    if (!this.client.window?.showDocument?.support) tell();
    else this.connection.window.showDocument({ uri: pathToFileURL(path).href, takeFocus: true }).catch(tell);
  }

  private tell(type: lsp.MessageType, message: string): void {
    void this.connection.sendNotification(lsp.ShowMessageNotification.type, { type, message: `cdefer: ${message}` });
  }

  private askForSettings(): void {
    if (!this.client.workspace?.configuration) return;
    this.connection.workspace.getConfiguration(SECTION).then(
      (sent: unknown) => this.configure(sent),
      (thrown: Error) => this.connection.console.warn(`the editor gave no settings: ${thrown.message}`),
    );
  }

  /** Returns whether there were any settings. */
  private configure(sent: unknown): boolean {
    if (!hasSettings(sent)) return false;
    try {
      this.workspace.configure(withSettings(this.settings.options, sent));
      this.noteOutsideChange();
    } catch (thrown) {
      if (!(thrown instanceof Failure)) throw thrown;
      this.tell(lsp.MessageType.Error, thrown.message);
    }
    return true;
  }

  private noteOutsideChange(): void {
    if (this.workspace.documents.length === 0) return;
    this.hasOldHints = true;
    this.publishAfter(this.pause);
  }

  private refresh(): void {
    if (this.workspace.refresh()) this.noteOutsideChange();
  }

  private current(uri: string): Snapshot | undefined {
    this.refresh();
    return this.workspace.snapshotOf(uri);
  }

  private publishAfter(delay: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.publishNext(), delay);
  }

  /** One document in each turn, so that a request or an edit does not wait for all of them. */
  private publishNext(): void {
    const { connection, workspace, published } = this;
    if (workspace.refresh()) this.hasOldHints = true;
    for (const { uri, version } of workspace.documents) {
      try {
        const snapshot = workspace.snapshotOf(uri) as Snapshot;
        if (published.has(snapshot)) continue;
        published.add(snapshot);
        const { draft, flagFailure, check } = snapshot;
        const start = performance.now();
        const diagnostics = check().diagnostics.map((placed) => diagnosticMessage(placed, uri, draft.file.name));
        this.pause = Math.min(Math.max(performance.now() - start, PAUSE_MS.least), PAUSE_MS.most);
        if (flagFailure) diagnostics.unshift(fileWarning(`this file is read without its flags: ${flagFailure}`));
        void connection.sendDiagnostics({ uri, version, diagnostics });
        return this.publishAfter(0);
      } catch (thrown) {
        const diagnostics = [fileWarning(`internal error, please report it: ${String(thrown)}`)];
        void connection.sendDiagnostics({ uri, version, diagnostics });
      }
    }
    // An editor that declines asks again when its user scrolls or types.
    if (this.hasOldHints && this.client.workspace?.inlayHint?.refreshSupport)
      connection.languages.inlayHint.refresh().catch(() => undefined);
    this.hasOldHints = false;
  }
}

/** The connection ends the process, when the editor says so or goes away. */
export function serveEditor(settings: Settings): Promise<never> {
  tuneForResidence();
  new LanguageServer(lsp.createConnection(process.stdin, process.stdout), settings).listen();
  return new Promise(() => undefined);
}
