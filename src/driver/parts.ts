// Nearly all of a preprocessed source is headers without defer, byte for byte as in earlier sources. The resident
// process cuts such parts out and gives them to the pipeline as included files, which it has scanned and indexed
// before. A part is known by its bytes alone, so it cannot be stale.
import { isUtf8 } from "node:buffer";
import { isKeyword } from "../../grammar/keywords";
import type { Host } from "../macros/header-search";
import type { TranspileOptions } from "../options";
import { type Outcome, runPipeline } from "../pipeline";
import { Kind } from "../scan/lexer";
import { SourceFile } from "../scan/source";
import type { Token } from "../scan/token";
import { filesNamedIn } from "./included";
import { Mentions } from "./mentions";

/** Text from where the preprocessor enters or leaves a file to another such place. */
interface Part {
  bytes: Buffer;
  files: string[];
  /** Undefined if the text has to stay in the source. */
  header: SourceFile | undefined;
}

/** A part ends at the first chance after this, so that sources which differ in a little share the rest. */
const PART_BYTES = 48_000;
const KEPT_BYTES = 16_000_000;
const KEPT_VARIANTS = 12;

/** By their first lines. */
const kept = new Map<string, Part[]>();
let keptBytes = 0;
let made = 0;

/** The start of the name of every part. No source has it. */
const PART = "\x01part ";

/** A line marker with the flag 1, which enters a file, or 2, which returns to one. */
const CROSSING = /^# \d+ ".*" ([12])(?: [34])*\n/gm;

/** Whether the code before each offset is complete declarations, as it nearly always is before an `#include`. */
function areBetweenDeclarations(file: SourceFile, offsets: number[]): boolean[] {
  const { braces, directiveStarts } = file.outline;
  let [brace, depth, from] = [0, 0, 0];
  let last: Token | undefined;
  return offsets.map((offset) => {
    for (; brace < braces.length && braces[brace] >> 1 <= offset; brace++) depth += braces[brace] & 1 ? 1 : -1;
    from = Math.max(from, brace > 0 ? (braces[brace - 1] >> 1) - 1 : 0);
    last = file.tokensIn(from, offset).findLast(({ kind }) => kind !== Kind.Directive) ?? last;
    from = offset;
    // A macro such as `__BEGIN_DECLS` can come last.
    const isAtEnd = !last || ";})".includes(last.text) || (last.kind === Kind.Identifier && !isKeyword(last.text));
    // What looks like a directive can be inside a comment.
    return depth === 0 && isAtEnd && directiveStarts[file.directiveCountBefore(offset)] === offset;
  });
}

function newPart(bytes: Buffer): Part {
  const file = new SourceFile(`${PART}${made++}`, Buffer.concat([bytes, Buffer.from("#\n")]));
  const isHeader =
    !new Mentions(bytes).mayUseDialect() &&
    !file.text.includes("??/") &&
    file.directives.every(({ name, isConditional }) => !isConditional && !/^(include|import)/.test(name)) &&
    areBetweenDeclarations(file, [bytes.length])[0];
  keptBytes += bytes.length;
  return { bytes: Buffer.from(bytes), files: filesNamedIn(bytes), header: isHeader ? file : undefined };
}

class Cutter {
  private readonly text: string;

  constructor(private readonly content: Buffer) {
    this.text = content.toString("latin1");
  }

  private crossingFrom(offset: number): RegExpExecArray | null {
    CROSSING.lastIndex = offset;
    return CROSSING.exec(this.text);
  }

  private variantsAt(offset: number): [string, Part[]] {
    const line = this.content.toString("latin1", offset, this.text.indexOf("\n", offset) + 1);
    return [line, kept.get(line) ?? []];
  }

  private knownAt(offset: number): Part | undefined {
    const { content } = this;
    return this.variantsAt(offset)[1].find(({ bytes }) => {
      const end = offset + bytes.length;
      return end < content.length && bytes.compare(content, offset, end) === 0 && this.crossingFrom(end)?.index === end;
    });
  }

  /** It holds whole headers only, and the stretches of one file between them. What may use defer is a part alone. */
  private endOfNew(start: number): number | undefined {
    const mayUse = (from: number, to: number): boolean => new Mentions(this.content.subarray(from, to)).mayUseDialect();
    let [end, depth] = [start, 0];
    for (let next; (next = this.crossingFrom(end + 1));) {
      if (mayUse(end, next.index)) return end > start ? end : next.index;
      end = next.index;
      depth += next[1] === "1" ? 1 : -1;
      if (depth < 0 || end - start >= PART_BYTES || this.knownAt(end)) break;
    }
    return end > start ? end : undefined;
  }

  cut(): Part[] {
    const parts: Part[] = [];
    for (let at = 0; at < this.content.length; at += parts[parts.length - 1].bytes.length) {
      const known = this.knownAt(at);
      const end = known ? undefined : at === 0 ? this.text.indexOf("\n") + 1 || undefined : this.endOfNew(at);
      if (known) parts.push(known);
      else if (at === 0 || end === undefined) {
        // The first line names the source, and its own code comes last.
        const bytes = this.content.subarray(at, end);
        parts.push({ bytes, files: filesNamedIn(bytes), header: undefined });
      } else {
        const [line, variants] = this.variantsAt(at);
        parts.push(newPart(this.content.subarray(at, end)));
        kept.set(line, [parts[parts.length - 1], ...variants.slice(0, KEPT_VARIANTS - 1)]);
      }
    }
    return parts;
  }
}

/** The source with an `#include` for each part that is a header, and where those stand. */
function abridge(parts: Part[]): { content: Buffer; offsets: number[] } {
  const offsets: number[] = [];
  let length = 0;
  const pieces = parts.map(({ bytes, header }) => {
    const piece = header ? Buffer.from(`#include "${header.name}"\n`) : bytes;
    if (header) offsets.push(length);
    length += piece.length;
    return piece;
  });
  return { content: Buffer.concat(pieces), offsets };
}

function restore(output: Buffer, parts: Part[]): Buffer | undefined {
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
  return Buffer.concat([...pieces, output.subarray(copied)]);
}

/** A preprocessor's output. */
export class PartedText {
  private readonly parts: Part[] | undefined;

  /** Cutting pays only where the parts are kept. */
  constructor(
    readonly content: Buffer,
    isResident: boolean,
  ) {
    if (keptBytes > KEPT_BYTES) {
      kept.clear();
      keptBytes = 0;
    }
    // The encoding of anything else is judged from the whole.
    this.parts = isResident && isUtf8(content) && !content.includes(1) ? new Cutter(content).cut() : undefined;
  }

  /** Those that its line markers name. */
  get files(): string[] {
    return this.parts ? [...new Set(this.parts.flatMap(({ files }) => files))] : filesNamedIn(this.content);
  }

  /** Gives what `runPipeline` would for the whole text. */
  lower(options: TranspileOptions, host: Host): Pick<Outcome, "output" | "diagnostics"> {
    const parts = options.encoding === "shift-jis" ? undefined : this.parts;
    return (parts && this.lowerAbridged(parts, options, host)) ?? runPipeline(this.content, options, host);
  }

  /** Undefined where the parts could make a difference. */
  private lowerAbridged(all: Part[], options: TranspileOptions, host: Host): Outcome | undefined {
    let parts = all;
    let { content, offsets } = abridge(parts);
    const fits = areBetweenDeclarations(new SourceFile("", content), offsets);
    if (fits.includes(false)) {
      // Such as a table whose rows are in a header.
      parts = parts.map((part) => (part.header && !fits.shift() ? { ...part, header: undefined } : part));
      ({ content, offsets } = abridge(parts));
      if (areBetweenDeclarations(new SourceFile("", content), offsets).includes(false)) return undefined;
    }
    const headers = new Map(parts.flatMap(({ header }) => (header ? [[header.name, header]] : [])));
    const withParts = Object.assign(Object.create(host) as Host, { readPart: (name: string) => headers.get(name) });
    const outcome = runPipeline(content, options, withParts);
    const { output, diagnostics, reading } = outcome;
    if (!output || reading?.preprocessor.headers.size !== headers.size) return undefined;
    const { triggers, regions } = reading;
    const words = [...triggers.words, ...triggers.braces.keys()].filter((word) => word !== "using");
    const isAffected =
      [...headers.values()].some((header) => header.occurrences(...words).length > 0) ||
      regions.some(({ start, end }) => offsets.some((offset) => start <= offset && offset < end)) ||
      diagnostics.some((each) => [each, ...each.notes].some(({ file }) => file.startsWith(PART)));
    const restored = isAffected ? undefined : output === content ? this.content : restore(output, parts);
    return restored && { ...outcome, output: restored };
  }
}
