// Diagnostics as SARIF 2.1.0, for code-scanning services.
import { isAbsolute, normalize, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { isWarningName, WARNINGS } from "../warnings/selection";
import type { Diagnostic, Location } from "../diagnostics/diagnostic";

function physicalLocation({ file, line, column }: Location): object {
  const uri = isAbsolute(file)
    ? pathToFileURL(file).href
    : normalize(file).split(sep).map(encodeURIComponent).join("/");
  return { artifactLocation: { uri }, region: { startLine: Math.max(line, 1), startColumn: column } };
}

export function toSarif(diagnostics: Diagnostic[], version: string): object {
  const codes = [...new Set(diagnostics.map(({ code }) => code))];
  const rules = codes.map((id) => {
    const failure =
      id === "difference" ? "An output does not do what its source says." : `The file cannot be transpiled (${id}).`;
    const text = isWarningName(id) ? WARNINGS[id].summary : failure;
    return {
      id,
      shortDescription: { text },
      fullDescription: { text },
      help: { text: `See '${id}' in cdefer's docs/diagnostics.md.` },
    };
  });
  const results = diagnostics.map((diagnostic) => ({
    ruleId: diagnostic.code,
    ruleIndex: codes.indexOf(diagnostic.code),
    level: diagnostic.severity,
    message: { text: diagnostic.message },
    locations: [{ physicalLocation: physicalLocation(diagnostic) }],
    relatedLocations: diagnostic.notes.map((note, id) => ({
      id,
      physicalLocation: physicalLocation(note),
      message: { text: note.message },
    })),
  }));
  return {
    $schema: "https://json.schemastore.org/sarif-2.1.0.json",
    version: "2.1.0",
    runs: [{ tool: { driver: { name: "cdefer", version, rules } }, columnKind: "unicodeCodePoints", results }],
  };
}
