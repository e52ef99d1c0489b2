// Lowers the regions of a file.
import { FileScope } from "../analyze/names/file-scope";
import { Names } from "../analyze/plan/generated-names";
import type { FunctionModel } from "../analyze/flow/model";
import { UnseenMacros } from "../analyze/names/unseen-macros";
import { type Problem, Refusal } from "../diagnostics/problem";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import type { TranspileOptions } from "../config/options";
import type { Printer } from "../print/printer";
import { lowerRegion, type Unit } from "./region";
import type { Region } from "../scan/source";
import { findWarnings } from "../warnings/find";
import { levelOf } from "../warnings/selection";
import { AssumptionChecker } from "./assumptions";
import { checkSpellings } from "./spelling-checks";

/** Sees each function that was lowered, once for each configuration, with the conditions that select it. */
export type Observer = (model: FunctionModel, conditions: string[]) => void;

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
  const names = new Names([file, ...headers], JSON.stringify(options.macros ?? []));
  const unit: Unit = {
    preprocessor,
    isExact: options.preprocessed === true,
    fileScope: new FileScope(preprocessor),
    names,
    checker: new AssumptionChecker(preprocessor, names),
    unseen,
    problems,
    observe: (model, plan, conditions) => {
      if (wantsMissingHeaders) unseen.check(model, plan);
      problems.push(...findWarnings(model, options.warnings ?? []));
      observer(model, conditions);
    },
  };
  for (const region of regions) {
    try {
      const { patches, guards } = lowerRegion(region, unit);
      printer.print(patches, guards);
    } catch (thrown) {
      if (!(thrown instanceof Refusal)) throw thrown;
      for (const problem of thrown.problems) problems.push(problem);
    }
  }
  return [...(printer.hasStarted ? checkSpellings(file, headers) : []), ...problems, ...unseen.warnings];
}
