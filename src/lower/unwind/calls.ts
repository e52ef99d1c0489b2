// `defer_panic` and the other forms that are written as calls become calls of the runtime.
//
//     defer_panic(code, message)   ->   cdefer_unwind_raise(__FILE__, __LINE__, code, message)
import type { Token } from "../../scan/token";
import { type Edits, token } from "../edits";
import { withPrefix } from "./platform";

const FUNCTIONS: Record<string, string> = {
  defer_panic: "$unwind_raise",
  defer_panicking: "$unwind_panicking",
  defer_mark: "$unwind_mark",
  defer_unwind: "$unwind_since",
};

/** `place` is the file and the line, as two arguments. */
export function lowerCall(tokens: Token[], at: number, place: string, edits: Edits): void {
  const { text } = tokens[at];
  edits.replace(token(at), withPrefix(FUNCTIONS[text]));
  if (text === "defer_panic") edits.replace(token(at + 1), `(${place}, `);
}
