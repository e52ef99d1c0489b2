// What `adopt` and `eject` share: they change the user's own files, or print the diff that would.
import { createHash } from "node:crypto";
import { realpathSync } from "node:fs";
import { parse, relative, sep } from "node:path";
import { applyChanges, type TextChange } from "../../adopt/changes";
import { unifiedDiff } from "../../adopt/diff";
import type { Settings } from "../../config/settings";
import { Failure } from "../../host/failure";
import { identityOf, readInput, rewriteFile, writeStream } from "../../host/files";
import { collectInputs, isWithin } from "../inputs";

/** Each file once, though links may give it several names. */
export function filesToEdit(command: string, paths: string[], settings: Settings): string[] {
  if (settings.preprocessor)
    throw new Failure(`${command} edits the source, so it cannot use --preprocess; pass -I or -p`);
  if (paths.includes("-")) throw new Failure(`${command} needs files or folders, not standard input`);
  const files = new Map<string, string>();
  for (const path of collectInputs(paths).files) {
    const identity = identityOf(path) ?? path;
    if (!files.has(identity)) files.set(identity, path);
  }
  if (files.size === 0) throw new Failure("there is no .c or .h file in the given folders");
  return [...files.values()];
}

/** `git apply` follows no link and takes no `..`, so a file outside the current folder is named from the root. */
function nameInDiff(path: string): string {
  const [full, here] = [path, "."].map((each) => realpathSync.native(each));
  return relative(isWithin(here, full) ? here : parse(full).root, full).replaceAll(sep, "/");
}

export function printDiff(path: string, saved: Buffer, changes: TextChange[]): void {
  writeStream(1, Buffer.from(unifiedDiff(nameInDiff(path), saved.toString("latin1"), changes), "latin1"));
}

const digestOf = (content: Buffer): string => createHash("sha256").update(content).digest("hex");

/** Changes that wait until every file has been read. They hold on to nothing of the file. */
export class PendingEdit {
  private readonly digest: string;
  private readonly changes: TextChange[];

  constructor(
    readonly path: string,
    saved: Buffer,
    changes: TextChange[],
  ) {
    this.digest = digestOf(saved);
    this.changes = structuredClone(changes);
  }

  /** Throws if the file is not as it was read. */
  current(): Buffer {
    const saved = readInput(this.path);
    if (digestOf(saved) === this.digest) return saved;
    throw new Failure(`'${this.path}' has changed since it was read, and was left as it is`);
  }

  write(): void {
    rewriteFile(this.path, Buffer.from(applyChanges(this.current().toString("latin1"), this.changes), "latin1"));
  }
}

export function countOf(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}
