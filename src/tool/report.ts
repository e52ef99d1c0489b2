// Rewrites what an analyzer has said of lowered files, so that it is about their sources. Text has one character for
// each byte.
import { basename } from "node:path";
import { decodeBytes, encodeText } from "../scan/encoding";
import type { MappedFile, SourcePlace } from "./mapped-file";

/** `FILE:LINE:COLUMN: KIND: MESSAGE`, as gcc, clang and cppcheck start a finding or a note. */
const HEADING =
  /^(?:(.+?):(\d+):(?:(\d+):)? |(?=note:|error:))(note|warning|(?:fatal )?error|style|performance|portability|information)\b/;
const COLOUR = new RegExp(String.raw`\x1b\[[\d;]*[mK]`, "g");
const GUTTER = /^ *(\d+|\+\+\+)? \|( |$)/;
const CARET = /^[\s~]*\^[\s~]*$/;

/**
 * Whether a finding is about how the code is written. One about a value, such as a leak that shows at the generated
 * `return`, is the source's fault wherever it is found.
 */
function isAboutForm(heading: string, kind: string): boolean {
  const checks = /\[([a-z]+\d*-[\w.,-]+)\]\s*$/.exec(heading)?.[1];
  if (kind === "style") return true;
  if (checks === undefined) return kind === "warning" && /\bgoto\b/i.test(heading);
  return !/clang-analyzer-(?!deadcode|security\.insecureAPI)|clang-diagnostic-error/.test(checks);
}

/** How many of the lines after a heading quote the code. */
function excerptLength(lines: string[]): number {
  const plain = [...lines.map((line) => line.replace(COLOUR, "").trimEnd()), "end"];
  if (GUTTER.test(plain[0])) return plain.findIndex((line) => !GUTTER.test(line));
  return CARET.test(plain[1] ?? "") ? plain.findIndex((line, at) => at > 1 && !/^\s/.test(line)) : 0;
}

function excerptOf({ line, column, text }: SourcePlace, hasGutter: boolean): string[] {
  const before = decodeBytes(text.slice(0, column - 1), "utf-8");
  const caret = `${before.replace(/[^\t]/gu, " ")}^`;
  return hasGutter ? [`${String(line).padStart(5)} | ${text}`, `      | ${caret}`] : [text, caret];
}

export class ReportRewriter {
  /** The kinds of the findings that were dropped, and of the others. */
  readonly dropped: string[] = [];
  readonly kept: string[] = [];
  private readonly mention: RegExp;

  /** `fileNamed` takes a name as the tool writes it. */
  constructor(
    paths: string[],
    private readonly fileNamed: (name: string) => MappedFile | undefined,
  ) {
    const names = new Set(paths.map((path) => encodeText(basename(path)).replace(/[^\w\x80-\xff]/g, "\\$&")));
    this.mention = new RegExp(`(${[...names].join("|")})("?[:(,;|\\t] ?)(\\d+)(?:([:,;|\\t])(\\d+))?`, "g");
  }

  rewrite(text: string): string {
    if (/<results version=/.test(text)) return this.rewriteXml(text);
    const parts: string[][] = [[]];
    for (const line of text.split("\n")) {
      if (HEADING.test(line.replace(COLOUR, ""))) parts.push([]);
      parts[parts.length - 1].push(line);
    }
    const lines = parts[0].map((line) => this.withPlaces(line));
    let [isDropping, isLowered] = [false, false];
    for (const [coloured, ...rest] of parts.slice(1)) {
      const heading = coloured.replace(COLOUR, "");
      const [, name = "", line, column, kind] = HEADING.exec(heading) as RegExpExecArray;
      const file = this.file(name);
      const place = file?.locate(Number(line), Number(column));
      if (kind !== "note") {
        isLowered = file !== undefined;
        isDropping = place?.isGenerated === true && isAboutForm(heading, kind);
        (isDropping ? this.dropped : this.kept).push(kind);
      }
      const excerpt = rest.splice(0, excerptLength(rest));
      // A step of a path that only the lowering takes would be puzzling.
      const isShown = !isDropping && !(kind === "note" && place?.isGenerated && /: (Taking|Control|')/.test(heading));
      if (isShown && file && place) {
        const lineOf = (_: string, number: string): string => ` line ${file.locate(Number(number)).line}`;
        lines.push(this.withPlaces(coloured).replace(/ line (\d+)/g, lineOf));
        if (excerpt.length > 0) lines.push(...excerptOf(place, GUTTER.test(excerpt[0].replace(COLOUR, ""))));
      } else if (isShown) lines.push(this.withPlaces(coloured), ...(name || !isLowered ? excerpt : []));
      lines.push(...rest.map((each) => this.withPlaces(each)));
    }
    return lines.join("\n");
  }

  private file(name: string): MappedFile | undefined {
    return this.fileNamed(decodeBytes(name, "utf-8"));
  }

  /** Changes each `FILE:LINE`, `FILE(LINE,COLUMN)` and the like. A name can have spaces, so the longest counts. */
  private withPlaces(text: string): string {
    return text.replace(this.mention, (whole: string, ...groups: [string, string, string, string, string, number]) => {
      const [base, separator, line, between, column, offset] = groups;
      const before = text.slice(0, offset).replace(COLOUR, " ");
      const starts = [0, ...Array.from(before.matchAll(/[\s"'[(=,;|:]/g), ({ index }) => index + 1)];
      const file = starts.map((start) => this.file(before.slice(start) + base)).find(Boolean);
      const place = Number(line) > 0 ? file?.locate(Number(line), Number(column)) : undefined;
      if (!place) return whole;
      return `${base}${separator}${place.line}${between ? between + (Number(column) && place.column) : ""}`;
    });
  }

  /** cppcheck's `--xml`. The first location of an error is where it is. */
  private rewriteXml(text: string): string {
    const entities: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };
    return text.replace(/[ \t]*<error [^>]*?(?:\/>|>.*?<\/error>)\r?\n?/gs, (error) => {
      const places: (SourcePlace | undefined)[] = [];
      const rewritten = error.replace(
        /( file="([^"]*)") line="(\d+)" column="(\d+)"/g,
        (whole, start: string, name: string, line: string, column: string) => {
          const file = this.file(name.replace(/&(\w+);/g, (entity, word: string) => entities[word] ?? entity));
          const place = Number(line) > 0 ? file?.locate(Number(line), Number(column)) : undefined;
          places.push(place);
          return place ? `${start} line="${place.line}" column="${place.column}"` : whole;
        },
      );
      const kind = / severity="(\w+)"/.exec(error)?.[1] ?? "";
      const isDropped = places[0]?.isGenerated === true && kind === "style";
      (isDropped ? this.dropped : this.kept).push(kind);
      return isDropped ? "" : rewritten;
    });
  }
}
