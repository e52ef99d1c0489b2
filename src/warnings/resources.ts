// Warnings about what a defer releases. A false alarm costs more than a miss, so each is given only when nothing in
// sight could make the code right.
import { isName } from "../parse/parts";
import { NO_RETURN } from "../../grammar/keywords";
import { tokensOf } from "../parse/tree";
import type { FunctionModel, Scope, Step } from "../analyze/model";
import type { Reporter } from "../analyze/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import { encloses } from "../macros/conditional";
import { LIBRARY_CALLS } from "../macros/standard-library";
import { closerOf, spell, type Token } from "../scan/token";
import {
  type Call,
  certainReleases,
  enclosingCall,
  isPendingAt,
  isRelease,
  mayChange,
  mentions,
  type Release,
  releaseAt,
  withoutParentheses,
} from "./releases";

export class ResourceChecks {
  private readonly tokens: Token[];
  private readonly releases: Release[];

  constructor(
    private readonly model: FunctionModel,
    private readonly reporter: Reporter,
  ) {
    this.tokens = model.stream.tokens;
    this.releases = certainReleases(model);
  }

  /** Without one, no check here finds anything. */
  get hasReleases(): boolean {
    return this.releases.length > 0;
  }

  /** The pending release that matches, if its variables are the same ones at `at`. */
  private pendingRelease(
    at: number,
    { pending, branch }: Omit<Step, "code">,
    matches: (release: Release) => boolean,
  ): Release | undefined {
    const isSame = (name: string, { defer }: Release): boolean =>
      this.model.symbols.lookupLocal(name, at)[0] === this.model.symbols.lookupLocal(name, defer.statement.first)[0];
    return this.releases.findLast(
      (release) =>
        matches(release) &&
        isPendingAt(release, at, pending) &&
        encloses(release.defer.branch, branch) &&
        release.names.every((name) => isSame(name, release)),
    );
  }

  /** A local or a parameter that nothing but this function's own statements can change. */
  private isPrivate(name: string, at: number): boolean {
    const { tokens } = this;
    const { body } = this.model.definition;
    const local = this.model.symbols.lookupLocal(name, at).at(0);
    const isStatic =
      local?.kind === "object" &&
      local.declaration.specifiers.some(({ words: [{ text }] }) => text === "static" || text === "extern");
    if (isStatic || !local) return false;
    return !mentions(tokens, [name], body.first, body.last).some((each) => tokens[each - 1].text === "&");
  }

  /** Whether a defer that runs earlier may change what the release is given. */
  private isUndone({ defer, names }: Release, pending: Step["pending"] | undefined): boolean {
    for (let inner = pending; inner && inner !== defer; inner = inner.previous) {
      const { first, last } = inner.statement;
      if (mentions(this.tokens, names, first, last).length > 0) return true;
    }
    return false;
  }

  /** The tokens that can run between `at` and the release, if control certainly gets from one to the other. */
  private wayToRelease(at: number, from: Scope, { defer }: Release): { start: number; end: number } | undefined {
    let start = at;
    for (let scope = from; ; scope = scope.parent as Scope) {
      const jump = scope.block.items.find((item) => item.kind === "jump" && item.first > at);
      const exit = jump && this.model.exits.find((each) => each.kind !== "end" && each.jump === jump);
      if (exit && (exit.to?.depth ?? 0) < defer.depth) return { start, end: jump.last };
      if (exit?.kind === "goto")
        return exit.label.statement.first > at ? { start, end: defer.scope.block.last } : undefined;
      if (scope === defer.scope) return { start, end: scope.block.last };
      if (scope.owner && scope.owner.kind !== "switch") start = scope.owner.first;
      if (!scope.parent) return undefined;
    }
  }

  private isReleasedAgain(call: Call, step: Step, release: Release): boolean {
    const { tokens, model } = this;
    const way = this.wayToRelease(call.close, step.scope, release);
    if (!way || this.isUndone(release, step.pending)) return false;
    const start = Math.min(way.start, tokens[step.code.first].text === "{" ? step.code.first : way.start);
    const code = tokens.slice(start, way.end);
    const jumpsBack = model.labels.some(
      ({ statement }) => statement.first > release.defer.statement.last && statement.first < start,
    );
    if (code.some(({ text }) => NO_RETURN.has(text) || (jumpsBack && text === "goto"))) return false;
    const isOther = (at: number): boolean => at < call.at || at > call.close;
    // What counts references, or nests, may have been acquired a second time.
    const isCounted = /lock|ref|release|close$/i.test(call.callee) && !/^f?close$/.test(call.callee);
    const isAcquiredAgain = (at: number): boolean =>
      /lock|ref|retain|acquire|open|get|hold|dup/i.test(tokens[enclosingCall(tokens, at)]?.text ?? "");
    if (isCounted && mentions(tokens, call.names, release.defer.statement.last, call.at).some(isAcquiredAgain))
      return false;

    const uses = mentions(tokens, call.names, start, way.end).filter(isOther);
    if (call.variable && this.isPrivate(call.variable, call.at))
      return !uses.some((at) => mayChange(model, at) || (isCounted && isAcquiredAgain(at)));
    // Any function that is not the C library's could restore something that is shared.
    const calls = code.filter(
      (token, index) => isName(token) && code[index + 1]?.text === "(" && isOther(start + index),
    );
    return uses.length === 0 && calls.every(({ text }) => LIBRARY_CALLS.has(text));
  }

  doubleRelease(): Problem[] {
    const { tokens, reporter } = this;
    const callees = new Set(this.releases.map((release) => release.callee));
    const problems: Problem[] = [];
    for (const step of this.model.steps) {
      for (let at = step.code.first; at < step.code.last; at++) {
        const isStatement =
          at === step.code.first || ";{})".includes(tokens[at - 1].text) || tokens[at - 1].text === "else";
        const call =
          isStatement && callees.has(tokens[at].text) && !step.code.inner ? releaseAt(tokens, at) : undefined;
        const release = call && this.pendingRelease(at, step, ({ key }) => key === call.key);
        if (!release || !this.isReleasedAgain(call, step, release)) continue;
        const note = reporter.note(
          release.defer.statement.first,
          "this defer makes the same call afterwards; remove one, or reset the variable",
        );
        problems.push(warning("double-release", reporter.place(at), `'${call.key}' runs twice`, note));
      }
    }
    return problems;
  }

  /** Whether a pointer may be null at a `return`, going by what was tested or assigned since the defer. */
  private mayBeNull(name: string, start: number, end: number): boolean {
    const { tokens } = this;
    return mentions(tokens, [name], start, end).some((at) => {
      if (mayChange(this.model, at)) return tokens[at + 1].text !== "=" || tokens[at + 3].text === ";";
      const isTest =
        tokens[at - 1].text === "!" ||
        ["==", "!=", "&&", "||", "?"].includes(tokens[at + 1].text) ||
        ["==", "!="].includes(tokens[at - 1].text);
      if (!isTest && tokens[at - 2].text !== "if") return false;
      // `if (!p) return ...;` before it rules null out.
      const open = at - (tokens[at - 1].text === "!" ? 2 : 1);
      const body = closerOf(tokens, open) + 1;
      const isNullTest =
        tokens[open - 1].text === "if" &&
        /^(!\w+|\w+==(NULL|0))$/.test(spell(tokens.slice(open + 1, body - 1)).replaceAll(" ", ""));
      let bodyEnd = body;
      while (bodyEnd < end && !";}".includes(tokens[(bodyEnd = closerOf(tokens, bodyEnd))].text)) bodyEnd++;
      return !isNullTest || bodyEnd >= end;
    });
  }

  danglingReturn(): Problem[] {
    const { tokens, reporter, model } = this;
    const head = tokensOf(tokens, model.definition.head);
    const parameters = head.findLastIndex((token, at) => token.text === "(" && closerOf(head, at) === head.length - 1);
    if (!head.slice(0, Math.max(parameters, 0)).some((token) => token.text === "*")) return [];
    return model.exits.flatMap((exit) => {
      if (exit.kind !== "return" || !exit.from) return [];
      let operand = withoutParentheses(tokens.slice(exit.jump.first + 1, exit.jump.last));
      const cast = operand[0]?.text === "(" ? closerOf(operand, 0) : -1;
      if (operand[cast - 1]?.text === "*") operand = withoutParentheses(operand.slice(cast + 1));
      if (operand.length !== 1 && !(operand.length === 3 && operand[1].text === "+")) return [];
      const name = operand[0].text;
      const { first } = exit.jump;
      const release = this.pendingRelease(
        first,
        { ...exit, pending: exit.from },
        ({ variable, callee }) => variable === name && /free|close|destroy|delete/i.test(callee),
      );
      if (!release || this.isUndone(release, exit.from) || this.mayBeNull(name, release.defer.statement.last, first))
        return [];
      if (model.defers.some((defer) => defer.form === "defer_return")) return [];
      const note = reporter.note(
        release.defer.statement.first,
        "this defer runs before the caller gets it; return a copy of the pointer, and set the variable to NULL",
      );
      return [
        warning(
          "dangling-return",
          reporter.place(first + 1),
          `'${name}' is returned after '${release.key}' has run`,
          note,
        ),
      ];
    });
  }

  /** Whether the variable certainly holds something that it alone refers to, on the way to `end`. */
  private holdsResource(name: string, step: Step): boolean {
    const { tokens, model } = this;
    const uses = mentions(tokens, [name], model.definition.body.first, step.code.first);
    const set = uses.findLast((at) => mayChange(model, at));
    if (set === undefined || tokens[set + 1].text !== "=") return false;
    let value = set + 2;
    if (tokens[value].text === "(") value = closerOf(tokens, value) + 1;
    if (!isName(tokens[value]) || tokens[value + 1].text !== "(") return false;
    let scope: Scope | undefined = step.scope;
    while (
      scope &&
      !scope.block.items.some(
        ({ kind, first, last }) => kind === "simple" && tokens[first].text !== "{" && first <= set && set <= last,
      )
    )
      scope = scope.parent;
    const isHarmless = (at: number): boolean => {
      if (this.releases.some((release) => release.at < at && at < release.close)) return true;
      if (["[", "->"].includes(tokens[at + 1].text) || tokens[at - 1].text === "*") return true;
      const callee = tokens[enclosingCall(tokens, at)]?.text;
      if (callee !== undefined) return LIBRARY_CALLS.has(callee) && !isRelease(callee) && callee !== "realloc";
      return tokens[at - 1].text !== "=" && !this.mayBeNull(name, at, step.code.first);
    };
    return scope !== undefined && uses.every((at) => at <= set || isHarmless(at));
  }

  reassigned(): Problem[] {
    const { tokens, reporter } = this;
    return this.model.steps.flatMap((step) => {
      const { first, last } = step.code;
      const isBraced = tokens[first].text === "{";
      const at = isBraced ? first + 1 : first;
      const { text: name } = tokens[at];
      if (tokens[at + 1].text !== "=" || !isName(tokens[at]) || mentions(tokens, [name], at + 1, last).length > 0)
        return [];
      const release = this.pendingRelease(at, step, ({ variable }) => variable === name);
      const isReset = /^(NULL|nullptr|0|-1|\(\(void\*\)0\));/.test(
        spell(tokens.slice(at + 2, at + 11)).replaceAll(" ", ""),
      );
      if (!release || isReset || !this.isPrivate(name, at) || !this.holdsResource(name, step)) return [];
      const note = reporter.note(
        release.defer.statement.first,
        "this defer sees only the last value; release the first one here, or use another variable",
      );
      return [
        warning(
          "reassigned",
          reporter.place(at),
          `'${name}' is overwritten, so its first value is never released`,
          note,
        ),
      ];
    });
  }
}
