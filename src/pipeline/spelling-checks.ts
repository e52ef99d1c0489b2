// Refuses text whose tokens or names the compiler could read otherwise than cdefer does.
import { error, type Problem } from "../diagnostics/problem";
import { encodeText } from "../scan/encoding";
import { Kind } from "../scan/lexer";
import { firstAfter } from "../scan/search";
import type { SourceFile } from "../scan/source";

/** Places where the tokens of a file depend on compiler flags that cdefer was not given. */
function ambiguities(file: SourceFile): Problem[] {
  const problems: Problem[] = [];
  if (file.ambiguousAt !== undefined) {
    const message =
      "in Shift-JIS this character ends a line with a backslash byte, which joins the next line unless the compiler knows the encoding; pass --encoding shift-jis or --encoding bytes";
    problems.push(error("encoding", { file, offset: file.ambiguousAt }, message));
  }
  const trigraph = file.text.includes("??/") ? file.text.search(/\?\?\/["'\r\n]/) : -1;
  if (trigraph >= 0)
    problems.push(
      error(
        "encoding",
        { file, offset: trigraph },
        "the trigraph ??/ is a backslash under some -std only; write '\\' or '?\\?/'",
      ),
    );
  return problems;
}

/** Most of what looks like one is in a comment or a string. */
function hasUniversalName(file: SourceFile): boolean {
  if (!file.mentions("\\u") && !file.mentions("\\U")) return false;
  return [...file.text.matchAll(/\\u[\da-f]{4}/gi)].some(({ index }) => {
    if (firstAfter(file.outline.comments, index) % 2 === 1) return false;
    const token = file.tokensIn(file.lines.lineStart(index), file.lines.lineEnd(index)).find(({ end }) => end > index);
    return token === undefined ? false : token.start <= index && [Kind.Identifier, Kind.Directive].includes(token.kind);
  });
}

/** A name that is spelled in two ways, such as `\u00e9` and `é`, would count as two. */
function twinSpellings(files: SourceFile[]): Problem[] {
  if (!files.some(hasUniversalName)) return [];
  const spellings = new Map<string, string>();
  for (const file of files.filter(({ text }) => /\\[uU]|[\x80-\xff]/.test(text))) {
    const code = file.tokensIn(file.begin, file.text.length);
    for (const { kind, text, start } of [...code, ...file.directives.flatMap(({ operands }) => operands)]) {
      if (kind !== Kind.Identifier || /^\w+$/.test(text)) continue;
      const name = text.replace(/\\u[\da-fA-F]{4}|\\U00(0[\da-fA-F]|10)[\da-fA-F]{4}/g, (escape) =>
        encodeText(String.fromCodePoint(parseInt(escape.slice(2), 16))),
      );
      const other = spellings.get(name) ?? text;
      if (other !== text)
        return [
          error(
            "encoding",
            { file, offset: start },
            `'${text}' is also spelled '${other}'; use one spelling, or --preprocess`,
          ),
        ];
      spellings.set(name, text);
    }
  }
  return [];
}

export function checkSpellings(file: SourceFile, headers: Iterable<SourceFile>): Problem[] {
  const unclear = [file, ...[...headers].filter((each) => each.ambiguousAt !== undefined)];
  return [...unclear.flatMap(ambiguities), ...twinSpellings([file, ...headers])];
}
