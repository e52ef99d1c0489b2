// Walks the directives of a file and its headers, once, through every branch that some configuration takes.
// It expands no code. Its results are the macro table and, for the file itself, a record of each directive.
import { error, type Place, type Problem, Refusal } from "../diagnostics/problem";
import { LIMITS } from "../limits";
import type { TranspileOptions } from "../options";
import { Kind } from "../scan/lexer";
import type { SourceFile, Directive } from "../scan/source";
import { Condition, expandCertain } from "./condition";
import type { Test } from "./configuration";
import type { Session } from "./session";
import { type Header, HeaderSearch, type Host } from "./header-search";
import { headerGuard, isEmbeddedGuard } from "./guards";
import { Macro, type Origin } from "./macro";
import { deferHeader, DIALECT_MACROS, isSwitch, optionMacros } from "./predefined";
import type { State } from "./state";
import { type Fork, MacroTable } from "./table";
import { MacroTraits } from "./traits";

/** From `#if` to `#endif`. */
export interface Group {
  branches: GroupBranch[];
  end: Directive | undefined;
  parent: GroupBranch | undefined;
}

export interface GroupBranch {
  group: Group;
  directive: Directive;
  /** Undefined for `#else`, and after a branch that is always taken. */
  test: Test | undefined;
  /** No configuration takes it. */
  isDead: boolean;
}

/** A directive of the main file that some configuration reaches. */
export interface Reached {
  directive: Directive;
  /** The macro table's clock after it. */
  time: number;
  /** The branch that the code after it is in. */
  branch: GroupBranch | undefined;
  /** The group that it opens, continues or closes. */
  group: Group | undefined;
  /** What an `#include` led to. */
  included: SourceFile | "quiet" | "stddefer" | "missing" | undefined;
}

/** One pass through a file. A header without a guard can have several. */
export interface Visit {
  file: SourceFile;
  /** The macro table's clock before the first directive, and after each. -1 where no configuration goes on. */
  times: number[];
}

export interface MissingHeader {
  name: string;
  place: Place;
  time: number;
  /** The open conditions of the branches that include it. */
  tests: Test[];
}

interface OpenGroup {
  group: Group;
  /** Its branches so far that depend on the configuration. */
  fork: Fork | undefined;
  isSettled: boolean;
}

export class Preprocessor {
  readonly table = new MacroTable();
  readonly traits = new MacroTraits(this.table);
  /** For each directive of the main file. Undefined for one that no configuration reaches. */
  readonly reached: (Reached | undefined)[] = [];
  readonly headers = new Set<SourceFile>();
  /** Those of the file and its headers, in the order of their starts. */
  readonly visits: Visit[] = [];
  readonly missing: MissingHeader[] = [];
  /** Errors that count only if the file turns out to use defer. */
  readonly problems: Problem[] = [];
  /** The clock before the file's first line. */
  readonly startTime: number;
  /** Where in the main file `#pragma cdefer extensions` takes effect. */
  extensionsFrom = Infinity;
  /** The same for `#pragma cdefer unwind`, which turns the extensions on too. */
  unwindFrom = Infinity;

  private readonly search: HeaderSearch;
  private readonly pushed = new Map<string, State[]>();
  private readonly quiet = new Set<string>();
  private standard: SourceFile[] | undefined = undefined;
  private includes = 0;
  private position = 0;

  constructor(
    readonly file: SourceFile,
    private readonly options: TranspileOptions,
    host: Host,
  ) {
    this.search = new HeaderSearch(options, host);
    const main: Header = { file, position: -1, isSystem: false };
    if (options.extensions) this.switchOn("extensions");
    if (options.unwind) this.switchOn("unwind");
    this.walk({ ...main, file: DIALECT_MACROS }, "dialect", 1);
    const commandLine = { ...main, file: optionMacros(options) };
    this.walk(commandLine, "option", 1);
    for (const name of options.forcedIncludes ?? [])
      this.include(name, true, commandLine, { file, offset: file.begin }, false, 0);
    this.startTime = this.table.now;
    this.walk(main, "user", 0);
  }

  session(file: SourceFile, stringifier = ""): Session {
    return { file, table: this.table, traits: this.traits, stringifier, produced: 0, defaults: new Map() };
  }

  /** The standard headers that were passed over, and all that they include. */
  standardHeaders(): SourceFile[] {
    if (this.standard) return this.standard;
    const files: SourceFile[] = [];
    for (const name of this.quiet) {
      const file = this.search.readSystem(name);
      if (file) files.push(file);
      for (const directive of file?.directives ?? [])
        if (directive.name === "include") this.quiet.add(this.headerName(directive).name);
    }
    return (this.standard = files);
  }

  private walk(header: Header, origin: Origin, depth: number): void {
    const { file } = header;
    const stack: OpenGroup[] = [];
    const guard = depth > 0 ? headerGuard(file) : undefined;
    if (guard && this.table.at(guard).kind === "defined") return;
    const times = new Array<number>(file.directives.length + 1).fill(-1).fill(this.table.now, 0, guard ? 2 : 1);
    if (origin === "user" || origin === "system") this.visits.push({ file, times });
    let skipped = 0;
    for (const directive of guard ? file.directives.slice(1, -1) : file.directives) {
      const top = stack.at(-1);
      if (top?.group.branches.at(-1)?.isDead && (skipped > 0 || directive.step > 0 || !directive.isConditional)) {
        skipped += directive.step;
        if (depth === 0) this.reached.push(undefined);
        continue;
      }
      if (depth === 0) this.position = directive.start;
      let group: Group | undefined;
      let included: Reached["included"];
      try {
        if (directive.isConditional) group = this.conditional(directive, stack);
        else included = this.command(directive, header, origin, depth);
      } catch (thrown) {
        if (!(thrown instanceof Refusal)) throw thrown;
        this.problems.push(...thrown.problems);
      }
      const branch = stack.at(-1)?.group.branches.at(-1);
      if (!branch?.isDead) times[directive.index + 1] = this.table.now;
      if (depth === 0) this.reached.push({ directive, time: this.table.now, branch, group, included });
    }
    for (const open of stack.reverse()) {
      this.problems.push(
        error("syntax", { file, offset: open.group.branches[0].directive.start }, "this conditional has no #endif"),
      );
      if (open.fork) this.table.leaveBranch(open.fork);
    }
  }

  private conditional(directive: Directive, stack: OpenGroup[]): Group {
    const place = (): Place => ({ file: directive.file, offset: directive.start });
    if (directive.step > 0) {
      const group = { branches: [], end: undefined, parent: stack.at(-1)?.group.branches.at(-1) };
      stack.push({ group, fork: undefined, isSettled: false });
      if (stack.length === LIMITS.nesting + 1) {
        this.problems.push(
          error("limit", place(), `conditionals nest deeper than ${LIMITS.nesting}, which is cdefer's limit`),
        );
      }
    }
    const top = stack.at(-1);
    if (!top) throw new Refusal(error("syntax", place(), `#${directive.name} without #if`));
    if (top.fork) this.table.leaveBranch(top.fork);
    if (directive.step < 0) {
      stack.pop();
      top.group.end = directive;
      if (top.fork) this.table.join(top.fork);
      return top.group;
    }
    const branch: GroupBranch = { group: top.group, directive, test: undefined, isDead: true };
    top.group.branches.push(branch);
    if (top.isSettled || stack.length > LIMITS.nesting) return top.group;
    const isFirstInclusion = isEmbeddedGuard(directive) && this.table.at(directive.subject).kind === "external";
    if (directive.name !== "else" && !isFirstInclusion) branch.test = new Condition(directive, this);
    const value = branch.test ? branch.test.value : true;
    branch.isDead = value === false;
    top.isSettled = value === true;
    if (value === undefined || (value && top.fork))
      top.fork = this.table.enterBranch(top.fork, value ? undefined : branch.test);
    return top.group;
  }

  private command(directive: Directive, header: Header, origin: Origin, depth: number): Reached["included"] {
    switch (directive.name) {
      case "define":
        if (/^\D/.test(directive.subject)) this.table.define(new Macro(directive.subject, directive, origin));
        break;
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
        const { name, quoted } = this.headerName(directive);
        const place = { file: directive.file, offset: directive.operands[0]?.start ?? directive.start };
        return this.include(name, quoted, header, place, directive.name === "include_next", depth);
      }
    }
    return undefined;
  }

  private pragma({ operands, file }: Directive): void {
    const name = operands[2]?.text.slice(1, -1) ?? "";
    const subject = operands[0]?.text;
    if (subject === "once") this.table.undefine(`#once ${file.name}`, false);
    else if (subject === "push_macro") this.pushed.set(name, [...(this.pushed.get(name) ?? []), this.table.at(name)]);
    else if (subject === "pop_macro") this.table.restore(name, this.pushed.get(name)?.pop() ?? this.table.at(name));
    else if (subject === "cdefer" && isSwitch(operands[1]?.text)) this.switchOn(operands[1].text);
  }

  private switchOn(name: string): void {
    this.extensionsFrom = Math.min(this.extensionsFrom, this.position);
    if (name === "unwind") this.unwindFrom = Math.min(this.unwindFrom, this.position);
  }

  private renumber(directive: Directive): void {
    const { file, isLineMarker } = directive;
    // Preprocessed files have thousands of markers, and few are ever asked about.
    const operands = isLineMarker ? undefined : expandCertain(this, directive, directive.operands, this.table.now);
    if (!operands || operands[0]?.kind === Kind.Number) file.lines.renumber(directive, operands);
  }

  private headerName(directive: Directive): { name: string; quoted: boolean } {
    const { file, operands } = directive;
    const written =
      operands[0]?.kind === Kind.Identifier
        ? expandCertain(this, directive, operands, this.table.now)
            .map((token) => token.text)
            .join("")
        : file.text.slice(operands[0]?.start ?? directive.end, directive.end);
    const end = written.indexOf(written.startsWith("<") ? ">" : '"', 1);
    return { name: file.decode(end < 0 ? written.trim() : written.slice(1, end)), quoted: !written.startsWith("<") };
  }

  private include(
    name: string,
    quoted: boolean,
    includer: Header,
    place: Place,
    next: boolean,
    depth: number,
  ): Reached["included"] {
    if (this.options.preprocessed) return "quiet";
    if (name === "stddefer.h") {
      this.walk({ ...includer, file: deferHeader() }, "dialect", depth + 1);
      return "stddefer";
    }
    const header = this.search.find(name, quoted, includer, next);
    if (header === "quiet") {
      this.quiet.add(name);
      return header;
    }
    if (!header) {
      if (!includer.isSystem) this.missing.push({ name, place, time: this.table.now, tests: this.table.openTests() });
      return "missing";
    }
    if (this.includes > LIMITS.includes || this.table.at(`#once ${header.file.name}`).kind === "undefined")
      return header.file;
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
    this.headers.add(header.file);
    this.walk(header, header.isSystem ? "system" : "user", depth + 1);
    return header.file;
  }
}
