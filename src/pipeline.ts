// The pipeline for one file: bytes in, bytes and problems out. Headers come through a `Host`.
import type { Locals } from "./analyze/locals";
import type { FunctionModel } from "./analyze/model";
import { TypeSpeller } from "./analyze/object-type";
import { TypeIndex } from "./analyze/type-index";
import { UnseenMacros } from "./analyze/unseen-macros";
import type { Diagnostic } from "./diagnostics/diagnostic";
import { restoreSourceLines } from "./diagnostics/original";
import { error, type Problem, Refusal, toDiagnostic } from "./diagnostics/problem";
import { Names } from "./lower/names";
import type { Host } from "./macros/header-search";
import { Preprocessor } from "./macros/preprocessor";
import { findTriggers } from "./macros/triggers";
import type { TranspileOptions } from "./options";
import { directivePatches, featureDefinition } from "./print/dialect-directives";
import { type Part, type Patch, patched } from "./print/patch";
import { type Mark, Writer } from "./print/writer";
import { lowerRegion, type Unit } from "./region";
import { whyUnreadable } from "./scan/encoding";
import { findRegions } from "./scan/regions";
import { SourceFile } from "./scan/source";
import { findWarnings } from "./warnings/find";
import { selectWarnings } from "./warnings/selection";

export interface Outcome {
  /** Undefined when there are errors. The input itself when nothing changed. */
  output: Buffer | undefined;
  diagnostics: Diagnostic[];
  /** The paths of the headers that were read. */
  headers: string[];
  /** Only for a run with an observer. */
  layout?: { source: SourceFile; marks: Mark[] };
}

/** Sees each function that was lowered, once for each configuration, with the conditions that select it. */
export type Observer = (model: FunctionModel, conditions: string[]) => void;

/** Places where the tokens of a file depend on compiler flags that cdefer was not given. */
function ambiguities(file: SourceFile): Problem[] {
  const problems: Problem[] = [];
  if (file.ambiguousAt !== undefined) {
    const message =
      "in Shift-JIS this character ends a line with a backslash byte, which joins the next line unless the compiler knows the encoding; pass --encoding shift-jis or --encoding bytes";
    problems.push(error("encoding", { file, offset: file.ambiguousAt }, message));
  }
  const trigraph = file.text.includes("??/") ? file.text.search(/\?\?\/["'\r\n]/) : -1;
  if (trigraph >= 0)
    problems.push(
      error(
        "encoding",
        { file, offset: trigraph },
        "the trigraph ??/ is a backslash under some -std only; write '\\' or '?\\?/'",
      ),
    );
  return problems;
}

function lowerFile(
  preprocessor: Preprocessor,
  options: TranspileOptions,
  problems: Problem[],
  observer?: Observer,
): Writer | undefined {
  const { file, table, headers, reached } = preprocessor;
  const regions = findRegions(file, reached, findTriggers(table));
  const guards = new Map<number, Patch>();
  const preamble: Part[] = [];
  let patches: Patch[] = [];
  if (regions.length > 0) {
    const unclear = [
      ...preprocessor.problems,
      ...[file, ...headers].flatMap((each) =>
        each === file || each.ambiguousAt !== undefined ? ambiguities(each) : [],
      ),
    ];
    const types = new TypeIndex(file, headers, table);
    const speller = new TypeSpeller(types, table);
    const unseen = new UnseenMacros(preprocessor, types);
    const names = new Names([file, ...headers], JSON.stringify(options.macros ?? []));
    const observe = (model: FunctionModel, locals: Locals, conditions: string[]): void => {
      unseen.check(model, locals);
      problems.push(...findWarnings(model, locals, options.warnings ?? []));
      observer?.(model, conditions);
    };
    const unit: Unit = {
      preprocessor,
      types,
      speller,
      names,
      unseen,
      observe,
      problems,
      guards,
    };
    if (preprocessor.problems.length === 0) {
      patches = regions.flatMap((region) => {
        try {
          return lowerRegion(region, unit);
        } catch (thrown) {
          if (!(thrown instanceof Refusal)) throw thrown;
          problems.push(...thrown.problems);
          return [];
        }
      });
    }
    if (patches.length > 0 || preprocessor.problems.length > 0) problems.push(...unclear);
    problems.push(...unseen.warnings);
  }

  const hasMarkers = options.preprocessed === true && file.directives[0]?.isLineMarker;
  const style = options.lineDirectives === false ? "none" : hasMarkers ? "marker" : "directive";
  const everywhere = [...directivePatches(preprocessor, hasMarkers && style === "none"), ...guards.values()];
  if (!options.preprocessed) preamble.push(...featureDefinition(preprocessor, patches.length > 0));
  if (patches.length + everywhere.length + preamble.length === 0) return undefined;
  const writer = new Writer(
    file,
    style,
    everywhere.sort((a, b) => a.start - b.start),
  );
  // A preprocessed file names its source in its first line.
  const split = hasMarkers ? file.nextLineStart(file.directives[0].end) : file.begin;
  writer.write([...patched(file.begin, split, []), ...preamble]);
  writer.write(patched(split, file.text.length, patches));
  return writer;
}

export function runPipeline(content: Buffer, given: TranspileOptions, host: Host, observer?: Observer): Outcome {
  const fileName = given.fileName ?? "<stdin>";
  const options = { ...given, preprocessed: given.preprocessed ?? fileName.endsWith(".i") };
  const refusal = whyUnreadable(content);
  if (refusal) {
    const diagnostic: Diagnostic = {
      severity: "error",
      ...refusal,
      file: fileName,
      line: 1,
      column: 1,
      sourceLine: "",
      notes: [],
    };
    return { output: undefined, diagnostics: [diagnostic], headers: [] };
  }
  const preprocessor = new Preprocessor(new SourceFile(fileName, content, options.encoding), options, host);
  const problems: Problem[] = [];
  const writer = lowerFile(preprocessor, options, problems, observer);

  // Each configuration of a function reports the problems that they all have.
  const unique = new Map(problems.map((problem) => [`${problem.place.offset} ${problem.message}`, problem]));
  const inOrder = [...unique.values()].sort((a, b) =>
    a.place.file === b.place.file ? a.place.offset - b.place.offset : 0,
  );
  const located = inOrder.map(toDiagnostic);
  const diagnostics = selectWarnings(
    options.preprocessed ? located.map((each) => restoreSourceLines(each, host)) : located,
    options.warnings ?? [],
  );
  const failed = diagnostics.some((diagnostic) => diagnostic.severity === "error");
  const output = failed ? undefined : writer ? Buffer.from(writer.finish(), "latin1") : content;
  const layout = observer && { source: preprocessor.file, marks: writer?.marks() ?? [] };
  return { output, diagnostics, headers: [...preprocessor.headers].map((header) => header.name), layout };
}
