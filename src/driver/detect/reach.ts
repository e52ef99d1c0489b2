// Finds out without the compiler that a source cannot meet the dialect. It follows every `#include` of every branch
// into every folder that has the name, so it sees all that the compiler could, and more.
import { readdirSync, type Stats } from "node:fs";
import { basename, dirname, isAbsolute, sep } from "node:path";
import { readInput, statusOf } from "../../host/files";
import { hasSettled, StampedCache } from "../../host/stamp";
import { whyUnreadable } from "../../scan/encoding";
import { Mentions } from "./mentions";

export interface Include {
  name: string;
  isQuoted: boolean;
}

/** What a text without the dialect adds to the search. */
export interface Links {
  includes: Include[];
  /** The macros that its includes name in place of a header. */
  computed: string[];
  /** For each macro that it defines, the quoted names that it stands for. Undefined if it may be anything else. */
  macros: Map<string, string[] | undefined>;
}

const files = new StampedCache<Links | undefined>(10_000);
const listings = new StampedCache<Set<string> | undefined>(2000);

/** The header that a directive's text after `include` names. */
export function headerNamed(operand: string): Include | undefined {
  const match = /^\s*(?:"([^"\n]+)"|<([^>\n]+)>)/.exec(operand);
  return match ? { name: match[1] ?? match[2], isQuoted: match[1] !== undefined } : undefined;
}

/** Names with other characters can be spelled in several ways. */
const PLAIN_NAME = /^[ -[\]-~]+$/;

/** A slice of a long string would keep all of it in memory. */
function detached(text: string): string {
  return Buffer.from(text, "latin1").toString("latin1");
}

/** Undefined for a text that has to be preprocessed. */
export function linksOf(content: Buffer): Links | undefined {
  const mentions = new Mentions(content);
  if (whyUnreadable(content) || mentions.mayUseDialect() || mentions.asksForDialect()) return undefined;
  const { file } = mentions;
  if (file.encoding === "shift-jis" || file.text.includes("??/")) return undefined;
  const { includes, computed, macros }: Links = { includes: [], computed: [], macros: new Map() };
  for (const directive of file.directives) {
    const { name, rest, end } = directive;
    if (name === "define") {
      const macro = detached(directive.subject);
      const literal = /^\s*\w+\s+"([ !#-[\]-~]+)"\s*$/.exec(file.text.slice(rest, end))?.[1];
      const others = macros.has(macro) ? macros.get(macro) : [];
      macros.set(macro, literal === undefined || !others ? undefined : [...others, detached(literal)]);
    } else if (name === "include" || name === "include_next" || name === "import") {
      const header = headerNamed(file.text.slice(rest, end));
      if (header && PLAIN_NAME.test(header.name)) includes.push({ ...header, name: detached(header.name) });
      else if (directive.operands.length === 1 && /^(?!__)\w+$/.test(directive.subject))
        computed.push(detached(directive.subject));
      else return undefined;
    }
  }
  return { includes, computed, macros };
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
  private readonly seen: { links: Links; folder: Folder | undefined }[] = [];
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

  private add(links: Links, folder: Folder | undefined): void {
    this.seen.push({ links, folder });
    this.follow(links.includes, folder);
  }

  /** Follows a macro to each header that any definition so far makes it. */
  private followMacros(): boolean {
    for (const { links, folder } of this.seen) {
      for (const macro of links.computed) {
        for (const { macros } of this.seen.map((each) => each.links).filter((each) => each.macros.has(macro))) {
          const includes = macros.get(macro)?.map((name) => ({ name, isQuoted: true }));
          if (!includes) return false;
          this.follow(includes, folder);
        }
      }
    }
    return true;
  }

  /** `texts` count as files in the working folder. */
  isClear(sources: string[], texts: Links[]): boolean {
    for (const path of sources) this.lookIn(this.folder(dirname(path)), basename(path));
    if (this.waiting.length < sources.length) return false;
    for (const links of texts) this.add(links, this.folder("."));
    do {
      for (let next; (next = this.waiting.pop());) {
        const path = next.folder.path + sep + next.name;
        const status = statusOf(path);
        if (!status || status.isDirectory()) continue;
        const links = linksIn(path, status);
        if (!links) return false;
        this.add(links, next.folder);
      }
      if (!this.followMacros()) return false;
    } while (this.waiting.length > 0);
    return true;
  }
}

export function linksIn(path: string, status = statusOf(path)): Links | undefined {
  try {
    return status?.isFile() ? files.get(path, status, () => linksOf(readInput(path))) : undefined;
  } catch {
    // Whether the compiler minds is for the compiler to say.
    return undefined;
  }
}
