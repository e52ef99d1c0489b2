// C's syntax is ASCII, so a file is handled as bytes, one character for each. Two encodings defeat that.
// In Shift-JIS the second byte of a character can look like `\`, `{` or `}`. UTF-16 is not ASCII at all, so it
// is handled as UTF-8 and converted back.
import { isUtf8 } from "node:buffer";
import { LIMITS } from "../config/limits";
import { Kind, padded } from "./lexer";
import { lexRange, type Token } from "./token";

export type Encoding = "utf-8" | "latin1" | "shift-jis";

export interface Decoding {
  encoding: Encoding;
  /** What the lexer sees: the file's bytes, with trail bytes hidden if it is Shift-JIS. */
  bytes: Uint8Array;
  /** Where the file means one thing as Shift-JIS and another as single bytes, with nothing to tell which is meant. */
  ambiguousAt?: number;
}

type WideEncoding = "UTF-16LE" | "UTF-16BE" | "UTF-32";

/** Names the file's encoding if it is UTF-16 or UTF-32, with or without a byte-order mark. */
function wideEncoding(bytes: Buffer): WideEncoding | undefined {
  const [a, b, c, d] = bytes;
  if (bytes.length >= 4 && ((a === 0 && b === 0 && d !== 0) || (a !== 0 && c === 0 && d === 0))) return "UTF-32";
  if (a === 0xff && b === 0xfe) return "UTF-16LE";
  if (a === 0xfe && b === 0xff) return "UTF-16BE";
  if (!bytes.includes(0)) return undefined;
  // Without a mark, a wide ASCII word gives it away.
  for (const word of ["efer", "include", "define", "return", "using"]) {
    const at = bytes.indexOf([...word].join("\0"));
    if (at >= 0) return at % 2 === 0 ? "UTF-16LE" : "UTF-16BE";
  }
  return undefined;
}

export interface Narrowed {
  /** The file as UTF-8 if it is valid UTF-16, and otherwise the file itself. */
  content: Buffer;
  /** Converts an edited `content` to the file's own encoding. A byte-order mark is kept as any other character. */
  widen(edited: Buffer): Buffer;
}

export function narrow(saved: Buffer): Narrowed {
  const unchanged: Narrowed = { content: saved, widen: (edited) => edited };
  const encoding = saved.length > LIMITS.fileBytes ? undefined : wideEncoding(saved);
  if (encoding === undefined || encoding === "UTF-32" || saved.length % 2 === 1) return unchanged;
  const ordered = (bytes: Buffer): Buffer => (encoding === "UTF-16BE" ? Buffer.from(bytes).swap16() : bytes);
  const widen = (edited: Buffer): Buffer => ordered(Buffer.from(edited.toString("utf8"), "utf16le"));
  const content = Buffer.from(ordered(saved).toString("utf16le"), "utf8");
  // Half a surrogate pair does not come back.
  return widen(content).equals(saved) ? { content, widen } : unchanged;
}

/** Why these bytes cannot be read as they are. */
export function whyUnreadable(content: Buffer): { code: string; message: string } | undefined {
  if (content.length > LIMITS.fileBytes) {
    return {
      code: "limit",
      message: `this file is larger than ${LIMITS.fileBytes / 2 ** 20} MiB, which is cdefer's limit`,
    };
  }
  const wide = wideEncoding(content);
  if (wide === undefined) return undefined;
  const message =
    wide !== "UTF-32" && narrow(content).content === content
      ? "this file is UTF-16, but has an incomplete character; save it again"
      : `this file is ${wide}, which gcc and clang do not read; save it as UTF-8`;
  return { code: "encoding", message };
}

/** Undefined when the bytes are not valid Shift-JIS. */
function hideTrailBytes(bytes: Uint8Array): { hidden: Uint8Array; isJapanese: boolean } | undefined {
  const hidden = Uint8Array.from(bytes);
  let pairs = 0;
  let accents = 0;
  for (let at = 0; at < bytes.length; at++) {
    const lead = bytes[at];
    if (lead < 0x81 || (lead >= 0xa1 && lead <= 0xdf)) continue;
    const trail = bytes[++at];
    if (lead === 0xa0 || lead > 0xfc || !(trail >= 0x40 && trail <= 0xfc) || trail === 0x7f) return undefined;
    hidden[at] = 0x80;
    pairs++;
    if (lead >= 0xe0) accents++;
  }
  // Latin-1 has no letters below 0xa0, where Shift-JIS has kana and the common kanji.
  return { hidden, isJapanese: accents < pairs };
}

function countUnclosed(tokens: Token[]): number {
  return tokens.filter(({ kind }) => kind === Kind.Unclosed).length;
}

export function chooseReading(text: string, bytes: Uint8Array, stated?: "bytes" | "shift-jis"): Decoding {
  if (stated !== "shift-jis" && isUtf8(bytes)) return { encoding: "utf-8", bytes };
  const latin1: Decoding = { encoding: "latin1", bytes };
  const wide = stated === "bytes" ? undefined : hideTrailBytes(bytes);
  if (!wide) return latin1;
  const shiftJis: Decoding = { encoding: "shift-jis", bytes: wide.hidden };
  if (stated) return shiftJis;

  const [narrowTokens, wideTokens] = [bytes, wide.hidden].map((each) =>
    lexRange(text, padded(each), 0, text.length, true),
  );
  const advantage = countUnclosed(narrowTokens) - countUnclosed(wideTokens);
  if (advantage !== 0) return advantage > 0 ? shiftJis : latin1;
  if (!wide.isJapanese) return latin1;
  // What is left is a `//` comment whose last byte is `\`. Compilers differ on whether it swallows the next line.
  for (const { index } of text.matchAll(/\\[ \t]*[\r\n]/g)) {
    if (wide.hidden[index] === bytes[index]) continue;
    const [own, other] = [wideTokens, narrowTokens].map((tokens) => tokens.find(({ end }) => end > index + 2)?.start);
    if (own !== other) return { ...shiftJis, ambiguousAt: index - 1 };
  }
  return shiftJis;
}

export function decodeBytes(text: string, encoding: Encoding): string {
  if (encoding === "latin1" || !/[\x80-\xff]/.test(text)) return text;
  return new TextDecoder(encoding).decode(Buffer.from(text, "latin1"));
}

/** Text from the caller, such as a file name, as the bytes of its UTF-8 form. */
export function encodeText(text: string): string {
  return Buffer.from(text, "utf8").toString("latin1");
}
