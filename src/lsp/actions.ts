// The code actions for a range.
import * as lsp from "vscode-languageserver/node";
import { quickFixes } from "../ide/fixes";
import { SHOW_GENERATED } from "./generated";
import { diagnosticMessage } from "./messages";
import type { Snapshot } from "./workspace";

const { QuickFix, RefactorRewrite, Source } = lsp.CodeActionKind;

export const ACTION_KINDS = [QuickFix, RefactorRewrite, Source];

export function codeActions(
  { draft, check, refactorings }: Snapshot,
  { uri, version }: lsp.VersionedTextDocumentIdentifier,
  { range, context: { only } }: lsp.CodeActionParams,
  client: lsp.ClientCapabilities,
): lsp.CodeAction[] {
  const isWanted = (kind: string): boolean => !only || only.some((each) => `${kind}.`.startsWith(`${each}.`));
  // With the version, the editor refuses an edit once the text has moved on.
  const editOf = (edits: lsp.TextEdit[]): lsp.WorkspaceEdit =>
    client.workspace?.workspaceEdit?.documentChanges
      ? { documentChanges: [{ textDocument: { uri, version }, edits }] }
      : { changes: { [uri]: edits } };
  const actions: lsp.CodeAction[] = [];

  for (const placed of isWanted(QuickFix) ? check().diagnostics : []) {
    if (placed.range.end.line < range.start.line || range.end.line < placed.range.start.line) continue;
    const diagnostics = [diagnosticMessage(placed, uri, draft.file.name)];
    for (const { title, edits } of quickFixes(draft, placed))
      actions.push({ title, kind: QuickFix, diagnostics, edit: editOf(edits) });
  }

  const conversion = isWanted(RefactorRewrite) ? refactorings.at(range.start) : undefined;
  if (conversion && "edits" in conversion)
    actions.push({ title: conversion.title, kind: RefactorRewrite, edit: editOf(conversion.edits) });
  else if (conversion && client.textDocument?.codeAction?.disabledSupport)
    actions.push({ title: conversion.title, kind: RefactorRewrite, disabled: { reason: conversion.reason } });

  if (isWanted(Source) && ![undefined, draft.file.content.toString()].includes(check().generated)) {
    const title = "Show the generated C";
    actions.push({ title, kind: Source, command: { title, command: SHOW_GENERATED, arguments: [uri] } });
  }
  return actions;
}
