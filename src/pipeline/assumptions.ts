// The lowering of a region can rest on what a header, an option or a default says, and the compiler may be told otherwise.
// Where that could skip a cleanup, the output tests it and stops with `#error`.
import { DEFER_WORDS, JUMPS } from "../../grammar/keywords";
import type { Names } from "../analyze/plan/generated-names";
import { error, Refusal } from "../diagnostics/problem";
import type { Test } from "../preprocess/conditions/configuration";
import { OTHER_LANGUAGES } from "../preprocess/directives/predefined";
import { headerGuard } from "../preprocess/directives/guards";
import type { GroupBranch, Preprocessor } from "../preprocess/directives/preprocessor";
import type { Stream } from "../preprocess/expand/stream";
import { Effect, type Summary } from "../preprocess/judge/summary";
import type { Macro } from "../preprocess/table/macro";
import { macrosOf } from "../preprocess/table/state";
import type { Part, Patch } from "../print/patch";
import { errorDirective } from "../print/variants";
import { isName } from "../parse/parts";
import type { Judge } from "../preprocess/judge/judge";
import type { Directive } from "../scan/source";
import { mayBeDeclaration } from "../parse/declarations";

/** What the output of a region has to test. */
export interface Checks {
  /** Patches on the region's directives, by their offsets. */
  inBranches: Map<number, Patch>;
  /** The lines before the region, by their conditions. */
  before: Map<string, Part[]>;
  /** The tests among those. */
  tests: Set<Test>;
}

const ADVICE = "give cdefer the same -D and -U, or use --preprocess";

function directive(text: string): Part {
  return { kind: "directive", text };
}

/** Whether a definition reads as `TYPE name`. */
function isDeclaration({ definition: { body } }: Macro, judge: Judge): boolean {
  const hasName = body.some((token, at) => at > 0 && isName(token) && !judge.isMacro(token));
  return hasName && body[1].text !== "(" && mayBeDeclaration(body, 0, body.length);
}

export class AssumptionChecker {
  /** Those that the output has repeated already, outside all conditionals. */
  readonly checked = new Set<Test>();
  private readonly mattering = new Map<string, boolean>();
  private readonly suspects = new Map<Summary, string[]>();

  constructor(
    private readonly preprocessor: Preprocessor,
    private readonly names: Names,
  ) {}

  add(stream: Stream, start: number, checks: Checks): void {
    const { file, tokens, skipped, taken, facts } = stream;
    const { judge } = this.preprocessor;
    const time = stream.timeAt(start);
    const stopIf = (condition: string, reason: string, setUp: string[] = []): void =>
      void checks.before.set(condition, [
        ...[...setUp, `#if ${condition}`].map(directive),
        errorDirective(`${reason}; ${ADVICE}`),
        directive("#endif"),
      ]);
    const keepValue = (test: Test): void => {
      if (this.checked.has(test) || !test.isRepeatable(time, facts)) return;
      const reason = "this condition had another value when the file was transpiled";
      stopIf(test.value ? `!(${test.text})` : test.text, reason);
      checks.tests.add(test);
    };

    for (const { start, end, isOutside } of skipped) {
      if (!isOutside || !judge.of(file.tokensIn(start, end)).mayHaveAny([...JUMPS, ...DEFER_WORDS])) continue;
      const parts = [errorDirective("this branch was ruled out when the file was transpiled")];
      checks.inBranches.set(start, { start, end: start, parts });
    }
    // Its deferred blocks move out of it.
    for (const { start, end, test } of taken)
      if (tokens.some((each) => DEFER_WORDS.has(each.text) && start <= each.start && each.start < end)) keepValue(test);

    const typed = tokens.flatMap(({ text }) => (this.isSuspect(text) ? text : []));
    for (const name of new Set([...typed, ...stream.calls.flatMap((call) => this.suspectsIn(call))])) {
      this.testsFor(name).forEach(keepValue);
      const guard = this.overridingGuard(name, time);
      if (!guard) continue;
      // The header defines it as nothing or as 1, and -D as a number.
      const condition = `${guard.subject} + 0 != ${guard.operands.length - 1}`;
      stopIf(condition, `${guard.subject} was taken for an include guard`);
    }

    for (const [name, { value, offset }] of stream.switches) {
      const reason = `${name} chooses a macro that can jump`;
      const [is, join, paste] = [this.names.of("is", value), this.names.of("join"), this.names.of("paste")];
      const { table } = this.preprocessor;
      if (!/^\w+$/.test(name) || !/^\w+$/.test(value) || table.at(name, time) !== table.at(name, stream.timeAt(offset)))
        throw new Refusal(
          error("configuration", { file, offset }, `'${name}' chooses a macro that can jump; ${ADVICE}`),
        );
      if (value === name) stopIf(`defined(${name})`, reason);
      else if (/^\d+$/.test(value)) stopIf(`(${name}) != ${value}`, reason);
      else {
        const setUp = [`#define ${is} 1`, `#define ${paste}(a, b) a##b`, `#define ${join}(a, b) ${paste}(a, b)`];
        stopIf(`!${join}(${this.names.of("is", "")}, ${name})`, reason, setUp);
      }
    }
  }

  private isSuspect(name: string): boolean {
    const { conditionalChanges, table } = this.preprocessor;
    const isOneOfSeveral = conditionalChanges.has(name) || (table.definitions(name)?.length ?? 0) > 1;
    return isOneOfSeveral && this.matters(name);
  }

  private suspectsIn(call: Summary): string[] {
    if (!this.suspects.has(call))
      this.suspects.set(
        call,
        [...call.knownWords].filter((word) => this.isSuspect(word)),
      );
    return this.suspects.get(call) as string[];
  }

  /** Whether a definition jumps or declares, be it one that was ruled out. */
  private matters(name: string): boolean {
    let matters = this.mattering.get(name);
    if (matters !== undefined) return matters;
    const { preprocessor } = this;
    const { table, judge } = preprocessor;
    const all = [...(table.definitions(name) ?? []), ...preprocessor.ruledOut(name).map(({ macro }) => macro)];
    matters = all.some(
      (macro) => judge.ofMacro(macro).may(Effect.Leaves) || (all.length > 1 && isDeclaration(macro, judge)),
    );
    this.mattering.set(name, matters);
    return matters;
  }

  /** The tests that a header or an option has settled, and that chose among the definitions of a name. */
  private testsFor(name: string): Set<Test> {
    const tests = new Set<Test>();
    for (const change of this.preprocessor.conditionalChanges.get(name) ?? []) {
      for (let branch: GroupBranch | undefined = change.branch; branch; branch = branch.group.parent) {
        const { branches } = branch.group;
        for (const { test } of branches.slice(0, branches.indexOf(branch) + 1))
          if (test?.value !== undefined && test.isOutside && !test.names.some((each) => OTHER_LANGUAGES.includes(each)))
            tests.add(test);
      }
    }
    return tests;
  }

  /** The `#define` of the guard of a header that has replaced another definition. */
  private overridingGuard(name: string, time: number): Directive | undefined {
    const { table, visits, file: main } = this.preprocessor;
    const state = table.at(name, time);
    const file = state.kind === "defined" ? state.macro.directive.file : main;
    if (file === main || !headerGuard(file) || table.definitions(name)?.length === 1) return undefined;
    const [entered] = visits.find((visit) => visit.file === file)?.times ?? [];
    return macrosOf(table.at(name, entered)).length > 0 ? headerGuard(file) : undefined;
  }
}
