// Finds the declarations in one file that lowering may ask about. Results are kept with the file, so a header is
// searched once for a whole tree.
import { opensTagBody } from "../../grammar/braces";
import { parseDeclaration } from "../../grammar/declaration";
import { STATEMENT_KEYWORDS, TAGS } from "../../grammar/keywords";
import { Kind } from "../scan/lexer";
import { firstAfter } from "../scan/search";
import type { SourceFile } from "../scan/source";
import { bracketStep, makeToken, type Token } from "../scan/token";

/** For each name, the functions that read the tokens of its definitions. */
type Index = Map<string, (() => Token[])[]>;

function cached(
  build: (file: SourceFile, add: (name: string, read: () => Token[]) => void) => void,
): (file: SourceFile) => Index {
  const indexes = new WeakMap<SourceFile, Index>();
  return (file) => {
    const index: Index = indexes.get(file) ?? new Map();
    if (!indexes.has(file)) build(file, (name, read) => index.set(name, [...(index.get(name) ?? []), read]));
    indexes.set(file, index);
    return index;
  };
}

/** The offset after the `}` that matches the `{` which ends at `opened`. */
function afterBraces({ outline: { braces }, text }: SourceFile, opened: number): number {
  for (let at = firstAfter(braces, 2 * opened), depth = 0; at < braces.length; at++) {
    if ((depth += braces[at] & 1 ? 1 : -1) === 0) return braces[at] >> 1;
  }
  return text.length;
}

function codeIn(file: SourceFile, start: number, end: number): Token[] {
  return file.tokensIn(start, end).filter(({ kind }) => kind !== Kind.Directive);
}

/** The tokens up to the `;` of a declaration, with nothing between its braces. */
function abridged(file: SourceFile, start: number): Token[] {
  const tokens: Token[] = [];
  const lexer = file.lexer(start);
  for (let kind = lexer.next(); kind !== Kind.End && tokens.length < 1000; kind = lexer.next()) {
    const text = lexer.spelling;
    if (text === ";") break;
    if (kind !== Kind.Directive) tokens.push(makeToken(kind, text, lexer.start, lexer.end, 0));
    if (text !== "{") continue;
    lexer.seek(afterBraces(file, lexer.end), false);
    tokens.push(makeToken(kind, "}", lexer.end - 1, lexer.end, 0));
  }
  return tokens;
}

/** Gives whole declarations. */
export const typedefsOf = cached((file, add) => {
  for (const { start } of file.occurrences("typedef")) {
    const tokens = abridged(file, start);
    const { end } = tokens[tokens.length - 1];
    for (const { name } of parseDeclaration(tokens, () => true)?.declarators ?? [])
      add(name.text, () => codeIn(file, start, end));
  }
});

/** Gives the members of structs and unions. */
export const tagBodiesOf = cached((file, add) => {
  for (const { end } of file.occurrences("struct").concat(file.occurrences("union"))) {
    const lexer = file.lexer(end);
    let tag = "";
    // Attributes, or macros for them, can come before the tag.
    for (
      let kind = lexer.next(), depth = 0;
      depth > 0 || kind === Kind.Identifier || lexer.spelling === "(";
      kind = lexer.next()
    ) {
      if (kind === Kind.End || (depth === 0 && lexer.spelling === "(" && !tag.startsWith("__"))) break;
      if (kind === Kind.Identifier && depth === 0) tag = lexer.spelling;
      depth += bracketStep(lexer.spelling);
    }
    const opened = lexer.end;
    if (lexer.spelling === "{") add(tag, () => codeIn(file, opened, afterBraces(file, opened)).slice(0, -1));
  }
});

/** The offset of the first declaration of an ordinary name at file scope. */
export function declarationOffset(file: SourceFile, name: string): number {
  const last = file.occurrences(name).at(-1);
  if (!last) return Infinity;
  const tokens = file.tokensIn(file.begin, file.text.length);
  const textAt = (index: number): string => tokens[index]?.text ?? "";
  let open: number[] = [];
  const saved: number[][] = [];
  for (let index = 0, count = 0; tokens[index]?.start <= last.start; index++) {
    const { kind, text, start } = tokens[index];
    if (kind === Kind.Directive) {
      const directive = file.directives[count++];
      if (directive.step > 0) saved.push([...open]);
      else if (directive.step < 0) saved.pop();
      else if (directive.isAlternative) open = [...(saved.at(-1) ?? [])];
    } else if (bracketStep(text) < 0) open.pop();
    else if (bracketStep(text) > 0 && textAt(index - 1) !== '"C"') open.push(index);
    else if (open.length < 2 && text === name) {
      const previous = textAt(index - 1);
      if (TAGS.has(previous) || STATEMENT_KEYWORDS.has(previous)) continue;
      const isEnumerator =
        textAt(open[0]) === "{" &&
        opensTagBody(textAt, open[0]) &&
        [1, 2].some((back) => textAt(open[0] - back) === "enum");
      const isGrouped =
        textAt(open[0]) === "(" && open[0] >= index - (previous === "*" ? 2 : 1) && textAt(index + 1) === ")";
      const isPlain = open.length === 0 && (!";}".includes(previous) || "(,;=[".includes(textAt(index + 1)));
      if (isEnumerator || isGrouped || isPlain) return start;
    }
  }
  return Infinity;
}
