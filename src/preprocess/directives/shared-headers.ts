// The files of a tree mostly begin with the same headers. What such a run of headers does is worked out once, without
// any file's own macros, and each file whose macros it never asks about takes it on as a whole. The runs that can
// follow one another form a tree, with the command line's macros at its root.
import type { TranspileOptions } from "../../config/options";
import type { SourceFile } from "../../scan/source";
import { type Header, HeaderSearch, type Host } from "./header-search";
import { optionMacros } from "./predefined";
import { Slots } from "../table/slots";
import type { MacroTable } from "../table/table";
import type { DeferInclude, MissingHeader, Visit } from "./walk";

/** What one header, with all that it includes, adds to a walk. */
interface Findings {
  readonly table: MacroTable;
  readonly headers: ReadonlySet<SourceFile>;
  readonly quiet: ReadonlySet<string>;
  readonly visits: Visit[];
  readonly missing: MissingHeader[];
  readonly deferIncludes: DeferInclude[];
  readonly includes: number;
  readonly extensionsFrom: number;
  readonly unwindFrom: number;
}

export interface HeaderRun extends Findings {
  /** The headers that came next in some file. A run is kept once its header is met a second time. */
  readonly next: Map<Header, HeaderRun | "met" | "unfit">;
}

/** The entries of macro tables that are kept for one host, which is about 100 MB. Further headers are not shared. */
const ROOM = 1_000_000;

interface Store {
  setups: Map<string, Setup>;
  room: number;
  slots: Slots;
}

const stores = new WeakMap<Host, Store>();

/** What the files that are read with the same options have in common. */
export class Setup {
  readonly search: HeaderSearch;
  readonly commandLine: Header;
  readonly isPreprocessed: boolean;
  readonly slots: Slots;
  /** The macros before the first line. */
  start: HeaderRun | undefined = undefined;

  private constructor(
    options: TranspileOptions,
    readonly host: Host,
    private readonly store: Store,
  ) {
    this.slots = store.slots;
    this.search = new HeaderSearch(options, host);
    this.commandLine = { file: optionMacros(options), next: undefined, isSystem: false };
    this.isPreprocessed = options.preprocessed === true;
  }

  static of(options: TranspileOptions, host: Host): Setup {
    let store = stores.get(host);
    if (!store) stores.set(host, (store = { setups: new Map(), room: ROOM, slots: new Slots() }));
    const { std, macros, quoteDirs, includeDirs, systemDirs, afterDirs, standardDirs, sysroot, preprocessed } = options;
    const relevant = {
      std,
      macros,
      quoteDirs,
      includeDirs,
      systemDirs,
      afterDirs,
      standardDirs,
      sysroot,
      preprocessed,
    };
    const key = JSON.stringify(relevant);
    let setup = store.setups.get(key);
    if (!setup) setup = new Setup(relevant, host, store);
    if (store.room > 0) store.setups.set(key, setup);
    return setup;
  }

  keep(findings: Findings): HeaderRun {
    this.store.room -= findings.table.seal();
    for (const visit of findings.visits) visit.isShared = true;
    return { ...findings, next: new Map() };
  }

  /** The run of a header that follows `run`, if it is worth keeping. `record` walks it. */
  runAfter(run: HeaderRun, header: Header, record: () => Findings | undefined): HeaderRun | undefined {
    const known = run.next.get(header);
    if (typeof known === "object") return known;
    if (known === "unfit" || this.store.room <= 0) return undefined;
    // While it is being recorded, a header that it includes may include it again.
    run.next.set(header, known ? "unfit" : "met");
    const findings = known && record();
    if (!findings) return undefined;
    const next = this.keep(findings);
    run.next.set(header, next);
    return next;
  }
}
