// A header that was not found matters only if a function with defer may use a macro from it. That gets one warning.
import { isName } from "../../grammar/declaration";
import { DIALECT_WORDS, isUpperCase } from "../../grammar/keywords";
import { placeOf, type Problem, warning } from "../diagnostics/problem";
import type { Branch } from "../macros/conditional";
import type { MissingHeader, Preprocessor } from "../macros/preprocessor";
import { LIBRARY_CALLS } from "../macros/standard-library";
import type { Stream } from "../macros/stream";
import type { Code } from "../parse/tree";
import { encodeText } from "../scan/encoding";
import { Kind } from "../scan/lexer";
import type { Survey } from "../parse/regions";
import type { SourceFile } from "../scan/source";
import { closerOf, type Token } from "../scan/token";
import { tokensOf } from "./flow";
import type { Locals } from "./locals";
import type { FunctionModel } from "./model";
import type { TypeIndex } from "./type-index";

/** Whether a file has `T name`, `*name` or `(name)`, where a macro that hides a jump cannot stand. */
function isNoMacroIn(file: SourceFile, name: string): boolean {
  return file.occurrences(name).some(({ start, end }) => {
    const { kind, text = "" } = file.tokensIn(file.anchorBefore(start), start).at(-1) ?? {};
    if (kind === Kind.Identifier)
      return text !== "else" && text !== "do" && text !== "return" && !DIALECT_WORDS.has(text);
    return text === "*" || (text === "(" && file.firstToken(end, file.text.length)?.text === ")");
  });
}

/** Whether the name at `at` is a statement, or is spelled as a macro and is called. */
function couldJump(tokens: Token[], at: number, { first, last }: Code): boolean {
  const isCall = tokens[at + 1].text === "(";
  if (at > first) return isCall && isName(tokens[at]) && isUpperCase(tokens[at].text);
  const next = isCall ? closerOf(tokens, at + 1) + 1 : at + 1;
  // `DWORD count;` is a declaration.
  const startsAnother =
    tokens[next].kind === Kind.Identifier &&
    (isCall || (isUpperCase(tokens[at].text) && tokens[next + 1].text === "("));
  return isName(tokens[at]) && (next > last || tokens[next].text === ";" || startsAnother);
}

export class UnseenMacros {
  readonly warnings: Problem[] = [];
  /** Names that are known to be no macros from a missing header. */
  private readonly explained = new Set<string>();

  constructor(
    private readonly preprocessor: Preprocessor,
    private readonly types: TypeIndex,
    private readonly survey: Survey,
  ) {}

  private missingBefore(stream: Stream, { start }: Token): MissingHeader[] {
    const time = stream.timeAt(start);
    return this.preprocessor.missing.filter(
      ({ time: since, place }) => since <= time && (place.file !== stream.file || place.offset < start),
    );
  }

  private warn(stream: Stream, token: Token, [first, ...others]: MissingHeader[], risk: string): void {
    if (this.warnings.length > 0) return;
    const notes = [
      { place: placeOf(stream.file, token), message: `'${token.text}' is not declared in what was read; ${risk}` },
      ...others
        .slice(0, 3)
        .map(({ name, place }) => ({ place, message: `'${encodeText(name)}' was not found either` })),
    ];
    const message = `header '${encodeText(first.name)}' was not found; name its folder with -I, or use --preprocess`;
    this.warnings.push(warning("missing-header", first.place, message, ...notes));
  }

  /** Asked about `defer(x);` where nothing that was read declares the name. */
  mayDeclare(stream: Stream, token: Token): boolean {
    const headers = this.missingBefore(stream, token);
    if (headers.length > 0)
      this.warn(stream, token, headers, "it is left as a call; write '_Defer' if it is the keyword");
    return headers.length > 0;
  }

  private isDeclared(name: string): boolean {
    const { file, headers, table } = this.preprocessor;
    if (LIBRARY_CALLS.has(name) || name.startsWith("__builtin") || table.definitions(name)) return true;
    return (
      this.survey.declaresFunction(name) ||
      this.types.isType(name) ||
      [...headers, file].some((each) => isNoMacroIn(each, name))
    );
  }

  /** The headers that could define a name, the likeliest first. */
  private suspects(stream: Stream, token: Token, branch: Branch | undefined): MissingHeader[] {
    const facts = branch?.facts ?? stream.facts;
    const headers = this.missingBefore(stream, token).reverse();
    const certain = headers.filter(({ tests }) => tests.every((test) => facts.valueOf(test.formula)));
    // The standard headers are worth reading only now, and not for code that is itself for another platform.
    const isForeign = certain.some(({ tests }) => tests.length > 0);
    const isStandard =
      !isForeign &&
      this.preprocessor
        .standardHeaders()
        .some((file) => file.mentions(` ${token.text} (`) || file.mentions(`define ${token.text}(`));
    return isStandard ? [] : [...new Set([...certain, ...headers])];
  }

  check({ steps, stream, definition }: FunctionModel, locals: Locals): void {
    if (this.preprocessor.missing.length === 0 || this.warnings.length > 0) return;
    const { tokens } = stream;
    for (const { code, scope, branch } of steps) {
      for (let at = code.first; at <= code.last; at++) {
        const token = tokens[at];
        if (token.kind !== Kind.Identifier || !couldJump(tokens, at, code) || this.explained.has(token.text)) continue;
        if (
          tokensOf(tokens, definition.head).some(({ text }) => text === token.text) ||
          locals.lookup(token.text, scope, at).length > 0
        )
          continue;
        if (this.missingBefore(stream, token).length === 0) continue;
        const headers = this.isDeclared(token.text) ? [] : this.suspects(stream, token, branch);
        if (headers.length > 0)
          return this.warn(stream, token, headers, "if it is a macro that jumps, defers are skipped");
        this.explained.add(token.text);
      }
    }
  }
}
