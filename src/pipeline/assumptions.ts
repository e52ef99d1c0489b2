// The lowering of a region can rest on what a header, an option or a default says, and the compiler may be told otherwise.
// Where that could skip a cleanup, the output tests it and stops with `#error`.
import { DEFER_WORDS, JUMPS } from "../../grammar/keywords";
import type { Names } from "../analyze/plan/generated-names";
import { error, Refusal } from "../diagnostics/problem";
import type { Test } from "../preprocess/conditions/configuration";
import { headerGuard } from "../preprocess/directives/guards";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import type { Stream } from "../preprocess/expand/stream";
import { Effect, type Summary } from "../preprocess/judge/summary";
import { Macro } from "../preprocess/table/macro";
import { macrosOf } from "../preprocess/table/state";
import type { Part, Patch } from "../print/patch";
import { errorDirective } from "../print/variants";

/** What the output of a region has to test. */
export interface Checks {
  /** Patches on the region's directives, by their offsets. */
  inBranches: Map<number, Patch>;
  /** The lines before the region, by their conditions. */
  before: Map<string, Part[]>;
}

const ADVICE = "give cdefer the same -D and -U, or use --preprocess";

function directive(text: string): Part {
  return { kind: "directive", text };
}

export class AssumptionChecker {
  /** For each macro, the tests that rule out a definition of it which jumps. */
  private readonly tests = new Map<string, Test[]>();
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
      if (test.isRepeatable(time, facts))
        stopIf(
          test.value ? `!(${test.text})` : test.text,
          "this condition had another value when the file was transpiled",
        );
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
      // The header defines it as nothing, and -D as 1.
      if (guard) stopIf(`${guard} + 0`, `${guard} was taken for an include guard`);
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

  /** Whether a name has a definition that some configuration may not get. */
  private isSuspect(name: string): boolean {
    const { ruledOut, table } = this.preprocessor;
    return ruledOut.has(name) || (table.definitions(name)?.length ?? 0) > 1;
  }

  private suspectsIn(call: Summary): string[] {
    if (!this.suspects.has(call))
      this.suspects.set(
        call,
        [...call.knownWords].filter((word) => this.isSuspect(word)),
      );
    return this.suspects.get(call) as string[];
  }

  private jumps(macro: Macro): boolean {
    return this.preprocessor.judge.ofMacro(macro).may(Effect.Leaves);
  }

  private testsFor(name: string): Test[] {
    if (!this.tests.has(name)) {
      const all = this.preprocessor.ruledOut.get(name) ?? [];
      const isAssumed = (test: Test): boolean =>
        test.isOutside && !test.names.some((each) => each.endsWith("plusplus"));
      const found = all.filter(
        ({ directive, test }) => isAssumed(test) && this.jumps(new Macro(name, directive, "user")),
      );
      this.tests.set(
        name,
        found.map(({ test }) => test),
      );
    }
    return this.tests.get(name) as Test[];
  }

  /** The guard of a header that has replaced a definition which jumps. */
  private overridingGuard(name: string, time: number): string | undefined {
    const { table, visits, file: main } = this.preprocessor;
    const state = table.at(name, time);
    const file = state.kind === "defined" ? state.macro.directive.file : main;
    const guard = file === main || file.directives[1]?.operands.length !== 1 ? undefined : headerGuard(file);
    const others = guard ? table.definitions(name)?.filter((each) => each.directive.file !== file) : undefined;
    if (!others?.some((macro) => this.jumps(macro))) return undefined;
    const [entered] = visits.find((visit) => visit.file === file)?.times ?? [];
    return macrosOf(table.at(name, entered)).some((macro) => this.jumps(macro)) ? guard : undefined;
  }
}
