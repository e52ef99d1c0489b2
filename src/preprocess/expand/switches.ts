// A switch is an operand of `##` that was pasted as it is spelled, but that the compiler's -D may give a value:
//
//     JOIN(CHECK_, LEVEL)   ->   CHECK_LEVEL here, and CHECK_2 under -DLEVEL=2
import { isKeyword } from "../../../grammar/keywords";
import { Kind } from "../../scan/lexer";
import { Flag, type Token } from "../../scan/token";
import type { Definitions } from "../table/table";
import type { Test } from "../conditions/configuration";

/** What an expansion took a switch to be. */
export interface SwitchValue {
  name: string;
  /** Its own spelling, if it has none. */
  value: string;
  /** The conditions under which the file leaves it so. */
  when: { test: Test; value: boolean }[];
}

/** Any name can be a macro of the command line. These are the names that systems and builds define in practice. */
export function isLikelyMacro(name: string): boolean {
  return /^_[_A-Z]|^[A-Z][A-Z\d_]*$/.test(name) && !isKeyword(name);
}

/** The other macros whose names a paste makes if one of its operands is spelled otherwise. */
export function rivalsOf(result: Token, operands: Token[], at: number, table: Definitions): string[] {
  const [prefix, suffix] = [operands.slice(0, at), operands.slice(at + 1)].map((side) =>
    side.map(({ text }) => text).join(""),
  );
  // A number or an underscore is no family of macros.
  const names = /[a-z]/i.test(prefix + suffix) ? table.namesLike(prefix, suffix) : [];
  return table.definitions(result.text) ? names.filter((name) => name !== result.text) : names;
}

/** Those that could select another macro. */
export function switchesIn(
  result: Token,
  operands: Token[],
  table: Definitions,
): { operand: Token; names: string[] }[] {
  if (result.kind !== Kind.Identifier) return [];
  return operands.flatMap((operand, at) => {
    const { kind, text, flags } = operand;
    const isName = kind === Kind.Identifier && flags & Flag.Prescanned;
    const mayVary = isName ? isLikelyMacro(text) || table.definitions(text) : flags & Flag.Inexact;
    const names = mayVary ? rivalsOf(result, operands, at, table) : [];
    return names.length > 0 ? { operand, names } : [];
  });
}
