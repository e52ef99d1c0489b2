// The pipeline for a region: expand, parse, analyze and lower, once for each configuration that it takes.
import { markKeywords } from "../parse/dialect";
import { Effect } from "../preprocess/judge/summary";
import { checkDeferredBlocks, checkTailCalls } from "../analyze/flow/checks";
import { checkExtensionsAreOn } from "../analyze/extensions/syntax";
import { confineToBranches } from "../analyze/plan/confinement";
import type { FileScope } from "../analyze/names/file-scope";
import { checkIncludes } from "../analyze/flow/includes";
import type { FunctionModel } from "../analyze/flow/model";
import { type Plan, planFunction } from "../analyze/plan/plan";
import { Reporter } from "../analyze/flow/reporter";
import { analyzeFunction } from "../analyze/flow/scopes";
import type { Binding } from "../analyze/names/bindings";
import { NeedsExpansion } from "../analyze/unwind/macro-state";
import type { UnseenMacros } from "../analyze/names/unseen-macros";
import { type Problem, Refusal } from "../diagnostics/problem";
import type { AssumptionChecker, Checks } from "./assumptions";
import { Edits } from "../lower/edits";
import { lowerFunction } from "../lower/function";
import { Layout } from "../lower/layout";
import type { Names } from "../analyze/plan/generated-names";
import { type Decision, explore, type PresenceCondition } from "../preprocess/conditions/configuration";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import { presenceIn, reachedBefore } from "../preprocess/conditions/selection";
import { buildStream, type Stream } from "../preprocess/expand/stream";
import { parseFunctions } from "../parse/functions";
import type { Patch } from "../print/patch";
import { Renderer } from "../print/render";
import { joinVariants, lowered, type Variant } from "../print/variants";
import type { Region } from "../scan/source";
import { Runtime } from "./unwind-runtime";
import { unwindingWarnings } from "../warnings/unwinding";

/** What the regions of a file share, and what they add to. */
export interface Unit {
  preprocessor: Preprocessor;
  fileScope: FileScope;
  names: Names;
  /** The text is a preprocessor's, so no macro is unseen. */
  isExact: boolean;
  unseen: UnseenMacros;
  checker: AssumptionChecker;
  /** Called with each function that was lowered, once for each configuration. */
  observe(model: FunctionModel, plan: Plan, conditions: string[]): void;
  problems: Problem[];
  /** Made when a region first needs it. */
  runtime?: Runtime;
}

function runtimeOf(unit: Unit): Runtime {
  return (unit.runtime ??= new Runtime(unit.preprocessor, unit.fileScope, unit.isExact));
}

/** Whether code that is not written out uses `__COUNTER__`, and so could notice a value too few. */
function readsCounter({ file, headers, judge, macroSearch }: Preprocessor): boolean {
  const words = [...macroSearch.addUsers(new Set(["__COUNTER__"]))].filter(
    (name) => !judge.ofName(name).may(Effect.Leaves),
  );
  return [file, ...headers].some((each) => each.occurrences(...words).length > 0);
}

interface Planned {
  model: FunctionModel;
  plan: Plan;
}

type Attempt = Variant & { functions?: Planned[] };

/** What the configurations of a region add to. */
interface RegionNeeds {
  checks: Checks;
  warnings: Problem[];
  runtime: boolean;
}

function lowerStream(stream: Stream, expanded: ReadonlySet<number>, unit: Unit, needs: RegionNeeds): Attempt {
  const { preprocessor, fileScope, names } = unit;
  const declared = (name: string, offset: number): Binding[] =>
    fileScope.lookup(name).filter((each) => each.offset < offset);
  const surroundings = {
    isDeclared: (name: string, offset: number) => declared(name, offset).length > 0,
    isType: (name: string) => fileScope.lookup(name).some(({ kind }) => kind === "typedef"),
    mayBeUnseenFunction: unit.unseen.mayDeclare.bind(unit.unseen, stream),
  };
  const found: number[] = [];
  const hasKeyword = markKeywords(stream, surroundings, found);
  const calls = found.filter((at) => stream.tokens[at].start >= preprocessor.unwindFrom);
  if (!hasKeyword && calls.length === 0) return lowered([], stream.skipped);
  const edits = new Edits();
  if (calls.length > 0) runtimeOf(unit).lowerCalls(stream, calls, edits);
  const layout = new Layout(stream);
  const warnings: Problem[] = [];
  const functions: Planned[] = [];
  for (const definition of hasKeyword ? parseFunctions(stream) : []) {
    const reporter = new Reporter(stream);
    const model = analyzeFunction(stream, definition, fileScope, reporter);
    checkExtensionsAreOn(model, preprocessor.extensionsFrom, reporter);
    checkDeferredBlocks(model, reporter);
    checkTailCalls(model, reporter);
    reporter.finish();
    checkIncludes(model);
    const confined = confineToBranches(model);
    const plan = planFunction(confined, preprocessor, names, reporter, expanded);
    warnings.push(...reporter.warnings);
    if (model.unwinds) warnings.push(...unwindingWarnings(model, reporter));
    lowerFunction(confined, plan, { names, layout, edits }, model.unwinds ? runtimeOf(unit).target : undefined);
    functions.push({ model, plan });
  }
  const counterMacro = (): string | undefined => (readsCounter(preprocessor) ? names.of("count") : undefined);
  const renderer = new Renderer(stream, edits, layout, { isExact: unit.isExact, counterMacro });
  const patches = renderer.patches();
  // The outer macro of each pair has its argument expanded.
  const pair = (outer: string, inner: string, body: string): string[] => [
    `#define ${names.of(inner)}(x)${body}`,
    `#define ${names.of(outer)}(x) ${names.of(inner)}(x)`,
  ];
  const lines = [
    ...(renderer.usesStringifier ? pair("string", "quote", " #x") : []),
    ...(renderer.advances.size > 0 ? pair("count", "drop", "") : []),
  ];
  const start = layout.offset(0);
  if (lines.length > 0)
    patches.unshift({ start, end: start, parts: lines.map((text) => ({ kind: "directive", text })) });
  needs.warnings.push(...warnings, ...renderer.warnings);
  if (!unit.isExact) unit.checker.add(stream, start, needs.checks);
  needs.runtime ||= calls.length > 0 || functions.some(({ model }) => model.unwinds);
  return Object.assign(lowered(patches, stream.skipped), { functions });
}

function observeAll(decision: Decision<Attempt>, unit: Unit, conditions: string[]): void {
  if (decision.kind === "leaf") {
    for (const { model, plan } of decision.value.functions ?? []) unit.observe(model, plan, conditions);
    return;
  }
  observeAll(decision.then, unit, [...conditions, decision.cause.test.text]);
  observeAll(decision.otherwise, unit, [...conditions, `!(${decision.cause.test.text})`]);
}

function attempt(region: Region, presence: PresenceCondition, unit: Unit, needs: RegionNeeds): Attempt {
  for (let expanded: ReadonlySet<number> = new Set(); ;) {
    try {
      const stream = buildStream(unit.preprocessor, region, presence, unit.names.of("string"), expanded);
      return lowerStream(stream, expanded, unit, needs);
    } catch (thrown) {
      if (thrown instanceof NeedsExpansion) expanded = new Set([...expanded, ...thrown.offsets]);
      else if (!(thrown instanceof Refusal) || thrown.problems[0].code === "limit") throw thrown;
      else return { kind: "refused", problems: thrown.problems };
    }
  }
}

interface Lowered {
  patches: Patch[];
  /** Patches on the region's directives. */
  guards: Patch[];
}

export function lowerRegion(region: Region, unit: Unit): Lowered {
  const needs: RegionNeeds = {
    checks: { inBranches: new Map(), before: new Map() },
    warnings: [],
    runtime: false,
  };
  const { preprocessor } = unit;
  const before = reachedBefore(preprocessor, region.start);
  const version = before?.version ?? preprocessor.startVersion;
  const given = presenceIn(before?.branch);
  const decision = explore(given, (presence) => attempt(region, presence, unit, needs));
  const around = (): string[] =>
    preprocessor.table
      .conditionsAt(version)
      .filter(({ test }) => test.place.file === preprocessor.file)
      .map(({ test, value }) => (value ? test.text : `!(${test.text})`));
  const { patches, warnings } = joinVariants(decision, region, around, given, version, preprocessor);
  unit.problems.push(...needs.warnings, ...warnings);
  observeAll(decision, unit, []);
  const runtime = needs.runtime ? runtimeOf(unit).patchesAt(region.start, before?.branch) : [];
  const parts = patches.length > 0 ? unit.checker.linesOf(needs.checks, before?.branch) : [];
  const checks = parts.length > 0 ? [{ start: region.start, end: region.start, parts }] : [];
  return { patches: [...runtime, ...checks, ...patches], guards: [...needs.checks.inBranches.values()] };
}
