// A look at the one input of the plainest command, before the commands are loaded.
import { close, openSync, read, readFileSync, statSync } from "node:fs";
import { LARGE_BYTES, LIMITS } from "../limits";
import type { Caches } from "./load";

export interface Prospect {
  /** The smallest code cache that is likely to do. */
  cache: keyof Caches;
  /** A large file is read on another thread meanwhile. Undefined where that went wrong. */
  content?: Promise<Buffer | undefined>;
}

function readMeanwhile(path: string, size: number): Promise<Buffer | undefined> {
  const descriptor = openSync(path, "r");
  // The byte to spare shows whether the file has grown.
  const buffer = Buffer.allocUnsafe(size + 1);
  return new Promise((resolve) => {
    read(descriptor, buffer, 0, buffer.length, 0, (error, length) => {
      close(descriptor, () => undefined);
      resolve(!error && length === size ? buffer.subarray(0, size) : undefined);
    });
  });
}

export function lookAhead(path: string): Prospect {
  try {
    const status = statSync(path);
    if (!status.isFile() || status.size > LIMITS.fileBytes) return { cache: "main" };
    if (status.size > LARGE_BYTES) return { cache: "main", content: readMeanwhile(path, status.size) };
    return { cache: /[dD]efer/.test(readFileSync(path, "utf8")) ? "small" : "light" };
  } catch {
    // The command says what is wrong.
    return { cache: "light" };
  }
}
