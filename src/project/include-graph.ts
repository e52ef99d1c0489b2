// Which of a run's files include which others, and with what macros.
import type { Host } from "../preprocess/directives/header-search";
import { FEATURE_MACRO } from "../preprocess/directives/predefined";
import type { IncluderContext, Inclusion } from "../preprocess/directives/preprocessor";
import type { TranspileOptions } from "../config/options";
import type { Reading } from "../pipeline/pipeline";
import type { SourceFile } from "../scan/source";
import type { Database } from "./database";
import { type HeaderNeeds, summarize, type IncluderMacros } from "./includers";

/** A file, with the flags from the database that it is read with. */
export interface Includer {
  path: string;
  flags: TranspileOptions;
}

/** One inclusion of a header that could hold a defer. */
export interface IncludeSite extends Includer {
  /** How many the includer has had before. */
  inclusion: number;
  macros: IncluderMacros;
}

/** A file that another one includes. Its flags are its first includer's, without the macros that other sources lack. */
export interface Included extends Includer {
  /** Undefined until an includer shows that it could hold a defer. */
  needs: HeaderNeeds | undefined;
  sites: IncludeSite[];
  /** Some includer has gone through all its branches, and its text has no sign of the dialect. */
  isPlain: boolean;
  /** The includers' macros that it is read without. */
  ignored: Set<string>;
}

/** What the inclusions of a file have in common. */
interface Seen {
  identity: string;
  /** Undefined for a file that gets no output. */
  path: string | undefined;
  included: Included | undefined;
  /** The triggers that it was last searched for, and each that was found. */
  key: string;
  words: string[];
}

/** What the graph needs of the run. */
interface Files {
  host: Host;
  database: Database | undefined;
  /** The name that a file has in the run. Undefined for one that gets no output. */
  nameOf(path: string): string | undefined;
  isInput(path: string): boolean;
  /** Lowers a header on its own. Undefined where its includers do not matter. */
  needsOf(header: Includer, hasTriggers: boolean): HeaderNeeds | undefined;
}

/** The last entry is for what follows an include guard. */
function isWhollyLive({ versions }: Inclusion): boolean {
  const dead = versions.indexOf(-1);
  return dead < 0 || dead === versions.length - 1;
}

export class IncludeGraph {
  /** Under each file's identity. */
  private readonly included = new Map<string, Included>();

  private readonly seen = new Map<SourceFile, Seen>();

  constructor(private readonly files: Files) {}

  /** Undefined for a file that nothing includes. */
  find(path: string): Included | undefined {
    return this.included.get(this.files.host.identify(path));
  }

  private see(file: SourceFile): Seen {
    let seen = this.seen.get(file);
    if (!seen) {
      const [identity, path] = [this.files.host.identify(file.name), this.files.nameOf(file.name)];
      this.seen.set(file, (seen = { identity, path, included: undefined, key: "", words: [] }));
    }
    return seen;
  }

  private include(identity: string, path: string, { flags }: Includer): Included {
    let included = this.included.get(identity);
    if (!included) {
      const shared = this.files.database?.forAll(flags) ?? {};
      included = { path, flags: shared, needs: undefined, sites: [], isPlain: false, ignored: new Set() };
      this.included.set(identity, included);
    }
    return included;
  }

  noteInclusions(includer: Includer, { preprocessor, triggers }: Reading): void {
    const counts = new Map<Included, number>();
    const self = this.files.host.identify(includer.path);
    const key = [...triggers.words].join(" ");
    for (const inclusion of preprocessor.inclusions) {
      const { file } = inclusion;
      if (file === preprocessor.file) continue;
      const seen = this.see(file);
      if (seen.identity === self || seen.path === undefined) continue;
      const included = (seen.included ??= this.include(seen.identity, seen.path, includer));
      if (seen.key !== key) {
        seen.key = key;
        seen.words = file.occurrences(...triggers.words).map(({ word }) => word);
      }
      const { words } = seen;
      const count = counts.get(included) ?? 0;
      counts.set(included, count + 1);
      included.isPlain ||= isWhollyLive(inclusion) && !file.mentions("efer") && !file.mentions(FEATURE_MACRO);
      const needs = (included.needs ??= this.files.needsOf(included, words.length > 0));
      const macros = needs?.macrosAt(preprocessor, inclusion, words);
      if (macros) included.sites.push({ path: includer.path, flags: includer.flags, inclusion: count, macros });
    }
  }

  /** One site for each distinct set of macros. None if the header needs nothing from its includers. */
  contextsOf({ sites, needs, ignored }: Included): IncludeSite[] {
    // A file that is itself included is not compiled as it was read, and a header is compiled only as part of a source.
    const rankOf = ({ path }: IncludeSite): number =>
      this.files.database?.has(path) ? 0 : this.find(path) ? 2 : path.endsWith(".c") ? 0 : 1;
    const best = sites.reduce((rank, site) => Math.min(rank, rankOf(site)), Infinity);
    const distinct = new Map<IncluderMacros | string, IncludeSite>();
    const seen = new Set<IncluderMacros>();
    let isEnough = !needs?.isRefused;
    for (const each of sites) {
      const { macros } = each;
      if (seen.has(macros) || rankOf(each) !== best) continue;
      seen.add(macros);
      const { key, gives } = summarize(macros, ignored);
      if (macros.isIncomplete || !distinct.has(key)) distinct.set(macros.isIncomplete ? macros : key, each);
      isEnough &&= !gives;
    }
    return isEnough ? [] : [...distinct.values()];
  }

  /** For a header whose includers need different outputs. Returns whether there was anything more to ignore. */
  ignoreInertMacros(included: Included): boolean {
    const { needs, sites, ignored } = included;
    if (!needs || ignored.size > 0) return false;
    included.ignored = needs.inertNames([...new Set(sites.map(({ macros }) => macros))]);
    return included.ignored.size > 0;
  }

  /**
   * Where one includer gives a header nothing, its output has to be the one that it has on its own. If the others give
   * only what it can do without, reading it for each of them would come to that too.
   */
  isEnoughAlone(included: Included): boolean {
    const { needs, sites, ignored } = included;
    const contexts = this.contextsOf(included);
    if (!needs || needs.isRefused || contexts.every(({ macros }) => summarize(macros, ignored).gives)) return false;
    const inert = needs.inertNames([...new Set(sites.map(({ macros }) => macros))]);
    return contexts.every(({ macros }) => !summarize(macros, inert).gives);
  }

  /** Whether a source that others include has to serve a build of its own too. */
  standsAlone(included: Included): boolean {
    const { needs, path, sites } = included;
    return (
      this.files.database?.has(path) ??
      (path.endsWith(".c") && this.files.isInput(path) && !needs?.isFragmentOf(sites.map(({ macros }) => macros)))
    );
  }

  contextAt({ needs, ignored }: Included, { path, inclusion }: IncludeSite): IncluderContext {
    const source = this.files.host.readHeader(path) as SourceFile;
    return { source, inclusion, openNames: needs?.openNames ?? new Set(), ignored };
  }
}
