// Reads the heads of the forms in docs/extensions.md, and reports those that are malformed or not switched on.
import { isMarker } from "../../preprocess/conditions/conditional";
import { isName } from "../../parse/declaration-fragments";
import { flatItems } from "../../parse/tree";
import { closerOf, Flag, splitAt } from "../../scan/token";
import type { Defer, FunctionModel } from "../flow/model";
import type { Reporter } from "../flow/reporter";

/** A defer that ends a declaration. `keyword` is the position of its `using` or `use`. */
export interface Acquisition {
  form: "using" | "use";
  keyword: number;
}

/** Without the switch, a form of docs/extensions.md is an error that names it. */
export function checkExtensionsAreOn(
  { stream, defers, definition, unwinds }: FunctionModel,
  from: number,
  reporter: Reporter,
): void {
  const { tokens, rare } = stream;
  const report = (at: number, form: string): void => {
    if (tokens[at].start >= from) return;
    reporter.error(
      "extension-disabled",
      at,
      `'${form}' is an extension; enable it with '#pragma cdefer extensions' or --extensions`,
      [],
    );
  };
  for (const { form, statement } of defers) {
    if (form === "defer_recover" && !unwinds) {
      const message = "'defer_recover' needs unwinding; enable it with '#pragma cdefer unwind' or --unwind";
      reporter.error("extension-disabled", statement.first, message, []);
    } else if (form !== "defer" || statement.head.last > statement.first)
      report(statement.first, form === "defer" ? "defer [...]" : form);
  }
  for (let at = definition.body.first; at < definition.body.last && (rare.has("use") || rare.has("using")); at++) {
    const { text, flags } = tokens[at];
    if (flags & Flag.Keyword && text.startsWith("us")) report(at, text);
  }
}

export function findAcquisitions(
  { stream: { tokens }, defers, definition }: FunctionModel,
  reporter: Reporter,
): Map<Defer, Acquisition> {
  const uses = new Map<number, number>();
  for (const block of new Set(defers.map((defer) => defer.site.block))) {
    for (const { kind, first, last } of flatItems(block.items)) {
      if (kind === "simple" && tokens[first].flags & Flag.Keyword) uses.set(last + 1, first);
    }
  }
  const found = new Map<Defer, Acquisition>();
  for (const defer of defers) {
    const { statement, site, branch } = defer;
    const use = uses.get(statement.first);
    if (use !== undefined) found.set(defer, { form: "use", keyword: use });
    if (tokens[statement.first].text !== ";") continue;
    const keyword = site.block.first;
    const cleanup = tokens.slice(statement.first + 1, statement.last);
    found.set(defer, { form: "using", keyword });
    if (cleanup.length === 0 || statement.first === keyword + 2 || splitAt(cleanup, ";")[0].length < cleanup.length) {
      const message = "expected 'using (declaration; cleanup)', with one expression as the cleanup";
      reporter.error("extension-syntax", keyword, message, [], branch);
    }
  }
  const keywords = new Set([...found.values()].map(({ keyword }) => keyword));
  for (let at = definition.body.first; at < definition.body.last; at++) {
    if (!(tokens[at].flags & Flag.Keyword) || tokens[at].text !== "use" || keywords.has(at)) continue;
    reporter.error(
      "extension-syntax",
      at,
      "'use' is a declaration, so it cannot be a braceless body; put it in braces",
      [],
    );
  }
  return found;
}

/** The positions of the captured names. */
export function capturedAt(
  { stream: { tokens } }: FunctionModel,
  { statement: { head }, branch }: Defer,
  reporter: Reporter,
): number[] {
  if (tokens[head.last].text !== "]") return [];
  let open = head.last;
  while (tokens[open].text !== "[" && open > head.first) open--;
  const list = tokens.slice(open + 1, head.last);
  const names = list.filter((_, index) => index % 2 === 0).map((token) => token.text);
  const isList =
    list.every((token, index) => (index % 2 ? token.text === "," : isName(token))) && list.length % 2 === 1;
  if (isList && new Set(names).size === names.length) return names.map((_, index) => open + 1 + 2 * index);
  const message = "expected names to capture, each once, as in '[a, b]'";
  reporter.error("extension-syntax", open, message, [], branch, list.find(isMarker)?.branch);
  return [];
}

/** The names that a head gives to the panic and to the function's result. */
export interface LentNames {
  panic?: string;
  result?: string;
}

export function lentNamesOf(
  { stream: { tokens } }: FunctionModel,
  { form, statement, branch }: Defer,
  reporter: Reporter,
): LentNames {
  if (form !== "defer_return" && form !== "defer_recover") return {};
  const at = statement.first + 2;
  const list = tokens.slice(at, closerOf(tokens, at - 1));
  const [first, comma, second] = list.map(({ text }) => text);
  if (list.length === 0) return {};
  if (list.length === 1 && isName(list[0])) return form === "defer_return" ? { result: first } : { panic: first };
  const isPair = list.length === 3 && isName(list[0]) && comma === "," && isName(list[2]) && first !== second;
  if (form === "defer_recover" && isPair) return { panic: first, result: second };
  const message =
    form === "defer_return"
      ? "expected one name for the result, as in 'defer_return (r)'"
      : "expected names for the panic and the result, as in 'defer_recover (p)' or 'defer_recover (p, r)'";
  reporter.error("extension-syntax", at, message, [], branch);
  return {};
}
