// Reading inputs and writing outputs. A file is replaced in one step or not at all.
import {
  accessSync,
  chmodSync,
  chownSync,
  constants,
  fstatSync,
  lstatSync,
  closeSync,
  openSync,
  readSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
  writevSync,
  type Stats,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { LIMITS } from "../config/limits";
import { Failure, failure } from "./failure";

/** Waits out a pipe that another process has made non-blocking. */
function retrying(operation: () => number): number {
  for (;;) {
    try {
      return operation();
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code !== "EAGAIN") throw cause;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

/** Stops just past the limit on a file's size, which the pipeline then reports. */
function readDescriptor(descriptor: number, known: Stats | undefined): Buffer {
  const status = known ?? fstatSync(descriptor);
  const { size } = status;
  if (size > LIMITS.fileBytes) return Buffer.alloc(LIMITS.fileBytes + 1);
  const chunks: Buffer[] = [];
  for (let total = 0; total <= LIMITS.fileBytes;) {
    const chunk = Buffer.allocUnsafe(size === 0 ? 65536 : total === 0 ? size + 1 : 256);
    const length = retrying(() => readSync(descriptor, chunk));
    if (length === 0) break;
    chunks.push(chunk.subarray(0, length));
    total += length;
    // The read had room for more, so this is the end.
    if (total === size && length === size && status.isFile()) break;
  }
  return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
}

/** `-` is standard input. `status` spares asking for it again. */
export function readInput(path: string, status?: Stats): Buffer {
  let descriptor = 0;
  try {
    if (path !== "-") descriptor = openSync(path, "r");
    return readDescriptor(descriptor, status);
  } catch (cause) {
    throw failure("read", path, cause);
  } finally {
    if (descriptor !== 0) closeSync(descriptor);
  }
}

export function readIfPresent(path: string): Buffer | undefined {
  const status = statusOf(path);
  return status?.isFile() ? readInput(path, status) : undefined;
}

export function statusOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Writes to standard output or error. A reader that has gone away is no error. */
export function writeStream(descriptor: 1 | 2, content: Buffer | string): void {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  try {
    for (let done = 0; done < bytes.length;) done += retrying(() => writeSync(descriptor, bytes, done));
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== "EPIPE" && descriptor === 1)
      throw failure("write", "standard output", cause);
  }
}

/** Follows symbolic links, also one whose target does not exist yet. */
function followLinks(path: string, depth = 0): string {
  const isLink = depth < 40 && lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? followLinks(resolve(realpathSync(dirname(path)), readlinkSync(path)), depth + 1) : path;
}

export type FileContent = Buffer | Buffer[] | string;

function piecesOf(content: FileContent): Buffer[] {
  return Array.isArray(content) ? content : [typeof content === "string" ? Buffer.from(content) : content];
}

/** Not in one step. */
export function writeContent(path: string, content: FileContent, flags: "w" | "wx"): void {
  const pieces = piecesOf(content);
  const descriptor = openSync(path, flags);
  try {
    // One call takes all, unless the disk is full or the file is a pipe.
    let written = pieces.length > 1 ? writevSync(descriptor, pieces) : 0;
    for (const piece of pieces) {
      if (written < piece.length) writeFileSync(descriptor, piece.subarray(written));
      written = Math.max(0, written - piece.length);
    }
  } finally {
    closeSync(descriptor);
  }
}

function temporaryFor(path: string): string {
  return join(dirname(path), `.${basename(path).slice(0, 100)}.${process.pid}.tmp`);
}

/** No path, or `-`, is standard output. */
export function writeOutput(path: string | undefined, content: FileContent): void {
  if (path === undefined || path === "-" || path === "/dev/stdout")
    return piecesOf(content).forEach((piece) => writeStream(1, piece));
  let temporary: string | undefined;
  try {
    const own = lstatSync(path, { throwIfNoEntry: false });
    const status = own?.isSymbolicLink() ? statusOf(path) : own;
    // A device or a pipe must be written to, not replaced.
    if (status && !status.isFile()) return writeContent(path, content, "w");
    const target = status === own ? path : followLinks(path);
    temporary = temporaryFor(target);
    writeContent(temporary, content, "wx");
    if (status) chmodSync(temporary, status.mode);
    renameSync(temporary, target);
  } catch (cause) {
    if (temporary && statusOf(temporary)) rmSync(temporary, { force: true });
    throw failure("write", path, cause);
  }
}

/** The superuser may write to any file, but one without a write bit is read-only for it too. */
export function isReadOnly(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return (statSync(path).mode & 0o222) === 0;
  } catch {
    return true;
  }
}

function canGiveAway(path: string, { uid, gid }: Stats): boolean {
  try {
    chownSync(path, uid, gid);
    return true;
  } catch {
    return false;
  }
}

/**
 * Changes a file that is the user's own, keeping its mode, owner and links. Where a new file cannot have those, the old
 * one is overwritten, and until that is done a copy of the new text stays beside it.
 */
export function rewriteFile(path: string, content: Buffer): void {
  let temporary: string | undefined;
  let isDamaged = false;
  try {
    const target = followLinks(path);
    const status = statSync(target);
    writeContent((temporary = temporaryFor(target)), content, "wx");
    const isAlike = status.nlink === 1 && canGiveAway(temporary, status);
    chmodSync(temporary, status.mode);
    if (isAlike) return renameSync(temporary, target);
    isDamaged = true;
    writeContent(target, content, "w");
    rmSync(temporary);
  } catch (cause) {
    const { message } = failure("write", path, cause);
    if (temporary && !isDamaged && statusOf(temporary)) rmSync(temporary, { force: true });
    throw new Failure(isDamaged ? `${message}; its new text is in '${temporary}'` : message);
  }
}

/** The same for every path to one regular file. Undefined for anything else. */
export function identityOf(path: string): string | undefined {
  try {
    const status =
      path === "-" ? fstatSync(0, { bigint: true }) : statSync(path, { bigint: true, throwIfNoEntry: false });
    return status?.isFile() ? `${status.dev}:${status.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** The inputs and outputs of a run. No file may be both, by any path. */
export class Overlap {
  private readonly inputs = new Map<string, string>();
  private readonly outputs = new Map<string, string>();

  add(outputs: (string | undefined)[], inputs: string[]): void {
    const check = (path: string, own: Map<string, string>): void => {
      const identity = identityOf(path);
      if (identity === undefined) return;
      own.set(identity, path);
      const [input, output] = [this.inputs.get(identity), this.outputs.get(identity)];
      if (input === undefined || output === undefined) return;
      own.delete(identity);
      throw new Failure(`the output '${output}' would overwrite the input '${input}'`);
    };
    for (const path of outputs) if (path !== undefined && path !== "-") check(path, this.outputs);
    for (const path of inputs) check(path, this.inputs);
  }
}

export function refuseToOverwrite(outputs: (string | undefined)[], inputs: string[]): void {
  if (outputs.some((path) => path !== undefined && statusOf(path))) new Overlap().add(outputs, inputs);
}
