// From the plain data of src/ide to the messages of the protocol.
import { pathToFileURL } from "node:url";
import * as lsp from "vscode-languageserver/node";
import type { PlacedDiagnostic } from "../ide/check";
import type { HoverEntry, HoverReport, HoverSection } from "../ide/hover";

const SOURCE = "cdefer";

/** `fileName` is the name under which the document at `uri` was read. */
export function diagnosticMessage(placed: PlacedDiagnostic, uri: string, fileName: string): lsp.Diagnostic {
  const { range, severity, code, message, notes } = placed;
  return {
    range,
    severity: severity === "error" ? lsp.DiagnosticSeverity.Error : lsp.DiagnosticSeverity.Warning,
    code,
    source: SOURCE,
    message,
    relatedInformation: notes.map((note) => ({
      location: { uri: note.file === fileName ? uri : pathToFileURL(note.file).href, range: note.range },
      message: note.message,
    })),
  };
}

/** For what is wrong with no place in the text. */
export function fileWarning(message: string): lsp.Diagnostic {
  return { range: lsp.Range.create(0, 0, 0, 0), severity: lsp.DiagnosticSeverity.Warning, source: SOURCE, message };
}

/** Nothing in a code span is markup, provided that its fence is longer than any run of backticks in it. */
function codeSpan(text: string): string {
  const fence = "`".repeat(1 + Math.max(0, ...(text.match(/`+/g) ?? []).map((run) => run.length)));
  return fence.length > 1 ? `${fence} ${text} ${fence}` : fence + text + fence;
}

function sectionText({ kind, subject, entries }: HoverSection, isMarkdown: boolean): string {
  const show = ({ code, remarks }: HoverEntry): string => {
    const [text, details] = [code, remarks.join(", ")].map((each) => each.replace(/\p{Cc}/gu, " "));
    return isMarkdown ? `${codeSpan(text)} (${details.replace(/[\\`*_[\]<&~$]/g, "\\$&")})` : `${text} (${details})`;
  };
  if (entries.length === 0) return `${show(subject)} ${kind === "defer" ? "is run by no exit" : "runs no cleanup"}.`;
  const list = entries.map((entry, at) => `${kind === "defer" ? "-" : `${at + 1}.`} ${show(entry)}`);
  return `${show(subject)} ${kind === "defer" ? "is run by" : "runs"}:\n\n${list.join("\n")}`;
}

export function hoverMessage({ range, sections }: HoverReport, isMarkdown: boolean): lsp.Hover {
  const value = sections.map((section) => sectionText(section, isMarkdown)).join("\n\n");
  return { range, contents: { kind: isMarkdown ? lsp.MarkupKind.Markdown : lsp.MarkupKind.PlainText, value } };
}
