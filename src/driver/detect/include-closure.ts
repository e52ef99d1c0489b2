// Finds out without the compiler that a source cannot meet the dialect. It follows every `#include` of every branch
// into every folder that has the name, so it sees all that the compiler could, and more.
import { lstatSync, readdirSync, realpathSync, type Stats } from "node:fs";
import { basename, dirname, isAbsolute, sep } from "node:path";
import { statusOf } from "../../host/files";
import { hasSettled, StampedCache } from "../../host/stamp";
import type { IncludedName, IncludeSummary } from "./include-summary";
import { canSpellKeyword } from "./mentions";
import { propertyOf } from "./file-properties";

const listings = new StampedCache<Set<string> | undefined>(2000);

/** The names in a folder, in lower case for the file systems that ignore it. Undefined if they are not known. */
function listingOf(dir: string, status: Stats): Set<string> | undefined {
  if (!hasSettled(status)) return undefined;
  return listings.get(dir, status, () => {
    try {
      return new Set([".", "..", ...readdirSync(dir).map((name) => name.toLowerCase())]);
    } catch {
      return undefined;
    }
  });
}

interface SearchedFolder {
  path: string;
  listing: Set<string> | undefined;
  /** The names that were looked up in it. */
  tried: Set<string>;
}

export class IncludeClosure {
  private readonly byPath = new Map<string, SearchedFolder | undefined>();
  private readonly byIdentity = new Map<string, SearchedFolder>();
  private readonly searched = new Set<string>();
  private readonly waiting: { folder: SearchedFolder; name: string }[] = [];
  private readonly seen: { summary: IncludeSummary; folder: SearchedFolder | undefined }[] = [];
  private readonly path: SearchedFolder[];

  constructor(dirs: string[]) {
    this.path = dirs.flatMap((dir) => this.folder(dir) ?? []);
  }

  private folder(path: string): SearchedFolder | undefined {
    if (this.byPath.has(path)) return this.byPath.get(path);
    const status = statusOf(path);
    let folder: SearchedFolder | undefined;
    if (status?.isDirectory()) {
      // Numbers too large to be exact tell nothing apart.
      const identity = status.ino > 0 && Number.isSafeInteger(status.ino) ? `${status.dev} ${status.ino}` : path;
      folder = this.byIdentity.get(identity) ?? { path, listing: listingOf(path, status), tried: new Set() };
      this.byIdentity.set(identity, folder);
    }
    this.byPath.set(path, folder);
    return folder;
  }

  private lookIn(start: SearchedFolder | undefined, name: string): void {
    const slash = name.indexOf("/");
    if (!start || start.listing?.has((slash < 0 ? name : name.slice(0, slash)).toLowerCase() || ".") === false) return;
    if (slash >= 0) return this.lookIn(this.folder(start.path + sep + name.slice(0, slash)), name.slice(slash + 1));
    if (start.tried.size < start.tried.add(name).size) this.waiting.push({ folder: start, name });
  }

  /** `beside` is the folder of the file that has the includes. */
  private follow(includes: IncludedName[], beside: SearchedFolder | undefined): void {
    for (const { name, isQuoted } of includes) {
      if (isQuoted) this.lookIn(beside, name);
      if (this.searched.size === this.searched.add(name).size) continue;
      if (isAbsolute(name)) this.lookIn(this.folder(dirname(name)), basename(name));
      else for (const folder of this.path) this.lookIn(folder, name);
    }
  }

  private add(summary: IncludeSummary, folder: SearchedFolder | undefined): void {
    this.seen.push({ summary, folder });
    this.follow(summary.includes, folder);
  }

  /** gcc can take a header that is a symbolic link by its target's name, and then looks for includes beside that. */
  private statusOfHeader(path: string): Stats | undefined {
    try {
      const own = lstatSync(path, { throwIfNoEntry: false });
      if (!own?.isSymbolicLink()) return own;
      const target = realpathSync.native(path);
      this.lookIn(this.folder(dirname(target)), basename(target));
    } catch {
      // It leads nowhere, or to what has no name, such as a pipe.
    }
    return statusOf(path);
  }

  /** Follows a macro to each header that any definition so far makes it. */
  private followMacros(): boolean {
    for (const { summary, folder } of this.seen) {
      for (const macro of summary.computed) {
        for (const { macros } of this.seen.map((each) => each.summary).filter((each) => each.macros.has(macro))) {
          const includes = macros.get(macro)?.map((name) => ({ name, isQuoted: true }));
          if (!includes) return false;
          this.follow(includes, folder);
        }
      }
    }
    return true;
  }

  /** `texts` count as files in the working folder. */
  isClear(sources: string[], texts: IncludeSummary[]): boolean {
    for (const path of sources) this.lookIn(this.folder(dirname(path)), basename(path));
    if (this.waiting.length < sources.length) return false;
    for (const summary of texts) this.add(summary, this.folder("."));
    do {
      for (let next; (next = this.waiting.pop());) {
        const path = next.folder.path + sep + next.name;
        const status = this.statusOfHeader(path);
        if (!status || status.isDirectory()) continue;
        const summary = summaryOf(path, status);
        if (!summary) return false;
        this.add(summary, next.folder);
      }
      if (!this.followMacros()) return false;
    } while (this.waiting.length > 0);
    return !canSpellKeyword(this.seen.map(({ summary }) => summary.keywordPieces));
  }
}

export function summaryOf(path: string, status = statusOf(path)): IncludeSummary | undefined {
  try {
    return status?.isFile() ? propertyOf("includes", path, status) : undefined;
  } catch {
    // Whether the compiler minds is for the compiler to say.
    return undefined;
  }
}
