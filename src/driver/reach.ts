// Finds out without the compiler that a source cannot meet the dialect. It follows every `#include` of every branch
// into every folder that has the name, so it sees all that the compiler could, and more.
import { readdirSync, type Stats } from "node:fs";
import { basename, dirname, isAbsolute, sep } from "node:path";
import { readInput, statusOf } from "../host/files";
import { hasSettled, StampedCache } from "../host/stamp";
import { whyUnreadable } from "../scan/encoding";
import { Mentions } from "./mentions";

export interface Include {
  name: string;
  isQuoted: boolean;
}

/** Undefined for a file that has to be preprocessed: it mentions the dialect, or a macro names one of its headers. */
type Includes = Include[] | undefined;

const files = new StampedCache<Includes>(50_000);
const listings = new StampedCache<Set<string> | undefined>(2000);

/** The header that a directive's text after `include` names. */
export function headerNamed(operand: string): Include | undefined {
  const match = /^\s*(?:"([^"\n]+)"|<([^>\n]+)>)/.exec(operand);
  return match ? { name: match[1] ?? match[2], isQuoted: match[1] !== undefined } : undefined;
}

export function includesIn(content: Buffer): Includes {
  const mentions = new Mentions(content);
  if (whyUnreadable(content) || mentions.mayUseDialect() || mentions.asksForDialect()) return undefined;
  const { file } = mentions;
  if (file.encoding === "shift-jis" || file.text.includes("??/")) return undefined;
  const includes: Include[] = [];
  for (const { name, rest, end } of file.directives) {
    if (name !== "include" && name !== "include_next" && name !== "import") continue;
    const header = headerNamed(file.text.slice(rest, end));
    if (!header || /[^ -[\]-~]/.test(header.name)) return undefined;
    includes.push(header);
  }
  return includes;
}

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

interface Folder {
  path: string;
  listing: Set<string> | undefined;
  /** The names that were looked up in it. */
  tried: Set<string>;
}

export class Reach {
  private readonly byPath = new Map<string, Folder | undefined>();
  private readonly byIdentity = new Map<string, Folder>();
  private readonly searched = new Set<string>();
  private readonly waiting: { folder: Folder; name: string }[] = [];
  private readonly path: Folder[];

  constructor(dirs: string[]) {
    this.path = dirs.flatMap((dir) => this.folder(dir) ?? []);
  }

  private folder(path: string): Folder | undefined {
    if (this.byPath.has(path)) return this.byPath.get(path);
    const status = statusOf(path);
    let folder: Folder | undefined;
    if (status?.isDirectory()) {
      // Numbers too large to be exact tell nothing apart.
      const identity = status.ino > 0 && Number.isSafeInteger(status.ino) ? `${status.dev} ${status.ino}` : path;
      folder = this.byIdentity.get(identity) ?? { path, listing: listingOf(path, status), tried: new Set() };
      this.byIdentity.set(identity, folder);
    }
    this.byPath.set(path, folder);
    return folder;
  }

  private lookIn(start: Folder | undefined, name: string): void {
    const slash = name.indexOf("/");
    if (!start || start.listing?.has((slash < 0 ? name : name.slice(0, slash)).toLowerCase() || ".") === false) return;
    if (slash >= 0) return this.lookIn(this.folder(start.path + sep + name.slice(0, slash)), name.slice(slash + 1));
    if (start.tried.size < start.tried.add(name).size) this.waiting.push({ folder: start, name });
  }

  /** `beside` is the folder of the file that has the includes. */
  private follow(includes: Include[], beside: Folder | undefined): void {
    for (const { name, isQuoted } of includes) {
      if (isQuoted) this.lookIn(beside, name);
      if (this.searched.size === this.searched.add(name).size) continue;
      if (isAbsolute(name)) this.lookIn(this.folder(dirname(name)), basename(name));
      else for (const folder of this.path) this.lookIn(folder, name);
    }
  }

  /** `includes` are those of a text in the working folder. */
  isClear(sources: string[], includes: Include[]): boolean {
    for (const path of sources) this.lookIn(this.folder(dirname(path)), basename(path));
    if (this.waiting.length < sources.length) return false;
    this.follow(includes, this.folder("."));
    for (let next; (next = this.waiting.pop());) {
      const path = next.folder.path + sep + next.name;
      const status = statusOf(path);
      if (!status || status.isDirectory()) continue;
      const found = status.isFile() ? files.get(path, status, () => readIncludes(path)) : undefined;
      if (!found) return false;
      this.follow(found, next.folder);
    }
    return true;
  }
}

function readIncludes(path: string): Includes {
  try {
    return includesIn(readInput(path));
  } catch {
    // Whether the compiler minds is for the compiler to say.
    return undefined;
  }
}
