// Lists of arguments written as text: `$CC`, and response files. Nothing expands.
import { statusOf } from "../../host/files";

/** Quotes and backslashes work as in gcc. */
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

/** Microsoft's rules: a backslash is itself unless a run of them ends in a quote, and `""` in quotes is a quote. */
export function splitWindowsWords(text: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let isQuoted = false;
  for (const [piece, slashes, quotes] of text.matchAll(/(\\*)("+)|\\+|\s|[^\\"\s]+/g)) {
    if (quotes) {
      const isEscaped = slashes.length % 2 === 1;
      word = (word ?? "") + "\\".repeat(slashes.length >> 1) + (isEscaped ? '"' : "");
      for (let left = quotes.length - Number(isEscaped); left > 0; left--) {
        if (isQuoted && left > 1) [word, left] = [`${word}"`, left - 1];
        else isQuoted = !isQuoted;
      }
    } else if (isQuoted || piece.trim()) word = (word ?? "") + piece;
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

/** The content of a response file. cl reads one without a byte-order mark in the system's code page. */
export function responseFile(words: string[], isMsvc: boolean): Buffer {
  if (!isMsvc) return Buffer.from(words.map((word) => `"${word.replace(/["\\]/g, "\\$&")}"\n`).join(""));
  const quoted = words.map((word) => `"${word.replace(/(\\*)"/g, '$1$1\\"').replace(/\\+$/, "$&$&")}"`);
  return Buffer.from(`\ufeff${quoted.join(" ")}`, "utf16le");
}

function decode(content: Buffer): string {
  return content.toString(content[0] === 0xff && content[1] === 0xfe ? "utf16le" : "utf8").replace(/^\ufeff/, "");
}

/** As in gcc, an `@file` that cannot be read stays as it is. */
export function expandResponseFiles(
  given: string[],
  isMsvc: boolean,
  read: (path: string) => Buffer | undefined,
): string[] {
  // In a file, `/link` takes only the rest of its line.
  const linked: string[] = [];
  const wordsOfLine = (line: string): string[] => {
    const words = splitWindowsWords(line);
    const link = words.findIndex((word) => /^[-/]link$/.test(word));
    if (link >= 0) linked.push(...words.splice(link).slice(1));
    return words;
  };
  const expand = (words: string[], open: string[]): string[] =>
    words.flatMap((word) => {
      const content = word.startsWith("@") && !open.includes(word) ? read(word.slice(1)) : undefined;
      if (!content) return [word];
      const text = decode(content);
      return expand(isMsvc ? text.split("\n").flatMap(wordsOfLine) : splitWords(text), [...open, word]);
    });
  const link = isMsvc ? given.findIndex((word) => /^[-/]link$/.test(word)) : -1;
  const words = expand(link < 0 ? given : given.slice(0, link), []);
  if (link >= 0) linked.push(...expand(given.slice(link + 1), []));
  return link >= 0 || linked.length > 0 ? [...words, "/link", ...linked] : words;
}
