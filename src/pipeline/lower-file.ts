// Lowers the regions of a file.
import { FileScope } from "../analyze/names/file-scope";
import { Names } from "../analyze/plan/generated-names";
import type { FunctionModel } from "../analyze/flow/model";
import { UnseenMacros } from "../analyze/names/unseen-macros";
import { error, type Problem, Refusal } from "../diagnostics/problem";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import type { TranspileOptions } from "../config/options";
import type { Printer } from "../print/printer";
import { lowerRegion, type Unit } from "./region";
import type { Region, SourceFile } from "../scan/source";
import { findWarnings } from "../warnings/find";
import { levelOf } from "../warnings/selection";
import { AssumptionChecker } from "./assumptions";
import { encodeText } from "../scan/encoding";
import { Kind } from "../scan/lexer";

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

/** A name that is spelled in two ways, such as `\u00e9` and `é`, would count as two. */
function twinSpellings(files: SourceFile[]): Problem[] {
  if (!files.some((file) => file.mentions("\\u") || file.mentions("\\U"))) return [];
  const spellings = new Map<string, string>();
  for (const file of files.filter(({ text }) => /\\[uU]|[\x80-\xff]/.test(text))) {
    const code = file.tokensIn(file.begin, file.text.length);
    for (const { kind, text, start } of [...code, ...file.directives.flatMap(({ operands }) => operands)]) {
      if (kind !== Kind.Identifier || /^\w+$/.test(text)) continue;
      const name = text.replace(/\\u[\da-fA-F]{4}|\\U00(0[\da-fA-F]|10)[\da-fA-F]{4}/g, (escape) =>
        encodeText(String.fromCodePoint(parseInt(escape.slice(2), 16))),
      );
      const other = spellings.get(name) ?? text;
      if (other !== text)
        return [
          error(
            "encoding",
            { file, offset: start },
            `'${text}' is also spelled '${other}'; use one spelling, or --preprocess`,
          ),
        ];
      spellings.set(name, text);
    }
  }
  return [];
}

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
  const unclear = printer.hasStarted ? [file, ...[...headers].filter((each) => each.ambiguousAt !== undefined)] : [];
  const twins = printer.hasStarted ? twinSpellings([file, ...headers]) : [];
  return [...unclear.flatMap(ambiguities), ...twins, ...problems, ...unseen.warnings];
}
