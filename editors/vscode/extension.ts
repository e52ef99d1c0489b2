// Starts `cdefer lsp`, and shows the generated C beside its source. Everything else is the server's.
import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

/** That of the documents with generated C. The query of such a URI is the URI of the source. */
const SCHEME = "cdefer";

let client: LanguageClient | undefined;

async function startServer(): Promise<void> {
  await deactivate();
  const [command, ...args] = vscode.workspace.getConfiguration("cdefer").get<string[]>("command", []);
  client = new LanguageClient(
    "cdefer",
    { command, args: [...args, "lsp", "--stdio"] },
    {
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "c" })),
      synchronize: { configurationSection: "cdefer" },
      // The server's one command would open a temporary file, which does not follow the source.
      middleware: { executeCommand: (_, [uri]) => openGenerated(vscode.Uri.parse(uri)) },
    },
  );
  await client.start().catch(() => {
    const advice = "Install cdefer, or say how to start it in the setting cdefer.command.";
    void vscode.window.showErrorMessage(`'${[command, ...args].join(" ")} lsp' did not start. ${advice}`);
  });
}

async function generatedText({ query }: vscode.Uri): Promise<string> {
  try {
    if (!client?.isRunning()) throw new Error("the server is not running");
    return await client.sendRequest<string>("cdefer/generatedC", { uri: query });
  } catch (thrown) {
    return `// cdefer: ${(thrown as Error).message}\n`;
  }
}

async function openGenerated(source = vscode.window.activeTextEditor?.document.uri): Promise<void> {
  if (!source) return;
  const path = `${source.path.replace(/\.[ch]$/, "")}.generated.c`;
  const uri = vscode.Uri.from({ scheme: SCHEME, path, query: source.toString() });
  await vscode.window.showTextDocument(uri, { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true });
}

export async function activate({ subscriptions }: vscode.ExtensionContext): Promise<void> {
  const changed = new vscode.EventEmitter<vscode.Uri>();
  subscriptions.push(
    changed,
    vscode.workspace.registerTextDocumentContentProvider(SCHEME, {
      onDidChange: changed.event,
      provideTextDocumentContent: generatedText,
    }),
    // The server sends a file's diagnostics after each change that can alter its C, even if there are none.
    vscode.languages.onDidChangeDiagnostics(({ uris }) => {
      for (const { uri } of vscode.workspace.textDocuments)
        if (uri.scheme === SCHEME && uris.some((each) => each.toString() === uri.query)) changed.fire(uri);
    }),
    vscode.commands.registerCommand("cdefer.openGeneratedC", openGenerated),
    vscode.commands.registerCommand("cdefer.restart", startServer),
    vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration("cdefer.command") && startServer()),
  );
  await startServer();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) await client.stop();
}
