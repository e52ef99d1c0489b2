// Edits a function's text. A line that a removal leaves empty goes, and so does a blank line that this leaves needless.
import type { Region, SourceFile } from "../../scan/source";

/** Marks where something was removed. The text has one character for each byte, so it cannot hold this one. */
const GONE = "\uffff";

/** The comments in text that holds no tokens. A directive in it is matched only to be passed over. */
const TRIVIA = /\/\*[^]*?\*\/|(?:\/\/|#)(?:\\\r?\n|\/\*[^]*?\*\/|[^\r\n])*/g;

const isBlank = (line: string | undefined): boolean => line?.trim() === "";

export function commentsIn({ text }: SourceFile, start: number, end: number): Region[] {
  const found: Region[] = [];
  for (const { index, 0: match } of text.slice(start, end).matchAll(TRIVIA))
    if (match[0] === "/") found.push({ start: start + index, end: start + index + match.length });
  return found;
}

/** The comments between the tokens of a range. */
export function commentsAmong(file: SourceFile, start: number, end: number): Region[] {
  const tokens = file.tokensIn(start, end);
  return tokens.slice(1).flatMap((token, at) => commentsIn(file, tokens[at].end, token.start));
}

function tidy(text: string): string {
  const kept: string[] = [];
  let followsGap = false;
  for (const line of text.split(/(?<=\n|\r(?!\n))/)) {
    if (line.includes(GONE) && isBlank(line.replaceAll(GONE, ""))) {
      followsGap = true;
      continue;
    }
    const previous = kept.at(-1);
    if (followsGap && isBlank(line) && (isBlank(previous) || previous?.trimEnd().endsWith("{"))) continue;
    if (followsGap && isBlank(previous) && /^\s*(\}|#\s*(endif|else|elif))/.test(line)) kept.pop();
    followsGap = false;
    kept.push(line.replace(/[ \t]*\uffff[ \t\uffff]*(?=[\r\n]|$)/, "").replace(/\uffff[ \t]*/g, ""));
  }
  return kept.join("");
}

export class Editor {
  private readonly edits: (Region & { text: string })[] = [];

  constructor(
    private readonly file: SourceFile,
    private readonly range: Region,
  ) {}

  get isEmpty(): boolean {
    return this.edits.length === 0;
  }

  insert(at: number, text: string): void {
    this.edits.push({ start: at, end: at, text });
  }

  /** A macro can use an argument twice, so the same edit can come twice. */
  replace({ start, end }: Region, text: string): void {
    if (!this.edits.some((edit) => edit.start === start && edit.end === end)) this.edits.push({ start, end, text });
  }

  remove(range: Region): void {
    this.replace(range, GONE);
  }

  /** The text of the whole range. An edit inside a larger one is dropped. */
  finish(): string {
    const { text } = this.file;
    let result = "";
    let at = this.range.start;
    const isInsertion = ({ start, end }: Region): number => Number(start === end);
    for (const edit of this.edits.toSorted(
      (a, b) => a.start - b.start || isInsertion(b) - isInsertion(a) || b.end - a.end,
    )) {
      if (edit.start < at) continue;
      result += text.slice(at, edit.start) + edit.text;
      at = edit.end;
    }
    return tidy(result + text.slice(at, this.range.end));
  }
}
