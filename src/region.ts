// The pipeline for one region: expand, parse, analyze and lower, once for each configuration that it takes.
import { markKeywords } from "./parse/dialect";
import { JUMPS } from "../grammar/keywords";
import { checkDeferredBlocks, checkExtensionsAreOn, checkIncludes } from "./analyze/checks";
import { Locals } from "./analyze/locals";
import type { FunctionModel } from "./analyze/model";
import type { TypeSpeller } from "./analyze/object-type";
import { Reporter } from "./analyze/reporter";
import { analyzeFunction } from "./analyze/scopes";
import type { TypeIndex } from "./analyze/type-index";
import type { UnseenMacros } from "./analyze/unseen-macros";
import { type Problem, Refusal } from "./diagnostics/problem";
import { Edits } from "./lower/edits";
import { lowerFunction } from "./lower/function";
import { Layout } from "./lower/layout";
import type { Names } from "./lower/names";
import { type Decision, explore, type Facts } from "./macros/configuration";
import type { Preprocessor } from "./macros/preprocessor";
import { factsIn, reachedBefore } from "./macros/selection";
import { buildStream, type Stream } from "./macros/stream";
import { parseFunctions } from "./parse/functions";
import type { Patch } from "./print/patch";
import { Renderer } from "./print/render";
import { errorDirective, joinVariants, lowered, type Variant } from "./print/variants";
import type { Region } from "./scan/source";

/** What the regions of a file share, and what they add to. */
export interface Unit {
  preprocessor: Preprocessor;
  types: TypeIndex;
  speller: TypeSpeller;
  names: Names;
  unseen: UnseenMacros;
  /** Called with each function that was lowered, once for each configuration. */
  observe(model: FunctionModel, locals: Locals, conditions: string[]): void;
  problems: Problem[];
}

/** A branch that a header or an option rules out keeps its jumps, so a compiler that takes it after all must stop. */
function guardSkipped({ skipped, file, session }: Stream, guards: Map<number, Patch>): void {
  for (const { start, end, isOutside } of skipped) {
    const words = isOutside ? session.table.reachOfAll(file.tokensIn(start, end)) : undefined;
    if (!words || ![...JUMPS].some((jump) => words.has(jump))) continue;
    guards.set(start, {
      start,
      end: start,
      parts: [errorDirective("this branch was ruled out when the file was transpiled")],
    });
  }
}

type Attempt = Variant & { observe?(conditions: string[]): void };

function lowerStream(stream: Stream, unit: Unit, guards: Map<number, Patch>): Attempt {
  const { preprocessor, types, speller, names } = unit;
  const surroundings = {
    isDeclared: (name: string, offset: number) => types.isDeclared(name, offset),
    isType: types.isType,
    mayBeUnseenFunction: unit.unseen.mayDeclare.bind(unit.unseen, stream),
  };
  if (!markKeywords(stream, surroundings)) return lowered([], stream.skipped);
  const edits = new Edits();
  const layout = new Layout(stream);
  const locals = new Locals(stream, types);
  const models = parseFunctions(stream).map((definition) => {
    const reporter = new Reporter(stream);
    const model = analyzeFunction(stream, definition, reporter);
    checkExtensionsAreOn(model, preprocessor.extensionsFrom, reporter);
    checkDeferredBlocks(model, locals, reporter);
    reporter.finish();
    checkIncludes(model, preprocessor);
    lowerFunction(model, { preprocessor, types, speller, names, layout, edits, locals, reporter });
    return model;
  });
  const renderer = new Renderer(stream, edits, layout);
  const patches = renderer.patches();
  if (renderer.usesStringifier) {
    const [outer, inner, start] = [names.of("string"), names.of("quote"), layout.offset(0)];
    const lines = [`#define ${inner}(x) #x`, `#define ${outer}(x) ${inner}(x)`];
    patches.unshift({ start, end: start, parts: lines.map((text) => ({ kind: "directive", text })) });
  }
  unit.problems.push(...renderer.warnings);
  guardSkipped(stream, guards);
  return {
    ...lowered(patches, stream.skipped),
    observe: (conditions) => models.forEach((model) => unit.observe(model, locals, conditions)),
  };
}

function observeAll(decision: Decision<Attempt>, conditions: string[]): void {
  if (decision.kind === "leaf") return decision.value.observe?.(conditions);
  observeAll(decision.then, [...conditions, decision.cause.test.text]);
  observeAll(decision.otherwise, [...conditions, `!(${decision.cause.test.text})`]);
}

export function lowerRegion(region: Region, unit: Unit): { patches: Patch[]; guards: Patch[] } {
  const guards = new Map<number, Patch>();
  const { preprocessor, names } = unit;
  const before = reachedBefore(preprocessor, region.start);
  const attempt = (facts: Facts): Attempt => {
    try {
      return lowerStream(buildStream(preprocessor, region, facts, names.of("string")), unit, guards);
    } catch (thrown) {
      if (!(thrown instanceof Refusal) || thrown.problems[0].code === "limit") throw thrown;
      return { kind: "refused", problems: thrown.problems };
    }
  };
  const time = before?.time ?? preprocessor.startTime;
  const given = factsIn(before?.branch);
  const decision = explore(given, attempt);
  const { patches, warnings } = joinVariants(decision, region.start, region.end, given, (test, facts) =>
    preprocessor.table.isRepeatable(test, time, facts),
  );
  unit.problems.push(...warnings);
  observeAll(decision, []);
  return { patches, guards: [...guards.values()] };
}
