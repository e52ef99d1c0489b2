// The open documents as drafts, each with its flags and headers as they are now.
import { extname } from "node:path";
import { fileURLToPath } from "node:url";
import type { TextDocument } from "vscode-languageserver-textdocument";
import type { TranspileOptions } from "../config/options";
import { Refusal } from "../diagnostics/problem";
import { withFlags } from "../driver/arguments/reading-options";
import { Failure } from "../host/failure";
import { DiskHost } from "../host/headers";
import { type CheckedDraft, checkDraft } from "../ide/check";
import { type Draft, draftOf } from "../ide/draft";
import { Refactorings } from "../ide/refactor";
import type { PipelineOptions } from "../pipeline/pipeline";
import { Preprocessor } from "../preprocess/directives/preprocessor";
import { EditorHost } from "./disk";
import { BuildFlags } from "./flags";

/** What is known of a document, until it changes or anything that it was read with does. */
export interface Snapshot {
  draft: Draft;
  /** Why it is read without the flags of its build. */
  flagFailure: string | undefined;
  /** Made on the first call. */
  check(): CheckedDraft;
  refactorings: Refactorings;
}

interface OpenFile {
  document: TextDocument;
  path: string;
  identity: string;
  snapshot: Snapshot | undefined;
}

/** A document that is no file, such as a new one, goes by its URI. */
function pathOf(uri: string): string {
  try {
    return fileURLToPath(uri);
  } catch {
    return uri;
  }
}

function isSource(path: string): boolean {
  return extname(path) === ".c";
}

export class Workspace {
  private readonly files = new Map<string, OpenFile>();
  /** A header is read inside a source, so an edit of that source makes its host stale. Sources have another. */
  private readonly hosts = new Map<string, EditorHost>();
  private flags: BuildFlags;
  /** It may include a header that was read alone. */
  private hasNewSource = false;

  constructor(
    private options: TranspileOptions,
    private readonly database: string | undefined,
  ) {
    this.flags = new BuildFlags(database);
  }

  get documents(): TextDocument[] {
    return [...this.files.values()].map(({ document }) => document);
  }

  update(document: TextDocument): void {
    const path = pathOf(document.uri);
    const known = this.files.get(document.uri);
    const identity = known?.identity ?? new DiskHost(undefined).identify(path);
    this.hasNewSource ||= !known && isSource(path);
    this.files.set(document.uri, { document, path, identity, snapshot: undefined });
  }

  close(uri: string): void {
    this.files.delete(uri);
    if (this.files.size === 0) this.hosts.clear();
  }

  configure(options: TranspileOptions): void {
    this.options = options;
    for (const file of this.files.values()) file.snapshot = undefined;
  }

  /** Forgets what a changed header or database has made stale. Returns whether there was any. */
  refresh(): boolean {
    const hasNewFlags = this.flags.watched.hasChanged;
    if (hasNewFlags) this.flags = new BuildFlags(this.database);
    const stale = [...this.hosts].filter(
      ([key, host]) => hasNewFlags || (this.hasNewSource && key.startsWith("header")) || host.isStale,
    );
    this.hasNewSource = false;
    for (const [key, host] of stale) {
      this.hosts.delete(key);
      for (const file of this.files.values()) if (file.snapshot?.draft.host === host) file.snapshot = undefined;
    }
    return stale.length > 0;
  }

  /** Undefined for a document that is not open. */
  snapshotOf(uri: string): Snapshot | undefined {
    const file = this.files.get(uri);
    return file && (file.snapshot ??= this.read(file));
  }

  private read({ document, path }: OpenFile): Snapshot {
    let readings: PipelineOptions[] = [this.options];
    let flagFailure: string | undefined;
    try {
      if (path !== document.uri) readings = this.readingsOf(path);
    } catch (thrown) {
      if (!(thrown instanceof Failure)) throw thrown;
      flagFailure = thrown.message;
    }
    const host = this.hostFor(path, readings[0].encoding);
    const included = isSource(path) || flagFailure ? undefined : this.asIncluded(path, host);
    const draft = draftOf(path, document.getText(), included ? [included] : readings, host);
    let checked: CheckedDraft | undefined;
    return { draft, flagFailure, check: () => (checked ??= checkDraft(draft)), refactorings: new Refactorings(draft) };
  }

  private readingsOf(path: string): TranspileOptions[] {
    return this.flags.readingsOf(path).map((flags) => withFlags(this.options, flags));
  }

  private hostFor(path: string, encoding: TranspileOptions["encoding"]): EditorHost {
    const key = `${isSource(path) ? "source" : "header"} ${encoding}`;
    const openText = (identity: string): string | undefined => {
      for (const file of this.files.values()) if (file.identity === identity) return file.document.getText();
      return undefined;
    };
    let host = this.hosts.get(key);
    if (!host) this.hosts.set(key, (host = new EditorHost(encoding, openText)));
    return host;
  }

  /** A header as the source of its name sees it, or else as an open source does. */
  private asIncluded(path: string, host: EditorHost): PipelineOptions | undefined {
    const namesake = `${path.slice(0, path.length - extname(path).length)}.c`;
    const open = [...this.files.values()].map((each) => each.path).filter(isSource);
    for (const name of new Set([namesake, ...open])) {
      try {
        const source = host.readHeader(name);
        if (!source) continue;
        const [options] = this.readingsOf(name);
        const { headers } = new Preprocessor(source, options, host);
        if ([...headers].some((header) => host.identify(header.name) === host.identify(path)))
          return { ...options, includer: { source, inclusion: 0, openNames: new Set() } };
      } catch (thrown) {
        // That source has the diagnostic.
        if (!(thrown instanceof Failure || thrown instanceof Refusal)) throw thrown;
      }
    }
    return undefined;
  }
}
