// The typedefs and struct definitions of a file and its headers, found by name and read on demand. Scopes and
// conditionals are ignored, so a name may have several definitions, and each question takes the cautious answer.
import { type Declarator, isName, parseDeclaration } from "../../grammar/declaration";
import { isKeyword, TAGS } from "../../grammar/keywords";
import { isLibraryType, LIBRARY_ARRAY_TYPES } from "../macros/standard-library";
import type { MacroTable } from "../macros/table";
import type { SourceFile } from "../scan/source";
import { closerOf, splitAt, type Token } from "../scan/token";
import { declarationOffset, tagBodiesOf, typedefsOf } from "./file-index";

const CONST = ["const", "__const", "__const__"];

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

  private typedefs(name: string): { specifiers: Token[]; declarator: Declarator }[] {
    let found = this.found.get(name);
    if (!found) {
      found = this.files
        .flatMap((file) => typedefsOf(file).get(name) ?? [])
        .flatMap((read) => {
          const { specifiers = [], declarators = [] } = parseDeclaration(read(), () => true) ?? {};
          return declarators
            .filter((each) => each.name.text === name)
            .map((declarator) => ({ specifiers, declarator }));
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
    // A macro can hold the keyword, the tag, or both.
    const mayHaveTag = this.words(specifiers).some((word) => TAGS.has(word));
    const isConstant = (word: string): boolean =>
      CONST.includes(word) ||
      this.isConstantName("typedefs", word) ||
      (mayHaveTag && this.isConstantName("tags", word));
    for (let at = 0; at < specifiers.length; at++) {
      const { text } = specifiers[at];
      if (text === "{") {
        const close = closerOf(specifiers, at);
        if (this.hasConstantMember(specifiers.slice(at + 1, close))) return true;
        at = close;
      } else if (TAGS.has(specifiers[at - 1]?.text)) {
        if (this.isConstantName("tags", text)) return true;
      } else if (this.words([specifiers[at]]).some(isConstant)) return true;
    }
    return false;
  }

  private hasConstantMember(body: Token[]): boolean {
    for (const statement of splitAt(body, ";")) {
      const member = parseDeclaration(statement, () => true);
      const declarators = member?.declarators.length ? member.declarators.map((each) => each.tokens) : [[]];
      if (member && declarators.some((tokens) => this.mayBeConstant(member.specifiers, tokens))) return true;
    }
    return false;
  }

  private isConstantName(kind: "typedefs" | "tags", name: string): boolean {
    if (isKeyword(name)) return false;
    const key = `${kind} ${name}`;
    let answer = this.constant.get(key);
    if (answer === undefined) {
      this.constant.set(key, false);
      answer =
        kind === "typedefs"
          ? this.typedefs(name).some(({ specifiers, declarator }) => this.mayBeConstant(specifiers, declarator.tokens))
          : this.files.some((file) =>
              tagBodiesOf(file)
                .get(name)
                ?.some((read) => this.hasConstantMember(read())),
            );
      this.constant.set(key, answer);
    }
    return answer;
  }
}
