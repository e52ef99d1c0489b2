// The macro table. It is a log of every `#define` and `#undef` with the branch that it was in, so it is built once and
// can then be asked about any point of the file. A name's state is worked out only when somebody asks for it.
import { firstAfter } from "../../scan/search";
import type { SourceFile } from "../../scan/source";
import type { Test } from "../conditions/configuration";
import {
  type UnresolvedGroup,
  type MacroChange,
  changeTo,
  type UnresolvedSection,
  type Reentry,
  stateAt,
} from "./history";
import type { Macro } from "./macro";
import { type Defined, EXTERNAL, macrosOf, nextId, type State } from "./state";

const NEVER = 2 ** 30 - 1;

/** What the judge needs of the table. */
export interface Definitions {
  definitions(name: string): Macro[] | undefined;
  namesLike(prefix: string, suffix: string): string[];
}

export class MacroTable implements Definitions {
  /** Advances with every change, and at the edges of every branch. */
  latestVersion = 0;
  /** The innermost branch that is open now. */
  group: UnresolvedGroup | undefined = undefined;
  /** The files that hold its definitions. */
  readonly files = new Set<SourceFile>();
  /** While it is set, it collects every name that is asked about. */
  asked: Set<string> | undefined = undefined;
  private readonly latest = new Map<string, MacroChange>();
  /** Every branch, in the order of their starts. */
  private readonly groups: UnresolvedGroup[] = [];
  private readonly groupStarts: number[] = [];
  private readonly alike = new Map<string, string[]>();
  private nameLines: string | undefined = undefined;

  at(name: string, version: number = this.latestVersion): State {
    this.asked?.add(name);
    const latest = this.latest.get(name);
    return latest ? stateAt(name, latest, version) : EXTERNAL;
  }

  /** Every definition that the name ever has. Undefined when there is none. */
  definitions(name: string): Macro[] | undefined {
    this.asked?.add(name);
    return this.latest.get(name)?.macros;
  }

  /** The table with only the definitions that names can have at one version. */
  during(version: number): Definitions {
    return {
      definitions: (name) => {
        const macros = macrosOf(this.at(name, version));
        return macros.length > 0 ? macros : undefined;
      },
      namesLike: (prefix, suffix) =>
        this.namesLike(prefix, suffix).filter((name) => macrosOf(this.at(name, version)).length > 0),
    };
  }

  /** When the name was last changed, in any branch. -1 if it never was. */
  lastChange(name: string, version: number): number {
    let change = this.latest.get(name);
    while (change && change.version > version) change = change.previous;
    return change?.version ?? -1;
  }

  /**
   * The same as `at` for each configuration that gets there, but as it is seen after the conditionals around that
   * point. So a name has one state inside an include guard and after it. Valid once the table is complete.
   */
  outsideAt(name: string, version: number): State {
    let [change, next, after] = [this.latest.get(name), NEVER, version];
    for (; change && change.version > version; change = change.previous) next = change.version;
    for (let group = change?.group; group && group.section.end < next; group = group.section.parent)
      if (group.end > version) after = group.section.end;
    return this.at(name, after);
  }

  /** The macros whose names start and end so. Valid once the table is complete. */
  namesLike(prefix: string, suffix: string): string[] {
    let names = this.alike.get(`${prefix} ${suffix}`);
    if (names) return names;
    this.alike.set(`${prefix} ${suffix}`, (names = []));
    const lines = (this.nameLines ??= `\n${[...this.latest.keys()].join("\n")}\n`);
    const needle = prefix.length >= suffix.length ? `\n${prefix}` : `${suffix}\n`;
    for (let at = lines.indexOf(needle); at >= 0 && at < lines.length - 1; at = lines.indexOf(needle, at + 1)) {
      const name = lines.slice(lines.lastIndexOf("\n", at) + 1, lines.indexOf("\n", at + 1));
      if (name.startsWith(prefix) && name.endsWith(suffix) && this.latest.get(name)?.macros) names.push(name);
    }
    return names;
  }

  define(state: Defined): void {
    const { name, directive } = state.macro;
    this.files.add(directive.file);
    this.set(name, state);
  }

  undefine(name: string, isOutside: boolean): void {
    this.set(name, { kind: "undefined", id: nextId(), isOutside });
  }

  set(name: string, state: State): void {
    this.latest.set(name, changeTo(state, ++this.latestVersion, this.group, this.latest.get(name)));
  }

  /** Starts a group of `given`, or of a new one. */
  enterGroup(given: UnresolvedSection | undefined, test: Test | undefined, reentry?: Reentry): UnresolvedSection {
    const section = given ?? { start: this.latestVersion, end: NEVER, groups: [], parent: this.group, reentry };
    this.group = { section, test, end: NEVER };
    // An empty array takes room for 17 on its first push, and most conditionals have one branch.
    if (given) section.groups.push(this.group);
    else section.groups = [this.group];
    this.groups.push(this.group);
    this.groupStarts.push(++this.latestVersion);
    return section;
  }

  leaveGroup(section: UnresolvedSection): void {
    if (this.group?.section !== section) return;
    this.group.end = ++this.latestVersion;
    this.group = section.parent;
  }

  join(section: UnresolvedSection): void {
    section.end = ++this.latestVersion;
  }

  /** The value that a test has in the branch that is open now. */
  valueHere(test: Test): boolean | undefined {
    for (let { group } = this; group; group = group.section.parent)
      for (const each of group.section.groups) if (each.test === test) return each === group;
    return undefined;
  }

  /** The open conditions that lead to a point, outermost first, each with the value that it has there. */
  conditionsAt(version: number): { test: Test; value: boolean }[] {
    const conditions: { test: Test; value: boolean }[] = [];
    for (
      let group: UnresolvedGroup | undefined = this.groups[firstAfter(this.groupStarts, version) - 1];
      group;
      group = group.section.parent
    ) {
      if (group.end <= version) continue;
      const { groups } = group.section;
      for (let at = groups.indexOf(group); at >= 0; at--) {
        const { test } = groups[at];
        if (test) conditions.push({ test, value: groups[at] === group });
      }
    }
    return conditions.reverse();
  }
}
