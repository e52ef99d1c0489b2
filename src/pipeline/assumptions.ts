// The lowering of a region can rest on what a header, an option or a default says, and the compiler may be told
// otherwise. Where that could skip a cleanup, the output tests it and stops with `#error`.
import { DEFER_WORDS, JUMPS } from "../../grammar/keywords";
import type { Names } from "../analyze/plan/generated-names";
import { error, Refusal } from "../diagnostics/problem";
import type { Test } from "../preprocess/conditions/configuration";
import { OTHER_LANGUAGES } from "../preprocess/directives/predefined";
import { headerGuard } from "../preprocess/directives/guards";
import type { IfGroup, Preprocessor } from "../preprocess/directives/preprocessor";
import type { Stream } from "../preprocess/expand/stream";
import { Effect, type Summary } from "../preprocess/judge/summary";
import type { Macro } from "../preprocess/table/macro";
import { macrosOf } from "../preprocess/table/state";
import type { PatchPart, Patch } from "../print/patch";
import { errorDirective } from "../print/variants";
import { isName } from "../parse/declaration-fragments";
import type { Judge } from "../preprocess/judge/judge";
import type { Directive } from "../scan/source";
import { mayBeDeclaration } from "../parse/declarations";
import { isBehindGuard, candidatesOf } from "../preprocess/table/resolution";
import { Kind } from "../scan/lexer";

/** What one check is about: a condition, a guard's name, or the state of a switch. */
type Subject = Test | string;

/** What the output of a region has to test. */
export interface Checks {
  /** Patches on the region's directives, by their offsets. */
  inBranches: Map<number, Patch>;
  /** The lines before the region. */
  before: Map<Subject, PatchPart[]>;
}

const ADVICE = "give cdefer the same -D and -U, or use --preprocess";

function directive(text: string): PatchPart {
  return { kind: "directive", text };
}

/** Whether a definition reads as `TYPE name`. */
function isDeclaration({ definition: { body } }: Macro, judge: Judge): boolean {
  const hasName = body.some((token, at) => at > 0 && isName(token) && !judge.isMacro(token));
  return hasName && body[1].text !== "(" && mayBeDeclaration(body, 0, body.length);
}

export class AssumptionChecker {
  /** The branch of the main file in which the output has last checked each. */
  private readonly checked = new Map<Subject, IfGroup | undefined>();
  private readonly mattering = new Map<string, boolean>();
  private readonly suspects = new Map<Summary, string[]>();

  constructor(
    private readonly preprocessor: Preprocessor,
    private readonly names: Names,
  ) {}

  add(stream: Stream, start: number, checks: Checks): void {
    const { file, tokens, skipped, taken, presence } = stream;
    const { judge, table } = this.preprocessor;
    const version = stream.versionAt(start);
    const stopIf = (condition: string, reason: string, subject: Subject, setUp: string[] = []): void => {
      const lines = [...setUp, `#if ${condition}`].map(directive);
      checks.before.set(subject, [...lines, errorDirective(`${reason}; ${ADVICE}`), directive("#endif")]);
    };
    const keepValue = (test: Test): void => {
      const reason = "this condition had another value when the file was transpiled";
      if (test.isRepeatable(version, presence)) stopIf(test.value ? `!(${test.text})` : test.text, reason, test);
    };

    for (const { start, end, isOutside } of skipped) {
      if (!isOutside || !judge.of(file.tokensIn(start, end)).mayHaveAny([...JUMPS, ...DEFER_WORDS])) continue;
      const parts = [errorDirective("this branch was ruled out when the file was transpiled")];
      checks.inBranches.set(start, { start, end: start, parts });
    }
    // Its deferred blocks move out of it.
    for (const { start, end, test } of taken)
      if (tokens.some((each) => DEFER_WORDS.has(each.text) && start <= each.start && each.start < end)) keepValue(test);

    const typed = tokens
      .filter(({ kind, text }) => kind === Kind.Identifier && this.isSuspect(text))
      .map(({ text }) => text);
    for (const name of new Set([...typed, ...stream.calls.flatMap((call) => this.suspectsIn(call))])) {
      this.testsFor(name).forEach(keepValue);
      // A header defines its guard as nothing or as 1, and -D as a number.
      const keepGuard = (guard: string, value: number): void =>
        stopIf(`${guard} + 0 != ${value}`, `${guard} was taken for an include guard`, guard);
      const guard = this.overridingGuard(name, version);
      if (guard) keepGuard(guard.subject, guard.operands.length - 1);
      for (const candidate of candidatesOf(table, name, version, presence))
        if (isBehindGuard(table, candidate)) keepGuard(candidate.override as string, 0);
    }

    for (const { name, value, when, offset } of stream.switches) {
      const isTestable =
        /^\w+$/.test(name + value) &&
        table.at(name, version) === table.at(name, stream.versionAt(offset)) &&
        when.every(({ test }) => test.isRepeatable(version, presence));
      if (!isTestable)
        throw new Refusal(
          error("configuration", { file, offset }, `'${name}' chooses a macro that can jump; ${ADVICE}`),
        );
      const { differs, setUp } = this.comparison(name, value);
      const condition = [...when.map(({ test, value }) => `${value ? "" : "!"}(${test.text})`), differs].join(" && ");
      stopIf(
        condition,
        `${name} chooses a macro that can jump`,
        `${condition} ${table.lastChange(name, version)}`,
        setUp,
      );
    }
  }

  /** A condition that holds if a switch has another value. A word can only be compared by pasting it. */
  private comparison(name: string, value: string): { differs: string; setUp: string[] } {
    if (value === name) return { differs: `defined(${name})`, setUp: [] };
    if (/^\d+$/.test(value)) return { differs: `(${name}) != ${value}`, setUp: [] };
    const [is, join, paste] = [this.names.of("is", value), this.names.of("join"), this.names.of("paste")];
    return {
      differs: `!${join}(${this.names.of("is", "")}, ${name})`,
      setUp: [`#define ${is} 1`, `#define ${paste}(a, b) a##b`, `#define ${join}(a, b) ${paste}(a, b)`],
    };
  }

  /** The lines for a region in a branch. What an earlier region has checked for the same code is left out. */
  linesOf({ before }: Checks, branch: IfGroup | undefined): PatchPart[] {
    return [...before].flatMap(([subject, lines]) => {
      let outer = branch;
      while (outer && outer !== this.checked.get(subject)) outer = outer.section.parent;
      if (this.checked.has(subject) && this.checked.get(subject) === outer) return [];
      this.checked.set(subject, branch);
      return lines;
    });
  }

  private isSuspect(name: string): boolean {
    const { conditionalChanges, table } = this.preprocessor;
    return (conditionalChanges.has(name) || (table.definitions(name)?.length ?? 0) > 1) && this.matters(name);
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
      for (let branch: IfGroup | undefined = change.branch; branch; branch = branch.section.parent) {
        const { branches } = branch.section;
        for (const { test } of branches.slice(0, branches.indexOf(branch) + 1))
          if (test?.value !== undefined && test.isOutside && !test.names.some((each) => OTHER_LANGUAGES.includes(each)))
            tests.add(test);
      }
    }
    return tests;
  }

  /** The `#define` of the guard of a header that has replaced another definition. */
  private overridingGuard(name: string, version: number): Directive | undefined {
    const { table, inclusions, file: main } = this.preprocessor;
    const state = table.at(name, version);
    const file = state.kind === "defined" ? state.macro.directive.file : main;
    if (file === main || !headerGuard(file) || table.definitions(name)?.length === 1) return undefined;
    const [entered] = inclusions.find((inclusion) => inclusion.file === file)?.versions ?? [];
    return macrosOf(table.at(name, entered)).length > 0 ? headerGuard(file) : undefined;
  }
}
