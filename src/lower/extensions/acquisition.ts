// `using` and `use`. The parser already reads them as a declaration and a defer, so only their spelling changes.
//
//     using (T x = init; cleanup) S   ->   { T x = init; defer cleanup; S }
//     use T x = init defer S          ->   T x = init; defer S
import type { Defer } from "../../analyze/model";
import { flatItems } from "../../parse/tree";
import { Flag, splitAt } from "../../scan/token";
import type { Context } from "../context";
import { token } from "../edits";

function lowerUsing({ tokens, services: { edits, reporter } }: Context, { statement, site, branch }: Defer): void {
  const { first } = site.block;
  const cleanup = tokens.slice(statement.first + 1, statement.last);
  if (cleanup.length === 0 || statement.first === first + 2 || splitAt(cleanup, ";")[0].length < cleanup.length) {
    reporter.error(
      "extension-syntax",
      first,
      "expected 'using (declaration; cleanup)', with one expression as the cleanup",
      [],
      branch,
    );
  }
  edits.replace(token(first), "{");
  edits.replace(token(first + 1));
  edits.before(statement.first, "; ");
  edits.replace(token(statement.last), ";");
}

export function lowerAcquisitions(context: Context): void {
  const { tokens, model } = context;
  const { edits, reporter } = context.services;
  const uses = new Map<number, number>();
  for (const block of new Set(model.defers.map((defer) => defer.site.block))) {
    for (const { kind, first, last } of flatItems(block.items)) {
      if (kind === "simple" && tokens[first].flags & Flag.Keyword) uses.set(last + 1, first);
    }
  }
  for (const defer of model.defers) {
    const { first } = defer.statement;
    const use = uses.get(first);
    if (tokens[first].text === ";") lowerUsing(context, defer);
    else if (use !== undefined) {
      context.afterUse.add(first);
      edits.replace(token(use));
      edits.after({ first: use, last: first - 1 }, ";");
    }
  }
  for (let at = model.definition.body.first; at < model.definition.body.last; at++) {
    if (!(tokens[at].flags & Flag.Keyword) || tokens[at].text !== "use" || edits.replacements.has(at)) continue;
    reporter.error(
      "extension-syntax",
      at,
      "'use' is a declaration, so it cannot be a braceless body; put it in braces",
      [],
    );
  }
}
