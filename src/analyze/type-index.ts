// The typedefs and struct definitions of a file and its headers, found by name and read on demand. Scopes and
// conditionals are ignored, so a name may have several definitions, and each question takes the cautious answer.
import { type Declaration, type Declarator, isName, parseDeclaration, skipAttributes } from "../../grammar/declaration";
import { isKeyword, STATEMENT_KEYWORDS, TAGS } from "../../grammar/keywords";
import { isLibraryType, LIBRARY_ARRAY_TYPES } from "../macros/standard-library";
import type { MacroTable } from "../macros/table";
import { Kind } from "../scan/lexer";
import { opensTagBody } from "../scan/regions";
import type { SourceFile } from "../scan/source";
import { bracketStep, closerOf, type Token } from "../scan/token";
import { WordFilter } from "../scan/token-list";

interface Position {
  file: SourceFile;
  index: number;
}

interface Entries {
  typedefs: Map<string, Position[]>;
  tags: Map<string, Position[]>;
}

const INTRODUCERS = new WordFilter(["typedef", "struct", "union"]);
const CONST = ["const", "__const", "__const__"];

/** Keyed by file, so that a header is indexed once for a whole tree. */
const indexed = new WeakMap<SourceFile, Entries>();

/** The tokens up to the `;` that ends a declaration. With `skipBodies`, braces are left empty. */
function declarationAt({ file: { tokens: list }, index }: Position, skipBodies: boolean): Token[] {
  const tokens: Token[] = [];
  for (let at = index, depth = 0; at < list.count && depth >= 0; at++) {
    const kind = list.kind(at);
    const code = kind === Kind.Punctuator ? list.initial(at) : 0;
    if (code === 59 && depth === 0) break;
    if (code === 125) depth--;
    if (kind !== Kind.Directive && !(skipBodies && depth > 0)) tokens.push(list.token(at));
    if (code === 123) depth++;
  }
  return tokens;
}

function indexFile(file: SourceFile): Entries {
  const entries: Entries = { typedefs: new Map(), tags: new Map() };
  const add = (map: Map<string, Position[]>, name: string, index: number): void => {
    map.set(name, [...(map.get(name) ?? []), { file, index }]);
  };
  const list = file.tokens;
  for (let index = 0; index < list.count; index++) {
    const word = INTRODUCERS.match(list, index);
    if (word === "typedef") {
      const declaration = parseDeclaration(declarationAt({ file, index }, true), () => true);
      for (const { name } of declaration?.declarators ?? []) add(entries.typedefs, name.text, index);
    } else if (word && (list.spelling(index + 2) === "{" || list.spelling(index + 1).startsWith("__attribute"))) {
      const tokens = declarationAt({ file, index }, true);
      const tag = skipAttributes(tokens, 1);
      if (tokens[tag + 1]?.text === "{") add(entries.tags, tokens[tag].text, index);
    }
  }
  return entries;
}

/** The offset of the first declaration of an ordinary name at file scope. */
function declarationOffset({ tokens: list, text, directives }: SourceFile, name: string): number {
  if (!text.includes(name)) return Infinity;
  const textAt = (index: number): string => list.spelling(index);
  const filter = new WordFilter([name]);
  const open: number[] = [];
  const saved: number[][] = [];
  for (let index = 0, count = 0; index < list.count; index++) {
    const kind = list.kind(index);
    if (kind === Kind.Directive) {
      const directive = directives[count++];
      if (directive.step > 0) saved.push([...open]);
      else if (directive.step < 0) saved.pop();
      else if (directive.isAlternative) open.splice(0, open.length, ...(saved.at(-1) ?? []));
    } else if (kind === Kind.Punctuator) {
      const step = bracketStep(textAt(index));
      if (step < 0) open.pop();
      else if (step > 0 && textAt(index - 1) !== '"C"') open.push(index);
    } else if (open.length < 2 && filter.match(list, index)) {
      const previous = textAt(index - 1);
      if (TAGS.has(previous) || STATEMENT_KEYWORDS.has(previous)) continue;
      const isEnumerator =
        textAt(open[0]) === "{" &&
        opensTagBody(textAt, open[0]) &&
        [1, 2].some((back) => textAt(open[0] - back) === "enum");
      const isGrouped =
        textAt(open[0]) === "(" && open[0] >= index - (previous === "*" ? 2 : 1) && textAt(index + 1) === ")";
      const isPlain = open.length === 0 && (!";}".includes(previous) || "(,;=[".includes(textAt(index + 1)));
      if (isEnumerator || isGrouped || isPlain) return list.starts[index];
    }
  }
  return Infinity;
}

export class TypeIndex {
  private readonly files: SourceFile[];
  private readonly found = new Map<string, { specifiers: Token[]; declarator: Declarator }[]>();
  private readonly constant = new Map<string, boolean>();
  private readonly offsets = new Map<string, number>();

  constructor(
    main: SourceFile,
    headers: Iterable<SourceFile>,
    private readonly table: MacroTable,
  ) {
    this.files = [main, ...headers];
  }

  private positions(kind: keyof Entries, name: string): Position[] {
    return this.files.flatMap((file) => {
      let entries = indexed.get(file);
      if (!entries && !file.text.includes(name)) return [];
      if (!entries) indexed.set(file, (entries = indexFile(file)));
      return entries[kind].get(name) ?? [];
    });
  }

  private typedefs(name: string): { specifiers: Token[]; declarator: Declarator }[] {
    let found = this.found.get(name);
    if (!found) {
      found = this.positions("typedefs", name).flatMap((position) => {
        const { specifiers = [], declarators = [] } =
          parseDeclaration(declarationAt(position, false), () => true) ?? {};
        return declarators.filter((each) => each.name.text === name).map((declarator) => ({ specifiers, declarator }));
      });
      this.found.set(name, found);
    }
    return found;
  }

  readonly isType = (name: string): boolean => isLibraryType(name) || this.typedefs(name).length > 0;

  /** Whether an object, function, typedef or enumerator of that name is in scope at an offset of the main file. */
  isDeclared(name: string, offset: number): boolean {
    let first = this.offsets.get(name);
    if (first === undefined) {
      const [main, ...headers] = this.files;
      first = headers.some((file) => declarationOffset(file, name) < Infinity) ? -1 : declarationOffset(main, name);
      this.offsets.set(name, first);
    }
    return first < offset;
  }

  /** The words of the specifiers, and of all the macros among them. */
  private words(tokens: Token[]): string[] {
    return tokens.flatMap(({ text }) => (this.table.definitions(text) ? [...this.table.reach(text)] : [text]));
  }

  /** `depth` ends the search at a typedef that names itself. */
  isVoid(specifiers: Token[], depth = 0): boolean {
    const words = this.words(specifiers);
    if (words.includes("*") || words.includes("{") || depth > 50) return false;
    const isVoidName = (word: string): boolean => {
      const typedefs = isKeyword(word) ? [] : this.typedefs(word);
      return (
        typedefs.length > 0 &&
        typedefs.every((each) => each.declarator.tokens.length === 1 && this.isVoid(each.specifiers, depth + 1))
      );
    };
    return words.some((word, at) => word === "void" || (!TAGS.has(words[at - 1]) && isVoidName(word)));
  }

  isArray(specifiers: Token[], depth = 0): boolean {
    const isArrayName = (word: string): boolean =>
      LIBRARY_ARRAY_TYPES.has(word) ||
      this.typedefs(word).some(({ specifiers: inner, declarator: { tokens, name } }) =>
        tokens.length === 1 ? this.isArray(inner, depth + 1) : tokens[tokens.indexOf(name) + 1]?.text === "[",
      );
    const words = this.words(specifiers);
    return (
      depth < 50 &&
      !words.includes("{") &&
      words.some((word, at) => !isKeyword(word) && !TAGS.has(words[at - 1]) && isArrayName(word))
    );
  }

  /** Whether an object with these specifiers and this declarator may be const, or have a const member. */
  mayBeConstant(specifiers: Token[], declarator: Token[]): boolean {
    const star = declarator.findLastIndex(
      (token) => token.text === "*" && token.start < (declarator.find(isName)?.start ?? Infinity),
    );
    if (star >= 0) return CONST.includes(declarator[star + 1]?.text) || CONST.includes(declarator[star + 2]?.text);
    for (let at = 0; at < specifiers.length; at++) {
      const { text } = specifiers[at];
      if (text === "{") {
        const close = closerOf(specifiers, at);
        if (this.hasConstantMember(specifiers.slice(at + 1, close))) return true;
        at = close;
      } else if (TAGS.has(specifiers[at - 1]?.text)) {
        if (this.isConstantName("tags", text)) return true;
      } else if (
        this.words([specifiers[at]]).some(
          (word) => CONST.includes(word) || this.isConstantName("typedefs", word) || this.isConstantName("tags", word),
        )
      )
        return true;
    }
    return false;
  }

  private hasConstantMember(body: Token[]): boolean {
    for (let start = 0, end = 0; start < body.length; start = ++end) {
      while (end < body.length && body[end].text !== ";") end = closerOf(body, end) + 1;
      const member: Declaration | undefined = parseDeclaration(body.slice(start, end), () => true);
      const declarators = member?.declarators.length ? member.declarators.map((each) => each.tokens) : [[]];
      if (member && declarators.some((tokens) => this.mayBeConstant(member.specifiers, tokens))) return true;
    }
    return false;
  }

  private isConstantName(kind: keyof Entries, name: string): boolean {
    if (isKeyword(name)) return false;
    const key = `${kind} ${name}`;
    let answer = this.constant.get(key);
    if (answer === undefined) {
      this.constant.set(key, false);
      answer =
        kind === "typedefs"
          ? this.typedefs(name).some(({ specifiers, declarator }) => this.mayBeConstant(specifiers, declarator.tokens))
          : this.positions(kind, name).some((position) => {
              const tokens = declarationAt(position, false);
              const open = tokens.findIndex((token) => token.text === "{");
              return this.hasConstantMember(tokens.slice(open + 1, closerOf(tokens, open)));
            });
      this.constant.set(key, answer);
    }
    return answer;
  }
}
