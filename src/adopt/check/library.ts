// What the standard headers, which the preprocessor passes over, say about a name.
import { indexOf } from "../../analyze/file-index";
import type { Preprocessor } from "../../macros/preprocessor";
import { isLibraryType, isLibraryValue, LIBRARY_CONSTANTS } from "../../macros/standard-library";
import { Kind } from "../../scan/lexer";
import type { Directive, SourceFile } from "../../scan/source";

const definitionsByFile = new WeakMap<SourceFile, Map<string, Directive[]>>();

function definitionsIn(file: SourceFile): Map<string, Directive[]> {
  let definitions = definitionsByFile.get(file);
  if (definitions) return definitions;
  definitionsByFile.set(file, (definitions = new Map()));
  for (const directive of file.directives) {
    if (directive.name === "define")
      definitions.set(directive.subject, [...(definitions.get(directive.subject) ?? []), directive]);
  }
  return definitions;
}

/** The C and POSIX standards promise that the error numbers are positive. */
const ERROR_HEADER = /errno(-base)?\.h$/;

export class Library {
  constructor(private readonly preprocessor: Preprocessor) {}

  private definitions(name: string): Directive[] {
    return this.preprocessor.standardHeaders().flatMap((file) => definitionsIn(file).get(name) ?? []);
  }

  has(name: string): boolean {
    if (isLibraryValue(name) || isLibraryType(name) || this.definitions(name).length > 0) return true;
    return this.preprocessor.standardHeaders().some((file) => file.mentions(name) && indexOf(file).mentions.has(name));
  }

  /** Whether a call of it could assign to an argument, or take its address. */
  mayTouchArguments(name: string): boolean {
    return !isLibraryValue(name) && this.definitions(name).length > 0;
  }

  isConstant(name: string, depth = 0): boolean {
    if (LIBRARY_CONSTANTS.has(name) || name === "true" || name === "false") return true;
    const definitions = depth < 8 ? this.definitions(name) : [];
    const isFixed = ({ operands }: Directive): boolean =>
      operands
        .slice(1)
        .every(({ kind, text }) =>
          kind === Kind.Identifier ? this.isConstant(text, depth + 1) : kind === Kind.Number || "()-~|<<".includes(text),
        );
    return definitions.length > 0 && definitions.every(isFixed);
  }

  isErrorNumber(name: string): boolean {
    const definitions = name.startsWith("E") ? this.definitions(name) : [];
    return definitions.length > 0 && definitions.every(({ file }) => ERROR_HEADER.test(file.name));
  }
}
