// `cdefer explain --format html`: one page with the source, the generated C, and the exits that connect them.
import type { Tag } from "../lower/edits";
import type { Outcome } from "../pipeline/pipeline";
import { SourceFile } from "../scan/source";
import { escapeHtml, type Highlight, listing } from "./listing";
import { SCRIPT, STYLE } from "./page-assets";
import type { ExplainedFunction } from "./report";
import { remarksOn } from "./text";

function navigation({ name, conditions, defers, exits }: ExplainedFunction, index: number): string {
  const entries = exits.map((exit, number) => {
    const count = exit.cleanups.length;
    const detail = [
      `line ${exit.line}`,
      ...remarksOn(exit),
      count === 1 ? "1 cleanup" : `${count || "no"} cleanups`,
    ].join(", ");
    const cleanups = exit.cleanups.map((id) => {
      const remarks = remarksOn(defers[id - 1]).join(", ");
      return `<li><code>${escapeHtml(defers[id - 1].text.slice(0, 120))}</code> <small>${escapeHtml(remarks)}</small></li>`;
    });
    const ids = exit.cleanups.map((id) => `d${index}-${id}`).join(" ");
    const label = `<code>${escapeHtml(exit.text.slice(0, 120))}</code><small>${escapeHtml(detail)}</small>`;
    return `<button type="button" id="e${index}-${number}" data-cleanups="${ids}" aria-pressed="false">${label}</button><ol>${cleanups.join("")}</ol>`;
  });
  const under = conditions.length > 0 ? ` <small>if ${escapeHtml(conditions.join(" and "))}</small>` : "";
  return `<h2>${escapeHtml(name)}${under}</h2>\n${entries.join("\n")}`;
}

function keyOf({ role, offset, index }: Tag): string {
  return `${role} ${offset}.${index}`;
}

export function explainAsHtml(
  fileName: string,
  functions: ExplainedFunction[],
  output: Buffer,
  outcome: Outcome,
): string {
  const { layout } = outcome as Required<Outcome>;
  const items = functions.flatMap(({ defers, exits }, index) => [
    ...defers.map(({ id, range, tag }) => ({ id: `d${index}-${id}`, range, tag })),
    ...exits.map(({ range, tag }, number) => ({ id: `e${index}-${number}`, range, tag })),
  ]);
  const idsByTag = new Map<string, string[]>();
  for (const { id, tag } of items) idsByTag.set(keyOf(tag), [...(idsByTag.get(keyOf(tag)) ?? []), id]);
  const inSource: Highlight[] = items.map(({ id, range }) => ({ id, ...range }));
  const inOutput: Highlight[] = layout.marks.flatMap(({ tag, start, end }) =>
    (idsByTag.get(keyOf(tag)) ?? []).map((id) => ({ id, start, end })),
  );
  const generated = new SourceFile(
    fileName,
    output as Buffer,
    layout.source.encoding === "shift-jis" ? "shift-jis" : "bytes",
  );
  const pane = (id: string, title: string, html: string): string =>
    `<section id="${id}"><h2>${title}</h2><div class="pane" tabindex="0" role="region" aria-label="${title}">${html}</div></section>`;

  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>${escapeHtml(fileName)}: what runs when</title>
<style>${STYLE}</style>
</head>
<body>
<header><h1>${escapeHtml(fileName)}</h1><p>Choose an exit, by click or with the up and down keys, to see its cleanups in the order that they run.</p></header>
<nav aria-label="Exits">
${functions.map(navigation).join("\n") || "<p>No function uses defer.</p>"}
</nav>
${pane("source", "Source", listing(layout.source, inSource))}
${pane("generated", "Generated C", listing(generated, inOutput))}
<script>${SCRIPT}</script>
</body>
</html>
`;
}
