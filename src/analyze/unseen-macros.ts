// A header that was not found matters only if a function with defer may use a macro from it. That gets one warning.
import { isName } from "../../grammar/declaration";
import { DIALECT_WORDS, isUpperCase } from "../../grammar/keywords";
import { type Problem, warning } from "../diagnostics/problem";
import type { MissingHeader, Preprocessor } from "../macros/preprocessor";
import { LIBRARY_CALLS } from "../macros/standard-library";
import type { Stream } from "../macros/stream";
import { encodeText } from "../scan/encoding";
import { Kind } from "../scan/lexer";
import type { Survey } from "../scan/regions";
import type { SourceFile } from "../scan/source";
import { closerOf, placeOf, type Token } from "../scan/token";
import type { Locals } from "./locals";
import type { FunctionModel } from "./model";
import type { TypeIndex } from "./type-index";

/** Whether a file has `T name`, `*name` or `= name`, where a macro that hides a jump cannot stand. */
function isNoMacroIn(file: SourceFile, name: string): boolean {
  return file.occursAfter(name, ({ kind, text }) =>
    kind === Kind.Identifier
      ? text !== "else" && text !== "do" && !DIALECT_WORDS.has(text)
      : text === "*" || text === "=",
  );
}

export class UnseenMacros {
  readonly warnings: Problem[] = [];
  private readonly isKnown = new Map<string, boolean>();

  constructor(
    private readonly preprocessor: Preprocessor,
    private readonly types: TypeIndex,
    private readonly survey: Survey,
  ) {}

  private missingBefore(stream: Stream, token: Token): MissingHeader[] {
    const time = stream.timeAt(token.start);
    return this.preprocessor.missing.filter(
      (header) => header.time <= time && (header.place.file !== stream.file || header.place.offset < token.start),
    );
  }

  private warn(stream: Stream, token: Token, headers: MissingHeader[], risk: string): void {
    if (this.warnings.length > 0) return;
    const [first, ...others] = headers.toReversed();
    const notes = [
      { place: placeOf(stream.file, token), message: `'${token.text}' is not declared in what was read; ${risk}` },
      ...others
        .slice(0, 5)
        .map(({ name, place }) => ({ place, message: `'${encodeText(name)}' was not found either` })),
    ];
    this.warnings.push(
      warning(
        "missing-header",
        first.place,
        `header '${encodeText(first.name)}' was not found; name its folder with -I, or use --preprocess`,
        ...notes,
      ),
    );
  }

  /** For `defer(x);` in a file that has no other sign of the dialect. */
  mayDeclare(stream: Stream, token: Token): boolean {
    const headers = this.missingBefore(stream, token);
    if (headers.length > 0)
      this.warn(stream, token, headers, "it is left as a call; write '_Defer' if it is the keyword");
    return headers.length > 0;
  }

  private isExplained(name: string): boolean {
    const { file, headers, table } = this.preprocessor;
    let known = this.isKnown.get(name);
    if (known === undefined) {
      known =
        LIBRARY_CALLS.has(name) ||
        name.startsWith("__builtin") ||
        table.definitions(name) !== undefined ||
        this.types.isType(name);
      known ||= this.survey.declaresFunction(name) || [...headers, file].some((each) => isNoMacroIn(each, name));
      this.isKnown.set(name, known);
    }
    return known;
  }

  /** Looks for an unknown name that is a statement, or that is spelled as a macro and is called, while a defer is pending. */
  check({ steps, stream }: FunctionModel, locals: Locals): void {
    if (this.preprocessor.missing.length === 0 || this.warnings.length > 0) return;
    const { tokens } = stream;
    for (const { code, scope } of steps) {
      for (let at = code.first; at <= code.last; at++) {
        const token = tokens[at];
        const isCall = tokens[at + 1].text === "(";
        const isStatement = (): boolean => {
          const next = isCall ? closerOf(tokens, at + 1) + 1 : at + 1;
          return (
            next > code.last ||
            tokens[next].text === ";" ||
            (tokens[next].kind === Kind.Identifier && (isCall || isUpperCase(token.text)))
          );
        };
        if (!isName(token) || !(at === code.first ? isStatement() : isCall && isUpperCase(token.text))) continue;
        if (
          this.isKnown.get(token.text) ||
          locals.lookup(token.text, scope, at).length > 0 ||
          this.isExplained(token.text)
        )
          continue;
        const headers = this.missingBefore(stream, token);
        if (headers.length > 0)
          return this.warn(stream, token, headers, "if it is a macro that jumps, defers are skipped");
      }
    }
  }
}
