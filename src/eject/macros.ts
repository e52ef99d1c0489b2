// Removes the definitions of the macros that hold a defer. The lowering has written out their calls.
import { DEFER_WORDS } from "../../grammar/keywords";
import { commentsIn, Editor } from "../adopt/rewrite/editor";
import { semicolonOfUsing } from "../parse/dialect";
import { Macro } from "../preprocess/table/macro";
import { Kind } from "../scan/lexer";
import { type Directive, type Region, SourceFile } from "../scan/source";
import type { Token } from "../scan/token";

/** Whether a word reads as a keyword of the dialect, and not as an operand or a member. */
export function startsDefer(tokens: Token[], at: number): boolean {
  const [previous, { text }, next] = [tokens[at - 1], tokens[at], tokens[at + 1]];
  if (text === "using") return semicolonOfUsing(tokens, at) >= 0;
  if (!DEFER_WORDS.has(text) || [".", "->", "#", "##"].includes(previous?.text)) return false;
  return next?.kind !== Kind.Punctuator || ["{", "(", "[", "*", "++", "--", "!"].includes(next.text);
}

/** The macros with a definition that holds a defer, or that uses another such macro. */
export function deferMacrosIn(files: SourceFile[]): Set<string> {
  const names = new Set<string>();
  const named = (words: string[], holds: (body: Token[], at: number) => boolean): string[] =>
    files
      .filter((file) => words.some((word) => file.mentions(word)))
      .flatMap(({ directives }) => directives.filter(({ name, subject }) => name === "define" && subject !== ""))
      .map((directive) => new Macro(directive.subject, directive, "user"))
      .filter(({ name, text }) => !names.has(name) && words.some((word) => text.includes(word)))
      .filter(({ definition: { body, parameters } }) =>
        body.some(({ text }, at) => !parameters?.includes(text) && holds(body, at)),
      )
      .map(({ name }) => name);
  for (let found = named(["efer", "using"], startsDefer); found.length > 0;) {
    for (const name of found) names.add(name);
    found = named(found, (body, at) => names.has(body[at].text));
  }
  return names;
}

/** The directives of each if-section that holds nothing but directives which go. */
function emptySections(file: SourceFile, goes: (directive: Directive) => boolean): Directive[][] {
  const sections: Directive[][] = [];
  const open: Directive[] = [];
  for (const directive of file.directives) {
    if (directive.step > 0) open.push(directive);
    const first = directive.step < 0 ? open.pop() : undefined;
    const inner = first ? file.directives.slice(first.index, directive.index + 1) : [];
    if (!first || !inner.every((each) => each.isConditional || goes(each))) continue;
    if (inner.slice(1).every(({ start }, at) => !file.firstToken(inner[at].end, start))) sections.push(inner);
  }
  return sections;
}

/** A lowered file, and the text that it was made from. */
export interface LoweredFile {
  file: SourceFile;
  original: SourceFile;
}

/** The definitions of some macros, and the conditionals that are empty without them or without the dialect's directives. */
function uselessIn({ file, original }: LoweredFile, names: ReadonlySet<string>): Directive[] {
  const goes = ({ name, subject }: Directive): boolean => (name === "define" || name === "undef") && names.has(subject);
  const textOf = (section: Directive[]): string =>
    section[0].file.text.slice(section[0].start, section[section.length - 1].end);
  const wasEmpty = new Set(emptySections(original, () => false).map(textOf));
  const inSections = new Set(emptySections(file, goes).flatMap((each) => (wasEmpty.has(textOf(each)) ? [] : each)));
  return file.directives.filter((each) => goes(each) || inSections.has(each));
}

function usesOf(file: SourceFile, names: ReadonlySet<string>, ignored: Directive[]): string[] {
  const mentioned = [...names].filter((name) => file.mentions(name));
  if (mentioned.length === 0) return [];
  const operands = file.directives.flatMap((each) => (ignored.includes(each) ? [] : each.operands));
  const inDirectives = operands.map(({ text }) => text).filter((text) => names.has(text));
  return [...file.occurrences(...mentioned).map(({ word }) => word), ...inDirectives];
}

export function definedIn({ directives }: SourceFile, names: ReadonlySet<string>): string[] {
  return directives.flatMap(({ name, subject }) => (name === "define" && names.has(subject) ? subject : []));
}

/** Those of `candidates` that no file needs. `others` are files that stay as they are. */
export function unusedMacros(candidates: Set<string>, files: LoweredFile[], others: SourceFile[]): Set<string> {
  const unused = new Set(candidates);
  const definitionsIn = ({ directives }: SourceFile): Directive[] =>
    directives.filter(({ name, subject }) => name === "define" && unused.has(subject));
  for (let size = Infinity; unused.size < size && unused.size > 0;) {
    size = unused.size;
    const uses = [
      ...files.flatMap((each) => usesOf(each.file, unused, uselessIn(each, unused))),
      ...others.flatMap((file) => usesOf(file, unused, definitionsIn(file))),
    ];
    for (const name of uses) unused.delete(name);
  }
  return unused;
}

/** The comments right above a run of directives, unless they may be about the next line too. */
function commentsOn(file: SourceFile, { start, end }: Region): Region[] {
  const { text, lines } = file;
  const next = lines.nextLineStart(end - 1);
  if (!/^\s*($|\/[*/])/.test(text.slice(next, lines.lineEnd(next)))) return [];
  const anchor = file.anchorBefore(start);
  const comments = commentsIn(file, file.tokensIn(anchor, start).at(-1)?.end ?? anchor, start);
  const found: Region[] = [];
  for (const comment of comments.reverse()) {
    const isAdjacent = lines.lineIndex(comment.end - 1) + 1 >= lines.lineIndex(found[0]?.start ?? start);
    if (!isAdjacent || !lines.startsLine(comment.start)) break;
    found.unshift(comment);
  }
  // The first comment of a file is about the file.
  return found[0]?.start === file.begin ? [] : found;
}

/** The file without the definitions of some macros, their comments, and the conditionals that are left empty. */
export function withoutMacros(lowered: LoweredFile, names: ReadonlySet<string>): SourceFile {
  const { file } = lowered;
  const runs: Region[] = [];
  for (const { start, end: limit } of uselessIn(lowered, names)) {
    const end = start + file.text.slice(start, limit).trimEnd().length;
    const last = runs.at(-1);
    if (last && file.lines.lineStart(start) === file.lines.nextLineStart(last.end - 1)) last.end = end;
    else runs.push({ start, end });
  }
  if (runs.length === 0) return file;
  const editor = new Editor(file, { start: 0, end: file.text.length });
  for (const run of runs) for (const range of [...commentsOn(file, run), run]) editor.remove(range);
  return new SourceFile(
    file.name,
    Buffer.from(editor.finish(), "latin1"),
    file.encoding === "shift-jis" ? "shift-jis" : "bytes",
  );
}
