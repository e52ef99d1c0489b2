// The standard headers hide no jump, so they are passed over. But they define macros, and so can change what a
// condition finds. This system's copies are read when somebody asks whether they could have.
import type { SourceFile } from "../../scan/source";
import type { UnresolvedGroup } from "../table/history";
import type { MacroTable } from "../table/table";
import { Directives } from "./directives";
import { headerGuard } from "./guards";
import type { HeaderSearch, Host } from "./header-search";

/** What the directives of the standard headers say, whatever file includes them. */
class StandardDirectives {
  /** For each name, the files that define or undefine it. */
  readonly changers = new Map<string, SourceFile[]>();
  private readonly includes = new Map<SourceFile, { name: string; isCertain: boolean }[]>();

  includesOf(file: SourceFile): { name: string; isCertain: boolean }[] {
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
  /** Each file that it can lead to, and whether it does so in every configuration. */
  files?: Map<SourceFile, boolean>;
}

export class UnreadHeaders {
  private readonly includes: UnreadInclude[] = [];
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

  private filesOf(include: UnreadInclude): Map<SourceFile, boolean> {
    if (include.files) return include.files;
    const files = (include.files = new Map<SourceFile, boolean>());
    const follow = (name: string, isCertain: boolean): void => {
      const file = this.search.readSystem(name);
      if (!file || files.get(file) || files.get(file) === isCertain) return;
      files.set(file, isCertain);
      for (const next of this.standard.includesOf(file)) follow(next.name, isCertain && next.isCertain);
    };
    follow(include.name, true);
    return files;
  }

  /** How many of the headers between two versions can have changed a name. */
  countChanges(name: string, after: number, until: number): number {
    const { includes } = this;
    if (!includes.some(({ version }) => after < version && version <= until)) return 0;
    for (const each of includes) this.filesOf(each);
    const changers = this.standard.changers.get(name);
    if (!changers) return 0;
    // A header without a guard, such as <assert.h>, does its work again, which shows if the program has changed the
    // name.
    const isDone = (file: SourceFile, version: number): boolean =>
      (headerGuard(file) !== undefined || this.table.lastChange(name, version) < 0) &&
      includes.some(
        (each) => each.version < version && (each.group?.end ?? Infinity) > version && each.files?.get(file),
      );
    return includes.filter(
      ({ version, files }) =>
        after < version && version <= until && changers.some((file) => files?.has(file) && !isDone(file, version)),
    ).length;
  }

  /** Whether the table's state of a name may no longer be the compiler's. */
  mayHaveChanged(name: string, version: number): boolean {
    const changed = this.includes.length === 0 ? -1 : this.table.lastChange(name, version);
    return changed >= 0 && this.countChanges(name, changed, version) > 0;
  }
}
