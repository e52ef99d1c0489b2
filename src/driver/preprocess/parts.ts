// Nearly all of a preprocessed source is headers without defer, byte for byte as in earlier sources. Such parts
// are cut out and given to the pipeline as included files, which the resident process has scanned and indexed
// before. A part is known by its bytes alone, so it cannot be stale.
import { isUtf8 } from "node:buffer";
import { isKeyword } from "../../../grammar/keywords";
import type { DefaultDirs, Host } from "../../preprocess/directives/header-search";
import type { TranspileOptions } from "../../config/options";
import { type Outcome, runPipeline } from "../../pipeline/pipeline";
import { Kind } from "../../scan/lexer";
import { Rope } from "../../print/output";
import { SourceFile } from "../../scan/source";
import type { Token } from "../../scan/token";
import { filesNamedIn } from "../detect/included";
import { Mentions } from "../detect/mentions";

/** Text from where the preprocessor enters or leaves a file to another such place. */
interface Part {
  bytes: Buffer;
  files: string[];
  /** Undefined if the text has to stay in the source. */
  header: SourceFile | undefined;
}

/** A part ends at the first chance after this, so that sources which differ in a little share the rest. */
const PART_BYTES = 24_000;
const KEPT_BYTES = 16_000_000;
const KEPT_VARIANTS = 12;

/** The pipeline keeps its index of headers for as long as their host lives. The disk is each command's own affair. */
class Store implements Host {
  /** By their first lines. */
  readonly parts = new Map<string, Part[]>();
  bytes = 0;
  command: { host: Host; headers: Map<string, SourceFile> } | undefined = undefined;

  private get host(): Host {
    return this.command?.host as Host;
  }

  readPart(name: string): SourceFile | undefined {
    return this.command?.headers.get(name);
  }

  readHeader(path: string): SourceFile | undefined {
    return this.host.readHeader(path);
  }

  findHeader(dir: string, name: string): SourceFile | undefined {
    return this.host.findHeader(dir, name);
  }

  identify(path: string): string {
    return this.host.identify(path);
  }

  defaultDirs(sysroot: string | undefined): DefaultDirs {
    return this.host.defaultDirs(sysroot);
  }
}

let store = new Store();
let made = 0;

/** The start of the name of every part. No source has it. */
const PART = "\x01part ";

/** A line marker with the flag 1, which enters a file, or 2, which returns to one. */
const CROSSING = /^# \d+ ".*" ([12])(?: [34])*\n/;

/** Unwinding looks for these in the source itself: the marks of the compiler and the system, and its own runtime. */
const MARKS = ["cdefer_", '"<built-in>" 1', '"<command-line>" 2', '/stdc-predef.h"'];

function lastTokenBefore(file: SourceFile, offset: number): Token | undefined {
  for (let count = file.directiveCountBefore(offset), end = offset; ; end = file.directives[--count].start) {
    const anchor = file.anchorBefore(end);
    const isBrace = anchor > (file.directives[count - 1]?.end ?? 0);
    const lexer = file.lexer(isBrace ? anchor - 1 : anchor, end);
    let last = -1;
    while (lexer.next() !== Kind.End) last = lexer.start;
    if (last >= 0) return file.firstToken(last, end);
    if (count === 0) return undefined;
  }
}

/** Whether the code before each directive is complete declarations, as it nearly always is before an `#include`. */
function areBetweenDeclarations(file: SourceFile, offsets: number[]): boolean[] {
  const { braces, directiveStarts } = file.outline;
  let [brace, depth] = [0, 0];
  return offsets.map((offset) => {
    for (; brace < braces.length && braces[brace] >> 1 <= offset; brace++) depth += braces[brace] & 1 ? 1 : -1;
    // What looks like a directive can be inside a comment.
    if (depth !== 0 || directiveStarts[file.directiveCountBefore(offset)] !== offset) return false;
    const last = lastTokenBefore(file, offset);
    // A macro such as `__BEGIN_DECLS` can come last.
    return !last || ";})".includes(last.text) || (last.kind === Kind.Identifier && !isKeyword(last.text));
  });
}

function headerOf(bytes: Buffer): SourceFile | undefined {
  const file = new SourceFile(`${PART}${made++}`, Buffer.concat([bytes, Buffer.from("#\n")]));
  const isHeader =
    !file.text.includes("??/") &&
    file.directives.every(({ name, isConditional }) => !isConditional && !/^(include|import)/.test(name)) &&
    areBetweenDeclarations(file, [bytes.length])[0];
  return isHeader ? file : undefined;
}

class Cutter {
  private readonly firstLine: Buffer;
  /** gcc's first line marker names the source. */
  private readonly ownName: Buffer;

  constructor(private readonly content: Buffer) {
    this.firstLine = content.subarray(0, content.indexOf("\n") + 1);
    this.ownName = this.firstLine.subarray(Math.max(0, this.firstLine.indexOf('"')), -1);
  }

  private lineAt(offset: number): string {
    return this.content.toString("latin1", offset, this.content.indexOf(10, offset) + 1);
  }

  /** The next line that starts after an offset and enters a file, a step of 1, or leaves one. */
  private crossingAfter(offset: number): { index: number; step: number } | undefined {
    for (let index = offset; (index = this.content.indexOf("\n# ", index, "latin1") + 1) > 0;) {
      const flag = CROSSING.exec(this.lineAt(index))?.[1];
      if (flag) return { index, step: flag === "1" ? 1 : -1 };
    }
    return undefined;
  }

  private knownAt(offset: number): Part | undefined {
    const { content } = this;
    return store.parts.get(this.lineAt(offset))?.find(({ bytes }) => {
      const end = offset + bytes.length;
      return end < content.length && bytes.compare(content, offset, end) === 0 && CROSSING.test(this.lineAt(end));
    });
  }

  /** Whether text can be shared with other sources: it has no defer, and is not the source's own. */
  private isCommon(start: number, end: number): boolean {
    const bytes = this.content.subarray(start, end);
    return [this.ownName, ...MARKS].every((name) => !bytes.includes(name)) && !new Mentions(bytes).mayUseDialect();
  }

  /** It holds whole headers only, and the stretches of one file between them. What is not common is a part alone. */
  private newAt(start: number): Part {
    let [end, depth, isCommon] = [start, 0, true];
    do {
      const next = this.crossingAfter(end);
      if (!next || !this.isCommon(end, next.index)) {
        if (end === start) [end, isCommon] = [next?.index ?? this.content.length, false];
        break;
      }
      end = next.index;
      depth += next.step;
    } while (depth >= 0 && end - start < PART_BYTES && !this.knownAt(end));
    const bytes = this.content.subarray(start, end);
    const part = { bytes, files: filesNamedIn(bytes), header: isCommon ? headerOf(bytes) : undefined };
    if (bytes.includes(this.ownName) || end === this.content.length) return part;
    const line = this.lineAt(start);
    store.parts.set(line, [part, ...(store.parts.get(line) ?? []).slice(0, KEPT_VARIANTS - 1)]);
    store.bytes += bytes.length;
    // A copy, which does not hold on to the whole text.
    return Object.assign(part, { bytes: Buffer.from(bytes) });
  }

  cut(): Part[] {
    const first = this.firstLine;
    const parts: Part[] = [{ bytes: first, files: filesNamedIn(first), header: undefined }];
    for (let at = first.length; at < this.content.length; at += parts[parts.length - 1].bytes.length)
      parts.push(this.knownAt(at) ?? this.newAt(at));
    return parts;
  }
}

/** The source with an `#include` for each part that is a header, and where those stand. */
function abridge(parts: Part[], name: string): { file: SourceFile; offsets: number[] } {
  const offsets: number[] = [];
  let length = 0;
  const pieces = parts.map(({ bytes, header }) => {
    const piece = header ? Buffer.from(`#include "${header.name}"\n`) : bytes;
    if (header) offsets.push(length);
    length += piece.length;
    return piece;
  });
  return { file: new SourceFile(name, Buffer.concat(pieces)), offsets };
}

function restore(output: Buffer, parts: Part[]): Rope | undefined {
  const pieces: Buffer[] = [];
  let copied = 0;
  for (const { header, bytes } of parts) {
    if (!header) continue;
    const line = `#include "${header.name}"\n`;
    const at = output.indexOf(line, copied);
    if (at < 0) return undefined;
    pieces.push(output.subarray(copied, at), bytes);
    copied = at + line.length;
  }
  return new Rope([...pieces, output.subarray(copied)]);
}

/** A preprocessor's output. */
export class PartedText {
  private cut: Part[] | undefined = undefined;

  constructor(readonly content: Buffer) {}

  /** None if the text is not UTF-8, since its encoding is then judged from the whole. */
  private get parts(): Part[] {
    const { content } = this;
    if (!this.cut && store.bytes > KEPT_BYTES) store = new Store();
    return (this.cut ??= isUtf8(content) && !content.includes(1) ? new Cutter(content).cut() : []);
  }

  /** Those that its line markers name. Cutting pays only if the parts are kept, or will be lowered. */
  files(cuts: boolean): string[] {
    const parts = cuts ? this.parts : [];
    return parts.length > 0 ? [...new Set(parts.flatMap(({ files }) => files))] : filesNamedIn(this.content);
  }

  /** A process of its own cuts the text too, so that both write the same bytes. */
  lower(options: TranspileOptions, host: Host): Pick<Outcome, "output" | "diagnostics"> {
    const isCut = options.encoding !== "shift-jis" && this.parts.some(({ header }) => header);
    return (isCut && this.lowerAbridged(this.parts, options, host)) || runPipeline(this.content, options, host);
  }

  /** Undefined where the parts could make a difference. */
  private lowerAbridged(all: Part[], options: TranspileOptions, host: Host): Outcome | undefined {
    let parts = all;
    const name = options.fileName as string;
    let { file, offsets } = abridge(parts, name);
    const fits = areBetweenDeclarations(file, offsets);
    if (fits.includes(false)) {
      // Such as a table whose rows are in a header.
      parts = parts.map((part) => (part.header && !fits.shift() ? { ...part, header: undefined } : part));
      ({ file, offsets } = abridge(parts, name));
      if (areBetweenDeclarations(file, offsets).includes(false)) return undefined;
    }
    const headers = new Map(parts.flatMap(({ header }) => (header ? [[header.name, header]] : [])));
    store.command = { host, headers };
    const outcome = runPipeline(file.content, { ...options, scanned: file }, store);
    const { output, diagnostics, reading } = outcome;
    if (!output || reading?.preprocessor.headers.size !== headers.size) return undefined;
    const { triggers, regions } = reading;
    const words = [...triggers.words, ...triggers.braces.keys()].filter((word) => word !== "using");
    const isAffected =
      [...headers.values()].some((header) => header.occurrences(...words).length > 0) ||
      regions.some(({ start, end }) => offsets.some((offset) => start <= offset && offset < end)) ||
      diagnostics.some((each) => [each, ...each.notes].some(({ file }) => file.startsWith(PART)));
    if (isAffected) return undefined;
    const restored = output.is(file.content) ? new Rope([this.content]) : restore(output.bytes, parts);
    return restored && { ...outcome, output: restored };
  }
}
