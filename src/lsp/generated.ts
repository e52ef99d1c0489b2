// The C that a document becomes, for an editor to show.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import * as lsp from "vscode-languageserver/node";
import type { Snapshot } from "./workspace";

/** The command, which has any editor open a temporary file. */
export const SHOW_GENERATED = "cdefer.showGeneratedC";

/** The request, which only gives the text, for an editor that has its own way to show it. */
export const GENERATED_REQUEST = "cdefer/generatedC";

export function generatedC(snapshot: Snapshot | undefined): string {
  const checked = snapshot?.check();
  if (checked?.generated !== undefined) return checked.generated;
  const error = checked?.diagnostics.find(({ severity }) => severity === "error");
  const reason = error ? `line ${error.range.start.line + 1} has an error: ${error.message}` : "the file is not open";
  throw new lsp.ResponseError(lsp.LSPErrorCodes.RequestFailed, `no C is generated, because ${reason}`);
}

let scratch: string | undefined;

/** Returns the path of a new read-only file, which lasts as long as the server. */
export function saveGenerated(fileName: string, text: string): string {
  if (scratch === undefined) {
    const folder = (scratch = mkdtempSync(join(tmpdir(), "cdefer-lsp-")));
    process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  }
  const path = join(mkdtempSync(join(scratch, "c")), `generated-${basename(fileName).replace(/[:?]/g, "-")}`);
  writeFileSync(path, text, { mode: 0o444 });
  return path;
}
