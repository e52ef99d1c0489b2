// Lowers the regions of a file. A file that has none needs nothing that this imports.
import { FileScope } from "../analyze/names/file-scope";
import { Names } from "../analyze/plan/generated-names";
import type { FunctionModel } from "../analyze/flow/model";
import { UnseenMacros } from "../analyze/names/unseen-macros";
import { error, type Problem } from "../diagnostics/problem";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import type { TranspileOptions } from "../config/options";
import type { Printer } from "../print/printer";
import { lowerRegions, type Unit } from "./region";
import type { Region, SourceFile } from "../scan/source";
import { findWarnings } from "../warnings/find";
import { levelOf } from "../warnings/selection";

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

/** How many regions go through each stage together. More would crowd their own data out of the caches. */
const BATCH = 16;

export function lowerFile(
  preprocessor: Preprocessor,
  regions: Region[],
  printer: Printer,
  options: TranspileOptions,
  observer: Observer,
): Problem[] {
  const { file, headers } = preprocessor;
  if (preprocessor.problems.length > 0) return preprocessor.problems;
  const problems: Problem[] = [];
  const unseen = new UnseenMacros(preprocessor);
  // That check looks up every name, which can cost as much as the lowering.
  const wantsMissingHeaders = levelOf("missing-header", options.warnings ?? []) !== "off";
  const unit: Unit = {
    preprocessor,
    isExact: options.preprocessed === true,
    fileScope: new FileScope(preprocessor),
    names: new Names([file, ...headers], JSON.stringify(options.macros ?? [])),
    unseen,
    problems,
    observe: (model, plan, conditions) => {
      if (wantsMissingHeaders) unseen.check(model, plan);
      problems.push(...findWarnings(model, options.warnings ?? []));
      observer(model, conditions);
    },
  };
  // The runtime for unwinding is written where it is first needed, so there the regions go one by one.
  const batch = preprocessor.unwindFrom < Infinity ? 1 : BATCH;
  for (let at = 0; at < regions.length; at += batch) {
    for (const { patches, guards } of lowerRegions(regions.slice(at, at + batch), unit)) printer.print(patches, guards);
  }
  const unclear = printer.hasStarted ? [file, ...[...headers].filter((each) => each.ambiguousAt !== undefined)] : [];
  return [...unclear.flatMap(ambiguities), ...problems, ...unseen.warnings];
}
