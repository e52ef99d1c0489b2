// Lists of arguments written as text: `$CC`, and gcc's `@file`. Quotes and backslashes work as in gcc; nothing expands.
import { readIfPresent, statusOf } from "../host/files";

export function splitWords(text: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote = "";
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    // On Windows a backslash separates folders, and escapes only a quote.
    const escapes =
      character === "\\" && at + 1 < text.length && (process.platform !== "win32" || text[at + 1] === '"');
    if (escapes) word = (word ?? "") + text[++at];
    else if (character === quote) quote = "";
    else if (!quote && (character === '"' || character === "'")) [quote, word] = [character, word ?? ""];
    else if (quote || !/\s/.test(character)) word = (word ?? "") + character;
    else if (word !== undefined) {
      words.push(word);
      word = undefined;
    }
  }
  return word === undefined ? words : [...words, word];
}

/** A compiler as `$CC` gives it: a path, which may have spaces in it, or a command with arguments. */
export function commandOf(text: string): string[] {
  return statusOf(text)?.isFile() ? [text] : splitWords(text);
}

export function joinWords(words: string[]): string {
  return words.map((word) => `"${word.replace(/["\\]/g, "\\$&")}"\n`).join("");
}

/** As in gcc, an `@file` that cannot be read stays as it is. */
export function expandResponseFiles(args: string[], open: string[] = []): string[] {
  return args.flatMap((arg) => {
    const content = arg.startsWith("@") && !open.includes(arg) ? readIfPresent(arg.slice(1)) : undefined;
    return content ? expandResponseFiles(splitWords(content.toString("utf8")), [...open, arg]) : [arg];
  });
}
