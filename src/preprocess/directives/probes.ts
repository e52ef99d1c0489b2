// The questions that a program asks the compiler about defer, and the answers that hold once it is lowered.
import { Kind } from "../../scan/lexer";
import { makeToken, type Token } from "../../scan/token";
import type { MacroTable } from "../table/table";

const ANSWERS = new Map([
  ["__has_include(<stddefer.h>)", "1"],
  ['__has_include("stddefer.h")', "1"],
  ["__has_include_next(<stddefer.h>)", "1"],
  ['__has_include_next("stddefer.h")', "1"],
  ["__is_identifier(_Defer)", "0"],
]);

export interface Probe {
  /** How many tokens it has. */
  length: number;
  /** What takes their place. */
  answer: Token;
}

/** The probe that starts at `at`, if one does. */
export function probeAt(tokens: Token[], at: number, table: MacroTable): Probe | undefined {
  const { text, start, end, flags } = tokens[at];
  if (text === "_Defer" && tokens[at - 1]?.text === "(") {
    // A macro such as `__has_keyword` says of `int` what it should say of `_Defer`.
    const asks = table.definitions(tokens[at - 2]?.text ?? "")?.some((macro) => macro.text.includes("__is_identifier"));
    return asks ? { length: 1, answer: makeToken(Kind.Identifier, "int", start, end, flags) } : undefined;
  }
  if (!text.startsWith("__")) return undefined;
  const call = tokens.slice(at, at + (tokens[at + 2]?.text === "<" ? 8 : 4));
  const value = ANSWERS.get(call.map((token) => token.text).join(""));
  if (value === undefined) return undefined;
  return { length: call.length, answer: makeToken(Kind.Number, value, start, call[call.length - 1].end, flags) };
}
