// Walks the directives of a file and its headers, once, through every branch that some configuration takes.
// It expands no code. Its main result is the macro table.
import { error, type Place, type Problem, Refusal } from "../../diagnostics/problem";
import { LIMITS } from "../../config/limits";
import { Kind } from "../../scan/lexer";
import type { Directive, SourceFile } from "../../scan/source";
import { Condition, expandCertain } from "../conditions/condition";
import { Directives, type HeaderName, parseHeaderName } from "./directives";
import { Decorations } from "../expand/decorations";
import { headerGuard, isEmbeddedGuard } from "./guards";
import type { Header } from "./header-search";
import type { Fork } from "../table/history";
import type { Origin } from "../table/macro";
import { deferHeader, DIALECT_MACROS, FEATURE_MACRO, isStandardDeferHeader, isSwitch } from "./predefined";
import type { Session } from "../expand/session";
import type { HeaderRun, Setup } from "./shared-headers";
import type { State } from "../table/state";
import { MacroTable } from "../table/table";
import { MacroTraits } from "../expand/traits";
import type { DeferInclude, Group, GroupBranch, MissingHeader, Reached, Visit } from "./walk";

interface OpenGroup {
  group: Group;
  /** Its branches so far that depend on the configuration. */
  fork: Fork | undefined;
  isSettled: boolean;
}

/** `#pragma cdefer unwind` is recorded as an `#undef` of this name too, which tells when it took effect. */
export const UNWINDS = "#unwind";

function startOf({ file, start }: Directive): Place {
  return { file, offset: start };
}

/** For a `#define`. Fewer than three are not worth taking as one. */
function startsStretch(directives: Directive[], at: number): boolean {
  return (
    at + 2 < directives.length &&
    directives[at + 1].name === "define" &&
    directives[at + 2].name === "define" &&
    (at === 0 || directives[at - 1].name !== "define")
  );
}

const onceNames = new WeakMap<SourceFile, string>();

export class Walker {
  readonly traits: MacroTraits;
  readonly decorations: Decorations;
  /** For each directive of the main file. Undefined for one that no configuration reaches. */
  readonly reached: (Reached | undefined)[] = [];
  readonly headers = new Set<SourceFile>();
  /** Those of the file and its headers, in the order of their starts. */
  readonly visits: Visit[] = [];
  /** For each visit, where the main file has the directive that leads to it. */
  readonly visitOffsets: number[] = [];
  readonly missing: MissingHeader[] = [];
  readonly deferIncludes: DeferInclude[] = [];
  /** The standard headers that were passed over. */
  readonly quiet = new Set<string>();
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
  /** Ends the walk where it is, with its branches open. */
  protected isStopped = false;
  private readonly pushed = new Map<string, State[]>();
  private position = 0;
  /** The last shared run that was adopted. */
  private run: HeaderRun | undefined = undefined;

  constructor(
    /** The main file. */
    readonly file: SourceFile,
    protected readonly setup: Setup,
    readonly table: MacroTable,
  ) {
    this.traits = new MacroTraits(table);
    this.decorations = new Decorations(table);
  }

  session(file: SourceFile, stringifier = ""): Session {
    return { file, table: this.table, traits: this.traits, decorations: this.decorations, stringifier, produced: 0 };
  }

  /** Takes on the macros that exist before the first line. */
  protected begin(): void {
    const { setup } = this;
    if (!setup.start) {
      const walker = new Walker(DIALECT_MACROS, setup, MacroTable.following(undefined, setup.slots));
      walker.walk({ ...setup.commandLine, file: DIALECT_MACROS }, "dialect", 1);
      walker.walk(setup.commandLine, "option", 1);
      setup.start = setup.keep(walker);
    }
    this.adopt(setup.start);
  }

  /** `depth` is 0 for the main file. */
  protected walk(header: Header, origin: Origin, depth: number): void {
    const { file } = header;
    const { directives } = file;
    const readings = Directives.of(file);
    const stack: OpenGroup[] = [];
    const margin = depth > 0 && headerGuard(file) ? 1 : 0;
    const times = new Array<number>(directives.length + 1).fill(-1).fill(this.table.now, 0, margin + 1);
    const isWritten = origin === "user" || origin === "system";
    if (isWritten) this.addVisit({ file, times, isShared: false });
    let skipped = 0;
    let branch: GroupBranch | undefined;
    for (let index = margin; index < directives.length - margin; index++) {
      const directive = directives[index];
      if (branch?.isDead && (skipped > 0 || directive.step > 0 || !directive.isConditional)) {
        skipped += directive.step;
        if (depth === 0) this.reached.push(undefined);
        continue;
      }
      if (depth === 0) this.position = directive.start;
      else if (isWritten && directive.name === "define" && startsStretch(directives, index)) {
        const { now } = this.table;
        const count = this.table.defineStretch(directive, origin);
        for (let passed = 1; passed <= count; passed++) times[index + passed] = now + passed;
        if (count > 0) {
          index += count - 1;
          continue;
        }
      }
      let group: Group | undefined;
      let included: Reached["included"];
      try {
        if (directive.isConditional) group = this.conditional(directive, stack, branch);
        else if (directive.name === "define") {
          const state = readings.definition(directive, origin);
          if (state) this.table.define(state);
        } else included = this.command(directive, header, depth);
      } catch (thrown) {
        if (!(thrown instanceof Refusal)) throw thrown;
        this.problems.push(...thrown.problems);
      }
      if (this.isStopped) return;
      if (directive.isConditional) branch = stack.at(-1)?.group.branches.at(-1);
      if (!branch?.isDead) times[index + 1] = this.table.now;
      if (depth === 0) this.reached.push({ directive, time: this.table.now, branch, group, included });
      else if (included === "stddefer") this.noteDeferInclude(directive, stack);
    }
    for (const open of stack.reverse()) {
      this.problems.push(
        error("syntax", { file, offset: open.group.branches[0].directive.start }, "this conditional has no #endif"),
      );
      if (open.fork) this.table.leaveBranch(open.fork);
    }
  }

  private addVisit(visit: Visit): void {
    this.visits.push(visit);
    this.visitOffsets.push(this.position);
  }

  private conditional(directive: Directive, stack: OpenGroup[], parent: GroupBranch | undefined): Group {
    if (directive.step > 0) {
      const group = { branches: [], end: undefined, parent };
      stack.push({ group, fork: undefined, isSettled: false });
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
    if (top.fork) this.table.leaveBranch(top.fork);
    if (directive.step < 0) {
      stack.pop();
      top.group.end = directive;
      if (top.fork) this.table.join(top.fork);
      return top.group;
    }
    const branch: GroupBranch = { group: top.group, directive, test: undefined, isDead: true };
    if (directive.step > 0) top.group.branches = [branch];
    else top.group.branches.push(branch);
    if (top.isSettled || stack.length > LIMITS.nesting) return top.group;
    const guard = directive.index === 0 ? headerGuard(directive.file) : undefined;
    const isGuard = guard !== undefined || isEmbeddedGuard(directive);
    const isFirstInclusion = isGuard && this.table.at(guard ?? directive.subject).kind === "external";
    if (directive.name !== "else" && !isFirstInclusion)
      branch.test = new Condition(directive, this, directive.file === this.file ? this.openNames : undefined);
    const value = branch.test ? branch.test.value : true;
    branch.isDead = value === false;
    top.isSettled = value === true;
    if (value === undefined || (value && top.fork))
      top.fork = this.table.enterBranch(top.fork, value ? undefined : branch.test);
    return top.group;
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
        return this.include(name, quoted, header, place, directive.name === "include_next", depth);
      }
    }
    return undefined;
  }

  private pragma({ operands, file }: Directive): void {
    const name = operands[2]?.text.slice(1, -1) ?? "";
    const subject = operands[0]?.text;
    if (subject === "once") this.table.undefine(this.onceName(file), false);
    else if (subject === "push_macro") this.pushed.set(name, [...(this.pushed.get(name) ?? []), this.table.at(name)]);
    else if (subject === "pop_macro") this.table.restore(name, this.pushed.get(name)?.pop() ?? this.table.at(name));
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
    const operands = isLineMarker ? undefined : expandCertain(this, directive, directive.operands, this.table.now);
    if (!operands || operands[0]?.kind === Kind.Number) file.lines.renumber(directive, operands);
  }

  private computedName(directive: Directive): HeaderName {
    const { file, operands } = directive;
    const tokens = expandCertain(this, directive, operands, this.table.now);
    return parseHeaderName(file, tokens.map((token) => token.text).join(""));
  }

  /** `#pragma once` is recorded as an `#undef` of this name. */
  private onceName(file: SourceFile): string {
    let name = onceNames.get(file);
    if (name === undefined) onceNames.set(file, (name = `#once ${this.setup.host.identify(file.name)}`));
    return name;
  }

  /** Leaves out an include that depends on the configuration, or that asks first whether the header exists. */
  private noteDeferInclude({ file, operands }: Directive, stack: OpenGroup[]): void {
    const tests = stack.flatMap(({ group }) => group.branches.flatMap(({ directive }) => directive.operands));
    if (
      this.table.conditionsAt(this.table.now).length > 0 ||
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
    isNext: boolean,
    depth: number,
  ): Reached["included"] {
    const { search, isPreprocessed } = this.setup;
    if (isPreprocessed) {
      const part = this.setup.host.readPart?.(name);
      if (!part) return "quiet";
      this.headers.add(part);
      this.walk({ file: part, next: undefined, isSystem: false }, "user", depth + 1);
      return part;
    }
    const header = search.find(name, quoted, includer, isNext);
    if (header === "quiet") {
      this.quiet.add(name);
      return header;
    }
    if (name === "stddefer.h" && (!header || isStandardDeferHeader(header.file))) {
      this.walk({ ...includer, file: deferHeader() }, "dialect", depth + 1);
      return "stddefer";
    }
    if (!includer.isSystem && (!header || (quoted && search.isStandard(header)))) {
      const { now: time } = this.table;
      const folders = (): string[] => search.foldersFor(quoted, includer.file);
      this.missing.push({ name, place, time, isOnlyInSystem: header !== undefined, folders });
    }
    if (!header) return "missing";
    const { file } = header;
    if (this.includes > LIMITS.includes || this.table.at(this.onceName(file)).kind === "undefined") return file;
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
    const guard = headerGuard(file);
    if (guard && this.table.at(guard).kind === "defined") this.headers.add(file);
    else this.enter(header, depth + 1);
    return file;
  }

  /** Walks a header, or takes on what it did for an earlier file. */
  protected enter(header: Header, depth: number): void {
    const { setup, table, run } = this;
    const origin = header.isSystem ? "system" : "user";
    this.headers.add(header.file);
    const record = (): Walker | undefined => {
      const walker = new Walker(DIALECT_MACROS, setup, MacroTable.following(run?.table, setup.slots));
      walker.run = run;
      walker.walk(header, origin, depth);
      return walker.problems.length === 0 && !walker.hasPushed ? walker : undefined;
    };
    const next = run && table.mayAdopt && !this.hasPushed ? setup.runAfter(run, header, record) : undefined;
    if (next && this.fits(next)) this.adopt(next);
    else this.walk(header, origin, depth);
  }

  private get hasPushed(): boolean {
    for (const states of this.pushed.values()) if (states.length > 0) return true;
    return false;
  }

  protected fits(run: HeaderRun): boolean {
    return this.includes + run.includes <= LIMITS.includes && this.table.agreesWith(run.table);
  }

  private adopt(run: HeaderRun): void {
    this.run = run;
    this.table.adopt(run.table);
    this.includes += run.includes;
    for (const file of run.headers) this.headers.add(file);
    for (const name of run.quiet) this.quiet.add(name);
    for (const visit of run.visits) this.addVisit(visit);
    for (const header of run.missing) this.missing.push(header);
    for (const include of run.deferIncludes) this.deferIncludes.push(include);
    if (run.extensionsFrom < Infinity) this.switchOn(run.unwindFrom < Infinity ? "unwind" : "extensions");
  }
}
