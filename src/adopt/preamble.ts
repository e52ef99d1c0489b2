// The lines that a file needs before its first defer: `#include <stddefer.h>`, and the pragma for `defer_return`.
import type { IfGroup, Preprocessor } from "../preprocess/directives/preprocessor";
import { reachedBefore } from "../preprocess/conditions/selection";
import { firstAfter } from "../scan/search";
import type { Directive, Region } from "../scan/source";

/** `<stddefer.h>` makes `defer` a macro, which would break a program that has its own use for the name. */
export function keywordFor({ file, headers, table }: Preprocessor): "defer" | "_Defer" {
  const macros = table.definitions("defer") ?? [];
  if (macros.some(({ origin }) => origin !== "dialect")) return "_Defer";
  const isUsed = [file, ...headers].some(
    (each) =>
      each.mentions("defer") &&
      !each.mentions("stddefer.h") &&
      (each.occurrences("defer").length > 0 ||
        each.directives.some(
          ({ name, operands }) => name === "define" && operands.some(({ text }) => text === "defer"),
        )),
  );
  return isUsed ? "_Defer" : "defer";
}

export interface Needs {
  /** Where the functions start that need each line. */
  header: number[];
  pragma: number[];
}

/** The includes at file scope that come before all of some offsets, in every configuration that has one of those. */
function includesBefore(preprocessor: Preprocessor, offsets: number[]): Directive[] {
  const { file, reached } = preprocessor;
  const { braces } = file.outline;
  const around = [...new Set(offsets.map((offset) => reachedBefore(preprocessor, offset)?.branch))];
  const encloses = (outer: IfGroup | undefined, inner: IfGroup | undefined): boolean =>
    inner === outer || (inner !== undefined && encloses(outer, inner.section.parent));
  const isAtFileScope = ({ start }: Directive): boolean =>
    braces.slice(0, firstAfter(braces, 2 * start + 1)).reduce((depth, brace) => depth + (brace & 1 ? 1 : -1), 0) === 0;
  return file.directivesIn(0, Math.min(...offsets)).filter((directive) => {
    const own = directive.name === "include" ? reached[directive.index] : undefined;
    return own && around.every((branch) => encloses(own.branch, branch)) && isAtFileScope(directive);
  });
}

/** An insertion, or undefined if the file has all that it needs. */
export function preambleFor(
  preprocessor: Preprocessor,
  needs: Needs,
  hasPragma: boolean,
): (Region & { text: string }) | undefined {
  const { file, reached } = preprocessor;
  const users = [...needs.header, ...needs.pragma];
  if (users.length === 0) return undefined;
  const includes = includesBefore(preprocessor, users);
  const hasHeader = includes.some(({ index }) => reached[index]?.included === "stddefer");
  const lines = [
    ...(needs.header.length > 0 && !hasHeader ? ["#include <stddefer.h>"] : []),
    ...(needs.pragma.length > 0 && !hasPragma ? ["#pragma cdefer extensions"] : []),
  ];
  if (lines.length === 0) return undefined;

  // It goes with the includes at the top, before any code.
  const isInRow = (next: Directive, at: number): boolean => {
    const between = file.tokensIn(includes[at - 1].end, next.start);
    return between.every(({ text }) => text.startsWith("#"));
  };
  const gap = includes.findIndex((each, at) => at > 0 && !isInRow(each, at));
  const row = gap < 0 ? includes : includes.slice(0, gap);
  const anchor = row.findLast(({ operands }) => operands[0]?.text.startsWith("<")) ?? row.at(-1);
  const first = file.firstToken(file.begin, file.text.length)?.start ?? file.begin;
  const top = file.lines.startsLine(first) ? file.lines.lineStart(first) : file.begin;
  const start = anchor ? file.lines.nextLineStart(anchor.end - 1) : followsComment(file.text, top) ? file.begin : top;
  const newline = file.lines.newlineAt(start);
  return { start, end: start, text: lines.join(newline) + newline + (anchor ? "" : newline) };
}

/** Whether the line before an offset has text, which is then a comment on what follows. */
function followsComment(text: string, offset: number): boolean {
  return /\S[ \t]*(\r\n|\r|\n)$/.test(text.slice(0, offset));
}
