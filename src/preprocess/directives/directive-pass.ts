// Goes through the directives of a file and its headers, once, through every branch that some configuration takes.
// It expands no code. Its main result is the macro table.
import { error, type Place, type Problem, Refusal } from "../../diagnostics/problem";
import { LIMITS } from "../../config/limits";
import { Kind } from "../../scan/lexer";
import type { Directive, SourceFile } from "../../scan/source";
import type { TranspileOptions } from "../../config/options";
import { Condition, DirectiveExpander } from "../conditions/condition";
import type { Test } from "../conditions/configuration";
import type { Macros, Session } from "../expand/session";
import { Judge } from "../judge/judge";
import type { UnresolvedSection, Reentry } from "../table/history";
import { Macro, type Origin } from "../table/macro";
import { MacroSearch } from "../table/macro-search";
import { MacroStacks } from "../table/macro-stack";
import { outcomes } from "../table/state";
import { MacroTable } from "../table/table";
import { Directives, type HeaderName, parseHeaderName } from "./directives";
import { headerGuard } from "./guards";
import { type Header, HeaderSearch, type Host } from "./header-search";
import { deferHeader, FEATURE_MACRO, isStandardDeferHeader, isSwitch } from "./predefined";
import { UnreadHeaders } from "./unread-headers";
import type { ConditionalChange, DeferInclude, IfSection, IfGroup, MissingHeader, Reached, Inclusion } from "./records";
import type { Token } from "../../scan/token";

interface OpenSection {
  section: IfSection;
  /** Its branches so far that depend on the configuration. */
  unresolved: UnresolvedSection | undefined;
  isSettled: boolean;
}

/** `#pragma cdefer unwind` is recorded as an `#undef` of this name too, which tells when it took effect. */
export const UNWINDS = "#unwind";

function startOf({ file, start }: Directive): Place {
  return { file, offset: start };
}

/** A state of the table stands for the guard. One with more choices than this is taken as that of a first inclusion. */
const DEEPEST_GUARD = 200;

export class DirectivePass implements Macros {
  readonly table = new MacroTable();
  readonly judge: Judge;
  readonly unread: UnreadHeaders;
  /** For each directive of the main file. Undefined for one that no configuration reaches. */
  readonly reached: (Reached | undefined)[] = [];
  readonly headers = new Set<SourceFile>();
  /** Those of the file and its headers, in the order of their starts. */
  readonly inclusions: Inclusion[] = [];
  /** For each inclusion, where the main file has the directive that leads to it. */
  readonly inclusionOffsets: number[] = [];
  readonly missing: MissingHeader[] = [];
  readonly deferIncludes: DeferInclude[] = [];
  /** By the macro's name. */
  readonly conditionalChanges = new Map<string, ConditionalChange[]>();
  /** The names in the conditions that depend on the configuration. */
  readonly tested = new Set<string>();
  /** Errors that count only if the file turns out to use defer. */
  readonly problems: Problem[] = [];
  /** Where in the main file `#pragma cdefer extensions` takes effect. */
  extensionsFrom = Infinity;
  /** The same for `#pragma cdefer unwind`, which turns the extensions on too. */
  unwindFrom = Infinity;
  /** How many headers were entered, repeats counted. */
  includes = 0;

  /** Names that the main file's conditions take as unknown. */
  protected openNames: ReadonlySet<string> | undefined = undefined;
  /** Ends the pass where it is, with its branches open. */
  protected isStopped = false;
  protected readonly search: HeaderSearch;
  private readonly stacks = new MacroStacks(this.table);
  private readonly tests = new Map<string, Test>();
  private position = 0;
  private searched: MacroSearch | undefined = undefined;

  constructor(
    readonly file: SourceFile,
    private readonly options: TranspileOptions,
    readonly host: Host,
  ) {
    this.search = new HeaderSearch(options, host);
    this.judge = new Judge(this.table, file, () => this.macroSearch);
    this.unread = new UnreadHeaders(this.table, this.search, host);
  }

  /** For a pass that has ended. */
  get macroSearch(): MacroSearch {
    return (this.searched ??= new MacroSearch(this.table, this.file, this.host));
  }

  /** The definitions of a name that no configuration reaches, each with the test that rules it out. */
  ruledOut(name: string): { macro: Macro; test: Test }[] {
    return (this.conditionalChanges.get(name) ?? []).flatMap(({ directive, branch }) => {
      if (!branch.isDead || directive.name !== "define") return [];
      const test = branch.test ?? branch.section.branches.find((each) => each.test?.value)?.test;
      return test ? { macro: new Macro(name, directive, "user"), test } : [];
    });
  }

  session(file: SourceFile, stringifier = ""): Session {
    return { file, table: this.table, judge: this.judge, unread: this.unread, stringifier, produced: 0 };
  }

  /** `depth` is 0 for the main file. */
  protected preprocess(header: Header, origin: Origin, depth: number): void {
    const { file } = header;
    const { directives } = file;
    const readings = Directives.of(file);
    const stack: OpenSection[] = [];
    const guard = depth > 0 ? headerGuard(file) : undefined;
    const [first, end] = guard ? [guard.index, directives.length - 1] : [0, directives.length];
    const versions = new Array<number>(directives.length + 1).fill(-1).fill(this.table.latestVersion, 0, first + 1);
    if (origin === "user" || origin === "system") {
      this.inclusions.push({ file, versions });
      this.inclusionOffsets.push(this.position);
    }
    let skipped = 0;
    let branch: IfGroup | undefined;
    for (let index = first; index < end; index++) {
      const directive = directives[index];
      if (branch && (directive.name === "define" || directive.name === "undef")) {
        const { subject } = directive;
        if (!this.conditionalChanges.get(subject)?.push({ directive, branch }))
          this.conditionalChanges.set(subject, [{ directive, branch }]);
      }
      if (branch?.isDead && (skipped > 0 || directive.step > 0 || !directive.isConditional)) {
        skipped += directive.step;
        if (depth === 0) this.reached.push(undefined);
        continue;
      }
      if (depth === 0) this.position = directive.start;
      let section: IfSection | undefined;
      let included: Reached["included"];
      try {
        if (directive.isConditional) section = this.conditional(directive, stack, branch);
        else if (directive.name === "define") {
          const state = readings.definition(directive, origin);
          if (state) this.table.define(state);
        } else included = this.command(directive, header, depth);
      } catch (thrown) {
        if (!(thrown instanceof Refusal)) throw thrown;
        this.problems.push(...thrown.problems);
      }
      if (this.isStopped) return;
      if (directive.isConditional) branch = stack.at(-1)?.section.branches.at(-1);
      if (!branch?.isDead) versions[index + 1] = this.table.latestVersion;
      if (depth === 0) this.reached.push({ directive, version: this.table.latestVersion, branch, section, included });
      else if (included === "stddefer") this.noteDeferInclude(directive, stack);
    }
    for (const open of stack.reverse()) {
      this.problems.push(
        error("syntax", { file, offset: open.section.branches[0].directive.start }, "this conditional has no #endif"),
      );
      if (open.unresolved) this.table.leaveGroup(open.unresolved);
    }
  }

  private conditional(directive: Directive, stack: OpenSection[], parent: IfGroup | undefined): IfSection {
    if (directive.step > 0) {
      const section = { branches: [], end: undefined, parent };
      stack.push({ section, unresolved: undefined, isSettled: false });
      if (stack.length === LIMITS.nesting + 1) {
        this.problems.push(
          error(
            "limit",
            startOf(directive),
            `conditionals nest deeper than ${LIMITS.nesting}, which is cdefer's limit`,
          ),
        );
      }
    }
    const top = stack.at(-1);
    if (!top) throw new Refusal(error("syntax", startOf(directive), `#${directive.name} without #if`));
    if (top.unresolved) this.table.leaveGroup(top.unresolved);
    if (directive.step < 0) {
      stack.pop();
      top.section.end = directive;
      if (top.unresolved) this.table.join(top.unresolved);
      return top.section;
    }
    const branch: IfGroup = { section: top.section, directive, test: undefined, isDead: true };
    if (directive.step > 0) top.section.branches = [branch];
    else top.section.branches.push(branch);
    if (top.isSettled || stack.length > LIMITS.nesting) return top.section;
    const guard = directive.file === this.file ? headerGuard(this.file) : undefined;
    const isFirstInclusion = guard?.index === directive.index + 1 && this.table.at(guard.subject).kind === "external";
    if (directive.name !== "else" && !isFirstInclusion) branch.test = this.testOf(directive);
    const value = branch.test ? branch.test.value : true;
    if (value === undefined) for (const name of branch.test?.names ?? []) this.tested.add(name);
    branch.isDead = value === false;
    top.isSettled = value === true;
    if (value === undefined || (value && top.unresolved))
      top.unresolved = this.table.enterGroup(top.unresolved, value ? undefined : branch.test);
    return top.section;
  }

  /** Headers ask the same `#ifndef` hundreds of times. With one test for all, states that repeat it collapse. */
  private testOf(directive: Directive): Test {
    if (directive.file === this.file) return new Condition(directive, this, this.openNames);
    const test = new Condition(directive, this);
    const { key } = test;
    return key === undefined ? test : (this.tests.get(key) ?? (this.tests.set(key, test), test));
  }

  private command(directive: Directive, header: Header, depth: number): Reached["included"] {
    switch (directive.name) {
      case "undef":
        this.table.undefine(directive.subject, depth > 0);
        break;
      case "pragma":
        this.pragma(directive);
        break;
      case "line":
        if (depth === 0) this.renumber(directive);
        break;
      case "include":
      case "include_next":
      case "import": {
        const { header: written, place } = Directives.of(directive.file).inclusion(directive);
        const { name, quoted } = written ?? this.computedName(directive);
        return this.include(name, quoted, header, place, directive.name, depth);
      }
    }
    return undefined;
  }

  private pragma({ operands, file }: Directive): void {
    const name = operands[2]?.text.slice(1, -1) ?? "";
    const subject = operands[0]?.text;
    if (subject === "once") this.table.undefine(this.markOf("once", file), false);
    else if (subject === "push_macro") this.stacks.push(name);
    else if (subject === "pop_macro") this.stacks.pop(name);
    else if (subject === "cdefer" && isSwitch(operands[1]?.text)) {
      this.switchOn(operands[1].text);
      if (operands[1].text === "unwind") this.table.undefine(UNWINDS, false);
    }
  }

  protected switchOn(name: string): void {
    this.extensionsFrom = Math.min(this.extensionsFrom, this.position);
    if (name === "unwind") this.unwindFrom = Math.min(this.unwindFrom, this.position);
  }

  private renumber(directive: Directive): void {
    const { file, isLineMarker } = directive;
    // Preprocessed files have thousands of markers, and few are ever asked about.
    const operands = isLineMarker ? undefined : this.expand(directive);
    if (!operands || operands[0]?.kind === Kind.Number) file.lines.renumber(directive, operands);
  }

  private expand(directive: Directive): Token[] {
    return new DirectiveExpander(this, directive, this.table.latestVersion).expand(directive.operands).tokens;
  }

  private computedName(directive: Directive): HeaderName {
    return parseHeaderName(
      directive.file,
      this.expand(directive)
        .map((token) => token.text)
        .join(""),
    );
  }

  /** That a file was entered, or has `#pragma once`, is recorded as an `#undef` of this name. */
  private markOf(kind: "entered" | "once", file: SourceFile): string {
    return `#${kind} ${this.host.identify(file.name)}`;
  }

  /** Leaves out an include that depends on the configuration, or that asks first whether the header exists. */
  private noteDeferInclude({ file, operands }: Directive, stack: OpenSection[]): void {
    const tests = stack.flatMap(({ section }) => section.branches.flatMap(({ directive }) => directive.operands));
    if (
      this.table.conditionsAt(this.table.latestVersion).length > 0 ||
      tests.some(({ text }) => text.includes("stddefer") || text === "_Defer")
    )
      return;
    const needsFeature = tests.some(({ text }) => text === FEATURE_MACRO);
    this.deferIncludes.push({ place: { file, offset: operands[0].start }, needsFeature });
  }

  protected include(
    name: string,
    quoted: boolean,
    includer: Header,
    place: Place,
    form: string,
    depth: number,
  ): Reached["included"] {
    const { search, table } = this;
    if (this.options.preprocessed) return "unread";
    const header = search.find(name, quoted, includer, form === "include_next");
    if (name === "stddefer.h" && header !== "unread" && (!header || isStandardDeferHeader(header.file))) {
      this.preprocess({ ...includer, file: deferHeader() }, "dialect", depth + 1);
      return "stddefer";
    }
    const isOnlyInSystem = header !== undefined && quoted && form !== "-include" && search.isOnlyInSystem(name, header);
    if (!includer.isSystem && (!header || isOnlyInSystem)) {
      const { latestVersion: version } = table;
      const folders = (): string[] => search.foldersFor(quoted, includer.file);
      this.missing.push({ name, place, version, isOnlyInSystem, folders });
    }
    if (header === "unread") this.unread.add(name);
    if (!header || header === "unread") return header ?? "missing";
    const { file } = header;
    const guard = headerGuard(file);
    const marks: Reentry[] = [
      { state: table.at(this.markOf(form === "import" ? "entered" : "once", file)), skipsIf: "undefined" },
      ...(guard ? [{ state: table.at(guard.subject), skipsIf: "defined" as const }] : []),
    ];
    const skipping = ({ state, skipsIf }: Reentry): boolean[] =>
      outcomes(state, (test) => table.valueHere(test)).map(({ kind }) => kind === skipsIf);
    if (form === "import") table.undefine(this.markOf("once", file), false);
    this.headers.add(file);
    if (this.includes > LIMITS.includes || marks.some((mark) => !skipping(mark).includes(false))) return file;
    if (depth >= LIMITS.includeDepth || ++this.includes > LIMITS.includes) {
      this.includes = Infinity;
      const limit =
        depth >= LIMITS.includeDepth
          ? `nest deeper than ${LIMITS.includeDepth}`
          : `number more than ${LIMITS.includes}`;
      throw new Refusal(
        error("limit", place, `includes ${limit}, which is cdefer's limit; does a header lack its include guard?`),
      );
    }
    const reentries = marks
      .filter(
        (mark) => skipping(mark).includes(true) && mark.state.kind === "choice" && mark.state.depth <= DEEPEST_GUARD,
      )
      .map((mark) => table.enterGroup(undefined, undefined, mark));
    table.undefine(this.markOf("entered", file), false);
    this.enter(header, depth + 1);
    for (const unresolved of this.isStopped ? [] : reentries.reverse()) {
      table.leaveGroup(unresolved);
      table.join(unresolved);
    }
    return file;
  }

  protected enter(header: Header, depth: number): void {
    this.preprocess(header, header.isSystem ? "system" : "user", depth);
  }
}
