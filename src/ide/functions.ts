// The defers and exits of the functions in a part of a draft. Only those are analysed, and half-typed code is set aside.
import { STATEMENT_KEYWORDS } from "../../grammar/keywords";
import type { Problem } from "../diagnostics/problem";
import { type ExplainedFunction, explainFunction, mergeConfigurations } from "../explain/report";
import { findRegions } from "../parse/regions";
import { lowerFile } from "../pipeline/lower-file";
import { findTriggers } from "../preprocess/table/triggers";
import { Printer } from "../print/printer";
import { Kind } from "../scan/lexer";
import type { Region, SourceFile } from "../scan/source";
import { type Draft, preprocessDraft } from "./draft";

/** Each time that something is set aside, the file is read again. */
const MOST_ATTEMPTS = 8;

/**
 * A bracket that is still open makes one region of all that follows. Only the layout then tells where the next
 * function starts: with a name in the first column, from which a head leads to `) {`.
 */
function beforeNextFunction(file: SourceFile, { start, end }: Region): Region[] {
  const tokens = file.tokensIn(start, end).filter(({ kind }) => kind !== Kind.Directive);
  const opener = tokens.findIndex(({ text }) => text === "(" || text === "{" || text === "[");
  let head: number | undefined;
  for (let at = opener + 1; at < tokens.length; at++) {
    const { kind, text, start: offset } = tokens[at];
    if (head !== undefined && text === "{" && tokens[at - 1].text === ")") return [{ start, end: head }];
    if ([";", ":", "{", "}"].includes(text) || STATEMENT_KEYWORDS.has(text)) head = undefined;
    else if (kind === Kind.Identifier && file.lines.lineStart(offset) === offset) head ??= offset;
  }
  return [];
}

/** What stands between the directives of a range. */
function codeIn(file: SourceFile, { start, end }: Region): Region[] {
  const directives = file.directivesIn(start, end);
  return [start, ...directives.map((each) => each.end)].map((from, at) => ({
    start: from,
    end: directives[at]?.start ?? end,
  }));
}

function holds({ start, end }: Region, file: SourceFile, { place }: Problem): boolean {
  return place.file === file && start <= place.offset && place.offset <= end;
}

function attempt(draft: Draft, content: Buffer, part: Region): { found: ExplainedFunction[]; broken: Region[] } {
  const preprocessor = preprocessDraft(draft, content);
  const { file, problems: faults } = preprocessor;
  const found: ExplainedFunction[] = [];
  if (faults.length > 0)
    return { found, broken: file.directives.filter((each) => faults.some((fault) => holds(each, file, fault))) };
  const regions = findRegions(preprocessor, findTriggers(preprocessor)).filter(
    ({ start, end }) => start <= part.end && part.start <= end,
  );
  if (regions.length === 0) return { found, broken: [] };
  const options = { ...draft.readings[0], warnings: ["none"] };
  const printer = new Printer(preprocessor, false, false, undefined);
  const errors = lowerFile(preprocessor, regions, printer, options, (model, conditions) => {
    found.push(explainFunction(model, conditions));
  }).filter(({ severity }) => severity === "error");
  const refused = regions.filter((region) => errors.some((error) => holds(region, file, error)));
  return {
    found,
    broken: refused.flatMap((each) => beforeNextFunction(file, each)).flatMap((each) => codeIn(file, each)),
  };
}

/** A function with an error is left out. */
export function functionsIn(draft: Draft, part: Region): ExplainedFunction[] {
  let { content } = draft.file;
  for (let count = 1; ; count++) {
    const { found, broken } = attempt(draft, content, part);
    if (broken.length === 0 || count === MOST_ATTEMPTS) return mergeConfigurations(found);
    // Blanks keep every offset as it is.
    content = Buffer.from(content);
    for (const { start, end } of broken)
      content.write(content.toString("latin1", start, end).replace(/[^\r\n]/g, " "), start, "latin1");
  }
}
