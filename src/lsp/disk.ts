// The files around the open ones: as the editor has them if it does, and else as they are on disk.
import { statusOf } from "../host/files";
import { DiskHost } from "../host/headers";
import { hasSettled, stampOf } from "../host/stamp";
import type { TranspileOptions } from "../config/options";
import { SourceFile } from "../scan/source";

/** A file that was just written gets another stamp once it has settled, in case a second change has left no trace. */
function stampAt(path: string): string | undefined {
  const status = statusOf(path);
  return status && `${stampOf(status)} ${hasSettled(status)}`;
}

/** The paths that some result was made from, those at which nothing was found included. */
export class WatchedPaths {
  private readonly stamps = new Map<string, string | undefined>();

  /** To be called before the path is read. Returns whether anything is there. */
  add(path: string): boolean {
    if (!this.stamps.has(path)) this.stamps.set(path, stampAt(path));
    return this.stamps.get(path) !== undefined;
  }

  get hasChanged(): boolean {
    for (const [path, stamp] of this.stamps) if (stampAt(path) !== stamp) return true;
    return false;
  }
}

/** A host never changes its answers, so it is replaced when it is stale. */
export class EditorHost extends DiskHost {
  private readonly watched = new WatchedPaths();
  /** For each path that was asked for, the editor's text at that time. */
  private readonly asked = new Map<string, { text: string | undefined; file: SourceFile | undefined }>();

  /** `openText` takes a file's identity. */
  constructor(
    encoding: TranspileOptions["encoding"],
    private readonly openText: (identity: string) => string | undefined,
  ) {
    super(encoding);
  }

  override readHeader(path: string): SourceFile | undefined {
    let known = this.asked.get(path);
    if (!known) {
      const text = this.openText(this.identify(path));
      if (text === undefined) this.watched.add(path);
      const file = text === undefined ? super.readHeader(path) : new SourceFile(path, Buffer.from(text), "bytes");
      this.asked.set(path, (known = { text, file }));
    }
    return known.file;
  }

  get isStale(): boolean {
    for (const [path, { text }] of this.asked) if (this.openText(this.identify(path)) !== text) return true;
    return this.watched.hasChanged;
  }
}
