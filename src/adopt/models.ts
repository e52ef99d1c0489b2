// Builds the models of a region's functions, whether or not they have a defer, with every open `#if` left in them.
import { checkDeferredBlocks } from "../analyze/flow/checks";
import type { FileScope } from "../analyze/names/file-scope";
import type { FunctionModel } from "../analyze/flow/model";
import { Reporter } from "../analyze/flow/reporter";
import { analyzeFunction } from "../analyze/flow/scopes";
import { Refusal } from "../diagnostics/problem";
import { Undecided } from "../preprocess/conditions/configuration";
import { presenceIn, reachedBefore } from "../preprocess/conditions/selection";
import { buildStream } from "../preprocess/expand/stream";
import { markKeywords } from "../parse/dialect";
import { parseFunctions } from "../parse/functions";
import type { Region } from "../scan/source";
import { Unproved } from "../verify/unproved";
import { Kept } from "./kept";

export function modelsIn(fileScope: FileScope, region: Region): FunctionModel[] {
  const { preprocessor } = fileScope;
  const presence = presenceIn(reachedBefore(preprocessor, region.start)?.branch);
  const stream = buildStream(preprocessor, region, presence, "cdefer_string");
  markKeywords(stream, {
    isDeclared: (name, offset) => fileScope.lookup(name).some((each) => each.offset < offset),
    isType: (name) => fileScope.lookup(name).some(({ kind }) => kind === "typedef"),
    mayBeUnseenFunction: () => false,
  });
  return parseFunctions(stream, true).map((definition) => {
    const reporter = new Reporter(stream);
    const model = analyzeFunction(stream, definition, fileScope, reporter);
    checkDeferredBlocks(model, reporter);
    reporter.finish();
    return model;
  });
}

/** The reason that stands for anything which a stage throws about the function in `region`. Throws anything else. */
export function reasonFor(thrown: unknown, fileName: string, { start, end }: Region): Kept {
  if (thrown instanceof Kept) return thrown;
  if (thrown instanceof Unproved) {
    const { reason, offset, message, header } = thrown;
    return new Kept(reason, offset, message, header === undefined ? undefined : { kind: "header", name: header });
  }
  const place =
    thrown instanceof Refusal
      ? thrown.problems[0].place
      : thrown instanceof Undecided && (thrown.dependence?.use ?? thrown.test.place);
  if (!place) throw thrown;
  const offset = place.file.name === fileName && start <= place.offset && place.offset < end ? place.offset : start;
  if (!(thrown instanceof Undecided)) return new Kept("unsupported", offset, (thrown as Refusal).problems[0].message);
  // A branch of the function itself that a flag rules out would keep it too.
  const { test, dependence } = thrown;
  const obstacle = dependence && test.names.length === 1 ? { kind: "macro" as const, name: test.names[0] } : undefined;
  return new Kept("configuration", offset, `its shape depends on '${test.text}'`, obstacle);
}
