// The standard headers hide no jump, so they are passed over. But they define macros, and so can change what a
// condition finds. This system's copies are read when somebody asks whether they could have.
import type { SourceFile } from "../../scan/source";
import type { UnresolvedGroup } from "../table/history";
import type { MacroTable } from "../table/table";
import { Directives } from "./directives";
import { headerGuard } from "./guards";
import type { HeaderSearch, Host } from "./header-search";

/** Each file that a header can lead to, and whether it does so in every configuration. */
type Closure = ReadonlyMap<SourceFile, boolean>;

/** What the directives of the standard headers say, whatever file includes them. */
class StandardDirectives {
  /** For each name, the files that define or undefine it. */
  readonly changers = new Map<string, SourceFile[]>();
  private readonly includes = new Map<SourceFile, { name: string; isCertain: boolean }[]>();
  private readonly closures = new Map<SourceFile | undefined, Closure>();

  closureOf(first: SourceFile | undefined, search: HeaderSearch): Closure {
    const known = this.closures.get(first);
    if (known) return known;
    const files = new Map<SourceFile, boolean>();
    const follow = (file: SourceFile | undefined, isCertain: boolean): void => {
      if (!file || files.get(file) || files.get(file) === isCertain) return;
      files.set(file, isCertain);
      for (const next of this.includesOf(file)) follow(search.readSystem(next.name), isCertain && next.isCertain);
    };
    follow(first, true);
    this.closures.set(first, files);
    return files;
  }

  private includesOf(file: SourceFile): { name: string; isCertain: boolean }[] {
    let includes = this.includes.get(file);
    if (includes) return includes;
    this.includes.set(file, (includes = []));
    let depth = headerGuard(file) ? -1 : 0;
    for (const directive of file.directives) {
      depth += directive.step;
      if (directive.name === "define" || directive.name === "undef")
        this.changers.set(directive.subject, [...(this.changers.get(directive.subject) ?? []), file]);
      const header = directive.name === "include" ? Directives.of(file).inclusion(directive).header : undefined;
      if (header) includes.push({ name: header.name, isCertain: depth === 0 });
    }
    return includes;
  }
}

const ofHosts = new WeakMap<Host, StandardDirectives>();

interface UnreadInclude {
  name: string;
  version: number;
  group: UnresolvedGroup | undefined;
  files?: Closure;
}

export class UnreadHeaders {
  private readonly includes: UnreadInclude[] = [];
  /** For each name that was asked about, the versions of those among the first few that can change it. */
  private readonly changes = new Map<string, { checked: number; versions: number[] }>();
  private readonly standard: StandardDirectives;

  constructor(
    private readonly table: MacroTable,
    private readonly search: HeaderSearch,
    host: Host,
  ) {
    this.standard = ofHosts.get(host) ?? new StandardDirectives();
    ofHosts.set(host, this.standard);
  }

  add(name: string): void {
    this.includes.push({ name, version: ++this.table.latestVersion, group: this.table.group });
  }

  /** This system's copies of them, with all that they include under any condition. */
  get files(): Set<SourceFile> {
    return new Set(this.includes.flatMap((each) => [...this.filesOf(each).keys()]));
  }

  private filesOf(include: UnreadInclude): Closure {
    return (include.files ??= this.standard.closureOf(this.search.readSystem(include.name), this.search));
  }

  /** How many of the headers between two versions can have changed a name. */
  countChanges(name: string, after: number, until: number): number {
    const { includes } = this;
    if (includes.length === 0 || until < includes[0].version || after >= includes[includes.length - 1].version)
      return 0;
    const changes = this.changes.get(name) ?? { checked: 0, versions: [] };
    this.changes.set(name, changes);
    for (; changes.checked < includes.length; changes.checked++)
      if (this.mayChange(includes[changes.checked], name)) changes.versions.push(includes[changes.checked].version);
    return changes.versions.filter((version) => after < version && version <= until).length;
  }

  private mayChange(include: UnreadInclude, name: string): boolean {
    const { version } = include;
    const files = this.filesOf(include);
    // A header without a guard, such as <assert.h>, does its work again, which shows if the program has changed the
    // name.
    const isDone = (file: SourceFile): boolean =>
      (headerGuard(file) !== undefined || this.table.lastChange(name, version) < 0) &&
      this.includes.some(
        (each) => each.version < version && (each.group?.end ?? Infinity) > version && each.files?.get(file),
      );
    return this.standard.changers.get(name)?.some((file) => files.has(file) && !isDone(file)) === true;
  }

  /** Whether the table's state of a name may no longer be the compiler's. */
  mayHaveChanged(name: string, version: number): boolean {
    const changed = this.includes.length === 0 ? -1 : this.table.lastChange(name, version);
    return changed >= 0 && this.countChanges(name, changed, version) > 0;
  }
}
