// What the standard headers, which the preprocessor passes over, say about a name.
import { isInStandardHeaders } from "../../analyze/names/standard-headers";
import type { Preprocessor } from "../../preprocess/directives/preprocessor";
import { LIBRARY_CONSTANTS } from "../../preprocess/directives/standard-library";
import { Kind } from "../../scan/lexer";
import type { Directive, SourceFile } from "../../scan/source";
import { spell } from "../../scan/token";

const families = new WeakMap<SourceFile, Map<string, Directive[]>>();

/** The definitions in a header and in all that it includes, under any condition. */
function definitionsFrom(header: SourceFile, preprocessor: Preprocessor): Map<string, Directive[]> {
  let definitions = families.get(header);
  if (definitions) return definitions;
  families.set(header, (definitions = new Map()));
  const files = new Set([header]);
  for (const { directives } of files) {
    for (const each of directives) {
      if (each.name === "define") definitions.set(each.subject, [...(definitions.get(each.subject) ?? []), each]);
      if (each.name === "include") files.add(preprocessor.readStandard(spell(each.operands).slice(1, -1)) ?? header);
    }
  }
  return definitions;
}

/** The C and POSIX standards promise that the error numbers are positive. */
const ERROR_HEADER = /errno(-base)?\.h$/;

export class Library {
  constructor(private readonly preprocessor: Preprocessor) {}

  private definitions(name: string): Directive[] {
    const { preprocessor } = this;
    const headers = [...preprocessor.unread.files];
    return headers.flatMap((header) => definitionsFrom(header, preprocessor).get(name) ?? []);
  }

  has(name: string): boolean {
    return isInStandardHeaders(name, this.preprocessor);
  }

  /** Whether a call of it could assign to an argument, or take its address. */
  mayTouchArguments(name: string): boolean {
    return this.definitions(name).length > 0;
  }

  isConstant(name: string, depth = 0): boolean {
    if (LIBRARY_CONSTANTS.has(name) || name === "true" || name === "false") return true;
    const definitions = depth < 8 ? this.definitions(name) : [];
    const isFixed = ({ operands }: Directive): boolean =>
      operands
        .slice(1)
        .every(({ kind, text }) =>
          kind === Kind.Identifier
            ? this.isConstant(text, depth + 1)
            : kind === Kind.Number || "()-~|<<".includes(text),
        );
    return definitions.length > 0 && definitions.every(isFixed);
  }

  isErrorNumber(name: string): boolean {
    const definitions = name.startsWith("E") ? this.definitions(name) : [];
    return definitions.length > 0 && definitions.every(({ file }) => ERROR_HEADER.test(file.name));
  }
}
