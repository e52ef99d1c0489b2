// What the name of a function says that it does.
import { words } from "../../grammar/word-set";

const RELEASES =
  /(^|_)(f|p|dl|gz|k|x)?(free|close|closedir|destroy|release|unlock|unref|delete|dispose|finalize|munmap)(?![a-z])|va_end$|^freeaddrinfo$/;

/** After these, the value that they were given is of no use. */
export const LIBRARY_RELEASES = words("free fclose pclose close closedir dlclose gzclose munmap freeaddrinfo");

/** `xmlFreeDoc` gives `xml_free_doc`. */
export function inLowerCase(name: string): string {
  return name.replace(/([a-z])([A-Z])/g, "$1_$2").toLowerCase();
}

export function isRelease(callee: string): boolean {
  return RELEASES.test(/[A-Z]/.test(callee) ? inLowerCase(callee) : callee);
}

/** It undoes one of perhaps several acquisitions, and the object lives on. */
export function isCounted(callee: string): boolean {
  return /unlock|unref|release/i.test(callee);
}

/** Library functions whose result can point into an argument. */
export const ECHOES = /^(mem(cpy|move|set|chr)|str(n?cpy|n?cat|r?chr|str|tok)|fgets|bsearch)$/;

function hasWord(callee: string, pattern: RegExp): boolean {
  return inLowerCase(callee)
    .split("_")
    .some((word) => pattern.test(word));
}

export function isLock(callee: string): boolean {
  const isNamed = hasWord(callee, /^((try|timed)?(rd|wr|read|write)?lock|acquire)$/) && !isRelease(callee);
  return isNamed || callee === "EnterCriticalSection";
}

export function isUnlock(callee: string): boolean {
  return /unlock/i.test(callee) || callee === "LeaveCriticalSection";
}

/** It may add a reference to what it is given. */
export function mayRetain(callee: string): boolean {
  return hasWord(callee, /^((up|add|inc)?ref(count|cnt)?|inc|retain|dup|hold|get|grab|acquire|pin)$/);
}
